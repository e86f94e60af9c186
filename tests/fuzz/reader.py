"""The first byte picks an option of read_table, and the rest are the file.

The XML of a sheet is put into a workbook first, as the zip's checksum would stop any change.
"""

import gzip
import io
import tempfile
import zipfile
from functools import cache
from pathlib import Path

import pandas as pd
import pyreadstat

from pycmi.data.files import read_table

OPTIONS = [
    *[{}] * 8,
    *({"header_row": line} for line in (0, 1, 3)),
    *({"delimiter": mark} for mark in " \t;"),
    {"footer_rows": 2},
    {"decimal": ","},
    {"encoding": "cp1250"},
    {"na_values": [-9, "u"]},
    {"verbatim": ["g"]},
    {"date_format": "%d/%m/%y"},
]
TABLE = pd.DataFrame(
    {
        "y": [1.5, -2.25, None, 1200, 0.125, 7, 3, 999],
        "k": [1, 2, 3, 1, 2, -9, -9, -9],
        "g": pd.Categorical([*"uvwuvw", "é, x", "NA"]),
        "text": ["12%", "$1,200", "(1.5)", "3 mg", "1.234,5", "yes", "01/02/24", "-"],
        "day": ["01/02/24", "13/12/59"] * 4,
    }
)
SHEET = "xl/worksheets/sheet1.xml"


def seeds():
    text = TABLE.to_csv(index=False)
    texts = [
        text,
        TABLE.to_csv(sep=";", decimal=",", lineterminator="\r\n"),
        TABLE.to_csv(sep=" ", index_label=False, na_rep="NA").replace(" ", " \t ", 9),
        "sep=|\n" + TABLE.to_csv(sep="|", quoting=1),
        "# note\nTitle\n\n" + text.replace("\n", "\nkg,n,,,\n", 1) + "9,9,Total,,\nSource: a, b\n",
        "a,b\n" + "u,12 mg\nv,3 mg\n" * 6,
        "A title\na  b\tc # names\n" + "1 \t'u v'  2.5\n3\tw -200\n" * 4 + "\nSource: a b c d\n",
    ]
    files = [
        *(text.encode() for text in texts),
        *(text.encode(encoding) for encoding in ("utf-16", "cp1252")),
        gzip.compress(text.encode()),
        *(_written(TABLE.to_stata, version=version) for version in (114, 118)),
        _written(TABLE.to_parquet, compression=None),
        _saved(pyreadstat.write_sav, variable_value_labels={"k": {1: "u"}}, row_compress=True),
        _saved(pyreadstat.write_xport),
        _workbook()[SHEET],
    ]
    return [bytes([k]) + file for file in files for k in (0, len(OPTIONS) - 1)]


def run(data):
    content = data[1:]
    if content.startswith(b"<worksheet"):
        file = io.BytesIO()
        with zipfile.ZipFile(file, "w") as archive:
            for name, member in (_workbook() | {SHEET: content}).items():
                archive.writestr(name, member)
        content = file.getvalue()
    read_table(io.BytesIO(content), **OPTIONS[sum(data[:1]) % len(OPTIONS)])


@cache
def _workbook():
    with zipfile.ZipFile(io.BytesIO(_written(TABLE.set_index(["day", "k"]).to_excel))) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def _written(write, **options):
    file = io.BytesIO()
    write(file, **options)
    return file.getvalue()


def _saved(write, **options):
    with tempfile.TemporaryDirectory() as folder:
        write(TABLE[["y", "k", "text"]], path := Path(folder, "table"), **options)
        return path.read_bytes()
