"""Tables on which an irrelevant predictor looks better than it is."""

import numpy as np
import pandas as pd
import pytest
from numpy.random import default_rng

from pycmi import CMI

pytestmark = pytest.mark.short_chains

RUN = {"draws": 60, "burn": 40, "chains": 2, "seed": 0, "n_jobs": 1}


def test_noise_explains_none_of_thirty_classes():
    rng = default_rng(4)
    x = rng.standard_normal((300, 3))
    results = CMI([f"class {k}" for k in rng.integers(30, size=300)], x).fit(**RUN)
    assert results.selected == []
    assert results.params.abs().max() < 0.005


@pytest.mark.parametrize("scales", [{"city": "categorical"}, None])
def test_cities_that_are_coded_as_numbers_beat_their_proxy(scales, recwarn):
    """Where they are not declared, it will also do to say that they should be."""
    rng = default_rng(2)
    city, effect = rng.integers(40, size=400), rng.standard_normal(40)
    x = pd.DataFrame(rng.standard_normal((400, 2)), columns=["proxy", "other"]).assign(city=city)
    x["proxy"] = effect[city] + 0.7 * x.proxy
    results = CMI(effect[city] + 0.7 * rng.standard_normal(400), x, scales=scales).fit(**RUN)
    warned = any("city" in str(w.message) and "categorical" in str(w.message) for w in recwarn)
    assert results.selected == ["city"] or (warned and not scales)


def test_sixty_sites_beat_two_measures_of_their_effects():
    rng = default_rng(0)
    site, effect, (dose, a, b, noise) = (
        rng.integers(60, size=400),
        rng.standard_normal(60),
        rng.standard_normal((4, 400)),
    )
    x = pd.DataFrame({"site": [f"site {k}" for k in site], "dose": dose})
    x = x.assign(a=effect[site] + 0.4 * a, b=effect[site] + 0.4 * b)
    assert set(CMI(1.5 * effect[site] + dose + 0.7 * noise, x).fit(**RUN).selected) == {
        "site",
        "dose",
    }


@pytest.mark.parametrize("seed", range(3))
def test_sites_that_only_shift_the_cause_add_nothing(seed):
    """The means of the response within the sites would explain its noise."""
    rng = default_rng(seed)
    site = rng.integers(60, size=400)
    cause = rng.standard_normal(60)[site] + 0.7 * rng.standard_normal(400)
    x = pd.DataFrame({"cause": cause, "site": [f"site {k}" for k in site]})
    assert CMI(rng.normal(cause), x).fit(**RUN).selected == ["cause"]


def test_a_step_of_a_sum_beats_its_noisy_copy():
    a, b, error, noise = default_rng(0).standard_normal((4, 500))
    x = pd.DataFrame({"a": a, "b": b, "copy": np.sign(a + b) + 0.5 * error})
    assert set(CMI(1.5 * np.sign(a + b) + noise, x).fit(**RUN).selected) == {"a", "b"}
