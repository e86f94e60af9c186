import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

import pycmi
from pycmi.datasets import case1
from pycmi.integrations.sklearn import CMISelector

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SHORT = {"draws": 100, "burn": 100, "thin": 1, "chains": 1, "n_jobs": 1}
SAMPLE = case1(300, seed=0)


def test_check_estimator():
    check_estimator(CMISelector(**SHORT | {"draws": 10, "burn": 10}))


def test_a_pipeline_keeps_the_relevant_columns_by_name():
    pipeline = make_pipeline(CMISelector(**SHORT, random_state=0), LinearRegression())
    pipeline.set_output(transform="pandas").fit(SAMPLE.exog, SAMPLE.endog)
    pd.testing.assert_frame_equal(
        pipeline[0].transform(SAMPLE.exog), SAMPLE.exog[["x1", "x4", "x7"]]
    )
    assert pipeline[1].coef_ == pytest.approx([-1, 1, -1], abs=0.2)


def test_the_selector_repeats_the_model_and_applies_its_rule():
    selector = CMISelector(**SHORT, random_state=5).fit(SAMPLE.exog, SAMPLE.endog)
    results = pycmi.CMI(SAMPLE.endog, SAMPLE.exog).fit(**SHORT, seed=5)
    assert list(selector.scores_) == list(results.params)
    assert list(selector.get_feature_names_out()) == results.selected
    assert not selector.set_params(threshold=2.0).get_support().any()


def test_an_arrays_features_have_the_same_names_everywhere():
    rows = np.random.default_rng(0).permutation(300)
    selector = CMISelector(**SHORT, random_state=0)
    selector.fit(SAMPLE.exog.to_numpy()[rows], SAMPLE.endog.iloc[rows])
    assert (
        list(selector.get_feature_names_out()) == selector.results_.selected == ["x0", "x3", "x6"]
    )


@pytest.mark.parametrize(("frame", "output"), [(pd.DataFrame, "pandas"), (pl.DataFrame, "polars")])
def test_categories_gaps_and_class_labels_pass_through(frame, output):
    rng = np.random.default_rng(0)
    region = rng.choice(["north", "south", "west"], 300)
    noise = np.where(rng.random(300) < 0.1, np.nan, rng.standard_normal(300))
    label = np.where(rng.random(300) < np.where(region == "south", 0.9, 0.1), "yes", "no")
    X = frame({"noise": noise, "region": region})
    selector = CMISelector(**SHORT, random_state=0).set_output(transform=output)
    assert selector.fit_transform(X, label).equals(X[["region"]])
    assert selector.results_.model.scales["region"] == "categorical"


TINY = SHORT | {"draws": 10, "burn": 10, "random_state": 0}


@pytest.mark.parametrize("dtype", [float, int])
def test_masked_cells_are_missing(dtype):
    table = np.round(10 * np.column_stack([SAMPLE.endog, SAMPLE.exog[["x1", "x4"]]]))
    hidden = np.random.default_rng(0).random(table.shape) < 0.1
    gaps = np.where(hidden, np.nan, table)
    masked = np.ma.array(np.where(hidden, 999, table).astype(dtype), mask=hidden)
    found, expected = (CMISelector(**TINY).fit(t[:, 1:], t[:, 0]) for t in (masked, gaps))
    assert found.scores_.any() and list(found.scores_) == list(expected.scores_)
    np.testing.assert_array_equal(keeping(found, [1]).transform(masked[:, 1:]), gaps[:, [2]])


def keeping(selector, positions):
    selector._get_support_mask = lambda: np.isin(range(selector.n_features_in_), positions)
    return selector


@pytest.fixture(scope="module")
def typed():
    rng = np.random.default_rng(0)
    columns = {
        "region": pd.Categorical(rng.choice(["north", "south", "west"], 60)),
        "smokes": rng.random(60) < 0.5,
        "visits": pd.array([None, *rng.poisson(3, 59)], "Int64"),
        "dose": rng.standard_normal(60).astype("float32"),
    }
    return pd.DataFrame(columns, index=range(100, 160))


@pytest.mark.parametrize("given", [pd.DataFrame, pl.from_pandas])
def test_the_chosen_columns_keep_their_types(typed, given):
    X = given(typed)
    selector = keeping(CMISelector(**TINY).fit(X, np.sin(np.arange(60))), [0, 1, 2])
    chosen = typed.iloc[:, :3]
    cells = selector.transform(X)
    assert cells[1:].tolist() == chosen[1:].to_numpy().tolist() and np.isnan(cells[0, 2])
    assert type(cells[0, 1]) is bool
    polars = selector.set_output(transform="polars").transform(X)
    assert polars.dtypes == [pl.Categorical, pl.Boolean, pl.Int64]
    assert polars.equals(pl.from_pandas(chosen))
    pd.testing.assert_frame_equal(
        selector.set_output(transform="pandas").transform(X),
        chosen if given is pd.DataFrame else X[:, :3].to_pandas(),
    )
    assert keeping(selector, [3]).set_output(transform="default").transform(X).dtype == "float32"
    for output in "default", "pandas", "polars":
        with pytest.warns(UserWarning, match="No features"):
            assert keeping(selector, []).set_output(transform=output).transform(X).shape[1] == 0
    with pytest.raises(ValueError, match="feature names"):
        selector.transform(given(typed.iloc[:, ::-1]))
