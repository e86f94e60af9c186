"""A long file is parsed in pieces, which must never show."""

import io
import warnings

import pytest
from pandas.testing import assert_frame_equal

from pycmi import DataError, read_table
from pycmi.data.files import parsing

# Each stands once among the ordinary rows, past those from which the layout is judged.
ODD_ROWS = {
    "none": "1,2.5,north",
    "a decimal among counts": "1.5,2.5,north",
    "a word among numbers": "1,unknown,north",
    "a boolean among numbers": "True,2.5,north",
    "a huge count": "18446744073709551615,2.5,north",
    "lines within quotes": '1,2.5,"' + "3,4.5,south\n" * 12 + '"',
    "a stray quote": "1,2.5,5'11\"",
    "an open quote": '1,2.5,"north',
    "blank lines": "\n" * 150,
    "too few cells": "1,2.5",
    "too many cells": "1,2,5,north",
    "too many cells, counting up": "\n".join(f"{k},2,5,north" for k in range(30)),
    "a byte-order mark": "\ufeff1,2.5,north",
}


def outcome(text):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return read_table(io.BytesIO(text.encode())), [str(each.message) for each in caught]
        except DataError as error:
            return None, str(error)


@pytest.mark.parametrize("opens_a_piece", [False, True])
@pytest.mark.parametrize("odd", ODD_ROWS.values(), ids=ODD_ROWS)
def test_pieces_give_the_table_or_the_error_of_the_whole(monkeypatch, odd, opens_a_piece):
    rows = "".join(f"{k % 7},{k / 8},{'ab'[k % 2]}\n" for k in range(130))
    before = f"A title\ncount,size,place\n{rows}"
    text = f"{before}{odd}\n{rows}"
    expected, expected_notes = outcome(text)
    monkeypatch.setattr(parsing, "_BYTES_PER_PIECE", len(before) - 1 if opens_a_piece else 60)
    actual, notes = outcome(text)
    assert notes == expected_notes
    if expected is not None:
        assert_frame_equal(actual, expected)
