import dataclasses
import pickle
import subprocess
import sys

import pytest
from numpy.testing import assert_array_equal

import pycmi
from pycmi.sampling import checkpoint

pytestmark = pytest.mark.short_chains


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.checkpoint"


@pytest.fixture
def store_every_step(monkeypatch, smallest_steps):
    monkeypatch.setattr(checkpoint, "_PAUSE", 0)
    monkeypatch.setattr(checkpoint, "_LEAST_PAUSE_SECONDS", 0)


class StopError(Exception):
    pass


def stop_at(moment):
    def progress(stage, done, total):
        if (stage, done) == moment:
            raise StopError

    return progress


@pytest.mark.usefixtures("store_every_step")
@pytest.mark.parametrize(
    "moment",
    [
        ("Sampling", 1),
        ("Sampling", 11),
        ("Sampling", 43),
        ("Sampling", 44),
        ("Information", 10),
    ],
)
def test_a_stopped_run_goes_on_from_there_to_the_same_draws(known_model, path, moment):
    run = {"draws": 10, "burn": 2, "thin": 2, "chains": 2, "seed": 3, "n_jobs": 1}
    with pytest.raises(StopError):
        known_model.fit(**run, checkpoint=path, progress=stop_at(moment))
    steps = []
    resumed = known_model.fit(**run, checkpoint=path, progress=lambda *s: steps.append(s[:2]))
    all_steps = []
    unbroken = known_model.fit(**run, progress=lambda *s: all_steps.append(s[:2]))
    assert steps == all_steps[all_steps.index(moment) + 1 :]
    assert_array_equal(resumed.draws, unbroken.draws)
    assert_array_equal(resumed.mutual_information().draws, unbroken.mutual_information().draws)


@pytest.mark.usefixtures("store_every_step")
@pytest.mark.parametrize(
    ("moment", "times"),
    [
        (("Sampling", 60), 1),
        (("Information", 20), 1),
        (("Sampling", 70), 1),
        (("Information", 20), 2),
    ],
)
def test_a_run_that_grows_resumes_in_any_round(growing_model, path, moment, times):
    unbroken, stopped, resumed = [], [], []

    def stop(*step):
        stopped.append(step)
        if [step[:2] for step in stopped].count(moment) == times:
            raise StopError

    expected = growing_model.fit(seed=0, n_jobs=2, progress=lambda *s: unbroken.append(s))
    with pytest.raises(StopError):
        growing_model.fit(seed=0, n_jobs=2, checkpoint=path, progress=stop)
    results = growing_model.fit(n_jobs=2, checkpoint=path, progress=lambda *s: resumed.append(s))
    assert stopped + resumed == unbroken
    assert results.settings == expected.settings
    assert_array_equal(results.draws, expected.draws)


KILLED_RUN = """
import os, pickle, sys
from pycmi.sampling import checkpoint, workers

checkpoint._PAUSE = checkpoint._LEAST_PAUSE_SECONDS = workers.Workers.seconds = 0
model, run = pickle.load(sys.stdin.buffer)

def hang_in_the_middle_of_a_write(stage, done, total):
    if done > total / 2:
        os.fsync = lambda file: (print("writing", flush=True), sys.stdin.read())

model.fit(**run, progress=hang_in_the_middle_of_a_write)
"""


def test_a_process_killed_while_writing_resumes(known_model, short_run, path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", KILLED_RUN], **pipes) as process:
        pickle.dump((known_model, short_run | {"checkpoint": path, "n_jobs": 3}), process.stdin)
        process.stdin.flush()
        assert process.stdout.readline().strip() == b"writing"
        process.kill()
    assert len(list(path.parent.iterdir())) == 2
    resumed = known_model.fit(**short_run | {"seed": None}, checkpoint=path)
    assert resumed.seed == short_run["seed"]
    assert_array_equal(resumed.draws, known_model.fit(**short_run).draws)
    assert list(path.parent.iterdir()) == [path]


def test_a_finished_checkpoint_needs_no_more_work(known_model, short_run, path):
    first = known_model.fit(**short_run, checkpoint=path)
    again = known_model.fit(**short_run, checkpoint=path, progress=lambda *s: pytest.fail(str(s)))
    assert_array_equal(again.draws, first.draws)


@pytest.mark.parametrize("setting", ["draws", "burn", "thin", "chains", "seed"])
def test_other_settings_are_refused_and_the_file_is_kept(known_model, short_run, path, setting):
    known_model.fit(**short_run, checkpoint=path)
    before = path.read_bytes()
    with pytest.raises(pycmi.DataError, match=rf"in: {setting} \({short_run[setting]} there\)\."):
        known_model.fit(**short_run | {setting: short_run[setting] + 1}, checkpoint=path)
    assert path.read_bytes() == before


def test_other_data_and_other_models_are_refused(known_model, known_table, short_run, path):
    known_model.fit(**short_run, checkpoint=path)
    edited = known_table.copy()
    edited.loc[7, "noise"] += 1e-9
    name, value = next(iter(dataclasses.asdict(known_model.prior).items()))
    prior = dataclasses.replace(known_model.prior, **{name: 1.01 * value})
    for difference, table, options in [
        ("data", edited, {}),
        ("data", known_table, {"scales": {"visits": "continuous"}}),
        ("components", known_table, {"components": 7}),
        ("prior", known_table, {"prior": prior}),
    ]:
        with pytest.raises(pycmi.DataError, match=f"differs in: {difference}"):
            known_model.from_formula("y ~ .", table, **options).fit(**short_run, checkpoint=path)


def test_a_test_does_not_resume_from_another_question(known_table, short_run, path):
    options = short_run | {"data": known_table, "checkpoint": path}
    pycmi.ci_test("y", "strong", ["noise", "dose"], **options)
    with pytest.raises(pycmi.DataError, match="differs in: question"):
        pycmi.ci_test("y", ["strong", "noise"], "dose", **options)


def test_a_file_of_another_kind_is_never_overwritten(known_model, known_fit, short_run, path):
    for write in (lambda: path.write_text("y,x\n1,2\n"), lambda: known_fit.save(path)):
        write()
        before = path.read_bytes()
        with pytest.raises(pycmi.DataError, match="is not a pycmi checkpoint"):
            known_model.fit(**short_run, checkpoint=path)
        assert path.read_bytes() == before


def test_an_unwritable_checkpoint_is_reported_before_sampling(known_model, tmp_path):
    with pytest.raises(FileNotFoundError, match=r"run'$"):
        known_model.fit(checkpoint=tmp_path / "absent" / "run", progress=lambda *s: pytest.fail())
