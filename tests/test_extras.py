import json

import pytest

from pycmi.extras import require


def test_an_installed_module_is_returned():
    assert require("json", "files") is json


def test_a_missing_module_names_the_extra():
    with pytest.raises(ImportError, match=r'needs absent_package,.*pip install "pycmi\[files\]"'):
        require("absent_package.part", "files")


def test_a_broken_module_keeps_its_own_error(tmp_path, monkeypatch):
    (tmp_path / "broken_package.py").write_text("raise ImportError('undefined symbol')")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ImportError, match=r"^undefined symbol$"):
        require("broken_package", "files")
