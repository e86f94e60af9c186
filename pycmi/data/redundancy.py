"""Warnings about columns that determine one another."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from pycmi.data.equations import linear_groups, monotone_pairs, product_groups
from pycmi.data.functions import function_pairs
from pycmi.data.names import listing
from pycmi.data.table import Column
from pycmi.exceptions import RedundancyWarning

_MOST_ROWS = 2000
_MOST_NOTES = 10


def redundancy_notes(
    responses: Sequence[Column], predictors: Sequence[Column]
) -> list[RedundancyWarning]:
    """Return a warning for each smallest group in which one column follows from the rest."""
    columns = [*responses, *predictors]
    groups = _distinct(findings(columns))
    # A relation among responses alone takes nothing from any predictor.
    groups = {group: how for group, how in groups.items() if max(group) >= len(responses)}
    ordered = sorted(groups, key=sorted)
    notes = [_note(group, groups[group], columns, len(responses)) for group in ordered]
    if len(notes) > _MOST_NOTES:
        rest = sorted(set(chain(*ordered[_MOST_NOTES - 1 :])))
        notes[_MOST_NOTES - 1 :] = [
            RedundancyWarning(
                f"{len(notes) - _MOST_NOTES + 1} more groups of columns determine one another, "
                f"among {listing(columns[j].name for j in rest)}. Test each group jointly."
            )
        ]
    return notes


def findings(columns: Sequence[Column]) -> Iterator[tuple[frozenset[int], str]]:
    """Yield groups of positions, each with a phrase in which {} stands for their names."""
    # Shuffled, so that sorted rows cannot pass for a relation.
    nobs = len(columns[0].values)
    rows = np.random.default_rng(0).choice(nobs, min(nobs, _MOST_ROWS), replace=False)
    values = np.array([column.values[rows] for column in columns])
    unordered = np.array([column.scale == "categorical" for column in columns])
    ordered = np.flatnonzero(~unordered)

    for search, of_pair, of_group in (
        (linear_groups, "is a copy or a multiple of the other", "is a weighted sum of the rest"),
        (monotone_pairs, "is a monotone function of the other", ""),
        (product_groups, "is a power of the other", "is a product or a ratio of the rest"),
    ):
        for members in search(values[ordered]):
            relation = of_pair if len(members) == 2 else of_group
            yield (
                frozenset(ordered[members].tolist()),
                f"{{}} determine one another: exactly or nearly, one {relation}",
            )
    for pair in function_pairs(values, unordered):
        yield frozenset(pair), "{} are redundant: exactly or nearly, one is a function of the other"


def _distinct(found: Iterator[tuple[frozenset[int], str]]) -> dict[frozenset[int], str]:
    """Join pairs that share a column, and drop any group that holds a smaller one."""
    groups: dict[frozenset[int], str] = {}
    smallest: list[frozenset[int]] = []
    versions: dict[int, frozenset[int]] = {}
    for group, how in sorted(found, key=lambda finding: len(finding[0])):
        if len(group) > 2:
            if not any(known <= group for known in smallest):
                smallest.append(group)
                groups[group] = how
            continue
        smallest.append(group)
        linked = {versions[j] for j in group if j in versions}
        joined = group.union(*linked)
        if joined in linked:
            continue
        for known in linked:
            del groups[known]
        groups[joined] = "{} are redundant: some are functions of another" if linked else how
        versions |= dict.fromkeys(joined, joined)
    return groups


def _note(
    group: frozenset[int], how: str, columns: Sequence[Column], responses: int
) -> RedundancyWarning:
    members = sorted(group)
    finding = how.format(listing(columns[j].name for j in members))
    if members[0] < responses:
        return RedundancyWarning(
            f"{finding}. As {columns[members[0]].name!r} is the response, this leaves little "
            "for other predictors to add, and the information may be unbounded. Leave out any "
            "predictor that was derived from the response."
        )
    return RedundancyWarning(
        f"{finding}. A predictor that others determine adds nothing given the rest, however "
        f"much it matters, so test them jointly: results.test({[columns[j].name for j in members]})"
        " or, on the command line, pycmi test."
    )
