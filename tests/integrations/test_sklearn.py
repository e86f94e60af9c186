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
