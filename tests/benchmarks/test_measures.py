"""The arithmetic of the benchmarks on real tables and on coverage, without any fit."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from benchmarks import coverage, tables
from benchmarks.real_data import TABLES, decoys


def test_agreement_looks_only_at_what_either_seed_selects():
    first = pd.DataFrame({"mean": [1, 2, 0], "lower": 0, "upper": 4, "selected": [1, 1, 0]})
    first = first.astype({"selected": bool})
    second = first.assign(mean=[1.3, 3.5, 9], upper=8, selected=[True, False, False])
    assert tables.agreement(first, second) == {"drift": 0.5, "overlap": 0.5}
    none = first.assign(selected=False)
    assert tables.agreement(none, none) == {"drift": 0, "overlap": 1}


def test_one_slow_table_misses_a_bar_that_the_total_meets():
    figures = {"settled": [1, 0.5], "drift": 0.1, "overlap": 1, "decoys": 0}
    table = pd.DataFrame(figures | {"seconds": [4, 10], "peer_seconds": [1, 19]})
    results = [(result.value, result.met) for result in tables.totals(table)]
    assert results == [(0.75, False), (0.1, True), (1, True), (0, True), (0.7, True), (4, False)]


def test_a_decoy_resembles_the_response_but_adds_nothing():
    rng = np.random.default_rng(0)
    x = pd.DataFrame(rng.normal(size=(2000, 6))).add_prefix("x")
    y = x["x3"] + rng.normal(size=2000)
    fake = decoys(y, x, rng)
    assert fake["decoy_copy"].corr(y) > 0.55
    assert sm.OLS(y, x.join(fake)).fit().tvalues[fake.columns].abs().max() < 3.5


@pytest.mark.parametrize("name", [name for name in TABLES if name != "crime"])
def test_a_real_table_keeps_its_response_out_of_its_predictors(name):
    y, x = TABLES[name]()
    assert y.name not in x and y.index.equals(x.index)
    assert np.isfinite(x.join(decoys(y, x, np.random.default_rng(0)))).all(axis=None)


def test_coverage_is_averaged_over_data_sets():
    def record(lower, upper):
        answers = {"truth": [1, 2], "mean": [1.5, 2], "lower": lower, "upper": upper}
        return {"effect": "linear", "answers": answers, "settled": True, "cpu_seconds": 1}

    table = coverage.tabulate([record([0, 0], [3, 3]), record([1.2, 0], [3, 3])])
    expected = {"sets": 2, "covered": 75, "covered_se": 25, "too_low": 0, "too_high": 25}
    expected |= {"bias": 25, "met": False}
    assert table.loc["linear", list(expected)].to_dict() == pytest.approx(expected)
