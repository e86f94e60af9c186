"""Files of format version 1, written by the first release, must open with the same numbers."""

import io
import json
from pathlib import Path

import pytest

import pycmi
from pycmi.results.storage import FORMAT

FOLDER = Path(__file__).parent / "version_1"

pytestmark = pytest.mark.short_chains


def answers(results):
    """Numbers that were stored, then ones that must be worked out from the stored density."""
    return {
        "params": results.params.tolist(),
        "prob_positive": results.prob_positive.tolist(),
        "mutual_information": results.mutual_information().estimate,
        "pair_given_visits": results.test(["dose", "smoker"], "visits").estimate,
        "visits_given_dose": results.test("visits", "dose").estimate,
    }


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.pycmi")), ids=lambda path: path.stem)
def test_a_version_1_file_gives_the_numbers_it_always_gave(path):
    results = pycmi.load(path)
    assert type(results.model).__name__ == path.stem
    assert (results.nobs, results.seed) == (40, 1)
    expected = json.loads(path.with_suffix(".json").read_text())
    for name, value in answers(results).items():
        assert value == pytest.approx(expected[name], rel=1e-7, abs=1e-10), name


def saved_again(results):
    file = io.BytesIO()
    results.save(file)
    return pycmi.load(file.getvalue())


@pytest.mark.parametrize(("model", "allowance"), [("CMI", 5), ("KunihamaDunson", 1)])
def test_saving_it_again_keeps_its_mixture_and_its_allowance(model, allowance):
    old = pycmi.load(FOLDER / f"{model}.pycmi")
    new = saved_again(old)
    assert answers(new) == answers(old)
    assert new._fit.posterior.mixture.name == f"{model} 1"
    assert (new._fit.allowance, new.version) == (allowance, old.version)
    assert new.model.fit(draws=3, burn=3, chains=1).draws.shape == (1, 3, len(old.params))


@pytest.mark.parametrize("model", ["CMI", "KunihamaDunson"])
def test_a_file_that_names_a_subclass_opens(model):
    with FORMAT.read(FOLDER / f"{model}.pycmi") as (header, arrays):
        file = io.BytesIO()
    FORMAT.write(file, header | {"model": "Mine"}, arrays)
    assert type(pycmi.load(file.getvalue()).model).__name__ == model


def test_copied_rows_and_exact_relations_are_those_of_the_release():
    """The file has 200 distinct rows, 40 copies, 10 gaps in y, and total = a + b."""
    old = pycmi.load(FOLDER / "copies" / "CMI.pycmi")
    for results in (old, saved_again(old)):
        assert results._fit.allowance == 500 / 190
        assert results.mutual_information().estimate == pytest.approx(0.4533217560, rel=1e-7)
        assert not results.test("total", ["a", "b"]).draws.any()
