"""Text in any encoding, as UTF-8."""

import codecs
import re

from pycmi.data.files.options import Reading, option
from pycmi.exceptions import DataError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = [*(f"cp{page}" for page in (*range(1250, 1259), 874, 932, 949, 950)), "gb18030"]
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_NOT_A_TABLE = re.compile(rb'\s*(<[!?]|<html|<table|%PDF|\{\s*"|\[\s*[{\[])', re.IGNORECASE)


def as_utf8(content: bytes, reading: Reading) -> bytes:
    """Return the text without a byte-order mark, and with line ends that pandas reads."""
    encoding = reading.encoding or _evident_encoding(content)
    if encoding is None and not _is_utf8(content):
        _require_table(content)
        if mended := _mended_utf8(content, reading):
            content = mended
        else:
            encoding = _guess_code_page(content, reading)
    if encoding:
        try:
            content = content.decode(encoding).encode()
        except (UnicodeError, LookupError) as error:
            raise DataError(
                f"The file is not valid {encoding} ({error}). Give its {option('encoding')}."
            ) from None
    while content.startswith(codecs.BOM_UTF8):
        content = content.removeprefix(codecs.BOM_UTF8)
    content = content.rstrip(b"\0\x1a")
    _require_table(content)
    if b"\0" in content:
        content = _without_padding(content)
    if b"\r" in content and content.count(b"\r") != content.count(b"\r\n"):
        content = re.sub(rb"\r+\n|\r", b"\n", content)
    return content


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # UTF-16 without a mark shows as a zero beside each digit and separator.
    even, odd = (content[start:4000:2].count(0) for start in (0, 1))
    if max(even, odd) > min(len(content), 4000) / 8 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _require_table(content: bytes) -> None:
    start = content[:4000]
    if len(re.findall(rb"[\x00-\x08]", start)) > len(start) / 50 or _NOT_A_TABLE.match(start):
        raise DataError(
            "The file is not a table that pycmi reads. Save it as CSV, xlsx or Parquet."
        )


def _without_padding(content: bytes) -> bytes:
    """Remove zero bytes that fill out a cell. Within one, they are a sign of lost data."""
    content = re.sub(rb'(?<!\0)\0++(?=[,;|\t\r\n"])', b"", content)
    if (position := content.find(b"\0")) >= 0:
        line = content.count(b"\n", 0, position) + 1
        raise DataError(f"Line {line} holds zero bytes, so the file is damaged. Copy it again.")
    return content


def _mended_utf8(content: bytes, reading: Reading) -> bytes | None:
    """Read UTF-8 into which a few letters were pasted from a Western code page."""
    text = content.decode(errors="surrogateescape")
    strays = _STRAY_BYTE.findall(text)
    if len(content) - len(text) < 3 * len(strays):
        return None
    line = text.count("\n", 0, text.index(strays[0])) + 1
    reading.note(f"Line {line} is not UTF-8 like the rest. Such bytes were read as cp1252.")
    return _STRAY_BYTE.sub(
        lambda byte: byte[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text
    ).encode()


def _is_utf8(content: bytes) -> bool:
    try:
        return content.isascii() or bool(content.decode())
    except UnicodeDecodeError:
        return False


def _guess_code_page(content: bytes, reading: Reading) -> str:
    """Guess aloud: a wrong code page garbles names and labels, but leaves digits alone."""
    cells = re.findall(rb"[^,;\t\r\n]*[\x80-\xff][^,;\t\r\n]*", _around_first_accent(content))
    sample = b" ".join(dict.fromkeys(cells))
    encoding = "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", content) else "cp1252"
    # Lone accents are too little for statistics, and most often Western European.
    if re.search(rb"[\x80-\xff]{3}", sample):
        from charset_normalizer import from_bytes

        if best := from_bytes(sample, cp_isolation=_CODE_PAGES).best():
            encoding = best.encoding
    example = cells[0].decode(encoding, errors="replace")
    reading.note(
        f"The file is not UTF-8, and was read as {encoding}. If {example!r:.50} looks wrong, "
        f"give its {option('encoding')}."
    )
    return encoding


def _around_first_accent(content: bytes) -> bytes:
    first = re.search(rb"[\x80-\xff]", content)
    start = max(first.start() - 100, 0) if first else 0
    return content[start : start + 20_000]
