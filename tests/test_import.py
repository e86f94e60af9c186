import shutil
import subprocess
import sys
from pathlib import Path

import pycmi

HEAVY = {"matplotlib", "dask", "distributed", "sklearn", "rpy2", "xarray", "pycmi.rbridge"}


def test_import_loads_nothing_heavy():
    script = "import sys, pycmi; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "pycmi.models.cmi" in loaded
    assert not HEAVY.intersection(loaded)


def test_the_datasets_need_no_import_of_their_own():
    script = "import pycmi; print(pycmi.datasets.case1(30, seed=0).exog.shape)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "(30, 10)\n"


def test_every_public_name_exists():
    assert all(hasattr(pycmi, name) for name in pycmi.__all__)


def test_unbuilt_source_says_what_to_do(tmp_path):
    compiled = shutil.ignore_patterns("*.so", "*.pyd", "__pycache__")
    shutil.copytree(Path(pycmi.__file__).parent, tmp_path / "pycmi", ignore=compiled)
    (tmp_path / "pycmi" / "_kernels" / "stale.cpython-39-x86_64-linux-gnu.so").touch()
    command = [sys.executable, "-c", "import pycmi"]
    error = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stderr
    assert "start Python in another folder" in error and "pip install -e ." in error
