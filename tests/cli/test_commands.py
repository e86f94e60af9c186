import csv
import gzip
import io
import json
import os
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import pycmi
from pycmi.cli import main

RUN = {"draws": 12, "burn": 10, "thin": 1, "chains": 2, "seed": 3}
FLAGS = [text for name, value in RUN.items() for text in (f"--{name}", str(value))]
FIT = ["fit", "table.csv", "--response", "y", *FLAGS]

pytestmark = pytest.mark.short_chains


@pytest.fixture(autouse=True)
def folder(known_table, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    known_table.to_csv("table.csv", index=False)
    return tmp_path


@pytest.fixture
def run(capsys):
    def run(*arguments, status=0):
        assert main(arguments) == status
        return capsys.readouterr()

    return run


def start(*arguments, **streams):
    command = [sys.executable, "-m", "pycmi", *arguments]
    return subprocess.Popen(command, stderr=subprocess.PIPE, **streams)


def test_fit_prints_what_python_gives(run, known_table, model_class):
    name = {"CMI": "cmi", "KunihamaDunson": "kunihama-dunson"}[model_class.__name__]
    results = model_class.from_formula("y ~ .", known_table).fit(**RUN)
    assert run(*FIT, "--model", name).out == f"{results.summary()}\n"

    printed = run(*FIT, "--model", name, "--format", "csv").out
    frame = pd.read_csv(io.StringIO(printed), index_col="predictor")
    pd.testing.assert_frame_equal(frame, results.summary_frame(), check_names=False)

    document = json.loads(run(*FIT, "--model", name, "--format", "json").out)
    assert [row["mean"] for row in document["predictors"]] == results.params.tolist()
    assert (document["selected"], document["seed"]) == (results.selected, 3)


def test_the_design_s_flags_give_what_python_gives(run, known_table):
    table = known_table.assign(firm=known_table.index // 4, year=known_table.index % 4)
    table.to_csv("table.csv", index=False)
    results = pycmi.CMI.from_formula("y ~ .", table, groups="firm", time="year").fit(**RUN)
    assert run(*FIT, "--groups", "Firm", "--time", "year").out == f"{results.summary()}\n"
    test = "test", "table.csv", "--y", "y", "--x", "firm", "--freq-weights", "year", *FLAGS
    assert f"{table.year.sum()} (year)" in run(*test).out


def test_json_has_no_infinity(run):
    document = json.loads(run(*FIT, "--draws", "2", "--format", "json").out)
    assert document["predictors"][0]["rhat"] is None


def test_columns_and_scales_in_any_case(run):
    chosen = ["--predictors", "Dose", "VISITS", "--scale", "Visits=ordinal", "--format", "json"]
    scales = json.loads(run(*FIT, *chosen).out)["scales"]
    assert scales == {"y": "continuous", "dose": "continuous", "visits": "ordinal"}
    assert "noise" not in run(*FIT, "--exclude", "noise", "--format", "csv").out


def test_flaws_in_unused_columns_block_nothing(run, known_table):
    chosen = [*FIT, "--predictors", "dose", "--format", "csv"]
    clean = run(*chosen).out
    flawed = known_table.assign(note="ok", again="fine", code="1,5")
    flawed.loc[[3, 4], "code"] = ["2.5", "3,5"]
    flawed.rename(columns={"again": "note"}).to_csv("table.csv", index=False)
    printed = run(*chosen)
    assert printed.out == clean
    assert "renamed 'note (column" in printed.err and "is not in use" in printed.err
    assert "decimal mark" in run(*FIT, status=2).err


def test_test_prints_what_python_gives(run, known_table):
    result = pycmi.ci_test("y", ["strong", "noise"], "dose", data=known_table, **RUN)
    command = ["test", "table.csv", "--y", "y", "--x", "strong", "noise", "--given", "dose", *FLAGS]
    assert run(*command).out == f"{result.summary()}\n"
    assert json.loads(run(*command, "--format", "json").out)["estimate"] == result.estimate
    (row,) = csv.DictReader(io.StringIO(run(*command, "--format", "csv").out))
    assert (row["x"], float(row["estimate"])) == ("strong, noise", result.estimate)


def test_show_repeats_a_saved_fit(run, folder):
    fitted = run(*FIT, "--save", "fit.pycmi", "--report", "fit.html")
    assert run("show", "fit.pycmi", "--report", "again.html").out == fitted.out
    assert "strong" in (folder / "fit.html").read_text()
    assert (folder / "again.html").read_text() == (folder / "fit.html").read_text()


def test_assumptions_reach_standard_error_and_the_saved_results(run, known_table, folder):
    (folder / "table.csv").write_text("Survey\n" + known_table.to_csv(index_label="id"))
    printed = run(*FIT, "--format", "csv", "--save", "fit.pycmi", "--progress")
    assert "as a title" in printed.err and "'id' looks like an identifier" in printed.err
    assert "100%" in printed.err and len(printed.out.splitlines()) == 5
    assert "as a title" in str(pycmi.load("fit.pycmi").notes[0])


def test_missing_codes_for_one_column_or_for_all(run, known_table):
    visits = known_table["visits"].astype(object).mask(known_table.index == 0, ">=20")
    known_table.assign(visits=visits).to_csv("table.csv", index=False)
    codes = ["--na-values", "Visits=0", ">=20", "--missing", "drop", "--format", "json"]
    assert json.loads(run(*FIT, *codes).out)["nobs"] == 149 - (visits == 0).sum() < 149
    assert "Did you mean 'visits'" in run(*FIT, "--na-values", "vists=0", status=2).err


def test_a_saved_fit_is_no_table(run, known_fit):
    known_fit.save("fit.pycmi")
    assert "pycmi show" in run("fit", "fit.pycmi", "--response", "y", status=2).err


def test_names_stay_text(run, known_table, folder):
    names = ["open('ran', 'w')", "=SUM(A1)", "a`b ~ .", "x;=1+1", "\x1b[2Jk=v"]
    known_table.set_axis(names, axis=1).to_csv("table.csv", index=False)
    command = ["fit", "table.csv", "--response", names[0], "--scale", f"{names[4]}=count", *FLAGS]
    printed = run(*command, "--format", "csv").out
    assert [row[0] for row in csv.reader(io.StringIO(printed))][1:] == ["'=SUM(A1)", *names[2:]]
    assert '"x;=1+1"' in printed
    assert "\x1b" not in "".join(run(*command))
    assert not (folder / "ran").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["fit", "absent.csv", "--response", "y"], "'absent.csv': No such file"),
        (["fit", ".", "--response", "y"], "directory"),
        ([*FIT, "--predictors", "doze"], "Did you mean 'dose'"),
        ([*FIT, "--scale", "dose"], "COL=SCALE"),
        ([*FIT, "--scale", "dose=count"], "in row 1 (line 2)"),
        ([*FIT, "--draws", "0"], "draws"),
        ([*FIT, "--jobs", "0"], "jobs"),
        ([*FIT, "--encoding", "klingon"], "klingon"),
        (["test", "table.csv", "--y", "y", "--x", "dose", "--given", "dose"], "'dose'"),
        (["show", "table.csv"], "not a"),
    ],
)
def test_bad_input_exits_with_a_message(run, arguments, cause):
    printed = run(*arguments, status=2)
    assert printed.out == "" and printed.err.startswith("pycmi: error: ") and cause in printed.err


@pytest.mark.parametrize("flag", ["--save", "--report", "--checkpoint"])
@pytest.mark.parametrize("path", ["absent/out", ".", "./table.csv"])
def test_bad_output_is_refused_before_sampling(run, folder, flag, path):
    before = (folder / "table.csv").read_bytes()
    assert flag in run(*FIT, "--burn", "1000000000", flag, path, status=2).err
    assert (folder / "table.csv").read_bytes() == before


def test_checkpoint_repeats_its_fit_and_refuses_another(run):
    first = run(*FIT, "--checkpoint", "run.checkpoint").out
    assert run(*FIT, "--checkpoint", "run.checkpoint").out == first
    run(*FIT, "--checkpoint", "run.checkpoint", "--seed", "4", status=2)


def test_compressed_standard_input(run, folder):
    process = start("fit", "-", *FIT[2:], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    printed, _ = process.communicate(gzip.compress((folder / "table.csv").read_bytes()))
    assert (process.returncode, printed.decode().splitlines()) == (0, run(*FIT).out.splitlines())


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_closed_pipe_is_quiet_and_still_saves():
    with start(*FIT, "--save", "fit.pycmi", stdout=subprocess.PIPE) as process:
        process.stdout.close()
        assert b"Error" not in process.stderr.read()
    assert process.returncode == 141 and pycmi.load("fit.pycmi").seed == 3


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_interrupt_is_quiet():
    def accept_interrupts():  # A shell's background jobs ignore them.
        signal.signal(signal.SIGINT, signal.default_int_handler)

    with start(*FIT, "--burn", "100000000", "--progress", preexec_fn=accept_interrupts) as process:
        process.stderr.read(1)
        process.send_signal(signal.SIGINT)
        try:
            _, said = process.communicate(timeout=60)
        finally:
            process.kill()
    assert process.returncode == 130
    assert b"pycmi: interrupted" in said and b"Traceback" not in said


@pytest.mark.parametrize("command", [FIT, ["test", "table.csv", "--y", "y", "--x", "dose", *FLAGS]])
def test_warnings_about_the_file_stay_with_the_results(run, folder, command):
    table = folder / "table.csv"
    table.write_text("Survey of 2019\n\n" + table.read_text())
    printed = run(*command, "--format", "json")
    assert printed.err.count("Survey of 2019") == 1
    assert "Survey of 2019" in json.loads(printed.out)["warnings"][0]["message"]


def test_a_report_named_as_another_format_is_refused_before_sampling(run, folder):
    assert "HTML" in run(*FIT, "--burn", "1000000000", "--report", "fit.PDF", status=2).err
    assert not (folder / "fit.PDF").exists()


def test_predict_prints_what_python_gives(run, known_table):
    run(*FIT, "--save", "saved")
    new = known_table.iloc[:4, :0:-1].assign(dose=[0, np.nan, 1, 2])
    new.to_csv("new.csv", index=False)
    expected = pycmi.load("saved").get_prediction(new).summary_frame(alpha=0.2)
    predict = "predict", "saved", "new.csv", "--alpha", "0.2"
    frame = pd.read_csv(io.StringIO(run(*predict).out), index_col=0)
    assert list(frame) == list(expected) and np.allclose(frame, expected)
    rows = json.loads(run(*predict, "--format", "json").out)
    assert [row["mean"] for row in rows] == pytest.approx(list(expected["mean"]))
    assert "obs_ci_upper" in run(*predict, "--format", "text").out
    new.drop(columns="strong").to_csv("new.csv", index=False)
    assert "no column 'strong'" in run(*predict, status=2).err


def test_predicted_classes_stay_text_in_a_spreadsheet(run, known_table):
    classes = pd.qcut(known_table["y"], 3, labels=["=1+1", "a,b", "c"])
    known_table.assign(y=classes).to_csv("table.csv", index=False)
    run(*FIT, "--save", "saved")
    header = next(csv.reader(io.StringIO(run("predict", "saved", "table.csv").out)))
    assert header[1:] == ["'=1+1", "a,b", "c"]
