"""Execute the notebooks at a reduced size."""

import shutil
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from tests.rbridge.requirements import needs

ROOT = Path(__file__).parents[1]
DATA = ROOT.parent / "shared" / "data"
NOTEBOOKS = sorted((ROOT / "vignettes").glob("*.ipynb"))
MARKS = {
    "against-hhg": needs("HHG"),
    "crime": pytest.mark.skipif(
        not (DATA / "CommViolPredUnnormalizedData.txt").exists(),
        reason="The crime data is not beside the checkout.",
    ),
}


@pytest.mark.parametrize(
    "path", [pytest.param(path, id=path.stem, marks=MARKS.get(path.stem, ())) for path in NOTEBOOKS]
)
def test_notebook_runs(path, tmp_path, monkeypatch):
    monkeypatch.setenv("PYCMI_QUICK", "1")
    monkeypatch.setenv("PYCMI_DATA", str(DATA))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    shutil.copytree(ROOT / "vignettes" / "sachs", tmp_path / "sachs")
    stored = nbformat.read(path, as_version=4)
    fresh = NotebookClient(nbformat.read(path, as_version=4)).execute(cwd=tmp_path)
    assert count_figures(fresh) == count_figures(stored) > 0
    assert "site-packages" not in nbformat.writes(fresh)  # as in another package's warning


def count_figures(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return sum("image/png" in output.get("data", {}) for output in outputs)
