import numpy as np
import pandas as pd
import pytest

from pycmi.data import make_table

ROWS = 400
_rng = np.random.default_rng(0)
A, B, C, Y, Z = _rng.normal(size=(5, ROWS))
AREA, DENSITY = np.exp(3 + A), np.exp(5 + B)
ITEMS = _rng.integers(1, 6, size=(3, ROWS))
STATE = _rng.integers(12, size=ROWS)
RATE = _rng.poisson(3, ROWS)
LETTERS = np.array(list("jckaeglbifdh"))


def once_off(values):
    return values + 0.3 * (np.arange(ROWS) == 7)


# The columns, and those of them that the others fix.
CASES = {
    "multiple": ({"a": A, "b": -2 * A}, "ab"),
    "logarithm": ({"a": AREA, "b": np.log(AREA)}, "ab"),
    "square": ({"a": A, "b": A**2}, "b"),
    "bands": ({"a": A, "b": LETTERS[np.digitize(A, [-1, 0, 1])]}, "b"),
    "rounded copy": ({"a": 40 + 15 * A, "b": np.round(40 + 15 * A)}, "b"),
    "nested": ({"a": LETTERS[STATE], "b": LETTERS[STATE // 4]}, "b"),
    "total": ({"a": ITEMS[0], "b": ITEMS[1], "c": ITEMS[2], "d": ITEMS.sum(axis=0)}, "abcd"),
    "dummies": ({name: k == STATE % 3 for k, name in enumerate("abc")}, "abc"),
    "single precision": ({"a": A, "b": B, "c": np.float32(A + B)}, "abc"),
    "rounded product": (
        {"a": AREA.round(1), "b": DENSITY.round(1), "c": np.round(AREA * DENSITY)},
        "abc",
    ),
    "product with signs": ({"a": A, "b": B, "c": A * B}, "abc"),
    "product that hides a sign": ({"a": A, "b": B, "c": np.abs(A) * B}, "bc"),
    "product with zeros": ({"a": AREA, "b": RATE, "c": AREA * RATE}, "bc"),
    "product plus a term": ({"a": A, "b": B, "c": C, "d": A * B + C}, "cd"),
    "larger of two": ({"a": A, "b": B, "c": np.maximum(A, B)}, "c"),
    "logarithm of a sum": ({"a": AREA, "b": DENSITY, "c": np.log(AREA + DENSITY)}, "abc"),
    "centred within groups": ({"a": A, "b": LETTERS[STATE], "c": A - B[STATE]}, "ac"),
    "factor beside its dummies": (
        {"a": LETTERS[STATE % 3], "b": STATE % 3 == 1, "c": STATE % 3 == 2},
        "abc",
    ),
    "a region's states": (
        {name: k == STATE for k, name in enumerate("abc")} | {"d": STATE < 3},
        "abcd",
    ),
    "any of four": (
        {"a": A > 0.8, "b": B > 0.8, "c": C > 0.8, "d": RATE > 4}
        | {"e": (np.max([A, B, C], axis=0) > 0.8) | (RATE > 4)},
        "e",
    ),
    "highest of three": (dict(zip("abcd", [*ITEMS, ITEMS.max(axis=0)], strict=True)), "d"),
    "latin square": (
        {"a": LETTERS[ITEMS[0]], "b": LETTERS[ITEMS[1]], "c": LETTERS[ITEMS[:2].sum(axis=0) % 5]},
        "abc",
    ),
    "noisy copy": ({"a": A, "b": A + 0.01 * B}, ""),
    "noisy sum": ({"a": A, "b": B, "c": A + B + 0.01 * C}, ""),
    "noise around levels": ({"a": STATE, "b": STATE + 0.02 * C}, "a"),
    "one row off": ({"a": A, "b": B, "c": once_off(A + B)}, ""),
}


@pytest.mark.parametrize("gaps", [0, 0.05])
@pytest.mark.parametrize(("columns", "fixed"), CASES.values(), ids=CASES)
def test_a_relation_must_be_exact_and_has_a_direction(rng, columns, fixed, gaps):
    x = pd.DataFrame(columns).assign(z=Z)
    hidden = (rng.random(x.shape) < gaps) & (np.arange(ROWS) != 7)[:, None]
    table = make_table(Y, x.mask(hidden))
    assert "".join(x.columns[table.determination.determined]) == fixed


@pytest.mark.parametrize("kinds", [2, 3])
def test_a_question_put_only_to_some_does_not_fix_who_was_asked(kinds):
    status = STATE % kinds
    daily = np.select([status == 0, status == 1], [np.nan, ITEMS[0]], 0)
    x = pd.DataFrame({"status": status, "daily": daily, "a": A, "copy": A})
    assert make_table(Y, x).determination.determined == [2, 3]


def test_one_rule_leads_to_the_next():
    x = pd.DataFrame({"a": A, "b": B, "sum": A + B, "sign": A > 0.1, "copy": 3 * (A + B)})
    determination = make_table(Y, x).determination
    assert determination.closure([1, 4]) == {0, 1, 2, 3, 4}
    assert determination.closure([3, 4]) == {2, 3, 4}


@pytest.mark.parametrize(
    ("levels", "rows", "others", "gaps"),
    [(30, 300, 0, 0), (150, 600, 5, 0), (30, 150, 200, 0), (30, 600, 5, 0.01), (60, 30_000, 2, 0)],
)
def test_all_the_dummies_of_a_factor_fix_one_another(rng, levels, rows, others, gaps):
    dummies = pd.get_dummies(rng.permutation(rows) % levels, prefix="k", dtype=float)
    x = dummies.join(pd.DataFrame(rng.normal(size=(rows, others))))
    table = make_table(rng.normal(size=rows), x.mask(rng.random(x.shape) < gaps))
    assert table.determination.determined == list(range(levels))
    assert "test them jointly" in str(table.notes[-1])


def test_a_dummy_seen_once_in_a_long_table_belongs_to_its_factor(rng):
    level = np.append(rng.integers(4, size=30_000), [4, 5])
    table = make_table(rng.normal(size=len(level)), pd.get_dummies(level, prefix="k"))
    assert table.determination.determined == list(range(6))


@pytest.mark.parametrize("combine", [np.add, np.multiply])
@pytest.mark.parametrize(("slip", "fixed"), [(0, [0, 1, 2]), (0.3, [])])
def test_every_row_of_a_long_table_counts(rng, combine, slip, fixed):
    a, b, y = rng.uniform(1, 3, size=(3, 200_000))
    c = combine(a, b)
    c[77] += slip
    assert make_table(y, np.column_stack([a, b, c])).determination.determined == fixed


def test_a_total_of_many_items(rng):
    items = pd.DataFrame(rng.integers(1, 6, size=(ROWS, 80)))
    table = make_table(Y, items.assign(total=items.sum(axis=1), z=Z))
    assert table.determination.determined == list(range(81))
