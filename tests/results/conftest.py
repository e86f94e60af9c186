import dataclasses

import numpy as np
import pytest

import pycmi

AWKWARD_NAMES = [
    "<script>alert(1)</script>",
    "=SUM(A1)",
    r"[a_b%] $\input{x}$ & #",
    'comma, "quote"\nline \x1b[31m',
]


@pytest.fixture(scope="session")
def awkward_fit(known_table):
    """A fit whose names, the response's too, would each do harm somewhere if taken as code."""
    exog = known_table.iloc[:, 1:].set_axis(AWKWARD_NAMES, axis=1).assign(**{"@<b>_": 1})
    with pytest.warns(pycmi.DataWarning):
        model = pycmi.CMI(known_table["y"].rename("+<i>$^$"), exog)
    with pytest.warns(pycmi.ConvergenceWarning):
        return model.fit(draws=10, burn=20, thin=1, seed=0)


@pytest.fixture
def with_draws():
    """Build results of x1, x2, ... around chosen draws, whose right summaries are known."""

    def build(*draws, allowance=1):
        rng, information = np.random.default_rng(0), np.stack(draws, axis=-1).astype(float)
        exog = rng.standard_normal((100, len(draws)))
        chains, length, _ = information.shape
        model = pycmi.CMI(rng.standard_normal(100), exog)
        fit = model.fit(draws=1, burn=20, chains=1, seed=0)._fit
        settings = dataclasses.replace(fit.posterior.settings, chains=chains, draws=length)
        posterior = dataclasses.replace(fit.posterior, settings=settings, each=information)
        fit = dataclasses.replace(fit, posterior=posterior, allowance=allowance)
        return pycmi.CMIResults(model, fit)

    return build
