"""Files that record types, labels and missing values: Parquet, Stata, SPSS, SAS and workbooks."""

import gzip
import io

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest

from pycmi import DataError, DataWarning, read_table
from pycmi.data import table_from_formula

pytestmark = pytest.mark.filterwarnings("error")

LIKERT = {1: "never", 2: "at times", 3: "often", 4: "always"}
WRITERS = {
    "sav": pyreadstat.write_sav,
    "zsav": lambda *args: pyreadstat.write_sav(*args, compress=True),
    "por": pyreadstat.write_por,
    "xpt 5": lambda *args: pyreadstat.write_xport(*args, file_format_version=5),
    "xpt 8": pyreadstat.write_xport,
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "table"


@pytest.fixture
def survey(data):
    return pd.DataFrame({"y": data.y, "q": data.k % 4 + 1})


def question(frame, **options):
    return table_from_formula("y ~ q", frame, **options).predictors[0]


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_spss_and_sas_files_give_the_table(write, path):
    frame = pd.DataFrame({"Y": [1.5, None, -2.25], "G": ["u", "v w", "u"]})
    write(frame, path)
    for source in (path, io.BytesIO(gzip.compress(path.read_bytes()))):
        pd.testing.assert_frame_equal(read_table(source), frame, check_dtype=False)
    with pytest.raises(DataError, match="damaged"):
        read_table(io.BytesIO(path.read_bytes()[:150]))


@pytest.mark.parametrize(
    ("write", "form"), [(pyreadstat.write_sav, "TIME8"), (pyreadstat.write_xport, "TIME8.")]
)
def test_a_duration_may_be_longer_than_a_day(write, form, path):
    write(pd.DataFrame({"t": [3600.0, 100_000.0]}), path, variable_format={"t": form})
    assert read_table(path).t.tolist() == [3600, 100_000]


@pytest.mark.parametrize(
    ("write", "form"),
    [
        (pyreadstat.write_sav, "DATE11"),
        (pyreadstat.write_xport, "DATE9."),
        (pyreadstat.write_dta, "%td"),
    ],
)
def test_an_impossible_date_does_not_block_the_file(write, form, path):
    write(pd.DataFrame({"y": [1.5, 2], "t": [100, 2.0**62]}), path, variable_format={"t": form})
    with pytest.warns(DataWarning, match="date is out of range"):
        assert read_table(path).y.tolist() == [1.5, 2]


def test_a_sas_transport_file_does_not_say_its_encoding(path):
    pyreadstat.write_xport(pd.DataFrame({"g": ["S_d"]}), path)
    path.write_bytes(path.read_bytes().replace(b"S_d", b"S\xf8d"))
    with pytest.warns(DataWarning, match="read as cp1252.*--encoding"):
        assert read_table(path).g[0] == "Sød"
    assert read_table(path, encoding="cp1250").g[0] == "Sřd"


def test_several_sas_data_sets_in_one_file_are_refused(survey, path):
    pyreadstat.write_xport(survey, path, file_format_version=5)
    content = path.read_bytes()
    with pytest.raises(DataError, match="several data sets"):
        read_table(io.BytesIO(content + content[240:]))


@pytest.mark.parametrize("declared", [[9], [{"lo": 7, "hi": 9}]])
def test_spss_keeps_its_labels_order_and_missing_values(survey, path, declared):
    refused = survey.y > 2
    pyreadstat.write_sav(
        survey.assign(q=survey.q.mask(refused, 9)),
        path,
        variable_value_labels={"q": LIKERT | {9: "refused"}},
        variable_measure={"q": "ordinal"},
        missing_ranges={"q": declared},
    )
    frame = read_table(path)
    assert frame.q.astype(object).equals(survey.q.mask(refused).map(LIKERT).astype(object))
    column = question(frame)
    assert (column.scale, column.levels) == ("ordinal", tuple(LIKERT.values()))


def test_a_labelled_stata_item_can_be_declared_ordinal(survey, path):
    survey.to_stata(path, write_index=False, value_labels={"q": LIKERT})
    assert question(read_table(path)).scale == "categorical"
    column = question(read_table(path), scales={"q": "ordinal"})
    assert column.levels == tuple(LIKERT.values())
    assert column.values.tolist() == (survey.q - 1).tolist()


def test_a_label_for_two_values_keeps_them_apart(survey, path):
    survey.to_stata(path, write_index=False, value_labels={"q": LIKERT | {3: "always"}})
    with pytest.warns(DataWarning, match="'q' has the label 'always' for more than one value"):
        levels = question(read_table(path)).levels
    assert levels == ("1: never", "2: at times", "3: always", "4: always")


@pytest.mark.parametrize("unused", [1, 0x20, 0xFF])
def test_old_stata_may_have_anything_in_its_fourth_byte(survey, path, unused):
    survey.to_stata(path, write_index=False, version=114)
    content = bytearray(path.read_bytes())
    content[3] = unused
    pd.testing.assert_frame_equal(read_table(io.BytesIO(content)), survey, check_dtype=False)


def test_a_far_cell_with_only_a_format_is_no_part_of_a_sheet(path):
    book = openpyxl.Workbook()
    for row in [["y", "x"], *([k, k * k] for k in range(40))]:
        book.active.append(row)
    book.active["XFD20000"].number_format = "0.00"
    book.save(path)
    assert read_table(path).x.tolist() == [k * k for k in range(40)]


def test_parquet_keeps_the_order_of_text(path):
    frame = pd.DataFrame({"q": pd.Categorical([*"1234"], [*"4132"], ordered=True)})
    frame.to_parquet(path, row_group_size=2)
    assert read_table(path).q.cat.categories.tolist() == [*"4132"]


def test_parquet_keeps_categories_that_are_numbers():
    frame = pd.DataFrame({"zone": pd.Categorical([30, 10, 20, 10])})
    pd.testing.assert_frame_equal(read_table(io.BytesIO(frame.to_parquet())), frame)


@pytest.mark.parametrize("by_pandas", [True, False])
def test_an_order_of_numbers_that_parquet_did_not_store_is_pointed_out(path, by_pandas):
    frame = pd.DataFrame({"q": pd.Categorical([1, 2, 3, 4], [4, 1, 3, 2], ordered=True)})
    table = pa.Table.from_pandas(frame)
    pq.write_table(table if by_pandas else table.replace_schema_metadata(), path)
    with pytest.warns(DataWarning, match="sorted, as 1, 2, 3 and 4.*save them as text"):
        assert read_table(path).q.cat.ordered


def test_repeated_names_in_parquet_are_told_apart(path):
    pq.write_table(pa.table([[1, 2], [3, 4], [5, 6]], names=["y", "x", "x"]), path)
    with pytest.warns(DataWarning, match="renamed"):
        assert read_table(path)["x (column 3)"].tolist() == [5, 6]
