import subprocess
import sys
from functools import partial

import pandas as pd
import pytest

from pycmi.compare import Method
from pycmi.datasets import case1
from pycmi.studies import run_study, summarise

SCENARIOS = {"small": partial(case1, 20), "large": partial(case1, 40)}
run = partial(run_study, n_jobs=1)


def correlation(y, x, seed):
    score = x.corrwith(y).abs()
    return pd.DataFrame({"selected": score > 0.3, "score": score})


def recording(calls, fail_at=(), error=RuntimeError):
    def select(y, x, seed):
        calls.append(seed)
        if len(calls) in fail_at:
            raise error("no luck")
        return correlation(y, x, seed)

    return {"r": select}


def answers(replicates):
    return replicates.drop(columns=["cpu_seconds", "engine"])


def test_data_depend_on_seed_scenario_and_replicate_alone():
    both = run(SCENARIOS, {"a": correlation, "b": correlation}, sets=3)
    a, b = (both.loc[both["method"] == name, "score"].tolist() for name in "ab")
    assert a == b
    assert len(set(a)) == 60
    alone = partial(run, {"large": SCENARIOS["large"]}, {"a": correlation}, sets=2)
    assert alone()["score"].tolist() == a[30:50]
    assert not set(alone(seed=1)["score"]) & set(a)


def test_cores_and_a_cluster_give_the_serial_result():
    import distributed

    from pycmi.compare import get_method
    from pycmi.sampling.cluster import scheduler

    study = partial(run_study, SCENARIOS, {"CM": get_method("CM", permutations=10)}, sets=2)
    serial = answers(study(n_jobs=1))
    pd.testing.assert_frame_equal(answers(study(n_jobs=2)), serial)
    options = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, scheduler(cluster.scheduler_address):
        pd.testing.assert_frame_equal(answers(study()), serial)
        with distributed.Client(cluster) as client:
            assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_a_stopped_study_resumes(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        run(SCENARIOS, recording([], [4], KeyboardInterrupt), sets=3, out=tmp_path)
    calls = []
    resumed = run(SCENARIOS, recording(calls), sets=3, out=tmp_path)
    assert len(calls) == 3
    pd.testing.assert_frame_equal(answers(resumed), answers(run(SCENARIOS, recording([]), sets=3)))


def test_methods_join_a_folder_at_different_times(tmp_path):
    run(SCENARIOS, {"first": correlation}, sets=3, out=tmp_path)
    later = run(SCENARIOS, {"second": correlation}, sets=lambda s, m: s == "small", out=tmp_path)
    expected = {("small", "first"): 3, ("large", "first"): 3, ("small", "second"): 1}
    assert summarise(later)["sets"].to_dict() == expected


def test_a_failure_is_reported_counted_and_tried_again(tmp_path):
    with pytest.warns(RuntimeWarning, match="1 of 4 fits failed.*large.*RuntimeError: no luck"):
        table = summarise(run(SCENARIOS, recording([], [2]), sets=2, out=tmp_path))
    assert table[["sets", "failed"]].to_numpy().tolist() == [[2, 0], [1, 1]]
    calls = []
    assert summarise(run(SCENARIOS, recording(calls), sets=2, out=tmp_path))["failed"].sum() == 0
    assert len(calls) == 1


@pytest.mark.parametrize(
    "spoil",
    [lambda answer: answer[1:], lambda answer: answer.assign(score=None), lambda answer: None],
    ids=["a predictor short", "no score", "no table"],
)
def test_a_malformed_answer_is_a_failure(spoil):
    with pytest.warns(RuntimeWarning, match="2 of 2 fits failed"):
        table = summarise(run(SCENARIOS, {"m": lambda *data: spoil(correlation(*data))}, sets=1))
    assert table["sets"].sum() == 0
    assert table["power"].isna().all()


def test_an_answer_is_matched_to_predictors_by_name():
    backwards = run(SCENARIOS, {"m": lambda *data: correlation(*data)[::-1]}, sets=1)
    pd.testing.assert_frame_equal(
        answers(backwards), answers(run(SCENARIOS, {"m": correlation}, sets=1))
    )


@pytest.mark.parametrize("change", ["seed", "engine"])
def test_records_from_other_settings_are_refused(change, tmp_path):
    run(SCENARIOS, {"m": Method(correlation, lambda: "one")}, sets=1, out=tmp_path)
    method = Method(correlation, lambda: "two" if change == "engine" else "one")
    with pytest.raises(ValueError, match=f"made with the {change}"):
        run(SCENARIOS, {"m": method}, sets=1, out=tmp_path, seed=int(change == "seed"))


def test_a_damaged_record_is_named_before_any_work(tmp_path):
    run(SCENARIOS, {"m": correlation}, sets=1, out=tmp_path)
    (tmp_path / "records/small/m/0.json").write_text("{")
    calls = []
    with pytest.raises(ValueError, match=r"0\.json is not a record"):
        run(SCENARIOS, recording(calls), sets=1, out=tmp_path)
    assert not calls


def test_any_name_stays_inside_the_folder(tmp_path):
    names = ["..", "../up", "a.b", "a.c"]
    result = run({"..": case1}, dict.fromkeys(names, correlation), sets=1, out=tmp_path / "study")
    assert list(result["method"].unique()) == names
    assert len(list(tmp_path.glob("study/records/*/*/0.json"))) == len(names)


@pytest.mark.parametrize("bad", [{"sets": -1}, {"sets": 1.5}, {"seed": -1}, {"seed": None}])
def test_bad_numbers_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        run(SCENARIOS, {"m": correlation}, **bad)


def test_importing_needs_no_peer():
    code = "import sys, pycmi.studies; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"rpy2", "sklearn", "causallearn", "tigramite", "hyppo"} & set(loaded)
