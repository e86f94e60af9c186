import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import pycmi
from pycmi.data import table_from_formula


def warning(frame, formula="y ~ .", **design):
    notes = table_from_formula(formula, frame, **design).notes
    return " ".join(str(note) for note in notes if isinstance(note, pycmi.DependenceWarning))


@pytest.fixture
def independent():
    rng = np.random.default_rng(0)
    a, noise = rng.normal(size=400), rng.normal(size=(3, 400))
    age, site = rng.integers(20, 40, 400), rng.choice([*"pqrs"], 400)
    y = np.sin(3 * a) + (age > 30) + (site == "q") + 0.2 * noise[0]
    return pd.DataFrame({"y": y, "a": a, "b": a**2 + noise[1], "age": age, "site": site})


@pytest.mark.parametrize("keys", [[], "y", "a", "b", "age", "site", ["site", "y"], ["age", "a"]])
def test_independent_rows_pass_however_they_are_sorted(independent, keys):
    assert not warning(independent.sort_values(keys))


def test_series_that_remember_ask_for_time():
    series = signal.lfilter([1], [1, -0.7], np.random.default_rng(0).normal(size=(3, 200)))
    frame = pd.DataFrame(series.T, columns=[*"yab"]).assign(year=range(200))
    assert "give time=" in warning(frame)
    assert not warning(frame, time="year")
    with pytest.warns(pycmi.DependenceWarning):
        pycmi.KunihamaDunson.from_formula("y ~ a + b", frame)


def test_a_subject_s_label_asks_for_groups(independent):
    rng, labels = np.random.default_rng(1), np.arange(400) % 50
    frame = independent.assign(patient_id=labels)
    assert "'patient_id' looks like a subject's label" in warning(frame)
    assert not warning(frame, "y ~ a + b")
    frame["y"] += rng.normal(size=50)[labels]
    assert "give it as groups=" in warning(frame, "y ~ a + b")
    frame[["c", "d"]] = rng.normal(size=(50, 2))[labels]
    assert "'c' and 'd' take one value" in warning(frame.drop(columns="patient_id"))


def test_a_table_of_counts_asks_for_freq_weights():
    frame = pd.DataFrame(itertools.product([0, 1], "pqr", "uv"), columns=[*"yab"])
    frame["Freq"] = np.random.default_rng(0).integers(1, 90, 12)
    assert "If 'Freq' says how many" in warning(frame)
    assert "give it as freq_weights=" in warning(frame, "y ~ a + b")
    assert "give it as freq_weights=" in warning(frame, weights="Freq")
    assert not warning(frame, freq_weights="Freq")
    assert not warning(frame, "Freq ~ .")


def test_many_repeated_rows_ask_for_freq_weights(independent):
    assert "freq_weights" in warning(pd.concat([independent, independent[:200]]))
