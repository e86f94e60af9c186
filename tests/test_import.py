import subprocess
import sys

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
