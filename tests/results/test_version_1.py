"""Files of format version 1 must open, with the same numbers, for ever.

To add a model's file, run this module with the model's name. It never replaces one.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pycmi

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


def make(model_name):
    rng = np.random.default_rng(1)
    table = pd.DataFrame(
        {
            "dose": rng.standard_normal(40).round(1),
            "visits": rng.poisson(4, 40),
            "smoker": rng.choice(["no", "yes"], 40),
            "ones": 1,
        }
    )
    y = 2 * table["dose"] + table["visits"] + rng.standard_normal(40)
    y[0] = np.nan
    if model_name == "CMI":
        table["region"] = rng.choice(["north", "south", "east"], 40)
        table.loc[1, "dose"] = table.loc[2, "region"] = np.nan
    model = getattr(pycmi, model_name)(y.rename("y"), table, components=4)
    results = model.fit(draws=5, burn=200, thin=2, chains=2, seed=1)
    FOLDER.mkdir(exist_ok=True)
    with (FOLDER / f"{model_name}.pycmi").open("xb") as file:
        results.save(file)
    (FOLDER / f"{model_name}.json").write_text(json.dumps(answers(results), indent=1) + "\n")


if __name__ == "__main__":
    make(sys.argv[1])
