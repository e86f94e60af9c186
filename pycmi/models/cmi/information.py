"""Information from draws of the model: log f(y | x, z) - log f(y | z), averaged over the rows."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from pycmi._kernels.cmi_information import likelihood_ratios
from pycmi.models.cmi import layout
from pycmi.models.cmi.conditionals import OneGivenRest, SomeGivenOthers
from pycmi.models.cmi.encoding import Encoded, Floats, Positions
from pycmi.models.cmi.posterior import Batch

# A draw moves on to the next number of nodes while the observed row carries more than this
# share of its own integral, on average: the sign of a likelihood too sharp for the nodes.
GRID_NODES, GRID_SHARE = (12, 36, 108, 324, 972), 0.3
RANDOM_NODES, RANDOM_SHARE = (24, 96, 384), 0.07


class Block:
    """Some rows, completed by a batch's imputations, under that batch's draws."""

    def __init__(self, data: Encoded, batch: Batch, rows: Positions) -> None:
        self.data, self.batch, self.rows = data, batch, rows
        self.scores, self.codes = data.scores[rows], data.codes[rows]
        self.inputs, self.lower, self.upper = (
            array.take(rows, axis=1) for array in (data.inputs, data.lower, data.upper)
        )
        self.scored = self.scores.shape[1]
        if len(data.gap_rows):
            self._fill_gaps()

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
                self.scores[at, variable] = values
                values = data.snap(variable, values)
            else:
                self.codes[at, 1 + variable - self.scored] = values
            self.inputs[variable, at] = values

    @cached_property
    def one_given_rest(self) -> OneGivenRest:
        return OneGivenRest(self.batch.components, self.scores, self.codes)

    def ratios(
        self, draws: Positions, variables: Positions, nodes: Floats, weights: Floats
    ) -> Floats:
        """Return f(y | all but these variables) / f(y | all), as (draws, rows)."""
        batch = self.batch
        return likelihood_ratios(
            batch.heads[draws], batch.terms, batch.first_term[draws], batch.level_values[draws],
            self.data.discrete, self.inputs, self.lower, self.upper, variables,
            np.ascontiguousarray(nodes), np.ascontiguousarray(weights),
        )  # fmt: skip

    def drop_one(self, variable: int) -> Floats:
        """Return each row's log ratio for one predictor given all others, as (draws, rows)."""
        out = np.ones((len(self.batch.draws), len(self.rows)))
        draws, variables = np.flatnonzero(self.batch.active[:, variable]), np.array([variable])
        if variable >= self.scored:
            k = 1 + variable - self.scored
            weights = self.one_given_rest.levels(k)
            levels = np.broadcast_to(self.batch.components.levels(k)[:, None], weights.shape)
            out[draws] = self.ratios(draws, variables, levels[:, None].astype(float), weights)
            return -np.log(out)
        # The likelihood jumps at the end of a tie, which the coarsest grid would blur.
        tied = self.data.first_tie[variable] < self.data.first_tie[variable + 1]
        for count in GRID_NODES[1:] if tied else GRID_NODES:
            if len(draws):
                scores, weights, own = self.one_given_rest.grid(variable, count)
                nodes = self.data.snap(variable, scores)[:, None]
                out[draws] = self.ratios(draws, variables, nodes, weights)
                draws = draws[(own / out[draws]).mean(axis=1) > GRID_SHARE]
        return -np.log(out)

    def monte_carlo_ratios(
        self, draws: Positions, conditional: SomeGivenOthers, uniforms: Floats, normals: Floats
    ) -> Floats:
        """Average over random nodes, and over the observed row with half a node's weight.

        The log of a plain average is biased down, and with the row as a full node it is biased
        up by as much. Half cancels the leading term, and keeps every ratio above zero.
        """
        wanted, count = conditional.wanted, uniforms.shape[1]
        if not len(wanted):
            return np.ones((len(draws), len(self.rows)))
        nodes = conditional.draw(self.scores, self.codes, uniforms, normals)
        for position, variable in enumerate(wanted):
            if variable < self.scored:
                nodes[:, position] = self.data.snap(variable, nodes[:, position])
        total = self.ratios(draws, wanted, nodes, np.ones((count, len(self.rows))))
        return np.asarray((total + 0.5) / (count + 0.5))


def average(
    data: Encoded, batch: Batch, key: int, log_ratios: Callable[[Block], list[Floats]]
) -> Floats:
    """Average log ratios over the rows, as (draws, queries), with a Bayesian bootstrap."""
    generators = [np.random.default_rng([key, 0, draw]) for draw in batch.draws]
    weighted, plain, total = np.zeros((3, 1, 1))
    for start in range(0, len(data.complete), layout.BLOCK):
        rows = data.complete[start : start + layout.BLOCK]
        values = np.array(log_ratios(Block(data, batch, rows)))
        weights = np.array([rng.standard_exponential(len(rows)) for rng in generators])
        weighted = weighted + (values * weights).sum(axis=2)
        plain = plain + values.sum(axis=2)
        total = total + weights.sum(axis=1)
    return bootstrap_root(plain.T / len(data.complete), (weighted / total).T)


def bootstrap_root(plain: Floats, weighted: Floats) -> Floats:
    """Move the bootstrap's error to the square root of the information, where it is symmetric."""
    reach = 2 * np.maximum(plain, 1e-300)
    deviation = np.clip(weighted - plain, -reach, reach)
    return np.asarray(weighted + deviation * (deviation / (2 * reach)))


def leave_one_out(data: Encoded, batch: Batch, key: int, variables: Positions) -> Floats:
    out = np.zeros((len(batch.draws), len(variables)))
    matters = batch.active[:, variables].any(axis=0)
    if matters.any():
        out[:, matters] = average(
            data, batch, key, lambda block: [block.drop_one(v) for v in variables[matters]]
        )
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
    with_x, without_x = (
        SomeGivenOthers(batch.components, *side, np.random.default_rng([key, 1, batch.number]))
        for side in ((both, rest), (given, unknown))
    )

    def log_ratios(block: Block) -> list[Floats]:
        out, draws = np.zeros((len(batch.draws), len(block.rows))), affected
        rng = np.random.default_rng([key, 2, batch.number, block.rows[0]])
        for count in RANDOM_NODES:
            if len(draws):
                uniforms = rng.random((len(block.rows), count))
                normals = rng.standard_normal((*uniforms.shape, len(unknown)))
                below = block.monte_carlo_ratios(draws, without_x, uniforms, normals)
                above = block.monte_carlo_ratios(draws, with_x, uniforms, normals)
                out[draws] = np.log(above / below)
                draws = draws[(0.5 / (count + 0.5) / below).mean(axis=1) > RANDOM_SHARE]
        return [out]

    return average(data, batch, key, log_ratios)[:, 0]
