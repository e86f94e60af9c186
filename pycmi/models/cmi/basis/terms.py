"""Terms: products of bands of variables, each turned on or off as a whole."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pycmi.models.cmi.basis.variables import Inputs, Singles, Variable

BAND_LOG_ODDS = (0.0, -0.7, -1.5, -2.5, -3.5)
FACTOR_LOG_ODDS = -3.0  # for each factor after the first
MOST_FACTORS, MOST_SOURCES, WIDEST_PRODUCT = 3, 4, 64


@dataclass(frozen=True)
class Term:
    """Its columns are all the products of one function from each factor's band."""

    factors: tuple[tuple[Variable, int], ...] = ()

    @classmethod
    def of(cls, *factors: tuple[Variable, int]) -> "Term":
        return cls(tuple(sorted(factors, key=lambda factor: factor[0].sources)))

    @cached_property
    def sources(self) -> tuple[int, ...]:
        """The inputs that it depends on."""
        return tuple(sorted({j for variable, _ in self.factors for j in variable.sources}))

    @cached_property
    def width(self) -> int:
        return math.prod(v.edges[band + 1] - v.edges[band] for v, band in self.factors)

    @cached_property
    def log_odds(self) -> float:
        """Its prior log odds, when the regression already uses its inputs."""
        own = sum(v.log_odds + BAND_LOG_ODDS[band] for v, band in self.factors)
        return own + FACTOR_LOG_ODDS * (len(self.factors) - 1) if self.factors else math.inf

    @property
    def allowed(self) -> bool:
        """Whether it is simple enough, and its factors have no input in common."""
        sources = sum(len(variable.sources) for variable, _ in self.factors)
        simple = len(self.factors) <= MOST_FACTORS and self.width <= WIDEST_PRODUCT
        return len(self.factors) <= 1 or (simple and sources == len(self.sources) <= MOST_SOURCES)

    def finer(self) -> list["Term"]:
        """The terms that take the next band of one factor."""
        return [
            Term((*self.factors[:k], (variable, band + 1), *self.factors[k + 1 :]))
            for k, (variable, band) in enumerate(self.factors)
            if band + 1 < variable.bands
        ]


INTERCEPT = Term()


class Rows:
    """Inputs, and the columns of terms on them. Inputs may be any arrays that broadcast."""

    def __init__(self, inputs: Inputs, shape: tuple[int, ...]) -> None:
        self.inputs, self.shape = inputs, shape
        self._functions: dict[Variable, Singles] = {}

    def functions(self, variable: Variable, count: int) -> Singles:
        known = self._functions.get(variable)
        if known is None or len(known) < min(count, len(variable.table)):
            known = self._functions[variable] = variable.functions(self.inputs, count)
        return known[:count]

    def columns(self, term: Term) -> Singles:
        if not term.factors:
            return np.ones((1, *self.shape), np.float32)
        product, *others = (
            self.functions(v, v.edges[b + 1])[v.edges[b] :] for v, b in term.factors
        )
        for other in others:
            product = product[:, None] * other
            product = product.reshape(-1, *product.shape[2:])
        return product

    def design(self, terms: Iterable[Term]) -> Singles:
        """Return the columns of some terms, one term after another."""
        terms = list(terms)
        needed: dict[Variable, int] = {}
        for variable, band in (factor for term in terms for factor in term.factors):
            needed[variable] = max(needed.get(variable, 0), variable.edges[band + 1])
        for variable, count in needed.items():
            self.functions(variable, count)
        out = np.empty((sum(term.width for term in terms), *self.shape), np.float32)
        start = 0
        for term in terms:
            out[start : start + term.width] = self.columns(term)
            start += term.width
        return out
