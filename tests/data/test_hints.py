"""What the values alone reveal: labels, telling gaps, copied rows and rounding error."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from pycmi import DataError
from pycmi.data import make_table

pytestmark = pytest.mark.filterwarnings("error")


def said(y, x, **options):
    return " ".join(map(str, make_table(y, x, **options).notes))


@pytest.mark.parametrize("code", [lambda k: k, lambda k: 10_000 + 35 * k, lambda k: k - 3])
@pytest.mark.parametrize("groups", [8, 40, 120])
def test_labels_coded_as_whole_numbers_are_pointed_out(rng, groups, code):
    city = rng.integers(groups, size=400)
    y = rng.permutation(np.linspace(-2, 2, groups))[city] + 0.7 * rng.normal(size=400)
    x = pd.DataFrame({"city": code(city), "b": rng.normal(size=400)})
    assert "act like labels: 'city'" in said(y, x)
    assert "act like labels: 'city'" in said(x.city, pd.DataFrame({"a": y}))
    assert not said(y, x, scales={"city": "categorical"})


@pytest.mark.parametrize(
    "effect", [lambda k: 0 * k, lambda k: k / 4, lambda k: np.sin(k / 4), lambda k: k > 17]
)
def test_amounts_are_not_taken_for_labels(rng, effect):
    age = rng.integers(40, size=2000)
    assert not said(effect(age) + 0.3 * rng.normal(size=2000), age)


@pytest.mark.parametrize(
    "response",
    [
        lambda blank, noise: 2 * blank + noise,
        lambda blank, noise: (1 + 3 * blank) * noise,
        lambda blank, noise: np.array(list("uvw"))[np.digitize(blank + noise, [0, 1])],
    ],
    ids=["level", "spread", "class"],
)
def test_gaps_that_tell_about_the_response_are_pointed_out(rng, response):
    x = pd.DataFrame(rng.normal(size=(400, 3)), columns=list("abc"))
    blank = rng.random(400) < 0.4
    x = x.assign(a=x.a.mask(blank), b=x.b.mask(rng.random(400) < 0.2))
    assert "tells about the response: 'a'." in said(response(blank, rng.normal(size=400)), x)


def test_gaps_that_another_predictor_explains_are_no_news(rng):
    a, b, noise = rng.normal(size=(3, 400))
    x = pd.DataFrame({"a": np.where(b + rng.normal(size=400) > 0.5, np.nan, a), "b": b})
    assert not said(b + noise, x)


@pytest.mark.parametrize("coarsen", [lambda x: x.round(1), lambda x: np.floor(3 * x)])
def test_oversampled_rows_are_copies_even_if_every_column_is_coarse(rng, coarsen):
    x, y = coarsen(rng.normal(size=(400, 5))), np.arange(400) < 25
    rows = np.append(np.arange(400), rng.integers(25, size=150))
    table = make_table(y[rows], x[rows])
    assert set(range(400, 550)) <= set(table.copied) and len(table.copied) < 155
    assert "exact copies" in str(table.notes[0])


@pytest.mark.parametrize("columns", [2, 4, 8, 14])
@pytest.mark.parametrize("shared", [0, 1, 3])
@pytest.mark.parametrize("cuts", [[0], [1.5], [-1, -0.3, 0.3, 1]])
def test_rows_that_agree_by_chance_are_no_copies(rng, columns, shared, cuts):
    traits = (shared * rng.normal(size=(600, 1)) + rng.normal(size=(600, columns))) / np.hypot(
        shared, 1
    )
    answers = np.digitize(traits, cuts)
    assert not len(make_table(answers[:, 0], answers[:, 1:]).copied)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_values_that_differ_by_rounding_error_are_tied(rng, dtype):
    before, steps = np.round(rng.lognormal(2, 1, 400) + 1, 1), rng.integers(-3, 4, 400)
    after, billed = np.round(before + steps / 10, 1), np.round(before + 4.95, 2)
    before, after, billed = np.array([before, after, billed], dtype)
    x = pd.DataFrame({"change": after - before, "fee": billed - before, "one": before / 7 * 7})
    table = make_table(rng.normal(size=400), x.assign(one=x.one / before))
    assert [column.name for column in table.predictors] == ["change"]
    assert_array_equal(np.unique(table.predictors[0].values, return_inverse=True)[1], steps + 3)


@pytest.mark.parametrize(
    "form",
    [
        lambda z: 1e9 + z,
        lambda z: 1e12 + z,
        lambda z: 1e-12 * z,
        lambda z: 1 + 1e-6 * z,
        lambda z: np.exp(15 * z),
        lambda z: np.where(z > 2, 1e30, z),
        lambda z: np.sign(z) + 1e-5 * z,
    ],
)
def test_real_differences_are_kept_however_small(rng, form):
    values = form(rng.normal(size=300))
    assert_array_equal(make_table(rng.normal(size=300), values).predictors[0].values, values)


MASKED = {
    "array": lambda m: m,
    "whole numbers": lambda m: m.astype(int),
    "text": lambda m: m.astype(int).astype(str),
    "dict": lambda m: {"a": m[:, 0], "b": m[:, 1]},
    "list of rows": list,
    "lists of cells": lambda m: [list(row) for row in m],
    "records": lambda m: m.view([("a", float), ("b", float)]).ravel(),
}


@pytest.mark.parametrize("form", MASKED.values(), ids=MASKED)
def test_masked_cells_are_missing_in_any_container(rng, form):
    masked = np.ma.array(10 * rng.normal(size=(60, 2)), mask=rng.random((60, 2)) < 0.1)
    table = make_table(rng.normal(size=60), form(masked))
    assert_array_equal([np.isnan(column.values) for column in table.predictors], masked.mask.T)


def test_responses_must_share_rows(data):
    def responses(shared):
        return pd.DataFrame({"y": data.y[: 60 + shared], "a": data.a[60:]})

    with pytest.raises(DataError, match="'y' and 'a' are all present in none of the rows"):
        make_table(responses(0), data.b)
    assert "all present in 6 of the rows" in said(responses(6), data.b)
    assert not said(responses(50), data.b)


@pytest.mark.parametrize("patients", [3, 60])
def test_a_number_that_describes_a_declared_group_is_no_label(rng, patients):
    patient = np.arange(300) % patients
    y = rng.normal(size=patients)[patient] + 0.3 * rng.normal(size=300)
    x = pd.DataFrame({"age": rng.permutation(60)[patient], "b": rng.normal(size=300)})
    assert patients == 3 or "act like labels" in said(y, x)
    assert "act like labels" not in said(y, x, groups=patient)
