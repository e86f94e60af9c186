"""Where a table lies in its text: headers without numbers, columns aligned by blanks, quotes."""

import io
import warnings

import pandas as pd
import pytest

from pycmi import DataError, DataWarning, read_table

pytestmark = pytest.mark.filterwarnings("error")

ANSWERS = [
    [("young", "old")[k % 2], ("agree", "disagree", "neutral")[k % 3], ("up", "down")[k % 5 > 1]]
    for k in range(60)
]
WORDS = "".join(",".join(row) + "\n" for row in ANSWERS)
ROWS = [[k % 7, k / 8, "uv"[k % 2]] for k in range(40)]


def read(text, **options):
    return read_table(io.BytesIO(text.encode()), **options)


def aligned(*gaps):
    return "".join(gaps[k % len(gaps)].join(map(str, row)) + "\n" for k, row in enumerate(ROWS))


def assert_rows(frame, rows):
    assert (list(frame), frame.to_numpy().tolist()) == (["a", "b", "c"], rows)


@pytest.mark.parametrize(
    "text", [WORDS, "yes,no\nno,no\nyes,yes\n" * 9, "2024-01-02,5 mg\n2024-03-05,7 mg\n" * 9]
)
def test_text_without_a_header_is_refused(text):
    with pytest.raises(DataError, match=r"Line 1 .* looks like data.*--header-row"):
        read(text)


def test_text_without_a_header_is_read_on_request():
    assert read(WORDS, header_row=0).to_numpy().tolist() == ANSWERS


def test_a_header_that_may_be_data_is_questioned():
    with pytest.warns(DataWarning, match="its cells recur below it.*--header-row"):
        read("middle,agree,up\n" + WORDS)


@pytest.mark.parametrize(
    ("top", "said"),
    [
        ("My survey\n\na,b,c\n", "Line 3 was taken as the header"),
        ("Survey,wave two,\na,b,c\n", "Line 2 was taken as the header"),
        ("a,b,c\nHow old?,Your view?,Which way?\n", "Line 2 .* left out"),
        ("a,b,c\nHow old?,Your view?,Which way?\nQID1,QID2,QID3\n", "Line [23] .* left out"),
        ("a,b,c\n,Response,Response\n", "Line 2 .* left out"),
    ],
)
def test_titles_and_questions_are_left_out_of_text(top, said):
    with pytest.warns(DataWarning, match=said):
        assert_rows(read(top + WORDS), ANSWERS)


def test_a_rare_label_in_the_first_row_is_kept():
    assert len(read("a,b,c\nmiddle,agree,up\n" + WORDS)) == 61


def test_a_bare_zero_above_measures_is_data():
    with pytest.warns(DataWarning, match="with a unit"):
        assert read("who,x\nAl,0\nBo,2 mg\nCy,5 mg\nDi,3 mg\n").x.tolist() == [0, 2, 5, 3]


def test_dashes_below_the_numbers_names_are_units_beside_dates():
    with pytest.warns(DataWarning, match="row of units"):
        assert len(read("y,day\n-,\n" + "1.5,2024-03-17\n2,2024-03-18\n" * 5)) == 10


def test_ticked_boxes_may_repeat_their_names():
    assert read("cat,dog\n" + "cat,\n,dog\ncat,dog\n" * 9).count().tolist() == [18, 18]


@pytest.mark.parametrize(("body", "rows"), [(WORDS, ANSWERS), (aligned(","), ROWS)], ids=["a", "1"])
def test_files_that_were_joined_lose_their_further_headers(body, rows):
    with pytest.warns(DataWarning, match=f"header recurs, first in line {len(rows) + 2}"):
        assert_rows(read(f"a,b,c\n{body}" * 2), rows * 2)


@pytest.mark.parametrize(
    "text",
    [
        "  a    b\t c  \n" + aligned("    ", " \t ", "\t "),
        "a b c\n" + aligned(" \t"),
        "a\tb\tc\n" + aligned("\t", "\t\t", "\t"),
        ("a b\tc \n" + aligned("  ")).replace("\n", "\r\n"),
        "a b c\n" + aligned(" ").replace("u", "'u'").replace("v", '"v"'),
        "a b c\n" + aligned("  ").replace(".", ","),
        "# made today, by hand\na b c\n" + aligned(" ").replace("\n", " # odd\n# go on\n", 2),
    ],
    ids=range(7),
)
def test_any_run_of_blanks_separates_cells(text):
    assert_rows(read(text), ROWS)


@pytest.mark.parametrize(
    ("top", "foot"),
    [
        ("Results of the trial, by site\n\na b c\n", ""),
        ("Trial of drugs\na b c\n", ""),
        ("Table 1 2020\na b c\n", ""),
        ("a b c\n--- --- ---\n", ""),
        ("a b c\nkg m -\n", ""),
        ("a b c\n", "\nSource: the office of statistics\n"),
    ],
)
def test_what_surrounds_an_aligned_table_is_left_out(top, foot):
    with pytest.warns(DataWarning, match="title|left out"):
        assert_rows(read(top + aligned("  ", " \t") + foot), ROWS)


def test_row_names_of_an_aligned_table_may_be_any_numbers():
    body = "".join(f"1.{k} {line}\n" for k, line in enumerate(aligned(" ").splitlines()))
    with pytest.warns(DataWarning, match="row names|want of a name"):
        assert_rows(read("a b c\n" + body), ROWS)


def test_tabs_keep_their_empty_cells_and_the_spaces_within_cells():
    frame = read("full name\tb\tc\n" + "Al Bo\t\t2\nCy Di\t1\t\nEd\t3\t4\n" * 5)
    assert frame["full name"][0] == "Al Bo" and frame.count().tolist() == [15, 10, 10]


@pytest.mark.parametrize(
    "top",
    [',"y\n(kg)",a', ', "y\n(kg)",a', 'Size 5" nails\n,y (kg),a', ',"One\n\ntitle",\n,y (kg),a'],
)
def test_quotes_above_the_data_neither_add_a_row_nor_take_one(top, tmp_path):
    path = tmp_path / "table.csv"
    path.write_text(f"{top}\n" + "".join(f"{k},{k % 7},{k % 3}\n" for k in range(20)))
    expected = pd.DataFrame({"y (kg)": range(20), "a": range(20)}) % [7, 3]
    for source in (path, io.BytesIO(path.read_bytes())):
        with warnings.catch_warnings(action="ignore", category=DataWarning):  # about a title
            pd.testing.assert_frame_equal(read_table(source), expected)


def test_repeated_names_are_told_apart():
    with pytest.warns(DataWarning, match="More than one column is named 'x'"):
        frame = read("y,x,x\n1,2,3\n")
    assert frame.to_dict("list") == {"y": [1], "x (column 2)": [2], "x (column 3)": [3]}
