"""Finding what separates the cells: a mark, or runs of blanks."""

import csv
import re
from collections import Counter
from statistics import median, mode

from pycmi.data.files.numerals import read_numeral
from pycmi.data.files.splitting import BLANKS, first_rows

# In order of preference: a comma also occurs inside numbers and labels.
_MARKS = "\t;|,"
_WORD = re.compile(r'"[^"]*"|\S+')
_SINGLE_QUOTES = re.compile(rb"""("[^"]*")|(?<![^ \n])'([^'"\n]*)'(?![^ \r\n])""")
_COMMENT = re.compile(rb'("[^"]*")|(?:^| +)#(?!\S).*')
_SAMPLE_LINES = 120
_SAMPLE_BYTES = 100_000
_LONGEST_FOOTER = 5


def find_delimiter(text: bytes) -> str:
    """Choose the mark that gives the most rows one width, unless blanks do what it cannot."""
    scores = {mark: _agreement(text, mark) for mark in _MARKS}
    best = max(scores, key=scores.__getitem__)
    sample = text[:_SAMPLE_BYTES]
    if scores[best] > 1:
        return BLANKS if _is_aligned(sample, best) else best
    return (
        BLANKS
        if _agreement(with_spaces(sample.decode(errors="ignore").encode()), BLANKS) >= 1.5
        else best
    )


def with_spaces(text: bytes) -> bytes:
    """Leave spaces as the only blanks, and double quotes as the only ones."""
    text = text.replace(b"\t", b" ")
    if b"'" in text:
        text = _SINGLE_QUOTES.sub(lambda match: match[1] or b'"%b"' % match[2], text)
    lines = [line.rstrip() for line in text.rstrip().split(b"\n")]
    return b"\n".join([*_without_remarks(lines), b""])


def _without_remarks(lines: list[bytes]) -> list[bytes]:
    """Cut off # comments, and make one cell of each note at the foot, unless they fit the table."""
    widths = [_width(line) for line in lines[:_SAMPLE_LINES] if line and not line.startswith(b"#")]
    width = mode(widths or [0])
    for i, line in enumerate(lines):
        if b"#" in line and (_width(line) != width or (i and line.startswith(b"# "))):
            lines[i] = _COMMENT.sub(lambda match: match[1] or b"", line)
    tail = range(max(len(lines) - _LONGEST_FOOTER, len(lines) // 2), len(lines))
    gap = next((i for i in tail if not lines[i]), len(lines))
    for i in range(gap + 1, len(lines)):
        if _width(lines[i]) > width and not read_numeral(lines[i].split()[0].decode()):
            lines[i] = b'"%b"' % lines[i].strip().replace(b'"', b"")
    return lines


def _width(line: bytes) -> int:
    return len(_WORD.findall(line.decode()))


def _agreement(text: bytes, delimiter: str) -> float:
    try:
        widths = [len(row) for row in first_rows(text, delimiter) if row]
    except csv.Error:
        return 0
    split = Counter(width for width in widths if width > 1)
    return (max(split.values()) + split.total()) / len(widths) if split else 0


def _is_aligned(sample: bytes, mark: str) -> bool:
    """Tell whether blanks give a header and rows of one width, which the mark cuts badly."""
    lines = [line for line in sample.decode(errors="ignore").split("\n") if line.strip()]
    table = _table_by_blanks(lines[:_SAMPLE_LINES], mark)
    if not table:
        return False
    header, *rows = table
    if mark != "\t" or mark not in header:
        return mark not in header and len(_WORD.findall(header)) > 1
    has_row_names = len(_WORD.findall(header)) < len(_WORD.findall(rows[0]))
    layouts = {
        tuple(len(_WORD.findall(cell)) for cell in line.rstrip().split(mark))
        for line in (rows if has_row_names else table)
    }
    if len(layouts) > 1:
        return not has_row_names or header.count(mark) != rows[0].count(mark)
    # The tabs are always in one place, but may have several numbers between them.
    return not has_row_names and all(any(map(_holds_several, row.split(mark))) for row in rows)


def _table_by_blanks(lines: list[str], mark: str) -> list[str]:
    """Return the lines from the header to the last row, if each has as many words."""
    words = [_WORD.findall(line) for line in lines]
    width = mode(map(len, words)) if words else 0
    full = [i for i, row in enumerate(words) if len(row) == width]
    if width < 2 or len(full) < 3:
        return []
    numbers = {i: sum(read_numeral(word) is not None for word in words[i][:20]) for i in full}
    if usual := median(numbers.values()):
        top = next(i for i in full if numbers[i] >= usual) - 1
    else:
        top = next((i for i, line in enumerate(lines) if mark in line), -1)
    body = range(top + 1, max(full[-1] + 1, len(lines) - _LONGEST_FOOTER))
    fits = top >= 0 and width - len(words[top]) in (0, 1) and set(body) <= set(full)
    return lines[top : body.stop] if fits and len(body) > 1 else []


def _holds_several(cell: str) -> bool:
    words = _WORD.findall(cell)
    numbers = sum(read_numeral(word) is not None for word in words)
    padded = len(words) > 1 and "  " in cell.strip()
    return (numbers > 1 or padded) and read_numeral(cell.strip()) is None
