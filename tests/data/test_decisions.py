import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import pycmi
from pycmi.data import make_table
from pycmi.data.decisions import decisions_of, with_decisions
from pycmi.data.determination import Determination


@pytest.fixture
def frame(data):
    return pd.concat([data, data[:30]]).assign(total=lambda t: t.a + t.b)


@pytest.fixture
def table(frame):
    return make_table(frame.y, frame.drop(columns="y"))


@pytest.mark.parametrize("held", [True, False], ids=["saved", "format 1"])
def test_decisions_are_restored(table, held):
    bare = replace(table, determination=Determination(), copied=table.copied[:0])
    restored = with_decisions(bare, json.loads(json.dumps(decisions_of(table))) if held else None)
    assert restored.determination.determined == [0, 1, 3]
    assert set(restored.determination.rules) == set(table.determination.rules)
    assert_array_equal(restored.copied, np.arange(120, 150))


@pytest.mark.parametrize(
    "flaw",
    [{"rules": [[4, [0]]]}, {"rules": [[1, [1]]]}, {"copied": [150]}, {"copied": [0.5]}],
)
def test_decisions_must_fit_the_table(table, flaw):
    with pytest.raises(ValueError, match="do not fit"):
        with_decisions(table, decisions_of(table) | flaw)


@pytest.mark.filterwarnings("ignore")
def test_loaded_results_know_the_exact_relations(frame):
    results = pycmi.CMI.from_formula("y ~ .", frame).fit(draws=20, burn=20, n_jobs=1, seed=0)
    results.save(file := io.BytesIO())
    loaded = pycmi.load(file.getvalue())
    assert not loaded.test("a", given=["b", "total"]).draws.any()
    assert_array_equal(loaded.test("a", given="b").draws, results.test("a", given="b").draws)
