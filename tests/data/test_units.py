"""Numbers that are written with a unit, in a file or in a frame."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from pycmi import DataError, DataWarning, read_table
from pycmi.data import table_from_formula

pytestmark = pytest.mark.filterwarnings("error")

DOSES = [k * 7 % 40 + 1 for k in range(120)]
FORMS = ["{} mg", "{}mg", "{} °C", "{}°", "{} kg/m²", "{} years old", "${}/hr", "{} (mg)"]
FORMS += ["{} x 10^9/L", "{} m s-1", "{} mmol / L", "{}\N{NO-BREAK SPACE}µg", "Rs. {}"]


def dose_of(data, cells, **options):
    """Return the column as a model gets it, and the warnings about it."""
    table = table_from_formula("y ~ .", data[["y", "a"]].assign(dose=cells), **options)
    return table.predictors[-1], " ".join(map(str, table.notes))


def through_a_file(cells, **options):
    text = pd.DataFrame({"dose": cells, "g": "u"}).to_csv(index=False, sep=";")
    return read_table(io.StringIO(text), **options).dose


@pytest.mark.parametrize("form", FORMS)
def test_one_unit_gives_the_numbers_with_a_warning(data, form):
    cells = [form.format(dose) for dose in DOSES]
    column, said = dose_of(data, cells)
    assert column.values.tolist() == DOSES and "'dose' holds numbers with a unit" in said
    with pytest.warns(DataWarning, match="'dose' holds numbers with a unit.*--verbatim"):
        assert through_a_file(cells).tolist() == DOSES


@pytest.mark.parametrize(
    "cells",
    [["1 day", "2 Days", "0"], ["1 inch", "2 inches", "0 inches"], ["1 KG", "2kg", "0.0 kg."]],
)
def test_spellings_of_one_unit_and_gaps(data, cells):
    column, _ = dose_of(data, [*cells, None] * 30)
    assert_array_equal(column.values, [1, 2, 0, np.nan] * 30)


def test_measurements_that_never_recur_are_no_identifier(data):
    column, _ = dose_of(data, [f"{value} kg" for value in data.b])
    assert_array_equal(column.values, data.b)


def test_a_decimal_comma_is_read_from_a_file_and_refused_in_a_frame(data):
    cells = [f"{dose},5 kg" for dose in DOSES]
    with pytest.warns(DataWarning, match="with a unit"):
        assert through_a_file(cells).tolist() == [dose + 0.5 for dose in DOSES]
    with pytest.raises(DataError, match=r"written as text.*read_table"):
        dose_of(data, cells)


@pytest.mark.parametrize(
    "forms", [("{} mg", "{} g"), ("{} mW", "{} MW"), ("{} mg", "{}"), ("${}", "€{}")], ids=str
)
@pytest.mark.parametrize("every", [2, 120])
def test_mixed_units_are_an_error(data, forms, every):
    cells = [forms[k % every == 1].format(dose) for k, dose in enumerate(DOSES)]
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        from_file = through_a_file(cells)
    for column in (cells, from_file):
        with pytest.raises(DataError, match="'dose' mixes units"):
            dose_of(data, column)


@pytest.mark.parametrize("word", ["unknown", "<1 mg"])
def test_a_stray_word_among_measures_is_an_error_with_its_row(data, word):
    with pytest.raises(DataError, match=f"'{word}' in row 119"):
        dose_of(data, [*(f"{dose} mg" for dose in DOSES[1:]), word])


@pytest.mark.parametrize(
    "cells",
    [
        ["6 months", "1 year", "2 years"] * 40,
        [f"{dose % 3}h {dose}m" for dose in DOSES],
        [f"{dose % 3 + 4}'{dose % 11}\"" for dose in DOSES],
        [f"~{dose} mg" for dose in DOSES],
        pd.Categorical([f"{dose} mg" for dose in DOSES]),
    ],
    ids=lambda cells: cells[0],
)
def test_labels_that_may_be_amounts_are_categories_with_a_warning(data, cells):
    column, said = dose_of(data, cells)
    assert column.scale == "categorical" and "If they are amounts" in said
    assert dose_of(data, cells, scales={"dose": "categorical"})[1] == ""


@pytest.mark.parametrize(
    "labels", [("1st", "2nd", "3rd"), ("3G", "4G", "5G"), ("1a", "1b", "2a"), ("P1", "P2", "P3")]
)
def test_labels_with_a_digit_stay_labels(data, labels):
    column, said = dose_of(data, through_a_file(labels * 40))
    assert (column.levels, said) == (labels, "")


def test_measures_can_be_declared_categories(data):
    cells = ["10 mg", "20 mg", "40 mg"] * 40
    column, said = dose_of(data, cells, scales={"dose": "categorical"})
    assert (column.levels, said) == (("10 mg", "20 mg", "40 mg"), "")
    assert through_a_file(cells, verbatim="dose").tolist() == cells
