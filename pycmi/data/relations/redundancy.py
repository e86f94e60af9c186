"""One search for related columns, which gives both the warnings and the exact rules."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, permutations
from typing import NamedTuple

import numpy as np

from pycmi.data.determination import Determination
from pycmi.data.names import listing
from pycmi.data.relations.bent import bent_sums
from pycmi.data.relations.equations import Term, mixed_sums, products, sums, sums_within_levels
from pycmi.data.relations.exactness import is_function, solved_by
from pycmi.data.relations.functions import function_pairs, monotone_pairs
from pycmi.data.relations.lookups import lookups
from pycmi.data.relations.regression import Array
from pycmi.data.table import Column
from pycmi.exceptions import RedundancyWarning

_MOST_ROWS = 2000
_MOST_NOTES = 10
_MUTUAL = "{} determine one another: exactly or nearly, one is "
_ONE_WAY = "{} are redundant: exactly or nearly, one is a function of the "


class _Finding(NamedTuple):
    group: frozenset[int]
    how: str  # a phrase in which {} stands for the names
    equation: Sequence[Term] = ()
    is_lookup: bool = False


def find_redundancy(
    responses: Sequence[Column], predictors: Sequence[Column]
) -> tuple[Determination, list[RedundancyWarning]]:
    """Return the exact rules, and a warning for each smallest group that is nearly bound by one."""
    columns, first = [*responses, *predictors], len(responses)
    found = list(_findings(columns, first))
    rules = _rules([finding for finding in found if min(finding.group) >= first], columns)
    shifted = ((j - first, frozenset(k - first for k in sources)) for j, sources in rules)
    return Determination(tuple(shifted)), _notes(found, columns, first)


def redundant_groups(columns: Sequence[Column]) -> tuple[Determination, list[str]]:
    """The same for columns that have no roles, with a phrase for each group."""
    found = list(_findings(columns, 0))
    phrases = [
        how.format(listing(columns[j].name for j in sorted(group)))
        for group, how in _distinct(found).items()
    ]
    return Determination(tuple(_rules(found, columns))), phrases


def _findings(columns: Sequence[Column], responses: int) -> Iterator[_Finding]:
    values = _sample(columns)
    unordered = np.array([column.scale == "categorical" for column in columns])
    ordered = np.flatnonzero(~unordered).tolist()
    # The wider searches would only find the same relations again, in longer forms.
    unexplained = dict.fromkeys(ordered)

    def of(equations: Iterable[list[Term]], of_pair: str, of_group: str) -> Iterator[_Finding]:
        for terms in equations:
            group = frozenset(j for term in terms for j in term.columns)
            unexplained.pop(terms[0].columns[0], None)
            yield _Finding(group, of_pair if len(group) == 2 else of_group, terms)

    yield from of(
        sums(values, ordered, responses),
        f"{_MUTUAL}a copy or a multiple of the other",
        f"{_MUTUAL}a weighted sum of the rest",
    )
    for pair in monotone_pairs(values, ordered):
        yield _Finding(frozenset(pair), f"{_MUTUAL}a monotone function of the other")
    yield from of(
        products(values, ordered, responses),
        f"{_MUTUAL}a power of the other",
        f"{_MUTUAL}a product or a ratio of the rest",
    )
    function = f"{_ONE_WAY}other", f"{_ONE_WAY}rest"
    for pair in function_pairs(values, unordered):
        yield _Finding(frozenset(pair), function[0])
    labels = np.flatnonzero(unordered).tolist()
    yield from of(sums_within_levels(values, list(unexplained), labels, responses), *function)
    for group in bent_sums(values, list(unexplained)):
        yield _Finding(frozenset(group), function[1])
    yield from of(mixed_sums(values, list(unexplained), responses), *function)
    for group in lookups(values, range(responses, len(columns))):
        yield _Finding(frozenset(group), function[1], is_lookup=True)


def _sample(columns: Sequence[Column]) -> Array:
    """Return rows in which every column varies, shuffled so that order is no relation."""
    nobs = len(columns[0].values)
    rows = np.random.default_rng(0).choice(nobs, min(nobs, _MOST_ROWS), replace=False)
    for values in (column.values for column in columns if nobs > _MOST_ROWS):
        if not np.fmax.reduce(values[rows]) > np.fmin.reduce(values[rows]):
            extremes = [np.nanargmin(values), np.nanargmax(values)]
            rows = np.append(rows, np.setdiff1d(extremes, rows))
    return np.array([column.values[rows] for column in columns])


def _rules(found: list[_Finding], columns: Sequence[Column]) -> list[tuple[int, frozenset[int]]]:
    rules = [
        (j, group - {j})
        for group, _, equation, _ in found
        if len(group) > 2 and equation
        for j in solved_by(equation, columns)
    ]
    rules += [
        (j, group - {j})
        for group in dict.fromkeys(finding.group for finding in found if finding.is_lookup)
        for j in group
        if is_function(columns[j], [columns[k] for k in group - {j}])
    ]
    parts: dict[int, set[int]] = {}
    for pair in dict.fromkeys(finding.group for finding in found if len(finding.group) == 2):
        for target, source in permutations(sorted(pair)):
            if is_function(columns[target], [columns[source]]):
                rules.append((target, frozenset([source])))
                parts.setdefault(source, set()).add(target)
    # A factor's dummies each follow from it, and together they give it back.
    for whole, known in parts.items():
        lesser = frozenset(j for j in known if whole not in parts.get(j, ()))
        if len(lesser) > 1 and is_function(columns[whole], [columns[j] for j in lesser]):
            rules.append((whole, lesser))
    return list(dict.fromkeys(rules))


def _notes(
    found: list[_Finding], columns: Sequence[Column], responses: int
) -> list[RedundancyWarning]:
    # A relation among responses alone takes nothing from any predictor.
    groups = {group: how for group, how in _distinct(found).items() if max(group) >= responses}
    ordered = sorted(groups, key=sorted)
    notes = [_note(group, groups[group], columns, responses) for group in ordered]
    if len(notes) > _MOST_NOTES:
        rest = sorted(set(chain(*ordered[_MOST_NOTES - 1 :])))
        notes[_MOST_NOTES - 1 :] = [
            RedundancyWarning(
                f"{len(notes) - _MOST_NOTES + 1} more groups of columns determine one another, "
                f"among {listing(columns[j].name for j in rest)}. Test each group jointly."
            )
        ]
    return notes


def _distinct(found: list[_Finding]) -> dict[frozenset[int], str]:
    """Join pairs that share a column, and drop any group that holds a smaller one."""
    groups: dict[frozenset[int], str] = {}
    smallest: list[frozenset[int]] = []
    versions: dict[int, frozenset[int]] = {}
    for group, how, *_ in sorted(found, key=lambda finding: len(finding.group)):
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
