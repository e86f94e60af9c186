import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pycmi

pytestmark = pytest.mark.short_chains

NAMES = ["strong", "ones", "noise", "dose", "visits"]


def positive_in(count):
    """Draws of which so many in 100 are 0.1, and the rest exactly 0."""
    return 0.1 * (np.arange(100) < count).reshape(2, 50)


def test_a_fit_finds_the_true_predictors_and_their_sizes(known_fit):
    assert known_fit.selected == ["strong", "dose"]
    assert known_fit.nobs == 150
    truth = 0.5 * np.log([5, 1, 1, 2, 1])
    assert_allclose(known_fit.params[NAMES], truth, atol=0.15)


def test_the_summary_frame_gathers_the_other_members(known_fit):
    frame = known_fit.summary_frame(alpha=0.5)
    assert list(frame.index) == NAMES
    assert list(frame) == [
        *("mean", "sd", "lower", "upper", "prob_positive", "selected"),
        *("rhat", "ess_bulk", "ess_tail", "mcse"),
        *(["pvalue"] if isinstance(known_fit.model, pycmi.CMI) else []),
    ]
    assert_array_equal(frame[["lower", "upper"]], known_fit.conf_int(0.5)[[0, 1]])
    assert list(frame.index[frame["selected"]]) == known_fit.selected
    pvalue = [1] if isinstance(known_fit.model, pycmi.CMI) else []
    assert list(frame.loc["ones"]) == [0, 0, 0, 0, 0, False, 1, 400, 400, 0, *pvalue]


def test_estimates_pool_the_chains(with_draws):
    results = with_draws(np.arange(-20, 181).reshape(3, 67))
    assert results.params["x1"] == 80
    assert results.bse["x1"] == pytest.approx(np.sqrt(201 * 202 / 12))
    assert list(results.conf_int().loc["x1"]) == [-10, 170]
    assert results.prob_positive["x1"] == 180 / 201
    assert results.prob_greater(100)["x1"] == 80 / 201


def test_the_rule_is_strict_and_matches_the_interval(with_draws):
    results = with_draws(positive_in(95), positive_in(96), positive_in(100))
    assert results.selected == ["x2", "x3"]
    assert list(results.conf_int()[0] > 0) == [False, True, True]
    assert results.select(prob=0.99) == ["x3"]
    assert results.select(threshold=0.09) == ["x2", "x3"]
    assert results.select(threshold=0.1) == []


@pytest.mark.parametrize(
    ("fdr", "expected"),
    [
        (0.005, []),
        (0.01, ["x2"]),
        (0.05, ["x2", "x4"]),
        (0.11, ["x2", "x4"]),  # One of the tied pair would fit, but both do not.
        (0.125, ["x1", "x2", "x4", "x5"]),
        (0.9, ["x1", "x2", "x4", "x5"]),
    ],
)
def test_fdr_bounds_the_mean_chance_of_being_false(with_draws, fdr, expected):
    results = with_draws(*map(positive_in, [80, 99, 30, 91, 80]))
    assert results.select(fdr=fdr) == expected


def test_fdr_never_takes_a_toss_up(with_draws):
    assert with_draws(*map(positive_in, [100, 50, 51])).select(fdr=0.9) == ["x1", "x3"]


def test_a_test_rejects_only_above_the_limit(with_draws):
    results = with_draws(positive_in(95), positive_in(96))
    assert [results.test(name).reject for name in ("x1", "x2")] == [False, True]


def test_fdr_warns_only_for_the_model_that_does_not_keep_to_it(known_fit, recwarn):
    assert {"strong", "dose"} <= set(known_fit.select(fdr=0.05))
    said = [note for note in recwarn if "far above fdr" in str(note.message)]
    assert len(said) == isinstance(known_fit.model, pycmi.KunihamaDunson)


def test_a_rejection_warns_only_for_the_model_that_rejects_too_often(known_fit, recwarn):
    answer = known_fit.mutual_information()
    assert answer.reject
    expected = isinstance(known_fit.model, pycmi.KunihamaDunson)
    assert sum("Confirm this result" in str(note.message) for note in recwarn) == expected
    assert ("Confirm this result" in " ".join(str(answer.summary()).split())) == expected


def test_fdr_undoes_the_allowance_for_a_small_sample(with_draws):
    # Each zero stands for five, so 4 zeros in 100 draws mean 20 in 116.
    results = with_draws(np.repeat([[0.0, 0.1]], [4, 96], axis=1), allowance=5)
    assert results.selected == results.select(fdr=0.173) == ["x1"]
    assert results.select(fdr=0.172) == []


def test_bad_rules_are_named(known_fit):
    for method, options, message in [
        ("select", {"prob": 95}, "prob must"),
        ("select", {"fdr": 0}, "fdr must"),
        ("select", {"threshold": -1}, "threshold must"),
        ("select", {"prob": 0.9, "fdr": 0.1}, "not both"),
        ("prob_greater", {"a": np.nan}, "threshold must"),
        ("conf_int", {"alpha": 1}, "alpha must"),
        ("search", {"prob": 2}, "prob must"),
    ]:
        with pytest.raises(ValueError, match=message):
            getattr(known_fit, method)(**options)


def test_nothing_handed_out_can_change_the_results(known_fit):
    for draws in (known_fit.draws, known_fit.test("dose").draws, known_fit.test("dose", []).draws):
        with pytest.raises(ValueError, match="read-only"):
            draws[0] = 1
    diagnostics = known_fit.diagnostics
    diagnostics["rhat"] = -1.0
    assert (known_fit.diagnostics["rhat"] > 0).all()


@pytest.mark.parametrize("name", NAMES)
def test_a_test_given_all_the_others_is_the_predictors_row(known_fit, name):
    row, others = known_fit.summary_frame().loc[name], [n for n in NAMES if n != name]
    for result in (known_fit.test(name), known_fit.test([name], given=others[::-1])):
        assert_array_equal(result.draws, known_fit.draws[..., NAMES.index(name)])
        assert (result.x, result.given) == ([name], others)
        assert (result.prob_positive, result.reject) == (row["prob_positive"], row["selected"])
        assert (result.estimate, result.bse) == (row["mean"], row["sd"])
        assert result.conf_int() == (row["lower"], row["upper"])


def test_questions_reach_the_right_columns_past_a_constant_one(known_fit):
    assert known_fit.mutual_information().estimate == pytest.approx(0.5 * np.log(6), abs=0.15)
    assert known_fit.test("dose", "strong").estimate == pytest.approx(0.5 * np.log(2), abs=0.15)
    assert known_fit.mutual_information("dose").estimate == pytest.approx(0.09, abs=0.09)
    assert not known_fit.test(("noise", "visits", "ones")).reject
    assert_array_equal(known_fit.test("dose", "ones").draws, known_fit.test("dose", []).draws)


def test_a_question_is_computed_once(known_fit):
    first = known_fit.test(["noise", "dose"], given="visits")
    assert known_fit.test({"dose", "noise"}, given=["visits", "visits"]).draws is first.draws


def test_bad_questions_are_explained(known_fit):
    for x, given, message in [
        ("doze", None, "Did you mean 'dose'"),
        ("dose", ["nois"], "Did you mean 'noise'"),
        ("dose", ["dose"], "both include 'dose'"),
        ([], None, "at least one"),
        ("y", None, "no predictor 'y'"),
    ]:
        with pytest.raises(pycmi.DataError, match=message):
            known_fit.test(x, given)
