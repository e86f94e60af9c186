import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_diabetes

from pycmi import RedundancyWarning
from pycmi.data import make_table

pytestmark = pytest.mark.filterwarnings("error")

CRIME = Path(__file__).parents[3] / "shared" / "data" / "crime.csv"


def groups(y, x):
    notes = [note for note in make_table(y, x).notes if isinstance(note, RedundancyWarning)]
    return [set(re.findall(r"'(\w+)'", str(note))) for note in notes]


def correlated(rng, n, p, rho=0.7):
    lags = np.abs(np.subtract.outer(np.arange(p), np.arange(p)))
    x = rng.standard_normal((n, p)) @ np.linalg.cholesky(rho**lags).T
    return pd.DataFrame(x).add_prefix("x")


def shares(x, _):
    parts = np.exp(x[["x0", "x3", "x6", "x9"]].sample(frac=1, random_state=0).to_numpy())
    return dict(zip("abcd", (100 * parts.T / parts.sum(axis=1)).round(1), strict=True))


def product(x, rng):
    area, rate = rng.gamma(2, size=len(x)), rng.poisson(3, len(x))
    return {"a": area, "b": rate, "c": area * rate}


def labels(x, rng, recoding):
    codes = rng.integers(4, size=len(x))
    return {"a": np.array(list("stuv"))[codes], "b": np.array(list(recoding))[codes]}


def dummies(x, rng):
    return dict(zip("abc", np.eye(3)[:, rng.integers(3, size=len(x))], strict=True))


RELATIONS = {
    "multiple": (lambda x, _: {"a": -2 * x.x3 + 1}, "a x3"),
    "noisy copy": (lambda x, rng: {"a": x.x3 + rng.normal(0, 0.01, len(x))}, "a x3"),
    "three copies": (lambda x, _: {"a": x.x3, "b": x.x3}, "a b x3"),
    "monotone": (lambda x, _: {"a": np.exp(3 * x.x2)}, "a x2"),
    "curve": (lambda x, _: {"a": np.sin(2 * x.x2)}, "a x2"),
    "bins": (lambda x, _: {"a": pd.cut(x.x2, 3, labels=list("wuv")).astype(str)}, "a x2"),
    "sum": (lambda x, _: {"a": x.x1 + x.x5 - x.x9}, "a x1 x5 x9"),
    "rounded shares": (shares, "a b c d"),
    "product with zeros": (product, "a b c"),
    "ratio with signs": (lambda x, _: {"a": x.x1 / x.x7}, "a x1 x7"),
    "recoded categories": (lambda x, rng: labels(x, rng, "dbca"), "a b"),
    "grouped categories": (lambda x, rng: labels(x, rng, "dbdc"), "a b"),
    "all the dummies": (dummies, "a b c"),
    "a product plus a term": (lambda x, _: {"a": x.x1 * x.x5 + x.x9}, "a x1 x5 x9"),
    "a distance": (lambda x, _: {"a": np.hypot(x.x1, x.x6)}, "a x1 x6"),
    "the larger of two": (lambda x, _: {"a": np.maximum(x.x2, x.x7)}, "a x2 x7"),
    "a curve of a sum": (lambda x, _: {"a": np.tanh((x.x1 + x.x5 - x.x8) / 3)}, "a x1 x5 x8"),
}


@pytest.mark.parametrize("gaps", [0, 0.05])
@pytest.mark.parametrize(("relation", "group"), RELATIONS.values(), ids=RELATIONS)
def test_names_the_smallest_group_and_no_other(rng, relation, group, gaps):
    x = correlated(rng, 300, 10)
    y = x.x0.to_numpy() + rng.standard_normal(300)
    x = x.assign(**relation(x, rng))
    assert groups(y, x.mask(rng.random(x.shape) < gaps)) == [set(group.split())]


def test_exact_sum_is_named_with_its_small_part(rng):
    x = correlated(rng, 300, 10)
    found = groups(rng.normal(size=300), x.assign(a=x.x1 + x.x4 + x.x8 / 100))
    assert found == [{"a", "x1", "x4", "x8"}]


def test_finds_a_sum_among_more_predictors_than_rows(rng):
    x = correlated(rng, 50, 80)
    assert groups(rng.normal(size=50), x.assign(a=x.x5 + x.x40)) == [{"a", "x5", "x40"}]


def test_the_diabetes_table_derives_one_blood_measure_from_three():
    x, y = load_diabetes(return_X_y=True, as_frame=True)
    assert groups(y, x) == [{"s1", "s2", "s3", "s5"}]


def test_response_that_sums_predictors(rng):
    x = correlated(rng, 100, 5)
    assert groups(x.x0 + x.x4, x) == [{"y", "x0", "x4"}]


def test_many_groups_share_the_last_warning(rng):
    x = correlated(rng, 100, 15)
    found = groups(rng.normal(size=100), x.join(x.add_prefix("copy")))
    assert len(found) == 10 and found[0] == {"x0", "copyx0"}


ORDINARY = {
    "normal": lambda x: x,
    "skewed": lambda x: np.exp(2 * x),
    "binary": lambda x: x > 0,
    "counts": lambda x: np.floor(np.exp(x)),
    "one wild row": lambda x: x.mask(
        np.broadcast_to(x.index.to_numpy()[:, None] == 0, x.shape), 1e4
    ),
}


@pytest.mark.parametrize(("n", "p", "rho"), [(15, 60, 0.5), (40, 38, 0.7), (500, 10, 0.98)])
@pytest.mark.parametrize("shape", ORDINARY.values(), ids=ORDINARY)
def test_no_alarm_on_ordinary_data(rng, shape, n, p, rho):
    assert groups(rng.normal(size=n), shape(correlated(rng, n, p, rho))) == []


@pytest.mark.parametrize("items", [8, 20])
@pytest.mark.parametrize("shared", [1, 3])
@pytest.mark.parametrize("cuts", [[0], [1.2], [-1, -0.3, 0.3, 1]])
def test_no_alarm_on_answers_that_mostly_agree(rng, items, shared, cuts):
    for _ in range(3):
        traits = shared * rng.normal(size=(200, 1)) + rng.normal(size=(200, items))
        assert groups(rng.normal(size=200), np.digitize(traits / np.hypot(shared, 1), cuts)) == []


def test_no_alarm_on_a_question_put_only_to_some(rng):
    smokes = rng.random(300) < 0.4
    x = pd.DataFrame({"smokes": smokes, "daily": np.where(smokes, rng.poisson(3, 300), np.nan)})
    assert groups(rng.normal(size=300), x) == []


def test_no_alarm_on_repeated_rows(rng):
    x = pd.concat([correlated(rng, 100, 6)] * 5)
    assert groups(x.pop("x0"), x) == []


@pytest.mark.skipif(not CRIME.exists(), reason="the crime data is not beside the checkout")
def test_crime_data():
    crime = pd.read_csv(CRIME)
    assert groups(crime.murders, crime.loc[:, "population":]) == [
        {"population", "NumImmig", "PctImmigRec5", "PctRecImmig5"},
        {"population", "LandArea", "PopDens"},
        {"MalePctDivorce", "FemalePctDiv", "TotalPctDiv"},
    ]
