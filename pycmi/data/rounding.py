"""Values that differ only by the rounding error of the arithmetic that made them.

That error grows with the operands, so ranking it would leak their size.
"""

import numpy as np
from numpy.typing import NDArray

_LARGEST_EXACT_INTEGER = 2**53
_APART = 500  # how many times wider than a cluster the smallest real step is, at the least
_FAR_APART = 1e6
_LAST_DIGITS = 1e-12
_FEW_BITS = 12
_LARGEST_ERROR = 2.0**-7
_MOST_ERRORS = 64


def tie_rounding_errors(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Give one value to each cluster of numbers that rounding error alone has spread."""
    distinct = np.unique(values[~np.isnan(values)])
    if len(distinct) < 2 or not np.abs(distinct[[0, -1]]).max() < np.finfo(float).max / 2:
        return values
    if np.abs(distinct).max() <= _LARGEST_EXACT_INTEGER and np.all(distinct == np.floor(distinct)):
        return values
    gaps = np.diff(distinct)
    # Errors and real steps lie far apart in size. The last step is for a computed constant.
    sizes = np.append(np.sort(gaps), max(np.abs(distinct).max(), 1e-4) / 100)
    for k in np.flatnonzero(sizes[1:] / _APART > sizes[:-1])[::-1]:
        cluster = np.append(0, np.cumsum(gaps > sizes[k]))
        if _are_errors(distinct, cluster, sizes[k + 1]):
            return _tied(values, distinct, cluster)
    return values


def _are_errors(distinct: NDArray[np.float64], cluster: NDArray[np.intp], step: float) -> bool:
    """Tell errors from real detail, as when a code such as 1e30 dwarfs all the other values."""
    members = np.bincount(cluster)
    last = np.cumsum(members) - 1
    widths = distinct[last] - distinct[last - members + 1]
    if np.all(widths <= _LAST_DIGITS * np.abs(distinct[last])):
        return True
    if widths.max() > min(step / _APART, _LARGEST_ERROR):
        return False
    if np.count_nonzero(widths) >= 3 and widths.max() < step / _FAR_APART:
        return True
    # A difference keeps the last bits of its operands, so its errors are short binary fractions.
    bits = np.frexp(np.diff(distinct)[np.diff(cluster) == 0])[0] * 2**_FEW_BITS
    return bool(members.max() <= _MOST_ERRORS and np.all(bits == np.floor(bits)))


def _tied(
    values: NDArray[np.float64], distinct: NDArray[np.float64], cluster: NDArray[np.intp]
) -> NDArray[np.float64]:
    """Stand for each cluster by the whole number within it, or else by its commonest value."""
    present = ~np.isnan(values)
    codes = np.searchsorted(distinct, values[present])
    members = np.bincount(cluster)
    last = np.cumsum(members) - 1
    low, high = distinct[last - members + 1], distinct[last]
    commonest = distinct[np.lexsort((np.bincount(codes), cluster))[last]]
    whole = np.floor(high) + 0.0
    tied = values.copy()
    tied[present] = np.where(low <= whole, whole, commonest)[cluster[codes]]
    return tied
