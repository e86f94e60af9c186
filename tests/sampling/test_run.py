import dataclasses
import functools
import os
import signal
import sys
import threading

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from threadpoolctl import threadpool_info, threadpool_limits

import pycmi
from pycmi.sampling.settings import Settings, chain_streams, query_keys
from pycmi.sampling.workers import local_workers

pytestmark = pytest.mark.short_chains


def plain_fit(model, options):
    """Fit with one call for each stage of each chain."""
    settings, mixture, chains = Settings(**options), model._mixture, []
    with threadpool_limits(1):
        for rng, key in zip(chain_streams(settings), query_keys(settings), strict=True):
            state = mixture.start(rng)
            mixture.advance(state, rng, settings.burn, 1)
            posterior = mixture.sample(state, rng, settings.draws, settings.thin, 1)
            chains.append(mixture.leave_one_out(posterior, range(settings.draws), key))
    return np.array(chains)


@pytest.mark.parametrize("n_jobs", [1, 2, 7, -1])
def test_draws_do_not_depend_on_the_cores(known_model, short_run, n_jobs):
    results = known_model.fit(**short_run, n_jobs=n_jobs)
    assert_array_equal(results.draws, plain_fit(known_model, short_run))


@pytest.mark.usefixtures("smallest_steps")
@pytest.mark.parametrize("change", [{}, {"burn": 0}, {"thin": 1}, {"draws": 1, "chains": 1}])
def test_draws_do_not_depend_on_the_size_of_the_steps(known_model, short_run, change):
    options = short_run | change
    assert_array_equal(known_model.fit(**options, n_jobs=2).draws, plain_fit(known_model, options))


def test_a_default_run_grows_to_its_limit_and_its_settings_repeat_it(growing_model, known_table):
    test = functools.partial(
        pycmi.ci_test, "y", "strong", data=known_table, model=type(growing_model)
    )
    for fit in (growing_model.fit, test):
        grown = fit(seed=0)
        assert grown.settings == Settings(draws=10, burn=50, thin=4, chains=2, seed=0)
        assert_array_equal(fit(**dataclasses.asdict(grown.settings)).draws, grown.draws)


def test_a_run_stops_growing_once_it_has_converged(growing_model, monkeypatch):
    verdicts = iter([True, False])
    monkeypatch.setattr("pycmi.models.base.unconverged", lambda draws: next(verdicts))
    settings = growing_model.fit(seed=0).settings
    assert (settings.burn, settings.thin) == (30, 2)


@pytest.mark.parametrize("given", [{"draws": 10}, {"burn": 20}, {"thin": 1}])
def test_a_run_whose_length_is_given_never_grows(growing_model, given):
    assert growing_model.fit(seed=0, **given).settings.sweeps == 30


def test_the_default_model_repeats_a_grown_run_at_its_own_lengths(known_table, monkeypatch):
    monkeypatch.setattr(pycmi.CMI, "_most_sweeps", lambda self: 10**6)
    model, verdicts = pycmi.CMI.from_formula("y ~ dose", known_table[:30]), iter([True, False])
    monkeypatch.setattr("pycmi.models.base.unconverged", lambda draws: next(verdicts))
    grown = model.fit(seed=0)
    assert grown.settings.thin == 2 * model._default_run["thin"]
    assert_array_equal(model.fit(**dataclasses.asdict(grown.settings)).draws, grown.draws)


@pytest.mark.usefixtures("smallest_steps")
def test_a_progress_function_hears_of_every_step_in_the_calling_thread(known_model, short_run):
    calls, threads = [], set()

    def progress(*call):
        calls.append(call)
        threads.add(threading.current_thread())

    known_model.fit(**short_run, n_jobs=3, progress=progress)
    assert calls[:51] == [("Sampling", done, 153) for done in range(3, 154, 3)]
    ends = [
        12 * c + stop
        for c in range(3)
        for stop in [*range(0, 12, known_model._mixture.grain)[1:], 12]
    ]
    assert calls[51:] == [("Information", done, 36) for done in ends[2::3]]
    assert threads == {threading.current_thread()}


@pytest.mark.parametrize(("progress", "shown"), [(True, True), (False, False), (None, False)])
def test_the_bar_goes_to_standard_error_when_asked(known_model, short_run, capsys, progress, shown):
    known_model.fit(**short_run, progress=progress)
    out, err = capsys.readouterr()
    assert out == ""
    assert ("Sampling: 100%" in err and "Information: 100%" in err) if shown else err == ""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("endless", [{"burn": 10**12, "n_jobs": 1}, {"thin": 10**12, "n_jobs": 2}])
def test_ctrl_c_ends_an_endless_fit_and_its_threads(known_model, short_run, endless):
    ctrl_c = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            ctrl_c.start()
            known_model.fit(**short_run | endless)
    finally:
        ctrl_c.cancel()
        signal.signal(signal.SIGINT, before)
    for thread in threading.enumerate():
        if thread.name.startswith("pycmi"):
            thread.join(60)
            assert not thread.is_alive()


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_blas_has_one_thread_until_the_last_of_two_overlapping_fits_ends():
    with threadpool_limits(2):
        if blas_threads() != {2}:
            pytest.skip("this BLAS has no threads to limit")
        first, second = local_workers(1), local_workers(1)
        first.__enter__()
        with second:
            first.__exit__(None, None, None)
            assert blas_threads() == {1}
        assert blas_threads() == {2}


def default_cores():
    with local_workers(None) as workers:
        return workers.count


def test_the_default_is_every_core_except_inside_a_joblib_worker():
    assert default_cores() == joblib.cpu_count()
    tasks = [joblib.delayed(default_cores)()] * 2
    assert joblib.Parallel(2, backend="threading")(tasks) == [1, 1]
