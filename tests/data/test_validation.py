import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

from pycmi import DataError
from pycmi.data import make_table, table_from_formula

pytestmark = pytest.mark.filterwarnings("error")


def column(data, values, scale=None):
    return make_table(data.y, {"x": values}, scales=scale and {"x": scale}).predictors[0]


INFERRED = {
    "real numbers": (lambda d: d.a, "continuous"),
    "positive numbers, whose zero may be arbitrary": (lambda d: np.exp(d.a), "continuous"),
    "whole numbers": (lambda d: d.k, "count"),
    "whole floats with gaps": (lambda d: d.k.mask(d.a > 1), "count"),
    "numbers as text": (lambda d: d.k.astype(str), "count"),
    "whole numbers below zero": (lambda d: (100 * d.a).round(), "continuous"),
    "a rounded measure in small units": (lambda d: (100 * d.a + 900).round() * 1000, "continuous"),
    "floats too large for a fraction": (lambda d: np.exp(d.a) * 1e20, "continuous"),
    "a few repeated values": (lambda d: d.k.clip(0, 4) / 2 - 1, "ordinal"),
    "two numbers": (lambda d: np.where(d.a > 0, 1.5, 7), "binary"),
    "two labels": (lambda d: np.where(d.a > 0, "f", "m"), "binary"),
    "labels": (lambda d: np.array(list("uvw"))[d.k % 3], "categorical"),
    "numbers as categories": (lambda d: d.k.astype("category"), "categorical"),
    "ordered categories": (lambda d: pd.cut(d.a, 4), "ordinal"),
    "durations": (lambda d: pd.to_timedelta(d.a, unit="D"), "continuous"),
}


@pytest.mark.parametrize(("values", "scale"), INFERRED.values(), ids=INFERRED)
def test_inferred_scale(data, values, scale):
    assert column(data, values(data)).scale == scale


def test_ordered_categories_keep_their_order(data):
    size = pd.Categorical(["low", "high", "mid"] * 40, ["low", "mid", "high"], ordered=True)
    assert column(data, size).levels == ("low", "mid", "high")
    assert_array_equal(column(data, size).values[:3], [0, 2, 1])
    with pytest.raises(DataError, match="no known order"):
        column(data, list(size), "ordinal")


def test_binary_names_the_third_value(data):
    with pytest.raises(DataError, match="9 in row 119"):
        column(data, [0, 1] * 59 + [0, 9], "binary")


def test_labels_merge_by_case_and_spaces_unless_declared(data):
    labels = ["AA", "Aa", "b", " b "] * 30
    table = make_table(data.y, labels)
    assert table.predictors[0].levels == ("AA", "b")
    assert "'AA' and 'Aa'" in str(table.notes[0])
    assert len(column(data, pd.Categorical(labels)).levels) == 4


@pytest.mark.parametrize("name", ["a", "k"])
def test_stray_word_is_an_error_even_under_a_dot(data, name):
    data[name] = data[name].astype(object).mask(data.index == 31, "oops")
    with pytest.raises(DataError, match=f"'{name}' holds numbers, but also 'oops' in row 31"):
        table_from_formula("y ~ .", data)


def test_numbers_and_words_may_be_declared_categories(data):
    assert column(data, ["1", "2", "3+"] * 40, "categorical").levels == ("1", "2", "3+")


def test_distinct_whole_numbers_are_not_taken_for_identifiers(data, rng):
    data["population"] = rng.choice(10**6, 120, replace=False)
    data["year"] = np.arange(1901, 2021)
    data["rank"] = rng.permutation(120) + 1
    data["paid"] = rng.choice(10**4, 120, replace=False)
    data["patient_number"] = rng.poisson(2000, 120)
    table = table_from_formula("y ~ .", data)
    assert table.names[3:] == ("population", "year", "rank", "paid", "patient_number")
    assert not table.notes


def test_the_index_that_pandas_saved_is_an_identifier(data, rng):
    data["Unnamed: 0"] = rng.choice(1000, 120, replace=False)
    assert table_from_formula("y ~ .", data).names == ("a", "b", "k")


@pytest.mark.parametrize("name", ["y", "b"])
@pytest.mark.parametrize("form", ["{:.0f},5", "${:,.2f}", "{:.1f} %"])
def test_formatted_numbers_are_not_taken_for_labels(data, name, form):
    data[name] = (1000 * data[name]).map(form.format)
    with pytest.raises(DataError, match=f"'{name}' holds numbers written as text.*read_table"):
        table_from_formula("y ~ .", data)


def test_dates_are_days_unless_ambiguous(data):
    dates = pd.date_range("1970-01-11", periods=120)
    for form in (dates, dates.tz_localize("UTC"), dates.date, dates.strftime("%m/%d/%Y")):
        assert_array_equal(column(data, form).values, np.arange(10, 130))
    with pytest.raises(DataError, match="day or the month"):
        column(data, ["01/02/2024", "03/04/2024", "05/06/2024"] * 40)


@pytest.mark.parametrize("form", ["%d/%m/%y", "%d-%b-%y", "%m/%d/%y 10:30"])
@pytest.mark.parametrize(("first", "last"), [(1925, 2005), (1940, 1999), (2019, 2031)])
def test_years_of_two_digits_fall_in_one_span(data, form, first, last):
    dates = pd.date_range(f"{first}-01-15", f"{last}-12-20", periods=120).normalize()
    table = table_from_formula("y ~ t", data.assign(t=dates.strftime(form)))
    assert_array_equal(table.predictors[0].values // 1, (dates - pd.Timestamp(0)).days)
    assert f"read as {first} to {last}" in str(table.notes[0])


def test_years_of_two_digits_follow_those_of_four(data):
    dates = pd.date_range("1912-12-01", periods=120)
    texts = np.where(dates.day % 2, dates.strftime("%d/%m/%y"), dates.strftime("%d/%m/%Y"))
    assert_array_equal(column(data, texts).values, (dates - pd.Timestamp(0)).days)


@pytest.mark.parametrize(
    ("values", "said"),
    [
        (["x", None, None] * 40, "Only one value, and blanks: 'extra'"),
        ([*"abc", *[None] * 27] * 4, "Blank in over 75% of the rows: 'extra'"),
    ],
)
def test_blanks_that_may_stand_for_something_are_pointed_out(data, values, said):
    assert said in str(table_from_formula("y ~ .", data.assign(extra=values)).notes[0])


def test_an_identifier_that_recurs_is_pointed_out(data):
    data["patient_id"] = np.repeat(range(30), 4)
    assert "not independent" in str(table_from_formula("y ~ .", data).notes[0])
    assert not table_from_formula("y ~ .", data, scales={"patient_id": "categorical"}).notes


@pytest.mark.parametrize(
    ("formula", "advice"), [("y ~ a^2", "plain column"), ("y ~ a + (1|k)", "join them all")]
)
def test_formulas_from_other_packages_get_advice(data, formula, advice):
    with pytest.raises(DataError, match=advice):
        table_from_formula(formula, data)


def test_missing_options(data):
    data.loc[[4, 9], "a"], data.loc[[9, 20], "y"] = np.nan, np.nan
    assert table_from_formula("y ~ .", data).nobs == 120
    assert table_from_formula("y ~ b", data, missing="drop").nobs == 118
    dropped = table_from_formula("y ~ .", data, missing="drop")
    assert_array_equal(dropped.predictors[1].values, data.dropna().b)
    with pytest.raises(DataError, match="'y' has 2 missing, the first in row 9"):
        table_from_formula("y ~ .", data, missing="raise")
    with pytest.raises(ValueError, match="missing must be"):
        table_from_formula("y ~ .", data, missing="omit")
    with pytest.raises(DataError, match=r"rows are complete.*'b' misses the most"):
        table_from_formula("y ~ .", data.assign(b=data.b[:5]), missing="drop")


def test_masked_cells_are_missing(data):
    masked = np.ma.masked_greater(data[["k"]].to_numpy(), 5)
    assert_array_equal(make_table(data.y, masked).predictors[0].values, data.k.mask(data.k > 5))


def test_default_names(data):
    table = make_table(list(data.y), sparse.csr_array(data[["a", "b"]]))
    assert (table.responses[0].name, table.names) == ("y", ("x1", "x2"))
    assert make_table(data.a + 1 + data.y.to_numpy(), data[["a"]]).responses[0].name == "response"


@pytest.mark.parametrize(
    ("exog", "cause"),
    [
        (None, "must be a column or a table"),
        ("a", "must be a column or a table"),
        (np.zeros((120, 2, 2)), "3 dimensions"),
        (np.zeros((120, 0)), "no columns"),
        (np.ones(120), "no predictor that varies"),
        ([[1, 2]] * 119 + [[1]], "same length"),
        (np.arange(120) * 1j, "complex"),
        (pd.Series([[1]] * 120), "one number or label in each cell"),
    ],
)
def test_wrong_shape_or_content(data, exog, cause):
    with pytest.raises(DataError, match=cause):
        make_table(data.y, exog)


@pytest.mark.parametrize(
    ("shape", "unit"), [((20_000_001, 1), "rows"), ((10, 5001), "columns"), ((10**6, 300), "cells")]
)
def test_limits_on_size(shape, unit):
    with pytest.raises(DataError, match=f"{unit}; the limit is"):
        make_table(np.broadcast_to(0.0, shape[0]), np.broadcast_to(0.0, shape))


def test_limit_on_levels(rng):
    with pytest.raises(DataError, match="501 levels; the limit is 500"):
        make_table(rng.normal(size=2004), np.arange(2004) % 501, scales={"x1": "categorical"})


@pytest.mark.parametrize(
    ("formula", "responses", "predictors"),
    [
        ("y ~ .", ["y"], ["a", "b c", "k"]),
        ("y ~ . - `b c` - 1", ["y"], ["a", "k"]),
        ("y ~ 0 + k + a", ["y"], ["k", "a"]),
        ("y + k ~ .", ["y", "k"], ["a", "b c"]),
        ("exp(`b c`) ~ .", ["exp(`b c`)"], ["y", "a", "k"]),
        ("y ~ a * k", ["y"], ["a", "k"]),
        ("y ~ C(k) + np.abs(a)", ["y"], ["C(k)", "np.abs(a)"]),
    ],
)
def test_formula_selects(data, formula, responses, predictors):
    table = table_from_formula(formula, data.rename(columns={"b": "b c"}))
    assert [y.name for y in table.responses] == responses
    assert list(table.names) == predictors


def test_formula_transforms(data):
    factor, total = table_from_formula("y ~ C(k) + I(a + b)", data).predictors
    assert factor.scale == "categorical"
    assert_array_equal(total.values, data.a + data.b)


@pytest.mark.parametrize(
    "term",
    [
        "I(b > 0)",
        "I(`b c` > 0)",
        "I(b.gt(0) * 1)",
        "I((b > 0) | (a > 0))",
        "np.where(b > 0, 1, 0)",
        "C(b.abs() > 1)",
        "I(label == 'x^y|z')",
        "I(label.isin(['w']))",
    ],
)
def test_a_transform_keeps_the_gaps_of_its_columns(data, term):
    gaps = data.k > 4
    b = data.b.mask(gaps)
    label = pd.Series(np.where(b > 0, "x^y|z", "w")).astype("category").mask(gaps)
    data = data.assign(b=b, label=label, **{"b c": b})
    assert_array_equal(np.isnan(table_from_formula(f"y ~ {term}", data).predictors[0].values), gaps)


@pytest.mark.parametrize("term", ["I(b.isna())", "np.isnan(b)", "I(b.fillna(0) > 0)", "I(a > 0)"])
def test_a_transform_that_deals_with_gaps_has_none(data, term):
    table = table_from_formula(f"y ~ {term}", data.assign(b=data.b.mask(data.k > 4)))
    assert not np.isnan(table.predictors[0].values).any()


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("a + b", "no response"),
        ("y ~ 1", "no predictor"),
        ("y ~ (a", "cannot be read"),
        ("y ~ a | b", "cannot be read"),
        ("y ~ log(a)", "Cannot compute 'log"),
        ("y ~ log(k)", "-inf in row"),
        ("y ~ I(k^2)", r"power with \*\*"),
        ("y ~ I(k > 2 & k)", "comparison in brackets"),
        ("y ~ I((a > 0) | k == 1)", "comparison in brackets"),
        ("y ~ poly(a, 2)", "one value for each row"),
    ],
)
def test_bad_formula(data, formula, cause):
    with pytest.raises(DataError, match=cause):
        table_from_formula(formula, data)
