import json
import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import pycmi

pytestmark = pytest.mark.short_chains


def test_arrays_and_a_formula_give_the_same_fit(model_class, known_model, known_table, short_run):
    model = model_class(known_table["y"].tolist(), known_table.iloc[:, 1:].to_numpy())
    assert (model.endog_names, model.exog_names) == (["y"], ["x1", "x2", "x3", "x4"])
    assert_array_equal(model.fit(**short_run).draws, known_model.fit(**short_run).draws)


def test_scales_show_what_was_given_and_what_was_inferred(model_class, known_table):
    model = model_class.from_formula("y ~ dose + visits", known_table)
    assert model.scales == {"y": "continuous", "dose": "continuous", "visits": "count"}
    model = model_class.from_formula("y ~ visits", known_table, scales={"visits": "ordinal"})
    assert model.scales["visits"] == "ordinal"


def test_a_constant_predictor_keeps_its_row_and_changes_no_other(
    model_class, known_model, known_table, short_run
):
    with pytest.warns(pycmi.DataWarning, match="'const'") as caught:
        model = model_class(
            known_table["y"], known_table.assign(y=1).rename(columns={"y": "const"})
        )
    assert caught[0].filename == __file__
    results = model.fit(**short_run)
    assert results.params.index[0] == "const"
    assert not results.draws[..., 0].any()
    assert_array_equal(results.draws[..., 1:], known_model.fit(**short_run).draws)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("draws", 0),
        ("draws", "100"),
        ("draws", True),
        ("burn", -1),
        ("burn", np.inf),
        ("thin", -1),
        ("thin", np.nan),
        ("chains", 1.5),
        ("seed", -1),
        ("seed", 0.5),
        ("n_jobs", 0),
        ("n_jobs", 1.5),
        ("progress", "yes"),
        ("max_time", 0),
        ("max_time", np.nan),
        ("max_time", "1"),
    ],
)
def test_a_bad_argument_is_named(known_model, name, value):
    with pytest.raises(ValueError, match=f"^{name} must"):
        known_model.fit(**{name: value})


@pytest.mark.parametrize("components", [0, 2.5, 10**9, "many"])
def test_bad_components_are_named(model_class, known_table, components):
    with pytest.raises(ValueError, match=r"^components must"):
        model_class.from_formula("y ~ .", known_table, components=components)


def test_the_prior_must_be_the_models_own(model_class, known_table):
    with pytest.raises(TypeError, match=f"pycmi.{model_class.__name__}Prior"):
        model_class.from_formula("y ~ .", known_table, prior={"alpha": 1})


@pytest.mark.parametrize("kind", [float, np.int32, np.float32])
def test_whole_numbers_of_any_type_are_accepted(known_model, short_run, kind):
    results = known_model.fit(**{name: kind(n) for name, n in short_run.items()}, n_jobs=kind(1))
    assert type(results.seed) is int
    assert_array_equal(results.draws, known_model.fit(**short_run).draws)


def test_a_drawn_seed_repeats_the_fit_after_passing_through_a_double(known_model, short_run):
    first, second = (known_model.fit(**short_run | {"seed": None}) for _ in range(2))
    assert not np.array_equal(first.draws, second.draws)
    seed = json.loads(f"{first.seed:.15g}", parse_int=float)
    assert_array_equal(known_model.fit(**short_run | {"seed": seed}).draws, first.draws)


def test_chains_differ_and_more_chains_leave_the_first_ones_alone(known_model, short_run):
    three = known_model.fit(**short_run).draws
    assert three.shape == (3, 12, 4)
    assert not np.array_equal(three[0], three[1])
    assert_array_equal(known_model.fit(**short_run | {"chains": 2}).draws, three[:2])


@pytest.mark.parametrize("huge", [{"draws": 10**13}, {"chains": 10**13}])
def test_a_job_beyond_memory_is_refused_with_its_size(known_model, huge):
    with pytest.raises(pycmi.DataError, match=r"needs about [\d,.]+ GB.*fewer draws"):
        known_model.fit(**huge)


def test_a_model_pickles_without_warning_again(known_fit, short_run):
    with warnings.catch_warnings():
        warnings.simplefilter("error", pycmi.DataWarning)
        copy = pickle.loads(pickle.dumps(known_fit.model))
        assert_array_equal(copy.fit(**short_run).draws, known_fit.model.fit(**short_run).draws)
