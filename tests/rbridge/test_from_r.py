"""The R package in R processes of its own. What needs only one is in rpkg/tests/."""

import os
import re
import shutil
import signal
import subprocess
import sys
import sysconfig
import threading
import venv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pycmi
from pycmi.datasets import load_crime
from tests.rbridge.requirements import needs_rscript

ROOT = Path(__file__).parents[2]
CRIME = ROOT.parent / "shared" / "data" / "CommViolPredUnnormalizedData.txt"

pytestmark = [
    needs_rscript("reticulate", "generics"),
    pytest.mark.filterwarnings("ignore::pycmi.ConvergenceWarning"),
    pytest.mark.filterwarnings("ignore::pycmi.TruncationWarning"),
]


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    folder = tmp_path_factory.mktemp("library")
    install = ["R", "CMD", "INSTALL", "--no-docs", "--no-test-load", f"--library={folder}"]
    subprocess.run([*install, ROOT / "rbridge" / "rpkg"], check=True)
    return folder


@pytest.fixture
def start_r(library, tmp_path):
    def start(code, stderr=None, **environment):
        (tmp_path / "script.R").write_text(f"library(pycmi)\n{code}", encoding="utf-8")
        # rpy2 leaves marks that would tell this R that it is embedded in our Python.
        inherited = {k: v for k, v in os.environ.items() if "SESSION_INITIALIZED" not in k}
        libraries = os.pathsep.join([str(library), os.environ.get("R_LIBS", "")])
        defaults = {"R_LIBS": libraries, "RETICULATE_PYTHON": sys.executable}
        variables = inherited | defaults | environment
        return subprocess.Popen(
            ["Rscript", "script.R"],
            cwd=tmp_path,
            env={name: value for name, value in variables.items() if value is not None},
            stdout=subprocess.PIPE,
            stderr=stderr,
            encoding="utf-8",
        )

    return start


@pytest.fixture
def run_r(start_r):
    def run(code, **environment):
        with start_r(code, **environment) as process:
            output, _ = process.communicate()
        assert process.returncode == 0
        return output

    return run


def assert_same(path, expected):
    """Compare with doubles that R wrote."""
    np.testing.assert_allclose(np.fromfile(path), np.ravel(expected), rtol=0, atol=1e-12)


def write_exactly(frame, path):
    """Write floats in hexadecimal, since R can read a decimal a last bit off."""
    floats = frame.select_dtypes(float)
    frame.assign(**floats.map(float.hex, na_action="ignore")).to_csv(path, index=False)


def test_cmi_is_the_same_in_r_and_after_a_restart(run_r, chain, tmp_path):
    rng = np.random.default_rng(1)
    data = chain.rename(columns={"cause": "dose mg"}).assign(
        town=pd.Categorical(rng.choice(["n", "s", "e"], 150), ["s", "e", "n"]),
        flag=pd.array(rng.random(150) < 0.5, "boolean"),
        visits=pd.array(rng.poisson(4, 150), "Int64"),
        pet=rng.choice(["cat", "dog", "émeu"], 150),
    )
    data = data.mask(rng.random(data.shape) < 0.04)
    write_exactly(data, tmp_path / "data.csv")
    run_r("""
        data <- read.csv("data.csv", check.names = FALSE, na.strings = "", encoding = "UTF-8")
        data$town <- factor(data$town, c("s", "e", "n"))
        data$flag <- as.logical(data$flag)
        fit <- cmi(y ~ ., data, draws = 30, burn = 30, chains = 2, seed = 5)
        writeBin(c(aperm(fit$draws, c(3, 1, 2))), "draws")
        writeBin(c(t(confint(fit, level = 0.8))), "limits")
        test <- cmi_test(data$y, data$town, data$z, draws = 30, burn = 30, chains = 2, seed = 5)
        writeBin(c(test$draws), "test")
        saveRDS(fit, "fit.rds")
    """)
    found = run_r("""
        fit <- readRDS("fit.rds")
        writeBin(c(cmi_query(fit, c("dose mg", "town"), given = "z")$draws), "query")
        writeLines(cmi_search(fit)$selected)
    """)

    run = {"draws": 30, "burn": 30, "chains": 2, "seed": 5}
    results = pycmi.CMI.from_formula("y ~ .", data).fit(**run)
    assert results.draws.any()
    assert_same(tmp_path / "draws", results.draws)
    assert_same(tmp_path / "limits", results.conf_int(0.2))
    assert_same(tmp_path / "test", pycmi.ci_test(data.y, data.town, data.z, **run).draws)
    assert_same(tmp_path / "query", results.test(["dose mg", "town"], given="z").draws)
    assert found.splitlines() == results.search().selected


@pytest.mark.skipif(not CRIME.exists(), reason="the crime data are not in ../shared/data")
@pytest.mark.filterwarnings("ignore::pycmi.RedundancyWarning")
def test_the_papers_model_is_the_same_in_r_on_the_crime_data(run_r, tmp_path):
    crime = load_crime(CRIME)
    data = crime.predictors.assign(violent=crime.responses["violent"])
    scales = crime.scales | {"violent": "count"}
    write_exactly(data, tmp_path / "data.csv")
    pd.DataFrame([scales]).to_csv(tmp_path / "scales.csv", index=False)
    run_r("""
        fit <- cmi(
          violent ~ ., read.csv("data.csv"), model = "kunihama-dunson",
          scales = unlist(read.csv("scales.csv")), draws = 2, burn = 10, thin = 1, chains = 1,
          seed = 3
        )
        writeBin(c(aperm(fit$draws, c(3, 1, 2))), "draws")
    """)
    model = pycmi.KunihamaDunson.from_formula("violent ~ .", data, scales=scales)
    results = model.fit(draws=2, burn=10, thin=1, chains=1, seed=3)
    assert results.draws.any()
    assert_same(tmp_path / "draws", results.draws)


def test_conditions_have_pythons_text_and_names_survive_a_c_locale(run_r, chain, tmp_path):
    data = chain.assign(größe=1.0)
    data.to_csv(tmp_path / "data.csv", index=False)
    output = run_r(
        """
        data <- read.csv("data.csv", check.names = FALSE)
        say <- function(text) writeLines(text, useBytes = TRUE)
        tell <- function(condition) say(conditionMessage(condition))
        tryCatch(cmi(y ~ ., data, draws = 10, burn = 10), pycmi_DataWarning = tell)
        tryCatch(cmi(y ~ z, data[1:5, ]), pycmi_DataError = tell)
        fit <- suppressWarnings(cmi(y ~ ., data, draws = 10, burn = 10))
        say(cmi_query(fit, names(data)[5], character())$data.name)
        """,
        LC_ALL="C",
    )
    with pytest.warns(pycmi.DataWarning) as warned:
        pycmi.CMI.from_formula("y ~ .", data)
    with pytest.raises(pycmi.DataError) as raised:
        pycmi.CMI.from_formula("y ~ z", data[:5])
    assert output.splitlines() == [str(warned[0].message), str(raised.value), "y and größe"]


def test_the_summary_has_every_setting_and_note_of_pythons(run_r, chain, tmp_path):
    data = chain.assign(ones=1.0, proxy=chain.proxy.mask(chain.index < 9))
    write_exactly(data, tmp_path / "data.csv")
    output = run_r("""
        fit <- cmi(y ~ ., read.csv("data.csv"), draws = 30, burn = 30, chains = 2, seed = 5)
        print(summary(fit, level = 0.95), digits = 4)
        print(summary(cmi_query(fit, "proxy", "z"), level = 0.95), digits = 4)
    """)
    with pytest.warns(pycmi.DataWarning):
        results = pycmi.CMI.from_formula("y ~ .", data).fit(draws=30, burn=30, chains=2, seed=5)
    for summary in (results.summary(alpha=0.05), results.test("proxy", "z").summary(alpha=0.05)):
        expected = [
            *(f"{label}: {value}" for label, value in summary.facts.items()),
            *(re.sub(r"^\w+Warning: ", "", note) for note in summary.notes),
            *(" ".join(row) for row in summary.tables[1].body),
        ]
        printed = " ".join(output.split())
        assert [text for text in expected if " ".join(text.split()) not in printed] == []


def test_an_interrupt_stops_a_fit_and_the_next_one_runs(start_r):
    code = """
        tryCatch(
          cmi(mpg ~ wt, mtcars, burn = 1e9, progress = TRUE),
          interrupt = function(condition) writeLines("interrupted")
        )
        writeLines(format(nobs(cmi(mpg ~ wt, mtcars, draws = 10, burn = 10))))
    """
    with start_r(code, stderr=subprocess.PIPE) as process:
        # The fit would run for days, so a bar that reads otherwise must not be waited for.
        watchdog = threading.Timer(120, process.kill)
        watchdog.start()
        try:
            # The bar shows the time left once the sampler is under way.
            next(line for line in process.stderr if " left" in line)
            process.send_signal(signal.SIGINT)
            output, _ = process.communicate()
        finally:
            watchdog.cancel()
            process.kill()
    assert output.splitlines() == ["interrupted", "32"]


def test_a_clone_as_working_directory_misleads_nothing(run_r, tmp_path):
    (tmp_path / "pycmi").mkdir()
    for name in ["pycmi/__init__.py", "pyproject.toml", ".here"]:
        (tmp_path / name).touch()
    # The fallback comes after reticulate has looked at the project in the working directory.
    code = """
        Sys.setenv(RETICULATE_PYTHON_FALLBACK = Sys.getenv("RETICULATE_PYTHON"))
        Sys.unsetenv("RETICULATE_PYTHON")
        options(warn = 2)
        cat(cmi_available())
    """
    assert run_r(code) == "TRUE"


def test_a_python_without_pycmi_gets_the_command_that_fixes_it(run_r, tmp_path):
    venv.create(tmp_path / "bare", symlinks=True)
    code = """
        writeLines(format(cmi_available()))
        tryCatch(cmi(mpg ~ wt, mtcars), pycmi_not_found = function(e) cat(conditionMessage(e)))
    """
    for python, cause in [("bare", "No module named 'pycmi'"), ("absent", "does not exist")]:
        path = str(tmp_path / python / "bin" / "python")
        output = run_r(code, RETICULATE_PYTHON=path, PYTHONPATH="")
        assert output.startswith("FALSE\nNo Python with pycmi")
        assert "r-pycmi/bin/pip install ." in output
        assert cause in output


def make_environment(folder, *, with_pycmi):
    venv.create(folder, symlinks=True)
    # reticulate tells an environment by its pip.
    (folder / "bin" / "pip").touch()
    if with_pycmi:
        (packages,) = folder.glob("lib/*/site-packages")
        here = sysconfig.get_path("purelib")
        (packages / "outer.pth").write_text(f"import site; site.addsitedir({here!r})")


@pytest.mark.parametrize("chosen", [False, True])
def test_r_pycmi_comes_before_nearby_environments_unless_one_is_chosen(run_r, tmp_path, chosen):
    make_environment(tmp_path / "home" / "r-pycmi", with_pycmi=True)
    make_environment(tmp_path / ".venv", with_pycmi=False)
    choice = 'reticulate::use_virtualenv("./.venv", required = TRUE)' if chosen else ""
    output = run_r(
        f"{choice}\ncat(cmi_available(), reticulate::py_config()$python)",
        RETICULATE_PYTHON=None,
        PYTHONPATH=None,
        WORKON_HOME=str(tmp_path / "home"),
        VIRTUAL_ENV=str(tmp_path / ".venv"),
    )
    assert re.match(r"FALSE .*/\.venv/" if chosen else r"TRUE .*/r-pycmi/", output)


BACKEND = """
import zipfile

def build_wheel(folder, config_settings=None, metadata_directory=None):
    name = "pycmi-1-py3-none-any.whl"
    with zipfile.ZipFile(f"{folder}/{name}", "w") as wheel:
        wheel.write("pycmi.py")
        info = "pycmi-1.dist-info"
        wheel.writestr(f"{info}/METADATA", "Metadata-Version: 2.1\\nName: pycmi\\nVersion: 1")
        wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\\nRoot-Is-Purelib: true")
        wheel.writestr(f"{info}/RECORD", "")
    return name
"""


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed.")
def test_cmi_install_takes_a_path_and_then_a_git_url(run_r, tmp_path):
    """A one-line project stands in for pycmi, which takes minutes to compile."""
    clone = tmp_path / "my clone"
    clone.mkdir()
    (clone / "backend.py").write_text(BACKEND)
    (clone / "pyproject.toml").write_text(
        '[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]'
    )
    (clone / "pycmi.py").write_text("print('from the commit')")
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for command in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message=Start"]):
        subprocess.run([*git, *command], cwd=clone, check=True)
    (clone / "pycmi.py").write_text("print('from the folder')")
    output = run_r(
        """
        for (source in c("my clone", Sys.getenv("URL"))) {
          system2(cmi_install(source, Sys.getenv("RETICULATE_PYTHON")), "-m pycmi")
        }
        """,
        URL=clone.as_uri(),
        WORKON_HOME=str(tmp_path / "home"),
        PIP_NO_INDEX="1",
        PYTHONPATH=None,
    )
    assert re.findall("^from the (.*)", output, re.MULTILINE) == ["folder", "commit"]
    assert (tmp_path / "home" / "r-pycmi" / "pyvenv.cfg").exists()
