"""Each study at a tiny size, and what is refused before any work."""

import re
import sys
from pathlib import Path

import pandas as pd
import pytest

from pycmi.cli import main
from tests.rbridge.requirements import needs

CRIME = Path(__file__).parents[3] / "shared" / "data" / "CommViolPredUnnormalizedData.txt"
SHORT = "--draws 10 --burn 10 --thin 1 --chains 1 --permutations 10 --jobs 1"


@pytest.fixture
def study(tmp_path, capsys):
    def run(line, *more):
        name, *options = line.split()
        status = main(["study", name, *SHORT.split(), "--out", str(tmp_path), *options, *more])
        return status or 0, *capsys.readouterr()

    return run


def table(folder, name):
    return pd.read_csv(folder / f"{name}.csv", index_col=[0, 1])


def figures(folder):
    return {path.stem for path in folder.glob("*.png")}


def test_table1(study, tmp_path):
    status, out, _ = study("table1 --sets 2")
    assert status == 0
    rates = table(tmp_path, "table1")
    assert rates[["sets", "failed"]].to_numpy().tolist() == [[2, 0]] * 18
    assert rates.loc[("case3-100", "KunihamaDunson"), "accuracy_published"] == 89.9
    assert re.search(r"KunihamaDunson .* ± .*\(94\.6\)", out)
    assert figures(tmp_path) == {"roc", *(f"traces-case{k}-100" for k in (1, 2, 3))}


def test_power(study, tmp_path):
    assert study("power --sets 2 --methods CMI KunihamaDunson")[0] == 0
    rates = table(tmp_path, "power")
    assert rates[["sets", "failed"]].to_numpy().tolist() == [[2, 0]] * 46
    assert rates["rejected"].isin([0, 50, 100]).all()
    assert rates.loc[("four_clouds", "KunihamaDunson"), "rejected_published"] == 5
    assert figures(tmp_path) == {"power"}


@needs("HHG")
def test_power_of_hhg(study, tmp_path):
    status, out, _ = study("power --sets 2 --methods HHG --permutations 20")
    assert (status, out.count("R package HHG")) == (0, 23)
    assert table(tmp_path, "power").loc[("case2-noise0", "HHG"), "rejected"] == 100


def test_peers_and_a_later_report(study, tmp_path):
    options = "--scenarios case1-100 mixed-500 gaps-500 --methods CMI Lasso FisherZ"
    status, out, _ = study(f"peers --sets 2 {options}")
    assert status == 0
    assert table(tmp_path, "peers")[["sets", "failed"]].to_numpy().tolist() == [[2, 0]] * 9
    assert figures(tmp_path) == {"peers", "scenarios"}
    assert study(f"peers --sets 0 {options}")[:2] == (0, out)


@pytest.mark.skipif(not CRIME.exists(), reason="The crime data is not beside the checkout.")
def test_a_slow_method_gets_fewer_sets_unless_scenarios_are_named(study, tmp_path):
    def sets():
        return table(tmp_path, "peers")["sets"].droplevel("method").to_dict()

    assert study("peers --sets 2 --methods CM --crime", str(CRIME))[0] == 0
    assert (sets()["case1-100"], sets()["case1-500"], sets()["wide-300"]) == (2, 1, 1)
    assert sets().keys().isdisjoint({"case1-2000", "mixed-500"})
    assert study("peers --sets 2 --methods CM --scenarios case1-500")[0] == 0
    assert sets()["case1-500"] == 2


@pytest.mark.filterwarnings("default::RuntimeWarning")
def test_a_failed_fit_is_reported_and_counted(study, tmp_path):
    _, _, err = study("peers --sets 2 --scenarios mixed-500 --methods KunihamaDunson FisherZ")
    assert "2 of 4 fits failed" in err
    assert table(tmp_path, "peers")["failed"].tolist() == [2, 0]


@pytest.mark.skipif(not CRIME.exists(), reason="The crime data is not beside the checkout.")
def test_crime(study, tmp_path):
    line = "crime --responses rapes --methods CMI KunihamaDunson Lasso --crime"
    assert study(line, str(CRIME))[0] == 0
    overlap = table(tmp_path, "overlap").loc["rapes"]
    assert overlap["tested"].tolist() == [68] * 3
    assert overlap["published"].to_dict() == {"CMI": 20, "KunihamaDunson": 20, "Lasso": 15}
    assert figures(tmp_path) == {
        "intervals-rapes",
        "traces-rapes-CMI",
        "traces-rapes-KunihamaDunson",
    }


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("table1 --methods CM NCC0", "Unknown method 'NCC0'"),
        ("power --methods CMI Lasso", "Unknown method 'Lasso'"),
        ("peers --scenarios case1-100 curved", "Unknown scenario 'curved'"),
        ("peers --scenarios case1-100 --methods CM CMIknn", "pycmi[studies]"),
    ],
)
def test_a_bad_request_does_no_work(line, message, study, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "tigramite.independence_tests.cmiknn", None)
    status, out, err = study(line)
    assert (status, out) == (2, "")
    assert message in err
    assert not list(tmp_path.rglob("*.json"))


def test_an_unwritable_folder_is_reported(study, tmp_path):
    (tmp_path / "file").touch()
    status, _, err = study("table1 --out", str(tmp_path / "file" / "study"))
    assert status == 2
    assert "Cannot write to the folder" in err
