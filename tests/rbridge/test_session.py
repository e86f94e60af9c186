import os
import re
import subprocess
import sys

import pytest

from pycmi import rbridge
from tests.rbridge.requirements import needs

WITHOUT_RPY2 = "import sys; sys.modules['rpy2'] = None"


def failure(setup="", **environment):
    """Return the error that a new interpreter ends with, once pycmi has imported."""
    code = f"{setup}\nimport pycmi.rbridge as r\nprint(r.available())\nr.package_version('base')"
    inherited = {name: value for name, value in os.environ.items() if name != "R_HOME"}
    ended = subprocess.run(
        [sys.executable, "-c", code], env=inherited | environment, capture_output=True, text=True
    )
    assert ended.stdout.splitlines()[-1] == "False"
    return ended.stderr.splitlines()[-1]


def test_a_missing_r_is_named(tmp_path):
    assert re.match("ImportError: R was not found.*r-base-core", failure(PATH=str(tmp_path)))


def test_a_wrong_r_home_does_not_end_the_process(tmp_path):
    assert failure(R_HOME=str(tmp_path)).startswith(f"ImportError: R_HOME is {tmp_path}")


@needs()
def test_a_missing_rpy2_is_named():
    assert re.match(r"ImportError: .*needs rpy2.*pycmi\[r\]", failure(WITHOUT_RPY2))


@needs()
def test_a_missing_package_is_named(chain):
    assert rbridge.available("stats")
    assert not rbridge.available("noSuchPackage")
    with pytest.raises(ImportError, match=r'install.packages\("noSuchPackage"\)'):
        rbridge.RTest("cor.test", "noSuchPackage")(chain.z, chain.y)


@needs()
@pytest.mark.parametrize("library_path", [None, "/no/such/folder"])
def test_starting_r_leaves_child_processes_their_library_path(library_path):
    child = "import os, ssl; print(os.environ.get('LD_LIBRARY_PATH'))"
    parent = (
        "import subprocess, sys, pycmi.rbridge as r; r.package_version('stats'); "
        f"subprocess.run([sys.executable, '-c', {child!r}])"
    )
    wanted = os.environ | {"LD_LIBRARY_PATH": library_path}
    environment = {name: value for name, value in wanted.items() if value is not None}
    ended = subprocess.run(
        [sys.executable, "-c", parent], env=environment, capture_output=True, text=True
    )
    assert (ended.stdout.strip(), ended.stderr) == (str(library_path), "")
