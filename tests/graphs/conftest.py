import warnings

import numpy as np
import pandas as pd
import pytest

import pycmi

SHORT = {"draws": 40, "burn": 30, "chains": 2, "seed": 0, "n_jobs": 1}


@pytest.fixture(scope="session")
def chain():
    """a -> b is a valley, b -> c falls, c -> d is yes or no, and `noise` stands alone."""
    a, noise, *errors = np.random.default_rng(0).standard_normal((5, 300))
    b = 2 * np.abs(a) + 0.6 * errors[0]
    c = -b + errors[1]
    d = np.where(c + errors[2] > -1.5, "yes", "no")
    return pd.DataFrame({"a": a, "b": b, "c": c, "d": d, "noise": noise})


@pytest.fixture(scope="session")
def quietly():
    """Call `graph` or `check_dag` with short chains. The warnings stay in the results' notes."""

    def call(function, *arguments, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            return function(*arguments, **SHORT | options)

    return call


@pytest.fixture(scope="session")
def found(chain, quietly):
    return quietly(pycmi.graph, chain)


@pytest.fixture(scope="session")
def check(chain, quietly):
    """A check of a diagram that lacks c -> d, and has an idle arrow and a latent node."""
    dag = "dag { a -> b -> c; b -> noise; u [latent]; u -> {a d} }"
    return quietly(pycmi.check_dag, dag, chain)
