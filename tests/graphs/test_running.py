"""Progress, checkpoints, processes and Dask, none of which may change an answer."""

import distributed
import pandas as pd
import pytest

import pycmi
from pycmi.sampling.cluster import scheduler


@pytest.fixture(scope="module")
def run(chain, quietly):
    return lambda **options: quietly(pycmi.graph, chain[["a", "b", "c"]][:120], **options)


@pytest.fixture(scope="module")
def whole(run):
    return run().edges


def test_a_stopped_run_resumes_with_its_seed(run, whole, tmp_path):
    def stop(stage, done, total):
        if done == 2:
            raise KeyboardInterrupt

    path, steps = tmp_path / "run", []
    with pytest.raises(KeyboardInterrupt):
        run(checkpoint=path, progress=stop)
    resumed = run(checkpoint=path, seed=None, progress=lambda *step: steps.append(step))
    assert steps == [("Fits", 2, 3), ("Fits", 3, 3)] and resumed.seed == 0
    pd.testing.assert_frame_equal(resumed.edges, whole)
    with pytest.raises(pycmi.DataError, match="another run, which differs in: seed"):
        run(checkpoint=path, seed=1)


def test_a_time_limit_warns_and_leaves_the_decisions(run, whole):
    results = run(max_time=1e-3, draws=10**5)
    assert any("max_time ended 3 of the 3 fits" in str(note) for note in results.notes)
    assert results.edges["pvalue"].equals(whole["pvalue"])


def test_processes_give_the_same(run, whole):
    pd.testing.assert_frame_equal(run(n_jobs=2).edges, whole)


def test_a_cluster_gives_the_same(run, whole):
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with distributed.LocalCluster(1, threads_per_worker=2, processes=False, **local) as cluster:
        with scheduler(cluster.scheduler_address):
            edges = run(n_jobs=None).edges
        assert cluster.workers[0].state.executed_count == 3
    pd.testing.assert_frame_equal(edges, whole)
