"""A quick search for the terms that explain some targets, as a normal regression.

Each round screens the library's terms, products and finer bands against the residual, and lets
the kernel choose among the most promising and those already chosen.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from scipy.linalg import solve_triangular

from pycmi._kernels.cmi.selection import select
from pycmi.models.cmi.basis.scores import Floats, Positions
from pycmi.models.cmi.basis.terms import INTERCEPT, Term
from pycmi.models.cmi.search.indices import index_terms
from pycmi.models.cmi.search.library import Library

SLAB_SCALE = 0.25
PROMISING, STRONG = -2.0, 8.0  # log odds
MOST_ROUNDS, NEW_COLUMNS, MOST_COLUMNS = 12, 96, 400
PAIRED_INPUTS, MOST_PAIRED_LINES, MOST_PAIRS, MOST_INDICES = 32, 2000, 12, 2
# A term that was refused is tried again once the residual's variance has fallen to this share.
RETRY = 0.7
TRIPLED_INPUTS = 20
INTRICATE = 0.01  # nats for each row, that intricate terms must gain before an index is sought


@dataclass
class Choice:
    """Terms with their prior variances, and the log odds of every term that was tried."""

    variances: dict[Term, float] = field(default_factory=lambda: {INTERCEPT: SLAB_SCALE**2})
    odds: dict[Term, float] = field(default_factory=dict)
    value: float = -math.inf

    @property
    def sources(self) -> list[int]:
        return sorted({j for term in self.variances for j in term.sources})

    @property
    def width(self) -> int:
        return sum(term.width for term in self.variances)


class Search:
    """A regression of targets (targets, rows) on the allowed inputs, in the library's rows."""

    def __init__(
        self,
        library: Library,
        allowed: Sequence[int],
        targets: Floats,
        entry: float,
        weights: Floats | None = None,
        forced: Iterable[Term] = (),
    ) -> None:
        self.library, self.allowed, self.entry = library, np.array(allowed, np.intp), entry
        self.weights = np.ones(targets.shape[1]) if weights is None else weights
        self.roots, self.rows = np.sqrt(self.weights), max(self.weights.sum(), 2)
        self.centres = targets @ self.weights / self.weights.sum()
        self.targets = (targets - self.centres[:, None]) * self.roots
        self.forced = dict.fromkeys([INTERCEPT, *forced], SLAB_SCALE**2)
        self.choice = Choice()
        self._tried: dict[Term, float] = {}
        self._indexed: set[tuple[int, ...]] = set()

    def run(
        self,
        start: Choice | None = None,
        hints: Iterable[Term] = (),
        wide: bool = False,
        indices: bool = True,
        most_columns: int = MOST_COLUMNS,
    ) -> None:
        """Search from a choice. With ``wide``, screen more products of inputs' lines."""
        self._adopt(self._select(self.forced | (start.variances if start else {}), list(hints)))
        for _ in range(MOST_ROUNDS if len(self.allowed) else 0):
            before = set(self.choice.variances)
            if candidates := self._candidates(wide):
                self._adopt(self._select(self.choice.variances, candidates))
            if indices:
                self._try_indices()
            if self.choice.variances.keys() <= before or self.choice.width > most_columns:
                break

    def _select(self, variances: dict[Term, float], candidates: list[Term]) -> Choice:
        terms = list(dict.fromkeys([*candidates, *variances]))
        design = self.library.rows.design(terms).astype(float) * self.roots
        users = np.bincount([j for t in variances for j in t.sources], None, len(self.library.main))
        log_odds = [
            math.inf
            if term in self.forced
            else term.log_odds
            + self.entry * sum(users[j] == (term in variances) for j in term.sources)
            for term in terms
        ]
        chosen, odds = np.array([variances.get(term, 0.0) for term in terms]), np.empty(len(terms))
        totals = np.square(self.targets).sum(axis=1)
        widths = np.array([term.width for term in terms], np.intc)
        sums = design @ design.T, self.targets @ design.T, totals
        value = select(
            *sums, float(self.rows - 1), SLAB_SCALE, widths, np.array(log_odds), chosen, odds
        )
        ranked = sorted(np.flatnonzero(chosen), key=lambda k: -odds[k])
        tried = self.choice.odds | dict(zip(terms, odds.tolist(), strict=True))
        return Choice({terms[k]: chosen[k] for k in ranked}, tried, value)

    def _adopt(self, choice: Choice) -> None:
        self.choice = choice
        self.design = self.library.rows.design(choice.variances) * self.roots
        ridge = np.repeat([1 / v for v in choice.variances.values()], self._widths())
        gram = self.design @ self.design.T
        root = np.linalg.cholesky(gram + np.diag(ridge + 1e-12 * gram.diagonal()))
        inverse = solve_triangular(root, np.eye(len(root)), lower=True, check_finite=False)
        self.whitened = inverse @ self.design
        self.coefficients = self.targets @ self.whitened.T @ inverse
        self.residuals = self.targets - self.coefficients @ self.design
        self.noise = np.square(self.residuals).sum(axis=1) / self.rows + 1e-20

    def _widths(self) -> list[int]:
        return [term.width for term in self.choice.variances]

    def _contributions(self) -> Floats:
        """Each chosen term's part of the first target's weighted fit."""
        ends = pairwise(np.cumsum([0, *self._widths()]))
        return np.array([self.coefficients[0, a:b] @ self.design[a:b] for a, b in ends])

    def _candidates(self, wide: bool) -> list[Term]:
        entry = np.full(len(self.library.main), -np.inf)
        entry[self.allowed], entry[self.choice.sources] = self.entry, 0
        pulls = (self.residuals * self.roots / np.sqrt(self.noise)[:, None]).astype(np.float32)
        odds = self._screen_library(pulls) + entry[self.library.sources]
        odds[np.isinf(entry[self.library.shaped_by])] = -np.inf
        promising = {self.library.terms[k]: odds[k] for k in np.flatnonzero(odds > PROMISING)}
        relevance = np.where(entry == 0, 1e9, -np.inf)
        np.maximum.at(relevance, self.library.sources, odds)
        paired = self.allowed[np.argsort(-relevance[self.allowed], kind="stable")]
        promising |= self._screen_pairs(pulls, paired[:PAIRED_INPUTS], 3, entry)
        if wide and len(paired) > PAIRED_INPUTS:
            promising |= self._screen_pairs(pulls, paired[:MOST_PAIRED_LINES], 1, entry)
        if wide:
            promising |= self._screen_triples(pulls, paired[:TRIPLED_INPUTS], entry)
        promising |= self._screen_growth(pulls[0], paired[:PAIRED_INPUTS], entry)
        promising |= self._screen_twins(pulls, entry)
        noise, room, candidates = self.noise.sum(), NEW_COLUMNS, []
        for term in sorted(promising, key=lambda term: -promising[term]):
            fresh = term not in self.choice.variances and noise < RETRY * self._tried.get(
                term, np.inf
            )
            if fresh and room > 0 and term.allowed:
                self._tried[term], room = noise, room - term.width
                candidates.append(term)
        return candidates

    def _screen_library(self, pulls: Floats) -> Floats:
        library = self.library
        norms = library.squares @ self.weights.astype(np.float32)
        # What a line adds depends most on what the chosen terms leave of it.
        lines = library.starts[library.log_odds == 0]
        spanned = library.columns[lines] @ (self.whitened * self.roots).astype(np.float32).T
        norms[lines] = np.maximum(norms[lines] - np.square(spanned).sum(axis=1), 0)
        gains = _log_bayes_factors(pulls @ library.columns.T, norms)
        return np.asarray(np.add.reduceat(gains, library.starts) + library.log_odds)

    def _screen_twins(self, pulls: Floats, entry: Floats) -> dict[Term, float]:
        twins = self.library.twins
        if not twins:
            return {}
        columns = self.library.rows.design(twins)
        gains = _log_bayes_factors(pulls @ columns.T, np.square(columns) @ self.weights)
        gains += [term.log_odds + entry[list(term.sources)].sum() for term in twins]
        return {twins[k]: gains[k] for k in np.flatnonzero(gains > PROMISING)}

    def _screen_pairs(
        self, pulls: Floats, inputs: Positions, count: int, entry: Floats
    ) -> dict[Term, float]:
        """Score products of coarse functions, with variances that outliers cannot fool."""
        main, size = self.library.main, len(inputs)
        coarse = self.library.coarse[inputs, :count].reshape(size * count, -1)
        squares = np.square(coarse)
        norms = squares * np.square(pulls).mean(axis=0) @ squares.T
        gains = _log_bayes_factors(np.array([coarse * pull @ coarse.T for pull in pulls]), norms)
        bands = [0, 1][:count]
        gains = gains.reshape(size, count, size, count)
        gains = np.add.reduceat(np.add.reduceat(gains, bands, axis=1), bands, axis=3)
        gains += entry[inputs][:, None, None, None] + entry[inputs][:, None] - 3
        found = np.argwhere(gains > PROMISING)
        found = found[found[:, 0] < found[:, 2]]
        pairs = {}
        for a, band_a, b, band_b in found[np.argsort(-gains[*found.T])[:MOST_PAIRS]].tolist():
            factors = ((main[inputs[a]], band_a), (main[inputs[b]], band_b))
            term = Term.of(*((v, min(band, v.bands - 1)) for v, band in factors))
            pairs[term] = gains[a, band_a, b, band_b]
        return pairs

    def _screen_triples(self, pulls: Floats, inputs: Positions, entry: Floats) -> dict[Term, float]:
        """Score products of three lines, to which no smaller term need lead."""
        lines, (a, b) = self.library.coarse[inputs, 0], np.triu_indices(len(inputs), 1)
        pairs = lines[a] * lines[b]
        norms = np.square(pairs) @ (np.square(lines) * np.square(pulls).mean(axis=0)).T
        gains = _log_bayes_factors(np.array([pairs @ (lines * pull).T for pull in pulls]), norms)
        gains += (entry[inputs[a]] + entry[inputs[b]])[:, None] + entry[inputs] - 6
        triples = {}
        for pair, c in np.argwhere((gains > PROMISING) & (b[:, None] < np.arange(len(inputs)))):
            factors = ((self.library.main[j], 0) for j in inputs[[a[pair], b[pair], c]])
            triples[Term.of(*factors)] = gains[pair, c]
        return triples

    def _screen_growth(self, pull: Floats, inputs: Positions, entry: Floats) -> dict[Term, float]:
        """Propose the next bands of the strong terms, and their products with one more line."""
        terms, odds = list(self.choice.variances), self.choice.odds
        strong = [k for k, term in enumerate(terms) if STRONG < odds[term] < math.inf]
        growth = {finer: 0.0 for k in strong for finer in terms[k].finer()}
        parts = self._contributions()[strong] / np.maximum(self.roots, 1e-12)
        parts *= pull / np.sqrt(np.mean(parts**2, axis=1, keepdims=True) + 1e-20)
        lines = self.library.coarse[inputs, 0]
        gains = _log_bayes_factors((parts @ lines.T)[None], parts**2 @ np.square(lines).T)
        gains += entry[inputs] - 4
        for k, j in np.argwhere(gains > PROMISING).tolist():
            growth[Term.of(*terms[strong[k]].factors, (self.library.main[inputs[j]], 0))] = gains[
                k, j
            ]
        return growth

    def _try_indices(self) -> None:
        """Where one or two inputs need intricate terms, try a curve or step of an index."""
        strength: dict[tuple[int, ...], float] = {}
        for term in self.choice.variances:
            fineness = sum(band for _, band in term.factors) + 2 * len(term.factors)
            if len(term.sources) <= 2 and fineness >= 5 and term.sources not in self._indexed:
                strength[term.sources] = strength.get(term.sources, 0) + self.choice.odds[term]
        tries = max(MOST_INDICES - len(self._indexed), 0)
        for sources in sorted(strength, key=lambda sources: -strength[sources])[:tries]:
            if (
                strength[sources] < max(STRONG / 2, INTRICATE * self.rows)
                or self.library.level_counts[list(sources)].any()
            ):
                continue
            self._indexed.add(sources)
            inside = [bool(t.sources) and {*t.sources} <= {*sources} for t in self.choice.variances]
            partial = self.residuals[0] + self._contributions()[inside].sum(axis=0)
            kept = {
                term: variance
                for (term, variance), drop in zip(
                    self.choice.variances.items(), inside, strict=True
                )
                if term in self.forced or not drop
            }
            proposed = index_terms(self.library.inputs, sources, partial * self.roots, self.weights)
            best = self.choice
            lines = {t: v for t, v in best.variances.items() if t not in kept and t.width == 1}
            for terms in filter(None, proposed):
                start = kept | {terms[0]: 1.0} | lines
                other = self._select(start, [*terms, *(t for t in best.variances if t not in kept)])
                best = max(best, other, key=lambda choice: choice.value)
            self._adopt(best)


def _log_bayes_factors(scores: Floats, norms: Floats) -> Floats:
    """For each column alone, summed over the targets, with noise of variance 1."""
    precision = norms + SLAB_SCALE**-2
    gains = np.square(scores).sum(axis=0) / precision
    return np.asarray((gains - len(scores) * np.log(precision * SLAB_SCALE**2)) / 2, float)
