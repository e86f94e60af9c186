"""Numbers in a file that stand for something else: a missing value, or a category."""

import io

import numpy as np
import pandas as pd
import pytest

from pycmi import DataError, DataWarning, read_table

pytestmark = pytest.mark.filterwarnings("error")

LIKERT, TO_TEN, AGES = [1, 2, 3, 4, 5], list(range(11)), list(range(18, 100))
WEATHER = [k / 2 for k in range(-10, 70)]


def read(text, **options):
    return read_table(io.StringIO(text), **options)


def table(**columns):
    return pd.DataFrame(columns).assign(g="u").to_csv(index=False)


@pytest.mark.parametrize("code", [-999, 99, 9999, 999.9])
def test_a_single_row_of_nines_is_pointed_out(code):
    text = f"y,x\n1,{code}\n5,3.5\n2,4\n"
    with pytest.warns(DataWarning, match=f"holds {code},.*--na-values"):
        assert read(text).x[0] == code
    assert read(text, na_values=code).x.isna().tolist() == [True, False, False]
    assert read(text.replace("3.5", str(0.75 * code))).x[0] == code


@pytest.mark.parametrize(
    ("values", "codes", "listed"),
    [
        (TO_TEN, [98, 99], "98 and 99"),
        (TO_TEN, [77, 88, 99], "77, 88 and 99"),
        (TO_TEN, [-9, -8, 66], "-9, -8 and 66"),
        (AGES, [997, 998, 999], "997, 998 and 999"),
        (AGES, [-1], "-1"),
        (AGES, [9999998, 9999999], "9999998 and 9999999"),
        ([-3.5, 0.2, 14], [-99.99], "-99.99"),
        (AGES, [-666666666], "-666666666"),
        (LIKERT, [7, 8, 9], "7, 8 and 9"),
        (LIKERT, [-2, -1], "-2 and -1"),
        ([0, 1], [9], "9"),
        (WEATHER, [-200], "-200"),
        (WEATHER, [-104, -103, -102, -101], "-104, -103, -102 and -101"),
        (WEATHER, [-50, 32767], "-50 and 32767"),
        (list(range(50, 111)), [0], "0"),
        (list(range(2015, 2021)), [0], "0"),
        (AGES, [255], "255"),
        (LIKERT, [20], "20"),
        ([0.5, 1.5, 4, 10], [-200], "-200"),
        ([0, 1, 2, 4, 6], [1000], "1000"),
    ],
)
def test_a_surveys_codes_are_all_named(values, codes, listed):
    text = table(x=[*values * 3, *codes * 3])
    with pytest.warns(DataWarning, match=f"'x' holds {listed}, apart"):
        assert read(text).x.notna().all()
    assert read(text, na_values={"x": codes}).x.dropna().tolist() == values * 3


@pytest.mark.parametrize(
    "values",
    [AGES, range(10), [-1, 1], [-1, 0, 1], [-2, -1, 1, 2], range(-9, 30), [1, 3, 5, 7, 9], [0, 9]],
    ids=str,
)
def test_ordinary_scales_are_no_codes(values):
    assert read(table(x=list(values) * 5)).x.notna().all()


@pytest.mark.parametrize("far", [[-200, -200], [-300, *[-200] * 12], [-200] * 400])
def test_a_far_value_is_pointed_out_however_often_it_recurs(far):
    with pytest.warns(DataWarning, match="'x' holds -200, apart"):
        read(table(x=[*WEATHER, *far]))


def test_tails_zeros_and_doses_are_no_codes(rng):
    columns = {
        "visits": rng.negative_binomial(0.5, 0.05, 300),
        "spent": rng.lognormal(3, 1, 300) * rng.integers(0, 2, 300),
        "rounded": rng.lognormal(3, 1.2, 300).round(-1),
        "dose": rng.choice([0, 1, 10, 100, 1000], 300),
        "titre": 2 ** rng.integers(0, 13, 300),
    }
    assert read(table(**columns)).shape == (300, 6)


def test_one_large_count_is_no_code():
    assert read(table(x=[*TO_TEN * 3, 77])).x.max() == 77


def test_a_code_for_every_column_is_questioned_where_it_could_be_real():
    text = table(liking=[*LIKERT, 99, 99], weight=[61, 99, 72, 80, 104, 77, 58])
    with pytest.warns(DataWarning, match="'weight' holds 99 in 1 of its rows.*COL=CELL") as caught:
        assert read(text, na_values=99).isna().sum().tolist() == [2, 1, 0]
    assert len(caught) == 1
    assert read(text, na_values={"Liking": 99}).isna().sum().tolist() == [2, 0, 0]
    with pytest.raises(DataError, match="Did you mean 'liking'"):
        read(text, na_values={"likeing": 99})


@pytest.mark.parametrize(
    ("cells", "said"),
    [
        (["250.1", "250.10", "401.9"], "'250.1' and '250.10'"),
        (["02134", "10027", "60615"], "'02134'"),
        (["07.2022", "11.2021", "12.2020"], "'07.2022'"),
        (["1,2", "3", "2,3"], "'1,2' in line 2, though other columns"),
    ],
)
def test_codes_that_look_like_numbers_are_pointed_out(cells, said):
    text = table(y=np.arange(12) / 2, x=cells * 4)
    with pytest.warns(DataWarning, match=f"{said}.*--verbatim"):
        read(text)
    assert read(text, verbatim="x").x.tolist() == cells * 4


def test_padded_identifiers_and_months_are_plain_numbers():
    text = table(x=[f"{k:04}" for k in range(24)], month=[f"{k % 12 + 1:02}" for k in range(24)])
    assert read(text).x.tolist() == list(range(24))


@pytest.fixture
def stata():
    labels = {
        "mood": {0: "Not at all", 10: "Completely", -9: "Refused"},
        "region": {1: "North", 2: "South", 9: "Unknown"},
    }
    file = io.BytesIO()
    frame = pd.DataFrame({"mood": [0, 4, 10, -9], "region": [1, 2, 9, 1]})
    frame.to_stata(file, write_index=False, value_labels=labels)
    return lambda **options: read_table(io.BytesIO(file.getvalue()), **options)


def test_a_partly_labelled_stata_column_is_numbers(stata):
    with pytest.warns(DataWarning, match="'-9: Refused'.*'10: Completely'.*--na-values"):
        assert stata().mood.tolist() == [0, 4, 10, -9]


@pytest.mark.parametrize("missing", [[-9, 9], ["Refused", "Unknown"]])
def test_a_stata_value_is_missing_by_its_code_or_its_label(stata, missing):
    with pytest.warns(DataWarning, match="labels for only some"):
        frame = stata(na_values=missing)
    assert frame.mood.dropna().tolist() == [0, 4, 10]
    assert frame.region.dropna().tolist() == ["North", "South", "North"]
