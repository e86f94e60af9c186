import io
import re
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

import pycmi
from pycmi.inference import convergence
from pycmi.inference.convergence import unconverged
from pycmi.inference.diagnostics import diagnose
from pycmi.inference.notes import together_notes
from pycmi.sampling.posterior import Posterior, Query


def convergence_notes(quantities):
    return convergence.convergence_notes(list(quantities), np.stack([*quantities.values()], -1))


def normal(chains=2, draws=1000, correlation=0.0):
    noise = np.random.default_rng(0).standard_normal((chains, draws))
    return lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], noise)


def test_diagnostics_match_theory_for_an_autoregression():
    rhat, ess_bulk, ess_tail, mcse = diagnose(normal(4, 5000, correlation=0.5))
    assert rhat == pytest.approx(1, abs=0.01)
    assert ess_bulk == pytest.approx(20_000 / 3, rel=0.1)
    assert ess_bulk < ess_tail < 20_000
    assert mcse == pytest.approx(np.sqrt(3 / 20_000), rel=0.1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("chains", [1, 2])
@pytest.mark.parametrize("length", [1, 3, 4, 8, 9, 101])
def test_diagnostics_are_never_nan(chains, length):
    zeros = np.zeros((chains, length))
    cases = [
        zeros,
        zeros + 0.3,
        zeros + np.arange(chains)[:, None],
        1e-300 * normal(chains, length),
    ]
    for where in (0, length // 2, slice(None), slice(None, None, 2)):
        for value in (0.2, -0.2):
            cases.append(zeros.copy())
            cases[-1][0, where] = value
    for draws in cases:
        assert not np.isnan(diagnose(draws)).any()


def test_a_burst_of_a_predictor_without_effect_raises_no_alarm():
    draws = np.zeros((2, 1000))
    draws[0, :400] = 0.005 * normal(1, 400)[0] + 0.005
    assert diagnose(draws).rhat > 1.05
    assert convergence_notes({"a": draws}) == ()
    assert not unconverged(draws)


def test_a_longer_run_is_called_for_before_a_warning_is():
    good, apart = 0.3 + 0.02 * normal(), 0.3 + 0.02 * (normal() + np.array([[0], [0.5]]))
    assert 1.03 < diagnose(apart).rhat < 1.05
    assert not unconverged(good)
    assert unconverged(apart)
    assert unconverged(np.stack([good, apart], axis=-1))


def test_a_longer_run_is_called_for_when_a_selection_rests_on_few_draws():
    few = np.tile(0.02 * normal(1, 10), (2, 2))
    assert diagnose(few).rhat < 1.03
    assert unconverged(0.3 + few)
    assert not unconverged(few - 0.3)


def test_good_chains_raise_no_alarm():
    assert convergence_notes({"a": 0.3 + 0.02 * normal(), "b": np.zeros((2, 1000))}) == ()


@pytest.mark.parametrize(
    ("draws", "message"),
    [
        ([[0.3], [0.4]] + 0.02 * normal(), "not converged"),
        ([[0], [1]] * (0.002 + 0.0001 * normal()), "not converged"),  # Only one chain selects.
        ([[0], [1]] * (0.1 + 0.1 * normal()), "not converged"),  # Neither does, but far apart.
        (np.linspace(0.2, 0.4, 1000) + 0.02 * normal(1), "not converged"),
        (0.3 + 0.02 * normal(2, 30), "too few effective draws"),
        (0.3 + 0.02 * normal(2, 3), "too few draws for R-hat"),
    ],
)
def test_doubt_about_a_selection_or_an_estimate_is_reported(draws, message):
    (note,) = convergence_notes({"fine": np.zeros_like(draws), "a": draws})
    assert isinstance(note, pycmi.ConvergenceWarning)
    assert message in str(note)
    assert "for 'a' (" in str(note)


def test_the_warning_says_which_numbers_can_be_trusted():
    slow = np.tile(0.02 * normal(1, 20), (2, 2))
    assert (diagnose(slow).rhat < 1.05) and (diagnose(slow).ess_bulk < 100)
    quantities = {"few": 0.3 + slow, "apart": np.c_[[0.3, 0.4]] + slow, "none": 0 * slow}
    (note,) = convergence_notes(quantities | {"split": [[0], [1]] * (0.3 + slow)})
    for sentence in (
        r"for 'split' \(R-hat up to [\d.]+\)\. Rely on none",
        r"for 'apart' \(R-hat up to [\d.]+\)\. Every chain makes the same decision.* 0\.1 nats",
        rf"for 'few' \(as few.*\)\. The chains agree.* {2 * diagnose(slow).mcse:.2g} nats",
        r"no fault in the other predictors' numbers\. Raise burn",
    ):
        assert re.search(sentence, str(note))
    (note,) = convergence_notes({"few": 0.3 + slow})
    assert not re.search("burn|not converged|other predictors", str(note))


def test_predictors_that_stand_in_for_one_another_are_pointed_out():
    cause, alone, noise, *errors = np.random.default_rng(0).standard_normal((7, 300))
    twins = {name: cause + 0.2 * error for name, error in zip("ab", errors, strict=False)}
    model = pycmi.CMI(cause + alone + noise, twins | {"alone": alone})
    fit = model.fit(draws=200, burn=200, thin=1, chains=2, seed=0)._fit
    together = fit.posterior.information(Query((0, 1), (2,))).mean()
    assert together == pytest.approx(np.log(2) / 2, abs=0.1)

    def notes(singly, fit=fit):
        each = np.broadcast_to([singly, singly, 0.3], fit.posterior.each.shape).copy()
        each[:, ::2, :2] = 0
        return together_notes(replace(fit, posterior=replace(fit.posterior, each=each)))

    (note,) = notes(0.02)
    assert isinstance(note, pycmi.RedundancyWarning)
    told = re.search(r"The 2 .* about (\S+) nats together, but only 0.02 ", str(note))
    assert float(told[1]) == pytest.approx(together, abs=0.05)
    assert "results.hierarchy()" in str(note)
    assert "results.test(['a', 'b'])" in str(notes(0.02, replace(fit, pvalues=None)))
    assert notes(0.3) == ()


@pytest.mark.parametrize(
    ("together", "said"), [([0.11], True), ([0.09], False), ([0.5, 0.5, 0], False)]
)
def test_a_fit_warns_of_much_together_and_its_file_repeats_it(monkeypatch, together, said):
    y, *x = np.random.default_rng(0).standard_normal((3, 200))
    model, asked, file = pycmi.CMI(y, np.transpose(x)), [], io.BytesIO()
    with monkeypatch.context() as patch, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        patch.setattr(Posterior, "glimpse", lambda _, *ask: asked.append(ask) or np.array(together))
        model.fit(draws=200, burn=50, thin=1, chains=1, seed=0)
        assert not asked  # Noise is too weak to be worth the question.
        patch.setattr(type(model._mixture), "rough_bound", lambda *_: np.inf)
        model.fit(draws=200, burn=50, thin=1, chains=1, seed=0).save(file)
    assert asked == [(Query((0, 1), ()), 10)]
    assert any("nats together" in str(warning.message) for warning in caught) == said
    assert ("nats together" in str(pycmi.load(file.getvalue()).notes)) == said


def test_a_decision_within_two_errors_of_the_limit_is_a_close_call():
    # From 1,000 independent draws, the errors are about 0.006 and 0.004.
    order = np.random.default_rng(0).permutation(1000).reshape(2, 500, 1)
    draws = 0.1 * (order < [960, 980, 1000, 0])
    assert 0.005 < diagnose(10 * draws[..., 0]).mcse < 0.01
    (remark,) = convergence.close_calls("abcd", draws)
    assert "for 'a', so" in remark


def test_noise_is_not_said_to_tell_much_together(known_fit):
    assert together_notes(known_fit._fit) == ()


def test_a_fit_warns_at_the_callers_line_and_repeats_it_in_the_summary(model_class, known_table):
    model = model_class.from_formula("y ~ .", known_table, components=1)
    with pytest.warns() as caught:
        results = model.fit(draws=10, burn=50, thin=1, chains=2, seed=0)
    assert [w.category for w in caught] == [pycmi.ConvergenceWarning, pycmi.TruncationWarning]
    summary = " ".join(str(results.summary()).split())
    for warning in caught:
        assert warning.filename == __file__
        assert f"{warning.category.__name__}: {warning.message}" in summary
    with pytest.warns(pycmi.ConvergenceWarning, match=r"I\(y; strong\)"):
        assert "ConvergenceWarning" in str(results.mutual_information("strong").summary())


def test_spare_components_raise_no_alarm(known_fit):
    assert not any(isinstance(note, pycmi.TruncationWarning) for note in known_fit.notes)
