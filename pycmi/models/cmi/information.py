"""Information from draws of the model: log f(y | x, z) - log f(y | z), averaged over the rows."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.random import default_rng
from numpy.typing import NDArray

from pycmi._kernels.cmi.information import Likelihood
from pycmi.mixture import Arrays
from pycmi.models.cmi.basis.scores import Floats, Positions
from pycmi.models.cmi.basis.terms import Rows, Term
from pycmi.models.cmi.distributions.conditionals import CELLS
from pycmi.models.cmi.distributions.gaps import Gaps
from pycmi.models.cmi.distributions.nodes import FEWEST_NODES, Nodes, place_nodes
from pycmi.models.cmi.posterior import Draws
from pycmi.models.cmi.predictors import Predictors
from pycmi.models.cmi.switches import EXPERT

GRAIN = 250  # draws at a time
BATCH = 10  # draws that share one completion of the incomplete rows
BLOCK_ROWS, BLOCK_CELLS = 2560, 4_000_000
FEW_DONORS, MANY_DONORS, SHARP, BANDWIDTH = 47, 191, 1.0, 0.1
MOST_MODELLED, TRIAL_ROWS = 40, 200
# An effect within so many deviations of the noise is integrated over so few nodes.
NODES_BY_REACH = ((0.25, FEWEST_NODES), (0.9, CELLS // 3), (np.nan, CELLS))
OWN_CHANCE = 0.05  # of one row, for the observed value, so that no ratio is out of all proportion
# A term can be constant over a predictor's values. What rounding then leaves is no evidence.
ROUNDING = 1e-13


class Block:
    """Some rows, completed, under some draws."""

    def __init__(
        self,
        model: "Information",
        draws: Draws,
        inputs: Floats,
        positions: Positions,
        complete: bool = False,
    ) -> None:
        """The inputs of ``complete`` rows are the same for every chain and draw."""
        self.complete = complete
        self.model, self.draws, self.positions = model, draws, positions
        self.rows = Rows(inputs, (len(positions),))
        parts = model.predictors.data.parts
        lower, upper = np.full((2, len(parts), len(positions)), [[[-np.inf]], [[np.inf]]])
        knots = np.full((len(parts), draws.slopes.shape[2] + 1), np.inf)
        for p, part in enumerate(parts):
            covered = positions[positions < len(part.weight)]
            lower[p, : len(covered)], upper[p, : len(covered)] = (
                part.lower[covered],
                part.upper[covered],
            )
            knots[p, : len(part.knots)] = part.knots
        segments = np.array([len(part.knots) - 1 for part in parts], np.intc)
        design = self.rows.design(draws.used)
        collection = model.predictors.data.collection
        shared = draws.shared.at(collection, positions, model.past) if draws.shared else None
        self.likelihood = Likelihood(
            draws, knots, segments, draws.places(draws.used), design, lower, upper, shared
        )

    def log_ratios(
        self, nodes: Mapping[int, Floats], chances: Floats, blur: Floats | None, bandwidth: float
    ) -> Floats:
        """Replace some predictors by (nodes, rows) values, the first as observed."""
        out = np.zeros((len(self.draws), len(self.positions)))
        affected = np.flatnonzero(self.draws.active[:, list(nodes)].any(axis=1))
        if len(affected):
            terms = [term for term in self.draws.used if any(j in nodes for j in term.sources)]
            inputs = {j: self.rows.inputs[j][None] for term in terms for j in term.sources}
            moving = Rows({**inputs, **nodes}, chances.shape).design(terms)
            out[affected] = self.likelihood.log_ratios(
                affected, self.draws.places(terms), moving, chances, blur, bandwidth
            )
        return out

    def optimism(self, log_ratios: Floats) -> Floats:
        """What a row's log ratio owes to the fit's having seen that row (Watanabe 2010).

        Some of many idle predictors are in nearly every draw, and their gains would add up.
        """
        collection, some = self.model.predictors.data.collection, log_ratios.any(axis=1)
        if np.count_nonzero(some) < 2:
            return np.zeros(1)
        pull = (collection.weight / collection.tally)[self.positions]
        return np.outer(some, pull * log_ratios[some].var(axis=0, ddof=1) / 2)

    def without_one(self, j: int) -> Floats:
        """Integrate predictor j out over its cells, given all the other predictors."""
        predictors, count = self.model.predictors, self.model.nodes_needed(j)

        def place() -> Nodes:
            if j in predictors.borrowed:
                cells, chances = predictors.borrowed[j](self.positions)
            else:
                cells, chances = predictors.conditional(j).distribution(self.rows, self.positions)
            own = OWN_CHANCE / len(predictors.data.answered)
            return place_nodes(cells, chances, count, self.rows.inputs[j], own)

        key = j, count, int(self.positions[0]), len(self.positions)
        values, chances, blur = predictors.nodes(key, place) if self.complete else place()
        return self.log_ratios({j: values}, chances, blur, 0)

    def without_some(
        self, unknown: Sequence[int], given: Sequence[int], forced: Sequence[int], count: int
    ) -> Floats:
        """Integrate predictors out over random nodes, given others.

        Each follows its own conditional distribution, at the quantile that a random donor row has
        in its own. So the predictors also depend on one another as they do in the table. The log
        of a plain average is biased down, and with the row itself as a further node it is biased
        up by as much. Half a node's weight cancels the leading term.
        """
        predictors, size = self.model.predictors, len(self.positions)
        library = predictors.library
        donors = library.collection.pick(default_rng(self.positions[0]), size, count)
        nodes = {}
        for rank, j in enumerate(unknown):
            values = library.inputs[j, donors]
            if (given or library.collection.timed) and rank < MOST_MODELLED:
                conditional = predictors.conditional(j, given, forced)
                values = conditional.draw(
                    self.rows, conditional.probabilities[donors], self.positions
                )
            nodes[j] = np.vstack([self.rows.inputs[j], values.T])
        chances = np.repeat(np.r_[0.5, np.ones(count)][:, None] / (count + 0.5), size, axis=1)
        return self.log_ratios(nodes, chances, None, BANDWIDTH)


@dataclass(frozen=True)
class Information:
    """Answers questions from one chain's posterior."""

    predictors: Predictors
    gaps: Gaps
    terms: Sequence[Term]
    posterior: Arrays
    key: int
    past: bool = True  # whether rows in time are taken given those before them

    def leave_one_out(self, draws: range, free: Sequence[int]) -> Floats:
        """Return each free predictor's information given all the others, as (draws, free)."""
        out = np.empty((len(draws), len(free)))
        for reader, own in self.readers(np.array(free, np.intp)):
            out[:, own] = reader.each(draws, np.compress(own, free).tolist())
        return out

    def readers(self, inputs: Positions) -> list[tuple["Information", NDArray[np.bool_]]]:
        """Say which predictors are read given the past, and which without it."""
        lasting = np.isin(inputs, self._lasting)
        pairs = (self, ~lasting), (replace(self, past=False), lasting)
        return [(reader, own) for reader, own in pairs if own.any()]

    def each(self, draws: range, free: Sequence[int]) -> Floats:
        def log_ratios(block: Block) -> Iterator[tuple[int, Floats]]:
            used = np.flatnonzero(block.draws.active[:, free].any(axis=0))
            # Chains that run side by side take different orders, and so share out the set-up.
            order = default_rng(self.key).permutation(used).tolist()
            return ((k, block.without_one(free[k])) for k in order)

        return self._average(draws, len(free), log_ratios)

    def conditional(self, draws: range, x: Sequence[int], given: Sequence[int]) -> Floats:
        """Return I(Y; x | given) for each draw."""
        total, both = self.predictors.data.predictors, sorted([*x, *given])
        if len(x) == 1 and len(both) == total:
            return self.leave_one_out(draws, x)[:, 0]
        uses = self._all.active[:, :total].sum(axis=0)
        active = np.argsort(-uses, kind="stable")[: np.count_nonzero(uses)].tolist()
        if any(j in self._lasting for j in active if j in x):
            return replace(self, past=False).conditional(draws, x, given)
        rest = [j for j in active if j not in both and j not in self._lasting]
        unknown = [*(j for j in active if j in x), *rest]
        if not unknown:
            return np.zeros(len(draws))
        answered = self.predictors.data.answered
        trial = answered[:: -(-len(answered) // TRIAL_ROWS)]
        first = Block(self, self._all.part(range(1)), self.predictors.data.inputs[:, trial], trial)
        sharp = first.without_some(unknown, given, (), FEW_DONORS).mean() > SHARP
        count = MANY_DONORS if sharp or self.predictors.data.collection.tallied else FEW_DONORS

        def log_ratios(block: Block) -> Iterator[tuple[int, Floats]]:
            # Both sides have the same donors, so that much of their error cancels.
            values = block.without_some(unknown, given, (), count)
            if rest:
                values -= block.without_some(rest, both, x, count)
            yield 0, values - block.optimism(values)

        return self._average(draws, 1, log_ratios)[:, 0]

    def nodes_needed(self, j: int) -> int:
        # What the other predictors leave of this one is all that the nodes need to cover.
        left = min(1.25 * self.predictors.conditional(j).deviations[0], 1)
        return next(count for most, count in NODES_BY_REACH if not self._reach[j] * left >= most)

    @cached_property
    def _reach(self) -> Floats:
        reach = self._all.reach
        draws = np.maximum(np.count_nonzero(reach, axis=0), 1)
        return np.asarray(np.sqrt(np.square(reach).sum(axis=0) / draws))

    def rough_bound(self, x: Sequence[int]) -> float:
        """What x would add if its terms were normal, and independent of all else."""
        draws, rows = (
            self._all.part(range(min(BATCH, len(self._all)))),
            self.predictors.library.rows,
        )
        terms = [term for term in draws.used if any(j in x for j in term.sources)]
        places = draws.places(terms)[draws.entries[:, 2]]
        own, design = places >= 0, rows.design(terms)[:, :: -(-rows.shape[0] // TRIAL_ROWS)]
        weights = np.zeros((*draws.shares.shape[:2], EXPERT + draws.shares.shape[2], len(design)))
        weights[draws.draw_of[own], *draws.entries[own, :2].T, places[own]] = draws.values[own]
        variances = (weights @ design).var(axis=3)
        variances[..., EXPERT:] *= draws.shares
        return float(np.log1p(variances.sum(axis=2)).sum(axis=1).mean() / 2)

    @cached_property
    def _lasting(self) -> list[int]:
        """The predictors that describe a panel's groups. The past would give them away."""
        data = self.predictors.data
        some = range(data.predictors if self.past and data.collection.timed else 0)
        return [j for j in some if data.collection.describes_groups(data.inputs[j])]

    @cached_property
    def _all(self) -> Draws:
        return Draws.of(self.posterior, self.terms, len(self.predictors.data.inputs))

    def blocks(self, draws: range) -> Iterator[tuple[slice, Block]]:
        """Cover every answered row under each draw. The slice says which draws a block has."""
        data, gaps, own = self.predictors.data, self.gaps, self._all.part(draws)
        by_row = sum(term.width for term in self.terms) + GRAIN * own.shares[0].size
        size = int(np.clip(BLOCK_CELLS // by_row, 256, BLOCK_ROWS))
        complete = data.answered[~np.isin(data.answered, gaps.rows)]
        for start in range(0, len(complete), size):
            rows = complete[start : start + size]
            yield slice(0, len(draws)), Block(self, own, data.inputs[:, rows], rows, complete=True)
        incomplete = np.flatnonzero(np.isin(gaps.rows, data.answered))
        for first in range(0, len(draws) if len(incomplete) else 0, BATCH):
            batch = slice(first, min(first + BATCH, len(draws)))
            some, chosen = self._all.part(draws[batch]), self.posterior["chosen"][draws[first]]
            for start in range(0, len(incomplete), size):
                at = incomplete[start : start + size]
                inputs = gaps.complete(data.inputs, gaps.rows[at], chosen[at])
                yield batch, Block(self, some, inputs, gaps.rows[at])

    def _average(
        self, draws: range, count: int, log_ratios: Callable[[Block], Iterator[tuple[int, Floats]]]
    ) -> Floats:
        """Average log ratios over the rows, as (draws, count), with a Bayesian bootstrap."""
        answers, data = [], self.predictors.data
        collection = data.collection
        for start in range(draws.start, draws.stop, GRAIN):
            some = range(start, min(start + GRAIN, draws.stop))
            weighted, plain = np.zeros((2, len(some), count))
            total = np.zeros((len(some), 1))
            units = collection.resample(default_rng([self.key, start]), len(some))
            for batch, block in self.blocks(some):
                rng = default_rng([self.key, some[batch.start], block.positions[0]])
                weights = collection.bootstrap(
                    rng, len(block.draws), block.positions, units if units is None else units[batch]
                )
                total[batch, 0] += weights.sum(axis=1)
                for k, values in log_ratios(block):
                    weighted[batch, k] += np.vecdot(values, weights)
                    plain[batch, k] += np.vecdot(values, collection.weight[block.positions])
            answers.append(
                bootstrap_root(plain / collection.weight[data.answered].sum(), weighted / total)
            )
        information = np.concatenate(answers)
        return np.where(np.abs(information) < ROUNDING, 0.0, information)


def bootstrap_root(plain: Floats, weighted: Floats) -> Floats:
    """Move the bootstrap's error to the square root of the information, where it is symmetric."""
    reach = 2 * np.maximum(plain, 1e-300)
    deviation = np.clip(weighted - plain, -reach, reach)
    return np.asarray(weighted + deviation * (deviation / (2 * reach)))
