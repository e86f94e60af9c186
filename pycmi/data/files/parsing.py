"""The call of pandas's parser, which a long text shares out among the cores."""

import codecs
import io
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import pairwise
from typing import Any

import joblib
import pandas as pd

_BYTES_PER_PIECE = 1 << 23
# Before version 3.1, pandas could miss the last digit, which is enough to change a chain.
_PANDAS = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT_FLOATS: dict[str, Any] = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


def parse(text: bytes, skip: int, options: dict[str, Any]) -> pd.DataFrame:
    """Give the rows after the first ``skip``, as ``pandas.read_csv`` does with these options."""

    def read(start: int, stop: int) -> pd.DataFrame:
        piece, skipped = io.BytesIO(text[start:stop]), 0 if start else skip
        frame: pd.DataFrame = pd.read_csv(piece, skiprows=skipped, **options, **_EXACT_FLOATS)
        return frame

    spans = list(pairwise(_cuts(text)))
    with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
        if len(spans) > 1:
            # A cut inside quotes fails here, and so does a true fault. The whole text decides.
            with suppress(pd.errors.ParserError, pd.errors.EmptyDataError):
                with ThreadPoolExecutor(joblib.cpu_count()) as pool:
                    pieces = list(pool.map(lambda span: read(*span), spans))
                if all(map(_joins_safely, pieces)):
                    return pd.concat(pieces, ignore_index=True)
        return read(0, len(text))


def _cuts(text: bytes) -> list[int]:
    """Return both ends of the text, and the starts of some lines between."""
    steps = range(_BYTES_PER_PIECE, len(text) - _BYTES_PER_PIECE // 2, _BYTES_PER_PIECE)
    starts = {text.find(b"\n", step) + 1 for step in steps}
    # pandas would drop a byte-order mark that opens a piece.
    return sorted({0, len(text), *(s for s in starts if not text.startswith(codecs.BOM_UTF8, s))})


def _joins_safely(piece: pd.DataFrame) -> bool:
    """Too long a first row shows as an index, and huge counts would be joined as floats."""
    unsigned = any(dtype.kind == "u" for dtype in piece.dtypes)
    return len(piece) > 0 and isinstance(piece.index, pd.RangeIndex) and not unsigned
