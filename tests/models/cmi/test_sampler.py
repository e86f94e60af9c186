"""A chain's state: what is kept of it, and what becomes of one from a doctored checkpoint."""

from copy import deepcopy

import numpy as np
import pytest
from numpy.random import default_rng
from numpy.testing import assert_allclose, assert_array_equal, assert_equal

import pycmi
from pycmi.models.cmi.switches import EXPERT
from pycmi.sampling import checkpoint


def test_draws_do_not_depend_on_how_the_run_is_cut(gappy):
    mixture, whole = gappy
    cut, rng = deepcopy(whole), default_rng(2)
    expected = mixture.sample(whole, default_rng(2), 12, 2, 1)
    pieces = [mixture.sample(cut, rng, draws, 2, threads) for draws, threads in ((3, 2), (9, 1))]
    assert_equal({name: np.concatenate([p[name] for p in pieces]) for name in expected}, expected)
    assert_equal(cut, whole)


def test_a_kept_draw_is_the_state_without_its_empty_experts(gappy):
    mixture, state = gappy
    p = next(p for p, part in enumerate(mixture.data.parts) if part.experts == 3)
    state["labels"][p] = np.arange(state["labels"].shape[1]) % 2 * 2
    kept = mixture.regression.posterior([mixture.regression.record(state)])
    expected = state["coefficients"].copy()
    assert expected[p, EXPERT + 1].any()
    expected[p, EXPERT + 1] = 0
    assert_array_equal(kept["entries"], np.argwhere(expected))
    assert_array_equal(kept["values"], expected[expected != 0])
    shares = state["shares"][p] * [1, 0, 1]
    assert_allclose(kept["shares"][0, p], shares / shares.sum())
    assert kept["occupied"] == 2
    for name in "slopes", "precisions", "chosen":
        assert_array_equal(kept[name][0], state[name])


def test_coefficients_are_zero_just_where_no_switch_is_on(gappy):
    mixture, state = gappy
    regression, rng = mixture.regression, default_rng(2)
    table = regression.switches
    for _ in range(20):
        mixture.advance(state, rng, 1, 1)
        expected = np.zeros(state["coefficients"].shape, bool)
        for s in np.flatnonzero(state["on"]):
            r = np.searchsorted(table.first_switch, s, side="right")
            parts = slice(*regression.first_part[r - 1 : r + 1])
            expected[parts, table.channel[s], table.first[s] + np.arange(table.width[s])] = True
        assert_array_equal(state["coefficients"] != 0, expected)


@pytest.mark.parametrize("spoil", [lambda a: a[:-1], lambda a: a.astype("f4"), lambda a: a[::-1]])
def test_a_state_of_the_wrong_form_is_refused(gappy, spoil):
    mixture, state = gappy
    for name in state:
        with pytest.raises(ValueError, match=name):
            mixture.advance(state | {name: spoil(state[name])}, default_rng(), 1, 1)


@pytest.mark.parametrize(
    ("name", "value"), [("labels", -1), ("labels", 3), ("chosen", 32), ("on", 2)]
)
def test_an_impossible_index_is_refused(gappy, name, value):
    mixture, state = gappy
    state[name].flat[-1] = value
    with pytest.raises(ValueError, match=name):
        mixture.advance(state, default_rng(), 1, 1)


@pytest.mark.parametrize("extreme", [0, -1, 5e-324, 1e300, np.inf, np.nan])
def test_an_absurd_state_neither_hangs_nor_corrupts_an_index(gappy, extreme):
    """The kernels are called directly, so that no check can spare them a case."""
    mixture, state = gappy
    reals = [name for name, array in state.items() if array.dtype == float]
    assert len(reals) >= 7
    for name in reals:
        absurd = deepcopy(state)
        sampler = mixture.regression.sampler(absurd, default_rng(2))
        absurd[name][...] = extreme
        sampler.advance(4)
        for labels, part in zip(absurd["labels"], mixture.data.parts, strict=True):
            assert set(labels) <= set(range(part.experts))
        assert absurd["chosen"].max() < mixture.gaps.values.shape[1]
        assert absurd["on"].max() == 1


class StopError(Exception):
    pass


@pytest.mark.short_chains
@pytest.mark.usefixtures("smallest_steps")
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("state/0/labels", 3),
        ("state/0/on", 2),
        ("state/0/on", 0),
        ("state/0/slopes", np.nan),
        ("state/0/variance", -1),
        ("posterior/0/entries", 10**6),
        ("posterior/0/counts", 10**6),
    ],
)
def test_a_doctored_checkpoint_is_refused(known_table, tmp_path, monkeypatch, name, value):
    def stop(stage, done, total):
        if done == 6:
            raise StopError

    monkeypatch.setattr(checkpoint.Checkpoint, "is_due", True)
    model, path = pycmi.CMI(known_table.y, known_table.strong), tmp_path / "run"
    run = {"draws": 8, "burn": 2, "chains": 1, "seed": 0, "checkpoint": path}
    with pytest.raises(StopError):
        model.fit(**run, progress=stop)
    with checkpoint.FORMAT.read(path) as (header, arrays):
        assert arrays[name].size
    checkpoint.FORMAT.write(path, header, arrays | {name: np.full_like(arrays[name], value)})
    with pytest.raises(ValueError, match=r"altered|impossible values"):
        model.fit(**run)
