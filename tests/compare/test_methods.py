"""The interface, the paper's competitors, and the adapters against the real packages."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pycmi
from pycmi.compare import each_predictor, from_model, get_method, jointly
from pycmi.compare.competitors import STATISTICS, permutation_test
from pycmi.compare.method import standardise
from tests.rbridge.requirements import needs

SHORT = {"draws": 100, "burn": 100, "thin": 1, "chains": 1}


@pytest.fixture
def data():
    """The response follows ``b`` closely, and ignores ``a``."""
    rng = np.random.default_rng(0)
    x = pd.DataFrame(rng.normal(size=(60, 2)), columns=["a", "b"])
    return pd.Series(rng.normal(x["b"], 0.3), name="y"), x


@pytest.mark.parametrize(
    "name",
    [
        *["CMI", "KunihamaDunson", "Lasso", "CM", "NCCO", "AQM", "FisherZ", "KCI", "RCIT"],
        *(pytest.param(name, marks=needs("comets")) for name in ("GCM", "PCM")),
    ],
)
def test_method_finds_the_plain_effect_and_follows_its_seed(name, data):
    y, x = data
    method = get_method(name, **SHORT)
    answer = method(y, x, 1)
    assert list(answer.index) == ["a", "b"]
    assert answer.loc["b", "selected"]
    assert answer.loc["b", "score"] >= answer.loc["a", "score"]
    pd.testing.assert_frame_equal(answer, method(y, x, 1))


@pytest.mark.parametrize("name", ["CFI", "Knockoffs"])
def test_hidimstat_ranks_the_plain_effect_first(name, data):
    method = get_method(name)
    answer = method(*data, 1)
    assert answer["score"].idxmax() == "b" and not answer.loc["a", "selected"]
    pd.testing.assert_frame_equal(answer, method(*data, 1))
    assert method.engine().startswith("hidimstat ")


def test_cmiknn_finds_the_plain_effect(data):
    y, x = data
    method = get_method("CMIknn")
    assert method(y, x, 1)["score"].idxmax() == "b"
    assert method.engine().startswith("tigramite ")


@pytest.mark.parametrize(
    ("name", "engine"),
    [
        ("CMI", "pycmi"),
        ("KunihamaDunson", "pycmi"),
        ("HHG-hyppo", "hyppo"),
        pytest.param("HHG", "R package HHG", marks=needs("HHG")),
    ],
)
@pytest.mark.filterwarnings("ignore:The number of replications is low")
def test_joint_method_rejects_and_names_its_engine(name, engine, data):
    y, x = data
    method = get_method(name, joint=True, permutations=50, **SHORT)
    assert method(y, x, 1)["selected"].to_dict() == {"all predictors": True}
    assert method.engine().startswith(engine)


def test_model_method_reports_the_models_own_answer(data):
    y, x = data
    answer = from_model(pycmi.KunihamaDunson, **SHORT)(y, x, 3)
    with pytest.warns(pycmi.ConvergenceWarning):
        results = pycmi.KunihamaDunson(y, x).fit(seed=3, **SHORT)
    assert list(answer.index[answer["selected"]]) == results.selected
    np.testing.assert_allclose(np.mean(results.draws[0] >= answer["score"].values, 0), 0.95, 0.02)


def test_fisher_z_is_the_partial_correlation_test(data):
    y, x = data
    precision = np.linalg.inv(np.corrcoef([x["a"], y, x["b"]]))
    r = -precision[0, 1] / np.sqrt(precision[0, 0] * precision[1, 1])
    expected = 2 * stats.norm.sf(np.sqrt(len(y) - 4) * abs(np.arctanh(r)))
    assert -get_method("FisherZ")(y, x, 0).loc["a", "score"] == pytest.approx(expected)


def test_rcit_leaves_the_global_generator_alone(data):
    before = np.random.get_state()  # noqa: NPY002
    get_method("RCIT")(*data, 0)
    np.testing.assert_equal(np.random.get_state(), before)  # noqa: NPY002


@pytest.mark.parametrize("name", STATISTICS)
def test_stopping_early_never_changes_a_decision(name):
    rng = np.random.default_rng(0)
    x = standardise(rng.normal(size=(30, 2)))
    responses = standardise(rng.normal(x[:, :1] * np.linspace(0, 1.5, 12)))
    measure, permuter = STATISTICS[name](responses, x[:, 1:]), np.random.default_rng(1)
    permuted = np.array([measure(permuter.permutation(x[:, 0])) for _ in range(100)])
    expected = np.mean(permuted > measure(x[:, 0]), axis=0) < 0.1
    assert 0 < expected.sum() < len(expected)

    def decide(y):
        return permutation_test(name, y, x, 0, np.random.default_rng(1), 100)[1]

    np.testing.assert_array_equal(decide(responses), expected)
    np.testing.assert_array_equal([decide(y[:, None])[0] for y in responses.T], expected)


def test_categories_become_corrected_dummies_and_incomplete_rows_go():
    x = pd.DataFrame({"size": [1.0, 2, np.nan, 4, 5], "kind": list("abcbc")})
    seen = []

    def test(x, y, z, seed):
        seen.append((x.tolist(), y.tolist(), z.shape))
        return SimpleNamespace(pvalue=0.03)

    answer = each_predictor(test)(pd.Series(range(5)), x, 0)
    y = [0, 1, 3, 4]
    assert seen == [([1, 2, 4, 5], y, (4, 2)), ([0, 1, 1, 0], y, (4, 1)), ([0, 0, 0, 1], y, (4, 1))]
    assert answer.to_dict("list") == {"selected": [True, False], "score": [-0.03, -0.06]}


def test_bad_requests_name_their_cause(data):
    y, x = data
    with pytest.raises(ValueError, match=r"Unknown method 'HHG'.*KCI"):
        get_method("HHG")
    with pytest.raises(ValueError, match="permutations"):
        get_method("AQM", permutations=0)
    with pytest.raises(ValueError, match="level"):
        each_predictor(print, level=5)
    with pytest.raises(ValueError, match="NaN"):
        jointly(lambda x, y, seed: np.nan)(y, x, 0)
    with pytest.raises(ValueError, match="59 rows"):
        get_method("Lasso")(y[1:], x, 0)
    with pytest.raises(ValueError, match="numeric and binary"):
        get_method("NCCO")(y, x.assign(a=list("abc") * 20), 0)
