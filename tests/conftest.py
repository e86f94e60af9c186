"""Fixtures for the behaviour that both models share."""

import os
import warnings

import numpy as np
import pandas as pd
import pytest

import pycmi
from pycmi.sampling.workers import Workers

os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture(scope="session", params=["CMI", "KunihamaDunson"])
def model_class(request):
    return getattr(pycmi, request.param)


@pytest.fixture(scope="session")
def known_table():
    """y depends on `strong` and `dose`, and on neither `noise` nor `visits`. Do not modify it."""
    rng = np.random.default_rng(0)
    strong, dose, noise, error = rng.standard_normal((4, 150))
    columns = {"strong": strong, "noise": noise, "dose": dose, "visits": rng.poisson(4, 150)}
    return pd.DataFrame({"y": 2 * strong + dose + error, **columns})


@pytest.fixture(scope="session")
def known_model(model_class, known_table):
    return model_class.from_formula("y ~ .", known_table)


@pytest.fixture(scope="session")
def known_fit(model_class, known_table):
    """A fit of `known_table` with a constant predictor, `ones`, put second."""
    table = known_table.copy()
    table.insert(2, "ones", 1.0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        model = model_class.from_formula("y ~ .", table)
        return model.fit(draws=200, burn=200, thin=2, chains=2, seed=1)


@pytest.fixture
def short_run():
    return {"draws": 12, "burn": 15, "thin": 3, "chains": 3, "seed": 5}


@pytest.fixture
def growing_model(known_model, monkeypatch):
    """A model whose default run is never good enough, so that it grows twice, to its limit."""
    run = {"draws": 10, "burn": 20, "thin": 1, "chains": 2}
    monkeypatch.setattr(type(known_model), "_default_run", run)
    monkeypatch.setattr(type(known_model), "_most_sweeps", lambda self: 169)
    monkeypatch.setattr("pycmi.inference.convergence.STOPPING_RHAT", 0)
    return known_model


@pytest.fixture
def smallest_steps(monkeypatch):
    """Cut the work into single sweeps and single draws, as a huge table would."""
    monkeypatch.setattr(Workers, "seconds", 0.0)


def pytest_configure(config):
    config.addinivalue_line("markers", "short_chains: the chains are too short to converge")


def pytest_collection_modifyitems(items):
    for item in items:
        if item.get_closest_marker("short_chains"):
            for kind in ("ConvergenceWarning", "TruncationWarning"):
                item.add_marker(pytest.mark.filterwarnings(f"ignore::pycmi.{kind}"))
