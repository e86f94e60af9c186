"""Predictors that follow exactly from others, and so can add no information to them."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Determination:
    """Rules that each give a predictor's position, and those of others that fix its value."""

    rules: tuple[tuple[int, frozenset[int]], ...] = ()

    @property
    def determined(self) -> list[int]:
        """The predictors that follow from all the others."""
        return sorted({j for j, _ in self.rules})

    def closure(self, positions: Iterable[int]) -> set[int]:
        """Add every predictor that follows from these."""
        known = set(positions)
        while new := {j for j, sources in self.rules if j not in known and sources <= known}:
            known |= new
        return known
