from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.random import default_rng
from numpy.testing import assert_allclose

from pycmi import DataError, KunihamaDunson, KunihamaDunsonPrior, RedundancyWarning
from pycmi.datasets import case1, load_crime

pytestmark = pytest.mark.short_chains

CRIME = Path(__file__).parents[4] / "shared" / "data" / "CommViolPredUnnormalizedData.txt"
BRIEF = {"burn": 300, "draws": 100, "thin": 3, "chains": 2, "seed": 0, "n_jobs": 1}


@pytest.fixture
def table():
    x = default_rng(0).normal(size=(80, 3))
    return pd.DataFrame({"y": 2 * x[:, 0] + 0.5 * x[:, 2], "a": x[:, 0], "b": x[:, 1]})


def test_the_defaults_are_the_papers(table):
    model = KunihamaDunson.from_formula("y ~ .", table)
    settings = model.fit(chains=1, seed=0).settings
    assert (settings.burn, settings.draws, settings.thin, model.components) == (5000, 1000, 10, 20)
    assert list(vars(model.prior).values()) == [0.25, 0.25, 1, 1.5, 0.5, 0.5, 0.5, 4.75, 0.25]


def test_the_relevant_predictors_of_case_1_rank_first():
    data = case1(200, seed=0)
    results = KunihamaDunson(data.endog, data.exog).fit(**BRIEF | {"burn": 2000})
    assert set(results.params.nlargest(3).index) == set(data.relevant) <= set(results.selected)


def test_every_scale_of_response_depends_on_the_predictors(mixed_model, scale):
    assert mixed_model(scale).fit(**BRIEF).mutual_information().reject


@pytest.mark.parametrize("extremes", [[1.0, 2.0], [np.log(5e-324), 709.0]])
def test_a_positive_column_is_its_logarithm(table, extremes):
    table.loc[:1, "b"] = extremes
    logged = KunihamaDunson.from_formula("y ~ .", table)._mixture.data
    scales = dict.fromkeys(table, "positive")
    positive = KunihamaDunson.from_formula("y ~ .", np.exp(table), scales=scales)._mixture.data
    assert_allclose(positive.regressors, logged.regressors, atol=1e-12)
    assert_allclose(positive.response, logged.response, atol=1e-12)


@pytest.mark.parametrize(("factor", "shift"), [(1e300, 0), (1e-300, 0), (1, 1e9)])
def test_units_do_not_matter(table, factor, shift):
    plain = KunihamaDunson.from_formula("y ~ .", table)._mixture.data
    moved = KunihamaDunson.from_formula("y ~ .", table * factor + shift)._mixture.data
    assert_allclose(moved.regressors, plain.regressors, atol=1e-6)
    assert_allclose(moved.response, plain.response, atol=1e-6)


def test_a_count_response_keeps_its_log_scale(table):
    counts = np.floor(np.exp(table["y"]))
    data = KunihamaDunson(counts, table[["a"]], scales={"y": "count"})._mixture.data
    assert_allclose(np.exp(data.response[:, :2]), np.c_[counts, counts + 1])
    assert data.response_variance == pytest.approx(np.log(counts + 0.5).var())


@pytest.mark.parametrize("column", ["y", "a"])
@pytest.mark.parametrize(("shift", "spread"), [(1e15, 1e12), (1e9, 10)])
def test_huge_counts_give_the_answer_of_continuous_values(table, column, shift, spread):
    expected = KunihamaDunson.from_formula("y ~ .", table).fit(**BRIEF).params
    table[column] = np.floor(shift + spread * table[column])
    model = KunihamaDunson.from_formula("y ~ .", table, scales={column: "count"})
    assert_allclose(model.fit(**BRIEF).params, expected, atol=0.15)


def test_two_unordered_categories_are_binary(table):
    table["b"] = np.where(table["b"] > 0, "up", "down")
    models = [
        KunihamaDunson.from_formula("y ~ .", table, scales={"b": scale})
        for scale in ("binary", "categorical")
    ]
    assert_allclose(*(model.fit(**BRIEF).draws for model in models))


def test_what_the_paper_does_not_cover_is_refused_with_a_pointer(table):
    with pytest.raises(DataError, match=r"one response, not 'y', 'b'.*CMI"):
        KunihamaDunson(table[["y", "b"]], table[["a"]])
    colours = table.assign(colour=["red", "green", "blue", "red"] * 20)
    for formula in ("y ~ .", "colour ~ ."):
        with pytest.raises(DataError, match=r"'colour' has 3 unordered categories.*CMI"):
            KunihamaDunson.from_formula(formula, colours)
    table.loc[3, "b"] = np.nan
    with pytest.raises(DataError, match=r"'b' is missing in 1 of 80 rows.*CMI"):
        KunihamaDunson.from_formula("y ~ .", table)
    assert KunihamaDunson.from_formula("y ~ .", table, missing="drop").nobs == 79


@pytest.mark.parametrize("value", [0, -1, np.nan, np.inf, 1e300, "1", None, True])
def test_a_bad_hyperparameter_is_named(value):
    with pytest.raises(ValueError, match="slab_scale"):
        KunihamaDunsonPrior(slab_scale=value)


@pytest.mark.parametrize("name", vars(KunihamaDunsonPrior()))
def test_the_limits_of_each_hyperparameter_give_finite_draws(mixed_model, name):
    for value in (0.2501 if name in ("variance_shape", "slab_shape") else 1.01e-6, 0.99e6):
        model = mixed_model("count", rows=40, prior=KunihamaDunsonPrior(**{name: value}))
        assert np.isfinite(model.fit(**BRIEF | {"draws": 20}).draws).all()


@pytest.mark.skipif(not CRIME.exists(), reason="the crime data are not beside the checkout")
def test_murders_give_the_published_ranking():
    crime = load_crime(CRIME)
    scales = crime.scales | {"murders": "count"}
    with pytest.warns(RedundancyWarning):
        model = KunihamaDunson(crime.responses["murders"], crime.predictors, scales=scales)
    results = model.fit(burn=1000, draws=25, thin=10, chains=2, seed=0)
    assert list(results.params.nlargest(2).index) == ["LandArea", "PopDens"]
    assert "racePctWhite" in results.selected
