"""CMI warns when it runs out of experts or of terms, and only then."""

import numpy as np
import pytest

import pycmi

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RUN = {"draws": 20, "burn": 100, "chains": 4, "seed": 0}


def truncation_texts(*table, **options):
    notes = pycmi.CMI(*table, **options).fit(**RUN).notes
    return " ".join(str(note) for note in notes if isinstance(note, pycmi.TruncationWarning))


def test_three_parallel_lines_need_more_than_two_experts():
    rng = np.random.default_rng(0)
    x = rng.standard_normal(600)
    y = rng.normal(x + rng.integers(3, size=600), 0.1)
    assert "components (2)" in truncation_texts(y, x, components=2)


@pytest.mark.parametrize("binary", [False, True])
def test_one_plain_effect_needs_nothing_more(binary):
    rng = np.random.default_rng(0)
    x = rng.standard_normal((600, 3))
    y = rng.normal(x[:, 0])
    assert truncation_texts(y > 0 if binary else y, x) == ""


def test_more_levels_than_there_is_room_for_need_more_terms(monkeypatch):
    monkeypatch.setattr("pycmi.models.cmi.mixture.MOST_COLUMNS", 20)
    rng = np.random.default_rng(0)
    codes = rng.integers(30, size=300)
    y, sites = rng.normal(rng.standard_normal(30)[codes], 0.5), [f"site {k}" for k in codes]
    assert "all of its terms" in truncation_texts(y, sites)
