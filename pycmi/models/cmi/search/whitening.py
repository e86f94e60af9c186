"""Searches on rows that share effects, which see each column with those effects taken out."""

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from itertools import product
from typing import Any, Self

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from pycmi._kernels.cmi.kalman import Filter
from pycmi.models.cmi.basis.scores import Floats
from pycmi.models.cmi.basis.terms import Rows, Term
from pycmi.models.cmi.basis.variables import Singles
from pycmi.models.cmi.collection import Collection
from pycmi.models.cmi.search.greedy import Choice, Search
from pycmi.models.cmi.search.library import Library

# For each free coordinate of the process, in cython_ext/cmi/kalman.pyx.
STARTS, REACH = ((-2.0, 1.0), (-3.0, 1.0), (0.0, 2.0, 5.0)), 12.0
RIDGE = 0.02  # settles what the data leave open


@dataclass(frozen=True, eq=False)
class Whitening:
    """A process of shared effects, on rows whose own noise has known relative precisions."""

    collection: Collection
    precisions: Floats  # times the rows' weights, and 0 where a row is left out
    free: Floats

    @classmethod
    def fit(cls, collection: Collection, precisions: Floats, residuals: Floats) -> Self:
        """Maximise the likelihood of (targets, rows) residuals, each with a scale of its own."""
        kalman, rows = Filter(collection, precisions), collection.weight @ (precisions > 0)
        residuals = np.subtract(residuals, np.average(residuals, 1, precisions)[:, None], order="C")
        moves = [collection.grouped, collection.timed, collection.timed]

        def coordinates(values: Floats) -> Floats:
            free = np.zeros(len(moves))
            free[moves] = np.clip(values, -REACH, REACH)
            return free

        def misfit(values: Floats) -> float:
            sums = (kalman.sums(coordinates(values), row) for row in residuals)
            fit = sum(rows * np.log(squares + 1e-300) + logs for squares, logs in sums)
            return float(fit + RIDGE * values @ values)

        starts = product(*(some for some, used in zip(STARTS, moves, strict=True) if used))
        start = min((np.array(values) for values in starts), key=misfit)
        simplex = start + np.vstack([np.zeros(len(start)), np.eye(len(start))])
        options: Any = {"initial_simplex": simplex, "xatol": 0.4, "fatol": 0.3}
        best = minimize(misfit, start, method="Nelder-Mead", options=options)
        return cls(collection, precisions, coordinates(best.x))

    def __call__(self, columns: Floats | Singles) -> Floats:
        """Turn (columns, rows) into independent surprises of equal variance."""
        return Filter(self.collection, self.precisions).whiten(self.free, columns)

    def unweighted(self, columns: Floats | Singles) -> Floats:
        """Whiten columns for a search, which will apply the rows' weights itself."""
        return np.asarray(self(columns) / np.sqrt(self.precisions + 1e-300))

    def centred(self, columns: Floats) -> Floats:
        """Subtract each column's mean, by generalised least squares."""
        constant = self(np.ones((1, len(self.precisions))))[0]
        return np.asarray(columns - (self(columns) @ constant / (constant @ constant))[:, None])


class _WhitenedRows(Rows):
    def __init__(self, rows: Rows, whitening: Whitening) -> None:
        self.plain, self.whitening = rows, whitening

    def design(self, terms: Iterable[Term]) -> Singles:
        return self.whitening.unweighted(self.plain.design(terms)).astype(np.float32)


class LinkedSearch(Search):
    """A search under the process that fits the residuals of a choice, or else the targets."""

    def __init__(
        self,
        library: Library,
        allowed: Sequence[int],
        targets: Floats,
        entry: float,
        weights: Floats,
        forced: Iterable[Term] = (),
        start: Choice | None = None,
    ) -> None:
        precisions = library.collection.weight * (weights > 0)
        whitening = Whitening.fit(library.collection, precisions, targets)
        if start is not None:
            design = library.rows.design(start.variances)
            slopes = np.linalg.lstsq(whitening(design).T, whitening(targets).T, 1e-6)[0]
            whitening = Whitening.fit(library.collection, precisions, targets - slopes.T @ design)
        view, self.whitening = copy(library), whitening
        view.rows = _WhitenedRows(library.rows, whitening)
        view.columns = whitening.unweighted(library.columns).astype(np.float32)
        view.squares = np.square(view.columns)
        targets = whitening.unweighted(whitening.centred(targets))
        super().__init__(view, allowed, targets, entry, weights, forced)

    @property
    def worth(self) -> Floats:
        """The rows' weights for a fit that takes them to be independent, given any past."""
        collection = self.whitening.collection
        correlation = 0 if collection.timed else expit(self.whitening.free[0])
        return np.asarray(self.weights / (1 + (collection.sizes - 1) * correlation))

    def in_units(self, library: Library, targets: Floats) -> tuple[Floats, Floats | None, Floats]:
        """Given the targets in all the rows, undo the whitening.

        Return the centres, in time every row's forecast from the past, and the library's residuals.
        """
        rows, collection = Rows(library.all_inputs, targets.shape[1:]), library.all_collection
        residuals = np.subtract(
            targets, self.coefficients @ rows.design(self.choice.variances), order="C"
        )
        centres = np.average(residuals, 1, collection.weight)
        residuals -= centres[:, None]
        if not collection.timed:
            return centres, None, residuals[:, library.sample]
        kalman = Filter(collection, collection.weight)
        past = np.array([kalman.forecast(self.whitening.free, row) for row in residuals])
        return centres, past, (residuals - past)[:, library.sample]


def run_search(
    library: Library,
    allowed: Sequence[int],
    targets: Floats,
    entry: float,
    weights: Floats,
    forced: Sequence[Term] = (),
    start: Choice | None = None,
    **options: Any,
) -> Search:
    """Search in the way that suits the rows. The options are those of ``Search.run``."""
    collection = library.collection
    whole = collection.describes_groups(targets[0])
    if whole or not collection.linked:
        weights = weights / collection.sizes if whole else weights
        search = Search(library, allowed, targets, entry, weights, forced)
        search.run(start, **options)
        return search
    for _ in range(1 if start else 2):
        search = LinkedSearch(library, allowed, targets, entry, weights, forced, start)
        search.run(start, **options)
        start = search.choice
    return search
