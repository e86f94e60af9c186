import functools
import os
import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import joblib
import pytest
from numpy.testing import assert_array_equal

from pycmi.cli import main
from pycmi.sampling.cluster import scheduler
from pycmi.sampling.workers import available_workers

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.short_chains


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(
            host="127.0.0.1", dashboard_address="127.0.0.1:0", n_workers=2, threads_per_worker=2
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_chains_run_on_the_workers_and_give_the_local_draws(client, known_model, short_run):
    with distributed.get_task_stream(client) as stream, scheduler(client.scheduler.address):
        remote = known_model.fit(**short_run)
    assert len(stream.data) > short_run["chains"]  # One for each chain, then the information.
    local = known_model.fit(**short_run)
    assert_array_equal(remote.draws, local.draws)
    assert_array_equal(remote.mutual_information().draws, local.mutual_information().draws)


def test_the_command_line_uses_the_cluster(client, known_table, short_run, tmp_path, capsys):
    known_table.to_csv(tmp_path / "table.csv", index=False)
    command = ["fit", str(tmp_path / "table.csv"), "--response", "y", "--format", "csv"]
    command += [f"--{name}={value}" for name, value in short_run.items()]
    with distributed.get_task_stream(client) as stream:
        assert main([*command, "--scheduler", client.scheduler.address]) == 0
    assert len(stream.data) > short_run["chains"]
    remote = capsys.readouterr().out
    assert main(command) == 0
    assert remote == capsys.readouterr().out


def test_a_run_grows_on_the_cluster_as_it_does_locally(client, growing_model):
    with scheduler(client.scheduler.address):
        remote = growing_model.fit(seed=0)
    assert remote.settings.thin == 4
    assert_array_equal(remote.draws, growing_model.fit(seed=0).draws)


def test_many_fits_run_at_once(client, known_model, short_run):
    def fit(seed):
        return os.getpid(), known_model.fit(**short_run | {"seed": seed})

    with scheduler(client.scheduler.address):
        fits = joblib.Parallel()(joblib.delayed(fit)(seed) for seed in range(3))
    for seed, (process, remote) in enumerate(fits):
        assert process != os.getpid()
        assert_array_equal(remote.draws, fit(seed)[1].draws)


def test_a_worker_killed_in_mid_chain_loses_nothing(client, known_model, short_run):
    run, processes = short_run | {"burn": 3000}, client.run(os.getpid)

    def fit():
        with scheduler(client.scheduler.address):
            return known_model.fit(**run)

    with ThreadPoolExecutor(1) as pool:
        remote = pool.submit(fit)
        while not (busy := [worker for worker, tasks in client.processing().items() if tasks]):
            assert not remote.done()
            time.sleep(0.005)
        os.kill(processes[busy[0]], signal.SIGKILL)
    assert busy[0] not in client.nthreads()
    assert_array_equal(remote.result().draws, known_model.fit(**run).draws)


class Stranger:
    """Opens nowhere else, as pycmi's objects do not on a cluster that lacks it."""

    def __reduce__(self):
        return __import__, ("a_package_that_the_cluster_lacks",)


def test_a_cluster_that_cannot_open_a_task_says_so(client, known_model, short_run, monkeypatch):
    monkeypatch.setattr(known_model._mixture, "extra", Stranger(), raising=False)
    with scheduler(client.scheduler.address):
        with pytest.raises(ChildProcessError, match="have this version of pycmi"):
            known_model.fit(**short_run)
        with pytest.raises(ChildProcessError, match="have this version of pycmi"):
            joblib.Parallel()([joblib.delayed(id)(Stranger())] * 2)


def test_a_task_that_kills_its_workers_is_named():
    import dask

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(n_workers=1, **options) as cluster,
        scheduler(cluster.scheduler_address),
        available_workers(None, 1) as workers,
        pytest.raises(ChildProcessError, match=r"workers died.*KilledWorker"),
    ):
        workers.run([functools.partial(os._exit, 1)])


def test_an_absent_scheduler_is_named():
    import dask

    with socket.socket() as silent, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(ConnectionError, match=f"answers at {address}"), scheduler(address):
            pass
