import errno
import io
import json
import os
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import pycmi
from pycmi.results.storage import FORMAT
from pycmi.sampling.archive import Format

pytestmark = pytest.mark.short_chains


def to_bytes(results):
    file = io.BytesIO()
    results.save(file)
    return file.getvalue()


@pytest.fixture
def saved(known_fit):
    return to_bytes(known_fit)


def rezip(saved, changes, compression=zipfile.ZIP_STORED):
    """Replace members as a zip tool would."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(saved)) as old, zipfile.ZipFile(file, "w", compression) as new:
        for name in old.namelist():
            new.writestr(name, changes.get(name) or old.read(name))
    return file.getvalue()


def rewrite(saved, header_changes=(), array_changes=()):
    """Change the content, and give it a valid checksum."""
    with FORMAT.read(saved) as (header, arrays):
        file = io.BytesIO()
    FORMAT.write(file, header | dict(header_changes), arrays | dict(array_changes))
    return file.getvalue()


@pytest.mark.parametrize("route", ["path", "file", "bytes", "pickle"])
def test_results_come_back_whole_and_answer_new_questions(known_fit, saved, tmp_path, route):
    known_fit.save(tmp_path / "fit")
    copy = {
        "path": lambda: pycmi.load(str(tmp_path / "fit")),
        "file": lambda: pycmi.load(io.BytesIO(saved)),
        "bytes": lambda: pycmi.load(bytearray(saved)),
        "pickle": lambda: pickle.loads(pickle.dumps(known_fit)),
    }[route]()
    assert_array_equal(copy.draws, known_fit.draws)
    assert str(copy.summary()) == str(known_fit.summary())
    assert (copy.model.prior, copy.settings) == (known_fit.model.prior, known_fit.settings)
    question = ["visits", "dose"], "noise"
    assert_array_equal(copy.test(*question).draws, known_fit.test(*question).draws)
    assert to_bytes(copy) == saved


def test_a_loaded_model_still_warns_of_its_error_rates(known_fit, saved, recwarn):
    pycmi.load(saved).select(fdr=0.05)
    said = any("far above fdr" in str(note.message) for note in recwarn)
    assert said == isinstance(known_fit.model, pycmi.KunihamaDunson)


def test_a_single_draw_comes_back(known_model):
    results = known_model.fit(draws=1, burn=5, chains=1, seed=0)
    assert_array_equal(pycmi.load(to_bytes(results)).draws, results.draws)


def test_names_levels_and_gaps_survive(known_table, short_run):
    exog = known_table.iloc[:, 1:].set_axis([0, ("a", 1), "é x.y", 2.5], axis=1)
    exog["region"] = pd.Categorical(np.resize(["north", None, "south", "east"], 150))
    results = pycmi.CMI(known_table["y"], exog).fit(**short_run)
    copy = pycmi.load(to_bytes(results))
    assert copy.model.exog_names == [0, ("a", 1), "é x.y", 2.5, "region"]
    assert copy.model.scales == results.model.scales
    assert_array_equal(copy.test(("a", 1), "region").draws, results.test(("a", 1), "region").draws)


def test_a_full_disk_leaves_the_old_file_whole(known_fit, tmp_path, monkeypatch):
    def disk_full(file):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "fit"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match=r"No space left.*fit'$"):
        known_fit.save(path)
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX links and permissions")
def test_saving_keeps_a_link_and_private_permissions(known_fit, saved, tmp_path):
    private, link = tmp_path / "private", tmp_path / "link"
    private.touch(0o600)
    link.symlink_to(private)
    known_fit.save(link)
    assert (private.read_bytes(), private.stat().st_mode & 0o777) == (saved, 0o600)


def test_files_of_other_kinds_are_refused():
    npz = io.BytesIO()
    np.savez(npz, draws=np.zeros(3))
    for content in (b"", b"y,x\n1,2\n", pickle.dumps({}), npz.getvalue()):
        with pytest.raises(pycmi.DataError, match="is not a pycmi results file"):
            pycmi.load(content)


def test_a_newer_file_asks_for_an_upgrade():
    file = io.BytesIO()
    Format(FORMAT.name, FORMAT.version + 1).write(file, {}, {})
    with pytest.raises(pycmi.DataError, match=r"format version 3.*Upgrade pycmi"):
        pycmi.load(file.getvalue())


def test_a_truncated_file_is_refused(saved):
    for length in np.linspace(2, len(saved) - 1, 20, dtype=int):
        with pytest.raises(pycmi.DataError, match="incomplete, damaged or altered"):
            pycmi.load(saved[:length])


def test_a_flipped_bit_is_refused_or_changes_nothing(saved):
    for place in np.linspace(0, len(saved) - 1, 40, dtype=int):
        damaged = bytearray(saved)
        damaged[place] ^= 4
        try:
            copy = pycmi.load(damaged)
        except pycmi.DataError:
            continue
        assert to_bytes(copy) == saved


def test_edits_with_a_zip_tool_are_refused(saved, known_fit):
    header = json.loads(zipfile.ZipFile(io.BytesIO(saved)).read("header.json"))
    header["settings"]["seed"] += 1
    zeros, objects = io.BytesIO(), io.BytesIO()
    np.save(zeros, np.zeros((2, 200, 4)))
    np.save(objects, np.array([{}]), allow_pickle=True)
    for edited, cause in [
        (rezip(saved, {"header.json": json.dumps(header)}), "checksum"),
        (rezip(saved, {"information.npy": zeros.getvalue()}), "checksum"),
        (rezip(saved, {"information.npy": objects.getvalue()}), "allow_pickle=False"),
        (rezip(saved, {}, zipfile.ZIP_DEFLATED), "compressed"),
    ]:
        with pytest.raises(pycmi.DataError, match=f"altered.*{cause}"):
            pycmi.load(edited)


def test_content_that_makes_no_sense_is_refused_despite_a_valid_checksum(saved):
    assert pycmi.load(rewrite(saved)).nobs == 150
    for header in [{"model": "system"}, {"components": -1}, {"prior": {"a": 1}}, {"names": ["a"]}]:
        with pytest.raises(pycmi.DataError, match="altered"):
            pycmi.load(rewrite(saved, header))
    for arrays in [
        {"information": np.zeros((2, 199, 4))},
        {"information": np.full((2, 200, 4), np.nan)},
        {"predictors/0": np.arange(149.0)},
        {"predictors/0": np.resize([1, np.inf], 150)},
        {"predictors/3": np.arange(-1.0, 149)},
    ]:
        with pytest.raises(pycmi.DataError, match="altered"):
            pycmi.load(rewrite(saved, array_changes=arrays))


def test_no_kernel_sees_a_posterior_with_an_array_cut_short(saved, known_fit):
    for name, array in known_fit._fit.posterior.chains[1].items():
        if len(array):
            with pytest.raises(pycmi.DataError, match="altered"):
                pycmi.load(rewrite(saved, array_changes={f"posterior/1/{name}": array[:-1]}))


def test_a_subclass_saves_a_file_of_its_model(model_class, known_table, short_run):
    mine = type("Mine", (model_class,), {})
    results = mine.from_formula("y ~ .", known_table).fit(**short_run)
    copy = pycmi.load(to_bytes(results))
    assert type(copy.model) is model_class
    assert_array_equal(copy.draws, results.draws)
    assert_array_equal(copy.model.fit(**short_run).draws, results.draws)


def test_the_model_is_handed_its_mixtures_name_and_decisions(known_fit, monkeypatch):
    mixture, handed = known_fit._fit.posterior.mixture, []
    monkeypatch.setattr(type(mixture), "decisions", lambda self: {"knots": np.arange(3.0)})
    monkeypatch.setattr(type(known_fit.model), "_make_mixture", None)
    monkeypatch.setattr(
        type(known_fit.model), "_rebuild_mixture", lambda _, *parts: handed.extend(parts) or mixture
    )
    assert pycmi.load(to_bytes(known_fit))._fit.posterior.mixture is mixture
    assert handed[0] == mixture.name
    assert {name: array.tolist() for name, array in handed[1].items()} == {"knots": [0, 1, 2]}


def test_the_allowance_is_the_one_that_the_draws_were_made_under(saved):
    assert pycmi.load(rewrite(saved, {"allowance": 2.5}))._fit.allowance == 2.5


@pytest.mark.parametrize(
    "header", [{"mixture": "other"}, {"allowance": 0}, {"allowance": "1"}, {"origin": []}]
)
def test_facts_of_the_fit_that_make_no_sense_are_refused(saved, header):
    with pytest.raises(pycmi.DataError, match="altered"):
        pycmi.load(rewrite(saved, header))
