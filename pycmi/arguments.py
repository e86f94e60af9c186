"""Checks of numeric arguments."""

import math
from numbers import Integral, Real


def whole_number(name: str, value: object, least: int, most: float = math.inf) -> int:
    """Return an argument as an int. Whole floats pass, since R sends 42 as one."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value) if not isinstance(value, Integral) else int(value)
        if least <= number <= most and number % 1 == 0:
            return int(number)
    limits = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
    raise ValueError(f"{name} must be a whole number {limits}, not {value!r}.")


def number_between(name: str, value: object, low: float, high: float) -> float:
    """Return an argument as a float strictly between two limits."""
    if isinstance(value, Real) and not isinstance(value, bool) and low < float(value) < high:
        return float(value)
    raise ValueError(f"{name} must be a number between {low} and {high}, not {value!r}.")
