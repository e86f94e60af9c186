"""Tables that people really bring, fitted by both models."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pycmi
from pycmi import DataError, DataWarning, RedundancyWarning

UNEXPECTED = ("pycmi.DataWarning", "pycmi.RedundancyWarning", "RuntimeWarning")
pytestmark = [
    pytest.mark.filterwarnings(*(f"error::{kind}" for kind in UNEXPECTED)),
    pytest.mark.short_chains,
]

BRIEF = {"draws": 10, "burn": 10, "thin": 1, "chains": 1, "seed": 0, "n_jobs": 1}
SHORT = BRIEF | {"draws": 150, "burn": 150}


@pytest.fixture
def fit(model_class):
    def fit(data, formula="y ~ .", run=BRIEF, **options):
        results = model_class.from_formula(formula, data, **options).fit(**run)
        assert np.isfinite(results.draws).all()
        return results

    return fit


@pytest.mark.parametrize("missing", ["model", "drop"])
@pytest.mark.parametrize("value", [1.0, np.nan, None, "same"])
def test_idle_predictor_keeps_its_row_and_changes_nothing(fit, data, value, missing):
    without = fit(data)
    data.insert(2, "idle", value)
    with pytest.warns(DataWarning, match="'idle'"):
        results = fit(data, missing=missing)
    assert list(results.params.index) == ["a", "idle", "b", "k"]
    assert results.params["idle"] == 0 and "idle" not in results.selected
    assert_array_equal(results.draws[..., [0, 2, 3]], without.draws)


@pytest.mark.parametrize(("value", "cause"), [(3.0, "constant"), (np.nan, "missing in every row")])
def test_idle_response_is_an_error(fit, data, value, cause):
    with pytest.raises(DataError, match=f"'y' is {cause}"):
        fit(data.assign(y=value))


def test_empty_or_constant_z_gives_the_marginal_test(model_class, data):
    def draws(z):
        return pycmi.ci_test(data.y, data.a, z, model=model_class, **BRIEF).draws

    assert_array_equal(draws(np.empty((len(data), 0))), draws(None))
    with pytest.warns(DataWarning, match="Constant"):
        assert_array_equal(draws(np.ones(len(data))), draws(None))


def test_multiple_of_a_predictor_runs_and_the_joint_test_finds_it(fit, data):
    with pytest.warns(RedundancyWarning) as caught:  # The fit may add one of its own.
        results = fit(data.assign(twice=2 * data.a), run=SHORT)
    assert "'a' and 'twice'" in str(caught[0].message) and "jointly" in str(caught[0].message)
    assert results.test(["a", "twice"]).reject


def test_copy_of_the_response_is_selected(fit, data):
    with pytest.warns(RedundancyWarning, match="'y' and 'copy'"):
        assert "copy" in fit(data.assign(copy=data.y), run=SHORT).selected


def read_only(array):
    array.flags.writeable = False
    return array


CONTAINERS = {
    "objects": lambda x: x.astype(object).to_numpy(),
    "lists": lambda x: x.astype(object).to_numpy().tolist(),
    "nullable": lambda x: x.convert_dtypes(),
    "arrow dtypes": lambda x: x.convert_dtypes(dtype_backend="pyarrow"),
    "float32": lambda x: x.to_numpy(np.float32),
    "big-endian": lambda x: x.to_numpy(float).astype(">f8"),
    "read-only": lambda x: read_only(x.to_numpy(float)),
    "strided": lambda x: np.repeat(x.to_numpy(float), 2, axis=0)[::2],
    "fortran": lambda x: np.asfortranarray(x.to_numpy(float)),
    "masked": lambda x: np.ma.masked_invalid(x.to_numpy(float)),
    "records": lambda x: x.to_records(index=False),
    "dict": lambda x: x.to_dict("list"),
    "polars": pl.from_pandas,
}


@pytest.mark.parametrize("container", CONTAINERS.values(), ids=CONTAINERS)
def test_container_changes_nothing(model_class, data, container):
    x = data[["a", "k"]].astype(np.float32).astype(float).assign(flag=data.b > 0)
    plain = model_class(data.y, x.to_numpy(float)).fit(**BRIEF)
    assert_array_equal(model_class(data.y, container(x)).fit(**BRIEF).draws, plain.draws)


def test_counts_are_counts_as_floats_and_above_32_bits(fit, data):
    assert_array_equal(fit(data.astype({"k": float})).draws, fit(data).draws)
    large = data.assign(k=2**40 + data.k * 2**31 + np.arange(len(data)) % 2)
    assert fit(large).model.scales["k"] == "count"
    assert_array_equal(fit(large.astype({"k": float})).draws, fit(large).draws)


@pytest.mark.parametrize(("factor", "shift"), [(1e12, 0), (1e-12, 0), (1, 1e9), (1e200, 0)])
def test_units_change_nothing(fit, data, factor, shift):
    rescaled = data.assign(y=data.y * factor + shift, a=data.a * factor + shift)
    assert_allclose(fit(rescaled, run=SHORT).params, fit(data, run=SHORT).params, atol=0.05)


def test_order_changes_nothing_beyond_monte_carlo_error(fit, data):
    run = SHORT | {"chains": 4, "thin": 2}
    original = fit(data, run=run).params
    reordered = fit(data.sort_values("y").iloc[:, ::-1], run=run).params
    # Between seeds, runs of this length differ with a standard deviation of about 0.02.
    assert_allclose(reordered[original.index], original, atol=0.08)


def test_heavy_ties_collapse_no_component(fit, data):
    results = fit(data.assign(b=data.b.clip(lower=0.5), y=data.y.round()), run=SHORT)
    assert results.params["a"] == pytest.approx(np.log(5) / 2, abs=0.3)
    assert results.params["b"] < 0.15


@pytest.mark.filterwarnings("ignore::pycmi.DependenceWarning")
def test_duplicated_rows_collapse_no_component(fit, data):
    with pytest.warns(DataWarning, match="240 rows are exact copies"):
        results = fit(pd.concat([data] * 3), run=SHORT)
    assert results.params["a"] == pytest.approx(np.log(5) / 2, abs=0.3)


@pytest.mark.filterwarnings("ignore::pycmi.DependenceWarning")
def test_the_default_model_counts_a_copied_row_once(data):
    data.loc[3, "b"] = np.nan
    once = pycmi.CMI.from_formula("y ~ .", data).fit(**BRIEF)
    with pytest.warns(DataWarning, match="30 rows are exact copies"):
        model = pycmi.CMI.from_formula("y ~ .", pd.concat([data, data[:30]]))
    assert_array_equal(model.fit(**BRIEF).draws, once.draws)


def test_rows_that_agree_by_chance_are_all_counted(rng):
    counts = rng.poisson(8, (400, 2))
    amounts = rng.lognormal(size=(400, 2)) * (rng.random((400, 1)) < 0.5)
    for y, x in (counts.T, amounts.T):
        assert len(pycmi.CMI(y, x)._mixture.data.answered) == 400


def test_rare_unused_and_missing_categories(data):
    labels = ["once", None, *["u", "v"] * 59]
    data["g"] = pd.Categorical(labels, categories=["unused", "u", "v", "once"])
    model = pycmi.CMI.from_formula("y ~ .", data)
    assert model._table.predictors[-1].levels == ("u", "v", "once")
    assert model.nobs == 120 and np.isfinite(model.fit(**BRIEF).draws).all()
    assert pycmi.CMI.from_formula("y ~ .", data, missing="drop").nobs == 119


LABELS_OF_ROWS = {
    "row": np.arange(1, 121),
    "customerId": np.arange(120) ** 2,
    "patient_no": np.arange(120) * 7 + 1000,
    "caseid": np.arange(120) * 3 + 17,
    "remark": [f"seen by doctor {i}" for i in range(120)],
    "when": pd.date_range("2020-01-01", periods=120),
    "written": pd.date_range("2020-01-01", periods=120).strftime("%d/%m/%Y"),
    "visit": pd.date_range("2020-01-01", periods=120).strftime("%Y%m%d").astype(int),
    "start_date": 43831 + np.arange(120) * 7 // 2,
}


@pytest.mark.parametrize("name", LABELS_OF_ROWS)
def test_dot_leaves_out_identifiers_text_and_dates(fit, data, name):
    with pytest.warns(DataWarning, match=f"'{name}'.*left out.*include it"):
        results = fit(data.assign(**{name: LABELS_OF_ROWS[name]}))
    assert_array_equal(results.draws, fit(data).draws)


@pytest.mark.parametrize("name", ["row", "when", "written", "visit", "start_date"])
def test_identifier_or_date_is_used_on_request(fit, data, name):
    data[name] = LABELS_OF_ROWS[name]
    assert name in fit(data, f"y ~ . + {name}").params
    assert name in fit(data, scales={name: "continuous"}).params


@pytest.mark.parametrize(
    ("name", "least"), [("turnover", 20200101), ("salary", 43831), ("sales_to_date", 43831)]
)
def test_numbers_of_the_size_of_dates_are_kept(fit, data, name, least):
    data[name] = least + np.random.default_rng(0).integers(900, size=120)
    assert name in fit(data).params


def test_full_width_labels_join_their_level_but_superscripts_do_not(data):
    wide = "".join(chr(ord(letter) + 0xFEE0) for letter in "east")
    data["g"] = ["east", wide, "room2", "room²"] * 30
    with pytest.warns(DataWarning, match="count as one level"):
        model = pycmi.CMI.from_formula("y ~ .", data)
    assert model._table.predictors[-1].levels == ("east", "room2", "room²")


def test_free_text_on_request_is_an_error(fit, data):
    with pytest.raises(DataError, match=r"'remark'.*free text"):
        fit(data.assign(remark=LABELS_OF_ROWS["remark"]), "y ~ a + remark")


@pytest.mark.parametrize(
    ("scale", "value"),
    [
        ("continuous", np.inf),
        ("count", -1),
        ("count", 2.5),
        ("percent", 120),
        ("positive", 0),
        ("count", "many"),
    ],
)
def test_value_outside_its_scale_is_named_with_its_row(fit, data, scale, value):
    data["k"] = [value if row in (17, 50) else count + 1 for row, count in enumerate(data.k)]
    with pytest.raises(DataError, match=f"'k'.* {value!r} in row 17\\b"):
        fit(data, scales={"k": scale})


def test_rows_are_never_joined_in_silence(model_class, data):
    with pytest.raises(DataError, match="119 rows but exog has 120"):
        model_class(data.y.to_numpy()[1:], data[["a"]])
    with pytest.raises(DataError, match="different indexes"):
        model_class(data.y.sort_values(), data[["a"]])
    with pytest.raises(DataError, match="different indexes"):
        model_class(data.y, {"a": data.a, "b": data.b[::-1]})


@pytest.mark.parametrize("name", ["two words", "a.b", "âge", "class", 1, "a`b", "x); exit(", "a:k"])
def test_names_are_kept_as_typed(fit, data, name):
    assert list(fit(data.rename(columns={"b": name})).params.index) == ["a", name, "k"]


def test_duplicate_names_are_an_error(fit, model_class, data):
    data.columns = ["y", "a", "a", "k"]
    with pytest.raises(DataError, match="More than one column is named 'a'"):
        fit(data)
    with pytest.raises(DataError, match="More than one column is named 'a'"):
        model_class(data.y, data.drop(columns="y"))


@pytest.mark.parametrize(
    ("options", "nearest"),
    [
        ({"formula": "y ~ incme"}, "income"),
        ({"formula": "y ~ . - Income"}, "income"),
        ({"formula": "y ~ log(incme)"}, "income"),
        ({"scales": {"incom": "count"}}, "income"),
        ({"scales": {"k": "counts"}}, "count"),
    ],
)
def test_misspelling_suggests_the_nearest_name(fit, data, options, nearest):
    with pytest.raises(DataError, match=f"Did you mean '{nearest}'"):
        fit(data.rename(columns={"b": "income"}), **options)


def test_one_predictor(fit, data):
    assert fit(data, "y ~ a", SHORT).selected == ["a"]


def test_more_predictors_than_rows(model_class, rng):
    with pytest.warns(DataWarning, match=r"more predictors \(30\) than rows \(12\)"):
        model = model_class(rng.normal(size=12), rng.normal(size=(12, 30)))
    assert np.isfinite(model.fit(**BRIEF).draws).all()


def test_ten_rows_are_the_fewest(fit, data):
    assert fit(data[:10]).nobs == 10
    with pytest.raises(DataError, match="9 rows; at least 10"):
        fit(data[:9])


def test_job_too_large_for_memory_is_refused(fit, data):
    with pytest.raises(DataError, match=r"GB of memory.*fewer draws"):
        fit(data, run=BRIEF | {"draws": 10**9, "chains": 100})


@pytest.mark.parametrize(("name", "value"), [("draws", 0), ("thin", -1), ("chains", 1.5)])
def test_bad_run_length_is_named(fit, data, name, value):
    with pytest.raises(ValueError, match=name):
        fit(data, run=BRIEF | {name: value})


def test_whole_floats_serve_as_run_lengths(fit, data):
    floats = {name: float(value) for name, value in BRIEF.items()}
    assert_array_equal(fit(data, run=floats).draws, fit(data).draws)


def test_model_neither_changes_nor_follows_its_input(model_class, data):
    y, x = data.y.to_numpy(copy=True), data[["a", "b"]].to_numpy(copy=True)
    model = model_class(y, x)
    before = model.fit(**BRIEF).draws
    assert_array_equal(x, data[["a", "b"]])
    x[:], y[:] = 0, 0
    assert_array_equal(model.fit(**BRIEF).draws, before)
