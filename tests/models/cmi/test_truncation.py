"""CMI warns when it runs out of components or of terms, and only then."""

import numpy as np
import pytest

import pycmi

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RUN = {"draws": 20, "burn": 300, "thin": 2, "chains": 1, "seed": 0}


def truncation_texts(model):
    notes = model.fit(**RUN).notes
    return " ".join(str(note) for note in notes if isinstance(note, pycmi.TruncationWarning))


def test_six_clusters_need_more_than_two_components():
    rng = np.random.default_rng(0)
    x = 8 * rng.standard_normal((6, 3))[rng.integers(6, size=300)] + rng.standard_normal((300, 3))
    assert "components (2)" in truncation_texts(pycmi.CMI(rng.normal(x[:, 0]), x, components=2))


def test_normal_predictors_and_one_effect_need_nothing_more():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((600, 3))
    assert truncation_texts(pycmi.CMI(rng.normal(x[:, 0]), x)) == ""


def test_seventy_curves_need_more_terms():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((1000, 70))
    y = rng.normal((x + 0.5 * x**2).sum(axis=1), 0.5)
    assert "all of its terms" in truncation_texts(pycmi.CMI(y, x, components=1))
