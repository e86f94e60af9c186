import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pycmi import DataError, DataWarning
from pycmi.data import encode_new, make_table, table_from_formula
from pycmi.data.decisions import decisions_of, with_decisions

pytestmark = pytest.mark.filterwarnings("error")


def computed(term, data):
    return table_from_formula(f"y ~ {term}", data, scales={term: "continuous"}).predictors[0].values


def said(formula, data):
    return " ".join(map(str, table_from_formula(formula, data).notes))


@pytest.fixture
def gappy(data):
    return data.assign(a=data.a.mask(data.index % 10 == 0), g=[*"uvw"] * 40)


@pytest.mark.parametrize(
    "dtype",
    ["int8", "uint8", "int64", "Int16", "float16", "uint8[pyarrow]", object, "Sparse[int8]"],
)
@pytest.mark.parametrize("term", ["I(k ** 12)", "I(-k)", "np.square(k)", "I(k - 110)", "exp(k)"])
def test_arithmetic_does_not_depend_on_storage(data, term, dtype):
    data["k"] += 100
    stored = data.assign(k=data.k.astype("int8").astype(dtype))
    assert_array_equal(computed(term, stored), computed(term, data.astype(float)))


@pytest.mark.parametrize(
    ("term", "right"),
    [
        ("I((a > 0) + (b > 0))", lambda t: 1 * (t.a > 0) + (t.b > 0)),
        ("I(flag + ~flag * 3)", lambda t: 3 - 2 * t.flag),
        ("I(~ticked)", lambda t: (t.a <= 0).astype(float).mask(t.k == 1)),
        ("I(digits * 2)", lambda t: 2 * t.k),
        ("I(tenths > 0.3)", lambda t: t.k > 3),
        ("I(k & 1)", lambda t: t.k % 2),
        ("I(k.astype(str) == '3')", lambda t: t.k == 3),
        ("I(a.map(lambda b: 2 * b))", lambda t: 2 * t.a),
        ("I([max(a, 0) for a in b])", lambda t: t.b.clip(lower=0)),
    ],
)
def test_arithmetic_is_as_on_paper(data, term, right):
    data = data.assign(flag=data.a > 0, digits=data.k.astype(str), tenths=np.float32(data.k / 10))
    data["ticked"] = data.flag.astype(object).mask(data.k == 1, None)
    assert_array_equal(computed(term, data), right(data))


@pytest.mark.parametrize("name", ["Treatment", "Q", "C", "I", "exp", "lag", "scale", "np", "µ"])
def test_a_column_may_be_named_like_a_function(gappy, name):
    def values(name):
        formula = f"y ~ I({name} > 0) + C(k, Treatment(2)) + np.exp({name}) + scale(Q('b'))"
        table = table_from_formula(formula, gappy.rename(columns={"a": name}))
        return [column.values for column in table.predictors]

    assert_array_equal(values(name), values("a"))
    renamed = gappy.rename(columns={"y": name})
    assert table_from_formula(f"exp({name}) ~ .", renamed).names == ("a", "b", "k", "g")


@pytest.mark.parametrize(
    ("term", "right"),
    [
        ("scale(a)", lambda a, _: (a - a.mean()) / a.std()),
        ("center(a)", lambda a, _: a - a.mean()),
        ("standardize(a)", lambda a, _: (a - a.mean()) / a.std(ddof=0)),
        ("I(a - np.median(a))", lambda a, _: a - a.median()),
        ("I(a / np.ptp(a.values))", lambda a, _: a / (a.max() - a.min())),
        ("I(a / max(a))", lambda a, _: a / a.max()),
        ("I(a > np.percentile(a, 30))", lambda a, _: 0 * a + (a > a.quantile(0.3))),
        ("I(b - a.mean())", lambda a, b: b - a.mean()),
        ("lag(a)", lambda a, _: a.shift()),
        ("I(lag(a) > 0)", lambda a, _: 0 * a.shift() + (a.shift() > 0)),
        ("lag(a > 0, 2)", lambda a, _: 0 * a.shift(2) + (a.shift(2) > 0)),
        ("I(b.fillna(0) > a)", lambda a, b: 0 * a + (b > a)),
        ("np.where(a.isna(), b, a)", lambda a, b: a.fillna(b)),
        ("np.nanmean([a, b], axis=0)", lambda a, b: (a.fillna(b) + b) / 2),
        ("I(a.map(lambda v: 9 if np.isnan(v) else v))", lambda a, _: a.fillna(9)),
    ],
)
def test_a_gap_reaches_only_the_rows_that_need_it(gappy, term, right):
    assert_allclose(computed(term, gappy), right(gappy.a, gappy.b))


def test_q_is_a_name(data):
    data = data.rename(columns={"a": "my a"})
    assert table_from_formula("y ~ Q('my a')", data).names == ("my a",)
    assert table_from_formula("y ~ . - Q('my a')", data).names == ("b", "k")
    assert table_from_formula("exp(Q('my a')) ~ .", data).names == ("y", "b", "k")


@pytest.mark.parametrize(
    ("options", "levels"),
    [
        ("Treatment(reference=2)", "012"),
        ("Sum", "012"),
        ("contr.poly", "012"),
        ("levels=[2, 0, 1]", "201"),
        ("[2, 0, 1], ordered=True", "201"),
    ],
)
def test_categories_take_the_options_of_statsmodels(data, options, levels):
    table = table_from_formula(f"y ~ C(k, {options})", data.assign(k=data.k % 3))
    assert table.predictors[0].levels == tuple(levels) and not table.notes


@pytest.mark.parametrize(
    ("formula", "advice"),
    [
        ("y ~ a:b", "joins 'a' and 'b'"),
        ("y ~ k + a / b", "I(a / b)"),
        ("y / k ~ a", "joins 'y' and 'k'"),
        ("y - b ~ a", "takes away 'b'"),
        ("y ~ a - b", "I(a - b)"),
        ("y ~ . - C(k)", "takes away 'C(k)'"),
        ("y ~ C(g, levels=['u', 'v'])", "leave out 'w'"),
    ],
)
def test_a_part_without_its_usual_effect_is_pointed_out(gappy, formula, advice):
    assert advice in said(formula, gappy)


@pytest.mark.parametrize("formula", ["y ~ . - a - y", "y ~ a + b - b - 1", "y ~ 0 + I(a * b)"])
def test_an_ordinary_formula_gets_no_note(data, formula):
    assert not said(formula, data)


@pytest.mark.parametrize(
    ("formula", "advice"),
    [
        ("y ~ a ** 2", "plain column"),
        ("y ~ s(a)", "plain column"),
        ("y ~ a + offset(k)", "exposure"),
        ("cbind(y, k) ~ a", r"y1 \+ y2"),
        ("y ~ factor(k)", r"C\(g\)"),
        ("y ~ Q('c')", "no column 'c'"),
        ("y ~ I(a + 9 ** 9 ** 9)", "Cannot compute"),
    ],
)
def test_what_cannot_be_honoured_gets_advice(data, formula, advice):
    with pytest.raises(DataError, match=advice):
        table_from_formula(formula, data)


def test_a_repeated_name_matters_only_if_it_is_used(data):
    twice = data.set_axis(["y", "a", "b", "b"], axis=1)
    assert table_from_formula("y ~ a", twice).names == ("a",)
    for formula in ("y ~ b", "y ~ .", "y ~ exp(b)", "y ~ . - b"):
        with pytest.raises(DataError, match="More than one column is named 'b'"):
            table_from_formula(formula, twice)


def reloaded(table):
    return with_decisions(replace(table, recipes={}), json.loads(json.dumps(decisions_of(table))))


@pytest.mark.parametrize("rows", [[10], [7, 3], [5, 20, 1, 119]])
def test_new_rows_are_treated_as_the_table_s_own_were(gappy, rows):
    data = gappy.assign(day=pd.date_range("2024-01-01", periods=120), dose=gappy.k % 4 / 10)
    terms = [
        "a + g + day + dose + C(k) + C(b > 0) + scale(a) + exp(center(b)) + I(a.isna())",
        "I(b > b.median()) + I(g.isin(['u', 'w'])) + I(day.dt.month) + C(g, Treatment('v'))",
        "np.digitize(b, np.quantile(b, [0.2, 0.7])) + I(a.fillna(a.mean()) * `k`)",
    ]
    table = reloaded(table_from_formula(f"y ~ {' + '.join(terms)}", data))
    new = encode_new(table, data.iloc[rows, :0:-1])
    for column, own in zip(new, table.predictors, strict=True):
        assert (column.name, column.scale, column.levels) == (own.name, own.scale, own.levels)
        assert_allclose(column.values, own.values[rows], err_msg=column.name)


def test_new_rows_without_a_formula(gappy):
    table = make_table(gappy.y, gappy[["g", "k"]].assign(one=1))
    for new in ([[" W", 2.5, 1], [None, 3, 1]], {"k": [2.5, 3], "g": ["w", None]}):
        assert_array_equal([c.values for c in encode_new(table, new)], [[2, np.nan], [2.5, 3]])
    with pytest.warns(DataWarning, match="'x' in row 0, which the model never saw"):
        assert np.isnan(encode_new(table, {"g": ["x"], "k": [1]})[0].values)
    for new, cause in [
        ({"g": ["u"], "k": ["many"]}, "takes numbers"),
        ({"g": ["u"]}, "no column 'k'"),
        (np.ones((3, 2)), "need one for each"),
    ]:
        with pytest.raises(DataError, match=cause):
            encode_new(table, new)


@pytest.mark.parametrize("term", ["I(a.rank())", "I(a.map(lambda v: v * v))", "np.cumsum(a)"])
def test_a_transform_without_a_recipe_is_taken_by_name(data, term):
    table = reloaded(table_from_formula(f"y ~ {term}", data))
    with pytest.raises(DataError, match="Compute it yourself"):
        encode_new(table, data)
    assert encode_new(table, {term: [4.5]})[0].values == [4.5]


@pytest.mark.parametrize(
    "code",
    [
        "print(1)",
        "np.load('a')",
        "Q('a').__class__",
        "Q('a').agg('to_csv')",
        "(lambda: 1)()",
        7,
        "(",
    ],
)
def test_a_saved_recipe_may_use_only_the_listed_functions(data, code):
    table = table_from_formula("y ~ exp(a)", data)
    with pytest.raises(ValueError, match="may not hold"):
        with_decisions(table, decisions_of(table) | {"recipes": {"exp(a)": code}})
