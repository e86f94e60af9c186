import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import pycmi

pytestmark = pytest.mark.short_chains

RUN = {"draws": 100, "burn": 150, "thin": 2, "chains": 2, "seed": 0}


def test_a_common_cause_explains_a_dependence_away(model_class):
    z, *errors = np.random.default_rng(0).standard_normal((3, 300))
    x, y = z + errors
    marginal = pycmi.ci_test(y, x, model=model_class, **RUN)
    assert marginal.reject
    assert marginal.estimate == pytest.approx(-0.5 * np.log(1 - np.corrcoef(x, y)[0, 1] ** 2), 0.2)
    conditional = pycmi.ci_test(y, x, z, model=model_class, **RUN)
    assert not conditional.reject
    assert (conditional.y, conditional.x, conditional.given) == (["y"], ["x"], ["z"])


def test_names_arrays_and_a_whole_fit_agree(model_class, known_model, known_table, short_run):
    x, z = ["strong", "noise"], ["dose", "visits"]
    named = pycmi.ci_test("y", x, z, data=known_table, model=model_class, **short_run)
    arrays = (known_table[names].to_numpy() for names in ("y", x, z))
    unnamed = pycmi.ci_test(*arrays, model=model_class, **short_run)
    assert (unnamed.x, unnamed.given) == (["x1", "x2"], ["z1", "z2"])
    assert_array_equal(named.draws, unnamed.draws)
    assert_array_equal(named.draws, known_model.fit(**short_run).test(x, z).draws)


def test_several_responses_are_tested_jointly(known_table):
    result = pycmi.ci_test(["y", "noise"], "dose", "strong", data=known_table, **RUN)
    assert type(result.model) is pycmi.CMI
    assert result.y == ["y", "noise"]
    assert result.reject


def test_no_leave_one_out_terms_are_computed(known_model, known_table, short_run, monkeypatch):
    monkeypatch.setattr(type(known_model._mixture), "leave_one_out", None)
    options = short_run | {"data": known_table, "model": type(known_model)}
    assert pycmi.ci_test("y", "dose", "strong", **options).draws.shape == (3, 12)


@pytest.mark.filterwarnings("ignore::pycmi.DataWarning")
@pytest.mark.parametrize("z", [[], np.empty((150, 0)), pd.DataFrame(), np.ones(150)])
def test_an_empty_or_constant_z_gives_the_marginal_test(model_class, known_table, short_run, z):
    y, x, options = known_table["y"], known_table["dose"], short_run | {"model": model_class}
    assert_array_equal(
        pycmi.ci_test(y, x, z, **options).draws, pycmi.ci_test(y, x, **options).draws
    )


def test_a_constant_x_carries_nothing(known_table, short_run):
    with pytest.warns(pycmi.DataWarning, match="'x'"):
        result = pycmi.ci_test(known_table["y"], np.ones(150), known_table["dose"], **short_run)
    assert (result.estimate, result.prob_positive, result.reject) == (0, 0, False)


def test_bad_questions_are_explained(known_table):
    y, x = known_table["y"], known_table["dose"]
    for arguments, data, message in [
        ((y, x, np.arange(149.0)), None, "y has 150 rows but z has 149"),
        ((y, x[::-1]), None, "y and x have different indexes"),
        ((y, x, known_table[["dose", "noise"]]), None, "both include 'dose'"),
        (("y", "dose"), None, "data="),
        (("y", "doze"), known_table, "Did you mean 'dose'"),
        (("y", [], "dose"), known_table, "at least one"),
        ((y, x), known_table, "give names"),
    ]:
        with pytest.raises(pycmi.DataError, match=message):
            pycmi.ci_test(*arguments, data=data)
    with pytest.raises(TypeError, match="model must be"):
        pycmi.ci_test(y, x, model="cmi")
