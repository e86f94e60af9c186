"""Time limits and estimates, on a clock that only the mixture's work moves."""

import dataclasses
import math
import re
import time

import pytest
from numpy.testing import assert_array_equal

import pycmi
from pycmi.cli import main

pytestmark = pytest.mark.short_chains

RUN = {"draws": 100, "burn": 100, "thin": 2, "chains": 3, "seed": 0, "n_jobs": 1}


@pytest.fixture
def charge(known_model, monkeypatch):
    """Return a function that sets the seconds that a sweep takes, and a draw's information."""
    now, kind = [0.0], type(known_model._mixture)
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])

    def slow(name, seconds):
        method = getattr(kind, name)

        def charged(*arguments):
            now[0] += seconds(*arguments[2:])
            return method(*arguments)

        monkeypatch.setattr(kind, name, charged)

    def charge(sweep, draw):
        slow("advance", lambda rng, sweeps, threads: sweeps * sweep)
        slow("sample", lambda rng, draws, thin, threads: draws * thin * sweep)
        slow("leave_one_out", lambda draws, key: len(draws) * draw)

    return charge


@pytest.mark.parametrize(
    ("sweep", "draw", "change", "burn_is_kept"),
    [
        (0.01, 0.001, {"thin": 5}, True),
        (0.0001, 0.1, {}, True),
        (0.1, 0.1, {}, False),
        (0.02, 0.02, {"burn": 10**12}, False),
        (0.02, 0.02, {"thin": 10**12}, False),
    ],
)
def test_a_run_fills_its_time_and_its_settings_repeat_it(
    known_model, charge, sweep, draw, change, burn_is_kept
):
    charge(sweep, draw)
    with pytest.warns(pycmi.ConvergenceWarning, match="max_time ended the run early"):
        results = known_model.fit(**RUN | change, max_time=12)
    assert 10.5 < time.perf_counter() < 12.6
    assert (results.settings.burn == 100) == burn_is_kept
    assert results.settings.draws > 5
    again = known_model.fit(**dataclasses.asdict(results.settings))
    assert_array_equal(again.draws, results.draws)


@pytest.mark.parametrize("max_time", [12, math.inf])
def test_a_run_that_fits_in_its_time_is_untouched(known_model, charge, max_time):
    charge(0.01, 0.005)  # 10.5 seconds, of which burn-in takes over a third
    run = RUN | {"burn": 200, "thin": 1}
    results = known_model.fit(**run, max_time=max_time)
    assert "max_time" not in str(results.notes)
    assert_array_equal(results.draws, known_model.fit(**run).draws)


def test_with_no_time_there_is_one_draw_and_a_warning_that_is_kept(known_model, tmp_path):
    results = known_model.fit(**RUN | {"n_jobs": 2}, max_time=1e-9)
    assert results.draws.shape == (3, 1, 4)
    results.save(tmp_path / "fit")
    loaded = pycmi.load(tmp_path / "fit")
    for answer in (loaded, loaded.test("dose")):
        assert "max_time ended" in str(answer.summary())


@pytest.mark.parametrize(("max_time", "thin"), [(8, 1), (15, 2), (30, 4)])
def test_a_run_grows_only_if_it_can_finish(growing_model, charge, max_time, thin):
    charge(0.1, 0.01)  # Its three rounds end after about 6, 11 and 19 seconds.
    results = growing_model.fit(seed=0, n_jobs=1, max_time=max_time)
    assert (results.settings.thin, results.settings.draws) == (thin, 10)
    assert ("max_time" in str(results.notes)) == (thin < 4)


@pytest.mark.parametrize("sweep", [0.02, 0.1])
def test_a_shortened_run_leaves_a_checkpoint_of_the_whole(known_model, charge, tmp_path, sweep):
    charge(sweep, 0.001)
    run, steps = RUN | {"checkpoint": tmp_path / "run"}, []
    for _ in range(2):
        known_model.fit(**run, max_time=7)
    whole = known_model.fit(**run, progress=lambda *step: steps.append(step))
    assert steps[0][1] > 40
    assert_array_equal(whole.draws, known_model.fit(**RUN).draws)


def test_a_progress_function_ends_at_the_shortened_totals(known_model, charge):
    charge(0.1, 0.1)
    last = {}
    settings = known_model.fit(
        **RUN, max_time=12, progress=lambda stage, *counts: last.update({stage: counts})
    ).settings
    sweeps, draws = 3 * settings.sweeps, 3 * settings.draws
    assert last == {"Sampling": (sweeps, sweeps), "Information": (draws, draws)}


def test_the_estimate_covers_both_stages(known_model, charge, monkeypatch):
    charge(0.05, 0.1)
    said = []
    monkeypatch.setattr(
        "tqdm.tqdm.set_postfix_str",
        lambda _, text, refresh: said.append((time.perf_counter(), text)),
    )
    known_model.fit(**RUN, progress=True)
    end, kinds = time.perf_counter(), set()
    for now, text in said:
        if match := re.fullmatch(r"(about|over) 0:(\d+):(\d+) left", text):
            left = 60 * int(match[2]) + int(match[3])
            assert abs(now + left - end) < 2 if match[1] == "about" else now + left < end
            kinds.add(match[1])
    assert kinds == {"about", "over"}


def test_the_bar_says_when_the_run_grows(growing_model, capsys):
    growing_model.fit(seed=0, progress=True)
    assert re.findall(r"not settled, so the run grows to (\d+)", capsys.readouterr().err) == [
        "50",
        "90",
    ]


def test_tests_and_the_command_line_take_a_limit(known_table, tmp_path, capsys):
    assert pycmi.ci_test("y", "dose", data=known_table, max_time=1e-9).settings.draws == 1
    known_table.to_csv(tmp_path / "table.csv", index=False)
    assert main(["fit", str(tmp_path / "table.csv"), "--response", "y", "--max-time", "1e-9"]) == 0
    assert "max_time ended" in capsys.readouterr().err
