"""Information from draws of the model: log f(y | x, z) - log f(y | z), averaged over the rows."""

from collections.abc import Callable

import numpy as np
from numpy.random import default_rng

from pycmi._kernels.cmi_format_1.information import Likelihood
from pycmi.models.cmi.format_1 import layout
from pycmi.models.cmi.format_1.conditionals import OneGivenRest, SomeGivenOthers
from pycmi.models.cmi.format_1.encoding import Encoded, Floats, Positions
from pycmi.models.cmi.format_1.posterior import Batch

# A draw moves on to the next number of nodes while the observed row carries more than this
# share of its own integral, on average: the sign of a likelihood too sharp for the nodes.
GRID_NODES, GRID_SHARE = (12, 36, 108, 324, 972), 0.3
RANDOM_NODES, RANDOM_SHARE = (24, 96, 384), 0.07
# A term can be constant over a predictor's values. What rounding then leaves is no evidence.
ROUNDING = 1e-13


class Block:
    """Some rows, completed by a batch's imputations, under that batch's draws."""

    def __init__(self, data: Encoded, batch: Batch, rows: Positions) -> None:
        self.data, self.batch, self.rows = data, batch, rows
        self.scores, self.codes = data.scores[rows].T.copy(), data.codes[rows].T.copy()
        self.inputs, lower, upper = (
            array.take(rows, axis=1) for array in (data.inputs, data.lower, data.upper)
        )
        self.scored = len(self.scores)
        if len(data.gap_rows):
            self._fill_gaps()
        self.likelihood = Likelihood(batch, data.discrete, self.inputs, lower, upper)

    def _fill_gaps(self) -> None:
        data = self.data
        start, stop = np.searchsorted(data.gap_rows, [self.rows[0], self.rows[-1] + 1])
        cells = slice(data.first_gap[start], data.first_gap[stop])
        rows = np.repeat(data.gap_rows[start:stop], np.diff(data.first_gap[start : stop + 1]))
        positions = np.searchsorted(self.rows, rows)
        here, variables = self.rows[positions] == rows, data.gap_variables[cells]
        for variable in np.unique(variables):
            chosen = here & (variables == variable)
            at, values = positions[chosen], self.batch.imputed[cells][chosen].astype(np.float64)
            if variable < self.scored:
                self.scores[variable, at] = values
                values = data.snap(variable, values)
            else:
                self.codes[1 + variable - self.scored, at] = values
            self.inputs[variable, at] = values

    def drop_each(self, variables: Positions) -> Floats:
        """Return the log ratios of each predictor given all others, as (variables, draws, rows)."""
        conditional = OneGivenRest(self.batch.components, self.scores, self.codes)
        out = np.zeros((len(variables), len(self.batch.draws), len(self.rows)))
        scored, active = variables < self.scored, self.batch.active
        if scored.any():
            grid, counts = conditional.grid(self.data), np.array(GRID_NODES)
            out[scored] = self.likelihood.drop_scores(
                variables[scored], active.view(np.uint8), grid, counts, GRID_SHARE
            )
        for position in np.flatnonzero(~scored):
            variable = variables[position]
            k, draws = 1 + variable - self.scored, np.flatnonzero(active[:, variable])
            weights = np.ascontiguousarray(conditional.levels(k))
            levels = self.batch.components.levels(k).astype(float)
            nodes = levels[:, None, None].repeat(len(self.rows), axis=2)
            ratios = self.likelihood.ratios(draws, np.array([variable]), nodes, weights)
            out[position, draws] = -np.log(ratios)
        return out

    def monte_carlo(self, conditional: SomeGivenOthers) -> Callable[..., Floats]:
        """Return a function of draws and noise that averages the ratios over random nodes.

        The log of a plain average is biased down, and with the observed row as a further node it
        is biased up by as much. Half a node's weight cancels the leading term, and keeps every
        ratio above zero.
        """
        wanted, draw_nodes = conditional.wanted, conditional.at_rows(self.scores, self.codes)

        def ratios(draws: Positions, uniforms: Floats, normals: Floats) -> Floats:
            nodes = draw_nodes(uniforms, normals)
            for position, variable in enumerate(wanted):
                if variable < self.scored:
                    nodes[:, position] = self.data.snap(variable, nodes[:, position])
            total = self.likelihood.ratios(draws, wanted, nodes, np.ones_like(uniforms))
            return np.asarray((total + 0.5) / (len(nodes) + 0.5))

        return ratios


def average(data: Encoded, batch: Batch, key: int, log_ratios: Callable[[Block], Floats]) -> Floats:
    """Average log ratios over the rows, as (draws, queries), with a Bayesian bootstrap."""
    generators = [default_rng([key, 0, draw]) for draw in batch.draws]
    weighted, plain, total = np.zeros((3, 1, 1))
    for start in range(0, len(data.complete), layout.BLOCK):
        rows = data.complete[start : start + layout.BLOCK]
        values = log_ratios(Block(data, batch, rows))
        weights = np.array([rng.standard_exponential(len(rows)) for rng in generators])
        weighted = weighted + np.vecdot(values, weights)
        plain = plain + values.sum(axis=2)
        total = total + weights.sum(axis=1)
    information = bootstrap_root(plain.T / len(data.complete), (weighted / total).T)
    return np.where(np.abs(information) < ROUNDING, 0.0, information)


def bootstrap_root(plain: Floats, weighted: Floats) -> Floats:
    """Move the bootstrap's error to the square root of the information, where it is symmetric."""
    reach = 2 * np.maximum(plain, 1e-300)
    deviation = np.clip(weighted - plain, -reach, reach)
    return np.asarray(weighted + deviation * (deviation / (2 * reach)))


def leave_one_out(data: Encoded, batch: Batch, key: int, variables: Positions) -> Floats:
    out = np.zeros((len(batch.draws), len(variables)))
    matters = batch.active[:, variables].any(axis=0)
    if matters.any():
        out[:, matters] = average(data, batch, key, lambda rows: rows.drop_each(variables[matters]))
    return out


def conditional(data: Encoded, batch: Batch, key: int, x: Positions, given: Positions) -> Floats:
    """Return I(Y; x | given) for each draw of a batch."""
    predictors = np.arange(len(data.variable_of))
    both = np.union1d(x, given)
    if len(x) == 1 and len(both) == len(predictors):
        return leave_one_out(data, batch, key, x)[:, 0]
    active = predictors[batch.ever_active[predictors]]
    rest = np.setdiff1d(active, both)
    unknown = np.append(rest, np.intersect1d(active, x))
    affected = np.flatnonzero(batch.active[:, unknown].any(axis=1))
    if not len(affected):
        return np.zeros(len(batch.draws))
    # Both sides draw from the same noise, so that much of their error cancels.
    sides = [
        SomeGivenOthers(batch.components, known, wanted, default_rng([key, 1, batch.number]))
        for known, wanted in ((given, unknown), (both, rest))
        if len(wanted)
    ]

    def log_ratios(block: Block) -> Floats:
        out, draws = np.zeros((len(batch.draws), len(block.rows))), affected
        without_x, *with_x = map(block.monte_carlo, sides)
        rng = default_rng([key, 2, batch.number, block.rows[0]])
        for count in RANDOM_NODES:
            if len(draws):
                # Drawn row by row, an order that the answers of saved files depend on.
                shape = len(block.rows), count
                uniforms = rng.random(shape).T.copy()
                normals = rng.standard_normal((*shape, len(unknown))).transpose(1, 2, 0).copy()
                below = without_x(draws, uniforms, normals)
                above = with_x[0](draws, uniforms, normals) if with_x else 1
                out[draws] = np.log(above / below)
                draws = draws[(0.5 / (count + 0.5) / below).mean(axis=1) > RANDOM_SHARE]
        return out[None]

    return average(data, batch, key, log_ratios)[:, 0]
