"""One table as people save it: the same numbers, or a message that names the cause."""

import bz2
import datetime
import gzip
import io
import lzma
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from pycmi import DataError, DataWarning, read_table
from pycmi.data import limits, table_from_formula

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def table(data):
    region = np.array(["Süd", "north, upper", "east"])[data.k % 3]
    return data.assign(b=data.b.mask(data.a > 1), region=region, flag=data.y > 0)


def read(content, **options):
    return read_table(
        io.BytesIO(content.encode() if isinstance(content, str) else content), **options
    )


def assert_same(found, expected):
    assert list(found.columns) == list(expected.columns)
    tables = [table_from_formula("y ~ .", frame) for frame in (found, expected)]
    for ours, theirs in zip(*(t.responses + t.predictors for t in tables), strict=True):
        assert (ours.scale, ours.levels) == (theirs.scale, theirs.levels)
        assert_array_equal(ours.values, theirs.values)


def csv(table, **options):
    return table.to_csv(**{"index": False, "lineterminator": "\n"} | options)


def written(write, **options):
    buffer = io.BytesIO()
    write(buffer, **options)
    return buffer.getvalue()


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return buffer.getvalue()


FORMS = {
    "csv": csv,
    "tsv": lambda t: csv(t, sep="\t"),
    "pipes": lambda t: csv(t, sep="|"),
    "decimal commas": lambda t: csv(t, sep=";", decimal=","),
    "quoted decimal commas": lambda t: csv(t, decimal=","),
    "sep line": lambda t: "sep=;\n" + csv(t, sep=";"),
    "parquet": lambda t: written(t.to_parquet),
    "stata": lambda t: written(t.to_stata, write_index=False, version=118),
    "gzip": lambda t: gzip.compress(csv(t).encode()),
    "bzip2": lambda t: bz2.compress(csv(t).encode()),
    "xz": lambda t: lzma.compress(csv(t).encode()),
    "zip": lambda t: zipped(table=csv(t)),
    "byte-order mark": lambda t: csv(t).encode("utf-8-sig"),
    "utf-16": lambda t: csv(t, sep="\t").encode("utf-16"),
    "utf-16 without a mark": lambda t: csv(t).encode("utf-16-be"),
    "crlf": lambda t: csv(t, lineterminator="\r\n"),
    "cr": lambda t: csv(t, lineterminator="\r"),
    "comments": lambda t: "# exported today\n" + csv(t),
    "empty rows": lambda t: "\n" + csv(t).replace("\n", "\n,,,,,\n \n", 3) + "\n\n",
    "empty columns": lambda t: "".join(f",{line},,\n" for line in csv(t).splitlines()),
    "trailing separators": lambda t: csv(t).replace("\n", ",\n").replace(",\n", "\n", 1),
    "spaces": lambda t: csv(t, sep=";").replace(";", " ; "),
    "pandas index": lambda t: csv(t, index=True),
    "pandas index, saved twice": lambda t: csv(t, index=True, index_label="Unnamed: 0"),
    "write.csv": lambda t: csv(t.rename("r{}".format), index=True, quoting=2, na_rep="NA"),
    "write.table": lambda t: csv(
        t.rename(lambda i: i + 1), sep=" ", index=True, index_label=False, na_rep="NA"
    ),
    "booleans": lambda t: csv(t).replace("True", "TRUE", 9).replace("False", "false", 9),
    "yes and no": lambda t: (
        csv(t).replace("True", "Yes", 9).replace("True", "yes").replace("False", "no")
    ),
    "y and n": lambda t: csv(t).replace("True", "Y", 9).replace("False", "n", 9),
    **{
        f"missing as {word}": lambda t, word=word: csv(t, na_rep=word)
        for word in ("NA", "N/A", "n/a", "NaN", "null", ".", "?", "#N/A")
    },
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_same_numbers_in_silence(table, form):
    assert_same(read(form(table)), table)


def below_header(text, line):
    return text.replace("\n", f"\n{line}\n", 1)


ASSUMPTIONS = {
    "code page": (lambda t: csv(t).encode("cp1252"), "read as cp1252.*--encoding"),
    "one stray byte": (lambda t: csv(t).encode().replace("ü".encode(), b"\xfc", 1), "not UTF-8"),
    "title": (lambda t: "Survey, 2024\n\n" + csv(t), "Line 3.*header.*--header-row"),
    "padded title": (lambda t: "Survey,,,,,\nYear:,2024,,,,\n" + csv(t), "Line 3.*header"),
    "header one short": (
        lambda t: csv(t.rename("r{}".format), index=True, index_label=False),
        "row names",
    ),
    "units": (lambda t: below_header(csv(t), "kg,m/s,%,n,,"), "Line 2.*units"),
    "questions and their codes": (
        lambda t: below_header(csv(t), "How?,Why?,When?,Who?,Where?,Sure?\nQ1,Q2,Q3,Q4,Q5,Q6"),
        "Line [23].*units",
    ),
    "total": (lambda t: csv(t) + "1.5,2.5,3.5,360,Total,\n", "line 122.*--footer-rows"),
    "total among numbers": (lambda t: csv(t) + "Total,2.5,3.5,360,,\n", "line 122"),
    "unlabelled total": (lambda t: csv(t) + ",".join(map(str, t.iloc[:, :4].sum())) + ",,", "122"),
    "unlabelled means": (
        lambda t: csv(t) + ",".join(map(str, t.iloc[:, :4].mean().round(2))) + ",,",
        "line 122",
    ),
    "notes with commas": (lambda t: csv(t) + "Source: clinic, 2024\n* a, b\n", "line 122"),
    "statistics": (lambda t: csv(t) + "1,2,3,4,Mean,\n1,1,1,2,SD,\n", "line 122"),
    "footnote": (lambda t: csv(t) + "\nSource: the census\n", "line 123"),
    "dash": (lambda t: csv(t, na_rep="-"), "'b' holds '-'.*missing, not as 0"),
}


@pytest.mark.parametrize(("form", "message"), ASSUMPTIONS.values(), ids=ASSUMPTIONS)
def test_same_numbers_with_a_warning(table, form, message):
    with pytest.warns(DataWarning, match=message):
        assert_same(read(form(table)), table)


def test_workbook_with_a_title_and_two_sheets(table, tmp_path):
    table, path = table.round(3), tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"about": ["me"]}).to_excel(book, sheet_name="Notes", index=False)
        table.to_excel(book, sheet_name="Data", index=False, startrow=2, startcol=1)
    with pytest.warns(DataWarning, match="'Data'.*'Notes'.*--sheet"):
        assert_same(read_table(path), table)
    assert read_table(path, sheet="notes").about.tolist() == ["me"]


def test_cells_merged_down_a_column_fill_their_rows(table):
    table = table.round(3).sort_values("region", ignore_index=True)
    content = written(table.set_index(["region", "y"]).to_excel)
    with pytest.warns(DataWarning, match="Merged cells, such as"):
        assert_same(read(content)[table.columns], table)


def test_times_in_a_workbook_are_seconds():
    book = openpyxl.Workbook()
    book.active.append(["lap", "shift"])
    for k in range(1, 4):
        book.active.append([datetime.time(0, k, 7, 500_000), datetime.timedelta(hours=10 * k)])
    expected = {"lap": [67.5, 127.5, 187.5], "shift": [36_000, 72_000, 108_000]}
    assert read(written(book.save)).to_dict("list") == expected


def test_stata_value_labels_are_categories(table):
    content = written(table.astype({"region": "category"}).to_stata, write_index=False, version=118)
    assert table_from_formula("y ~ region", read(content)).predictors[0].scale == "categorical"


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1,234.5", "12", "1,000,000"], [1234.5, 12, 1e6]),
        (["1.234,5", "12", "1.000"], [1234.5, 12, 1000]),
        (["1 234,5", "1\N{NO-BREAK SPACE}000", "1'000"], [1234.5, 1000, 1000]),
        (["12%", "7.5 %", "0"], [12, 7.5, 0]),
        (["$1,200", "-$950", "($3)"], [1200, -950, -3]),
        (["1,5 €", "2 €", "-3 €"], [1.5, 2, -3]),
        (["\N{MINUS SIGN}1.5", "(1.5)", "1.5-"], [-1.5] * 3),
        (["1,5E3", "2", "0,123"], [1500, 2, 0.123]),
    ],
)
def test_numbers_as_people_write_them(cells, numbers):
    assert read("x;g\n" + "".join(f"{cell};u\n" for cell in cells)).x.tolist() == numbers


def test_ambiguous_mark_needs_evidence_or_the_option():
    text = "x;y\n1.234;1\n2.500;2\n987;3\n"
    with pytest.raises(DataError, match=r"'x' holds '1.234' in line 2.*--decimal"):
        read(text)
    assert read(text, decimal=",").x.tolist() == [1234, 2500, 987]
    assert read(text, decimal=".").x.tolist() == [1.234, 2.5, 987]
    assert read(text.replace(";3", ";3,5")).x.tolist() == [1234, 2500, 987]


def test_thousands_that_start_far_down_a_file():
    text = "x;y\n" + "950;0,5\n" * 500 + "1.234;0,5\n"
    assert read(text).x.iloc[-1] == 1234


def test_quoted_thousands_in_a_csv():
    with pytest.warns(DataWarning, match="read as thousands"):
        assert read('x,y\n"1,200",1\n950,2\n').x.tolist() == [1200, 950]


def test_mixed_units_are_pointed_out():
    with pytest.warns(DataWarning, match="mixes units"):
        read("x,y\n12%,1\n0.5,2\n")


def test_none_and_na_among_labels():
    text = "y,g\n1,NA\n5,None\n2,EU\n"
    with pytest.warns(DataWarning) as caught:
        assert read(text).g.tolist() == [None, "None", "EU"]
    assert "missing" in str(caught[0].message) and "category" in str(caught[1].message)
    assert read(text, verbatim="G").g.tolist() == ["NA", "None", "EU"]
    assert read(text, na_values=["NA", "None"]).g.isna().tolist() == [True, True, False]


@pytest.mark.parametrize("labels", [("yes", "no"), ("east", "west")])
@pytest.mark.parametrize("word", ["-", "Missing", "n.a.", "#REF!"])
def test_a_label_that_may_mean_missing_is_pointed_out(labels, word):
    text = f"y,g\n1,{labels[0]}\n5,{word}\n2,{labels[1]}\n"
    with pytest.warns(DataWarning, match="line 3, which was read as a category.*--na-values"):
        assert read(text).g[1] == word
    assert read(text, na_values=word).g.isna().tolist() == [False, True, False]


def test_a_minus_beside_a_plus_is_a_label():
    assert read("y,g\n1,+\n5,-\n2,+\n").g.tolist() == ["+", "-", "+"]


def test_header_and_footer_options():
    numbers = "1.5,7\n2.5,3\n0.5,4\n"
    with pytest.raises(DataError, match=r"looks like data.*--header-row"):
        read(numbers)
    assert read(numbers, header_row=0).x2.tolist() == [7, 3, 4]
    assert list(read(numbers, header_row=1)) == ["1.5", "7"]
    assert list(read("town,2019,2020\nu,5,1\nv,7,3\n")) == ["town", "2019", "2020"]
    firms = "firm,y\na,1\nb,5\nc,2\nd,9\nTotal,4\n"
    assert len(read(firms, footer_rows=0)) == 5 and len(read(firms, footer_rows=2)) == 3


def test_last_row_in_a_category_named_average_is_kept():
    assert len(read("y,rating\n1,Good\n5,Average\n2,Poor\n7,Good\n3,Average\n")) == 5


def test_last_row_in_south_dakota_is_kept():
    assert len(read("state,y\nAL,1\nCA,5\nNY,2\nRI,7\nSD,3\n")) == 5


def test_a_centre_point_in_the_last_row_is_kept():
    assert len(read("a,b\n" + "-1,1\n0,0\n1,-1\n" * 4 + "0,0\n")) == 13


def test_labels_that_all_look_like_notes_are_kept():
    assert len(read("g,y,x\n" + "".join(f"#{k},{k * k},\n" for k in range(6)))) == 6


def test_one_column_beside_row_names():
    assert read(",y\nu,1\nv,5\n").to_dict("list") == {"y": [1, 5]}


def test_subtotals_are_pointed_out():
    with pytest.warns(DataWarning, match="'North total' in line 4"):
        read("g,y\nu,1\nv,2\nNorth total,3\nw,9\n")


def test_a_total_in_the_first_row_is_pointed_out():
    regions = "".join(f"r{k},{k},{k * k}\n" for k in range(1, 9))
    with pytest.warns(DataWarning, match="Line 2 holds the sums"):
        assert len(read(f"place,a,b\nEngland,36,204\n{regions}")) == 9


def test_a_date_format_with_short_years_keeps_them_in_one_span():
    with pytest.warns(DataWarning, match="1959 to 2001: '03/05/59' is 03 May 1959"):
        frame = read("y,t\n1,03/05/59\n2,\n3,04/06/01\n4,01/01/80\n", date_format="%d/%m/%y")
    assert frame.t.dt.year.dropna().tolist() == [1959, 2001, 1980]


def test_other_options():
    assert read("y,g\n1,Łódź\n".encode("cp1250"), encoding="cp1250").g[0] == "Łódź"
    assert read("y:x\n1:2\n", delimiter=":").x[0] == 2
    assert read("y,t\n1,01/02/2024\n", date_format="%d/%m/%Y").t[0] == pd.Timestamp("2024-02-01")


@pytest.mark.parametrize("quote", ["", '"'])
def test_short_row_is_pointed_out(quote):
    with pytest.warns(DataWarning, match="fewer cells.*line 3"):
        read(f"y,g,x\n1,{quote}u{quote},2\n5,v\n3,u,\n")


def test_stray_word_far_down_stays_one_word():
    frame = read("y;x\n" + "".join(f"{i % 7};{i},5\n" for i in range(400)) + "1;oops\n2;0,5\n")
    with pytest.raises(DataError, match="'x' holds numbers, but also 'oops' in row 400"):
        table_from_formula("y ~ .", frame)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no table"),
        ("y,x\n", "no table"),
        ("y,x\n1,2\n3,4,5\n6,7\n", "Line 3 has more cells"),
        ("y,x\n" + "1,2\n" * 200 + "3,4,5\n", "line 202"),
        ('y,x\n1,2\n3,"4\n5,6\n', "quotation marks"),
        ("y;x\n1;1,5\n2;2,5\n3;3.5\n", "'3.5' in line 4"),
        ("y,x\n" + "1,2\n" * 50 + "3\0004,5\n", "Line 52.*damaged"),
        ('{"y": [1, 2]}\n{"y": 3}', "not a table"),
        (bytes(range(256)), "not a table"),
        (gzip.compress(b"y,x\n1,2\n" * 99)[:-9], "damaged"),
        (b"PAR1\x15\x00", "damaged"),
        (b"<stata_dta><header>", "Stata"),
        (zipped(a="y", b="x"), "one table"),
    ],
    ids=lambda value: repr(value)[:30] if isinstance(value, str) else "bytes",
)
def test_unreadable_file_names_the_cause(content, cause):
    with pytest.raises(DataError, match=cause):
        read(content)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda text: zipped(table=text)])
def test_limit_on_unpacked_size(monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10_000)
    with pytest.raises(DataError, match="uncompressed, which is the limit"):
        read(pack(b"y,x\n" + b"1,2\n" * 5000))


def test_workbook_with_a_far_flung_cell_is_refused():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD100000"] = "y", 1
    with pytest.raises(DataError, match="cells; the limit"):
        read(written(book.save))


@pytest.mark.parametrize(
    ("title", "late", "end"),
    [
        ("", "", "\n"),
        ("Survey\n\n", "\n", "\r\n"),
        ('"Survey\nof towns"\n', "", "\n"),
        ("", '1.5,2,"upper\nnorth"\n', "\n"),
        ("", "n/a,,\n1.5,7\n", "\n"),
        ("", "1.5,many,east\n", "\n"),
        ("", "1.5,2.5,east\n", "\n"),
        ("", "1.5,2,east,4\n", "\n"),
    ],
)
def test_a_large_named_file_reads_as_its_content_does(tmp_path, title, late, end):
    """From 5 MB, pandas cuts a named file into pieces for its threads."""
    rows = "".join(f"{k / 7},{k % 5},{'east' if k % 3 else 'west'}\n" for k in range(1000)) * 130
    path = tmp_path / "not really.gz"
    path.write_text(f"{title}y,x,region\n{rows}{late}{rows}", newline=end)
    assert path.stat().st_size > 5 * 2**20

    def outcome(source):
        with warnings.catch_warnings(record=True, action="always") as notes:
            try:
                frame = read_table(source)
            except DataError as error:
                return str(error)
        return list(frame.dtypes), pd.util.hash_pandas_object(frame).sum(), [*map(str, notes)]

    assert outcome(path) == outcome(io.BytesIO(path.read_bytes()))


@pytest.mark.parametrize(
    ("write", "options"),
    [
        (lambda t: csv(t), {"sheet": "Data"}),
        (lambda t: written(t.to_excel, index=False), {"delimiter": ";"}),
        (lambda t: written(t.to_parquet), {"header_row": 0}),
        (lambda t: written(t.to_stata, write_index=False, version=118), {"decimal": ","}),
    ],
)
def test_an_option_that_the_format_cannot_use_is_refused(table, write, options):
    with pytest.raises(DataError, match=f"{next(iter(options))} .* does not apply"):
        read(write(table), **options)


@pytest.mark.parametrize("form", ["to_parquet", "to_stata"])
def test_typed_files_take_a_date_format_and_a_footer(form):
    frame = pd.DataFrame({"y": [1.5, 2.5, 4.0], "t": ["01/02/2024", None, "Total"], "g": [*"abc"]})
    found = read(written(getattr(frame, form)), date_format="%d/%m/%Y", footer_rows=1)
    assert list(found.t) == [pd.Timestamp("2024-02-01"), pd.NaT]
    assert (list(found.y), list(found.g)) == ([1.5, 2.5], ["a", "b"])
