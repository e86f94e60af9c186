from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pycmi.datasets import CrimeData
from pycmi.studies import crime
from pycmi.studies.plan import Plan
from pycmi.studies.published import read_published


@pytest.fixture
def data():
    """Murders follow the third predictor, and rapes, which have gaps, the first."""
    rng = np.random.default_rng(0)
    x = pd.DataFrame(rng.normal(size=(60, 3)), columns=["a", "b", "c"])
    counts = pd.DataFrame({"murders": 50 + 10 * x["c"], "rapes": 50 + 10 * x["a"]}).round()
    counts.loc[:3, "rapes"] = np.nan
    return CrimeData(counts, x, {})


def test_responses_give_the_same_answers_together_as_apart(data, tmp_path):
    plan = Plan(tmp_path / "together", ["Lasso", "NCCO", "AQM"], 2, n_jobs=1, permutations=20)
    together = crime.run(plan, data).tables
    for response in data.responses:
        apart = crime.run(replace(plan, out=tmp_path / "apart"), data, [response]).tables
    pd.testing.assert_frame_equal(together["selections"], apart["selections"])

    overlap = together["overlap"]
    assert overlap["largest"].str[0].tolist() == ["c"] * 3 + ["a"] * 3
    # Of the first three predictors, the paper's AQM selects the third alone for murders.
    assert overlap.loc[("murders", "AQM"), ["published", "both"]].tolist() == [1, 1]


def test_published_lists_have_the_papers_lengths():
    assert read_published("crime").groupby("response").size()["murders"] == 14
    lists = read_published("crime-competitors").set_index(["response", "method"])["j"]
    assert len(lists) == 40
    assert lists["murders", "Lasso"] == "19 38 39 49"
