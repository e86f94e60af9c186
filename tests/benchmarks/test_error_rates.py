import math

import pytest

import pycmi
from benchmarks import error_rates
from pycmi.compare import from_model
from pycmi.studies import get_scenarios, run_study
from pycmi.studies.store import read_records


def record(replicate=0, scenario="case1-100", **changes):
    answers = {
        "predictor": ["x1", "x2", "x3", "x4", "x7"],
        "relevant": [True, False, False, True, True],
        "selected": [True, True, False, True, False],
        "lower": [0.1, 0.01, 0, 0.15, 0],
        "upper": [0.3, 0.05, 0, 0.3, 0.1],
        "rhat": [1.0, 1.01, 1.5, 1.0, 1.0],
        "fdr=0.05": [False] * 5,
        "fdr=0.1": [True, True, False, True, False],
        "fdr=0.2": [True] * 5,
    }
    key = {"method": "CMI", "scenario": scenario, "replicate": replicate}
    return key | {"warned": False, "answers": answers | changes}


def test_the_rates_of_one_fit():
    expected = {"false": 1 / 2, "power": 2 / 3, "converged": 1, "warned": 0, "covered": 1 / 3}
    expected |= {"fdr=0.05": 0, "fdr=0.1": 1 / 3, "fdr=0.2": 2 / 5}
    assert error_rates.rates(record()) == pytest.approx(expected)
    assert error_rates.rates(record(selected=[True] * 5))["converged"] == 0
    assert math.isnan(error_rates.rates(record(selected=[False] * 5))["converged"])
    assert "covered" not in error_rates.rates(record(scenario="case2-100"))


def test_the_table_averages_over_the_fits_that_finished():
    failed = {"method": "CMI", "scenario": "case1-100", "replicate": 2, "error": "MemoryError"}
    table = error_rates.tabulate([record(), record(1, selected=[True] * 5), failed])
    row = table.loc["CMI", "case1-100"]
    assert row[["sets", "false", "false_se"]].tolist() == pytest.approx([2, 75, 25])


def test_the_fits_are_those_of_the_peers_study(tmp_path, capsys):
    error_rates.main(["case1-100", "--sets", "1", "--jobs", "1", "--out", str(tmp_path)])
    assert "case1-100" in capsys.readouterr().out
    study = run_study(
        get_scenarios(["case1-100"]), {"CMI": from_model(pycmi.CMI)}, sets=1, n_jobs=1
    )
    (stored,) = read_records(tmp_path, error_rates.KEY)
    assert stored["answers"]["lower"] == study["score"].tolist()
