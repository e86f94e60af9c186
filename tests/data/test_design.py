import numpy as np
import pandas as pd
import pytest

import pycmi
from pycmi.data import make_table, table_from_formula


@pytest.fixture
def panel():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(80, 3)), columns=["y", "a", "b"])
    return frame.assign(
        firm=np.repeat([f"f{k}" for k in range(20)], 4),
        year=np.tile([2001, 2002, 2003, 2004], 20),
        w=rng.uniform(1, 3, 80),
        seen=rng.random(80) < 0.7,
    )


def test_columns_of_the_design_are_no_predictors(panel):
    design = {"groups": "firm", "time": "year", "weights": "w", "status": "seen"}
    values = {argument: panel[name] for argument, name in design.items()}
    for table in (
        table_from_formula("y ~ .", panel, **design),
        table_from_formula("y ~ .", panel, **values),
        make_table(panel.y, panel.drop(columns="y"), **design),
    ):
        assert table.names == ("a", "b")
        assert table.design.names == design
        np.testing.assert_array_equal(table.design.weights, panel.w)
    assert table_from_formula("y ~ a + year", panel, **design).names == ("a", "year")


def test_the_design_follows_the_rows_that_are_kept(panel):
    panel.loc[3, "a"], panel.loc[5, "w"] = np.nan, 0
    table = table_from_formula("y ~ a + b", panel, weights="w", missing="drop")
    np.testing.assert_array_equal(table.design.weights, panel.w.drop([3, 5]))
    np.testing.assert_array_equal(table.responses[0].values, panel.y.drop([3, 5]))
    assert table.dropped == 1


def test_four_counted_rows_are_a_table():
    table = make_table([0, 0, 1, 1], [0, 1, 0, 1], freq_weights=[30, 10, 12, 40])
    assert table.nobs == 4
    assert not table.notes


@pytest.mark.parametrize("dates", [False, True])
def test_a_lag_is_a_step_earlier_in_the_group(panel, dates):
    expected = panel.groupby("firm").a.shift()
    expected[2] = np.nan  # The year before it is taken out.
    if dates:
        panel["year"] = pd.to_datetime(panel.year.astype(str))
    shuffled = panel.drop(1).sample(frac=1, random_state=0)
    table = table_from_formula("y ~ lag(a)", shuffled, groups="firm", time="year")
    np.testing.assert_array_equal(table.predictors[0].values, expected[shuffled.index])
    assert not table.recipes


def test_without_time_a_lag_is_a_row_earlier_in_the_group(panel):
    panel = panel.sort_values("year", kind="stable")
    table = table_from_formula("y ~ lag(a, 2)", panel, groups="firm")
    np.testing.assert_array_equal(table.predictors[0].values, panel.groupby("firm").a.shift(2))


def spoilt(values, cell):
    return [cell, *values[1:]]


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"weights": spoilt([1] * 80, -1)}, "zero or more, but is -1 in row 0"),
        ({"weights": spoilt([1] * 80, None)}, "weights is missing in 1"),
        ({"weights": spoilt([1] * 80, np.inf)}, "finite"),
        ({"weights": "firm"}, r"weights \('firm'\) must be finite numbers"),
        ({"weights": [0] * 80}, "zero in every row"),
        ({"weights": [1] * 79}, "80 rows but weights has 79"),
        ({"weights": pd.Series(1, range(1, 81))}, "different indexes"),
        ({"freq_weights": [500] * 80}, "as if it had no noise"),
        ({"freq_weights": "w"}, "whole numbers"),
        ({"groups": spoilt(["a", "b"] * 40, " ")}, "groups is missing"),
        ({"groups": "frim"}, "Did you mean 'firm'"),
        ({"groups": [1] * 80}, "only one label"),
        ({"time": spoilt(range(80), None)}, "time is missing"),
        ({"time": "firm"}, "numbers or dates"),
        ({"time": "year"}, "give groups too"),
        ({"time": [1, 1, 2, 3] * 20, "groups": "firm"}, "row 0 and row 1 have the same"),
        ({"time": range(80), "freq_weights": [2] * 80}, "only one of the two"),
        ({"status": [False] * 80}, "every response is censored"),
        ({"status": [1, 2] * 40}, "but is 2 in row 1"),
    ],
)
def test_a_bad_design_is_refused(panel, design, message):
    with pytest.raises(pycmi.DataError, match=message):
        table_from_formula("y ~ a + b", panel, **design)


def test_a_response_of_whole_groups_is_refused(panel):
    panel["y"] = panel.groupby("firm").y.transform("mean")
    with pytest.raises(pycmi.DataError, match="one row for each group"):
        table_from_formula("y ~ a + b", panel, groups="firm")


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"freq_weights": [2] * 80}, "as if it had no noise"),
        ({"groups": "year"}, "only 4 groups"),
        ({"weights": spoilt([1] * 80, 500)}, "Half of the weight lies on 1 of"),
        ({"status": [1] * 12 + [0] * 68}, "Only 12 responses"),
    ],
)
def test_a_thin_design_is_noted(panel, design, message):
    (note,) = table_from_formula("y ~ a + b", panel, **design).notes
    assert message in str(note)


def test_the_published_model_points_to_cmi(panel):
    with pytest.raises(pycmi.DataError, match="Use CMI for groups"):
        pycmi.KunihamaDunson.from_formula("y ~ a + b", panel, groups="firm")


def test_counts_of_finely_measured_rows_add_no_evidence(panel):
    counts = np.arange(80) % 3 + 1
    design = table_from_formula("y ~ a + b", panel, freq_weights=counts).design
    assert design.freq_weights is None
    assert np.array_equal(design.weights, counts)
