"""Any table fits with finite results, and any file is read, or else raises a DataError."""

import contextlib
import io
import os

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pycmi

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")

EXAMPLES = int(os.environ.get("PYCMI_EXAMPLES", "60"))
seeded = settings(max_examples=EXAMPLES, derandomize=True, deadline=None, database=None)

# Each kind of cell, with the scales that suit it.
CELLS = [
    (st.floats(-10, 10), ["continuous"]),
    (st.floats(allow_infinity=False), ["continuous", "ordinal"]),
    (st.floats(min_value=0, exclude_min=True, allow_infinity=False), ["positive"]),
    (st.floats(0, 100) | st.sampled_from([0, 100]), ["percent"]),
    (st.integers(0, 4), ["count", "ordinal", "categorical", "continuous", "percent"]),
    (st.integers(0, 2**53), ["count"]),
    (st.integers(2**52, 2**52 + 50), ["count", "positive"]),
    (st.booleans(), ["binary", "count"]),
    (st.sampled_from(["u", "v", "V ", "w", None]), ["categorical"]),
    (st.integers(0, 9) | st.none(), ["count"]),
    (st.dates() | st.none(), ["continuous"]),
    (st.one_of(st.floats(), st.integers(), st.text(max_size=2), st.decimals()), ["categorical"]),
]


@st.composite
def tables(draw):
    rows = draw(st.integers(10, 25))
    columns, scales = {}, {}
    for name in "yabc"[: draw(st.integers(2, 4))]:
        cells, suitable = draw(st.sampled_from(CELLS))
        columns[name] = pd.Series(draw(st.lists(cells, min_size=rows, max_size=rows)), dtype=object)
        if draw(st.booleans()):
            scales[name] = draw(st.sampled_from(suitable))
    return pd.DataFrame(columns), scales


@seeded
@given(table=tables(), missing=st.sampled_from(["model", "drop"]))
def test_any_table_fits_or_is_refused(model_class, table, missing):
    data, scales = table
    try:
        model = model_class.from_formula("y ~ .", data, scales=scales, missing=missing)
    except pycmi.DataError:
        return
    results = model.fit(draws=8, burn=8, thin=1, chains=1, seed=0, n_jobs=1)
    assert np.isfinite(results.draws).all()
    assert np.isfinite(results.mutual_information().draws).all()


PIECES = [
    *',,,;;\t|\n\n\n\r" .-%$()#\0',
    "1",
    "23",
    "456",
    "a",
    "b",
    "é",
    "NA",
    "Total",
    "e9",
    "inf",
]


@seeded
@given(
    start=st.sampled_from(
        [b"", b"a,b\n1,2\n3,4\n", b"a;b\n1,5;x\n", b"\xff\xfe", b"PK\3\4", b"\x1f\x8b"]
    ),
    rest=st.binary() | st.lists(st.sampled_from(PIECES), max_size=60).map("".join).map(str.encode),
)
def test_any_file_is_read_or_refused(start, rest):
    with contextlib.suppress(pycmi.DataError):
        assert pycmi.read_table(io.BytesIO(start + rest)).columns.is_unique


@seeded
@given(
    numbers=st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=3, max_size=20),
    marks=st.sampled_from([",.", ";,", "\t,", ";.", "|."]),
)
def test_numbers_are_read_exactly_unless_ambiguous(numbers, marks):
    written = pd.DataFrame({"x": numbers, "g": "u"}).to_csv(sep=marks[0], decimal=marks[1])
    try:
        assert pycmi.read_table(io.StringIO(written), footer_rows=0).x.tolist() == numbers
    except pycmi.DataError as error:
        assert "may mark decimals or thousands" in str(error)
