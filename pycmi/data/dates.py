"""Dates as numbers of days."""

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pycmi.exceptions import DataError

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_YEAR_FIRST = r"\d{4}[-/.]\d{1,2}[-/.]\d{1,2}"
_YEAR_LAST = r"(\d{1,2})[-/.](\d{1,2})[-/.](?:\d{4}|\d{2})"
_SPELT = rf"\d{{1,2}}[- ]?{_MONTH}[- ,]*\d{{2,4}}|{_MONTH} \d{{1,2}},? \d{{4}}"
_TIME = r"(?:[T ]\d{1,2}:\d{2}[\d:.]*(?: ?[ap]m)?(?: ?(?:Z|UTC|[+-][\d:]+))?)?"
DATE_PATTERN = re.compile(f"(?:{_YEAR_FIRST}|{_YEAR_LAST}|{_SPELT}){_TIME}", re.IGNORECASE)


def days_since_1970(dates: Any) -> NDArray[np.float64]:
    """Convert dates and times, taking those without a zone as UTC."""
    moments = pd.DatetimeIndex(pd.to_datetime(dates, utc=True)).tz_localize(None).to_numpy()
    return np.asarray((moments - np.datetime64(0, "D")) / np.timedelta64(1, "D"), np.float64)


def parse_dates(name: Hashable, texts: Sequence[str]) -> NDArray[np.float64]:
    """Read dates from text, provided that the column shows whether day or month comes first."""
    remedy = "Write the dates as YYYY-MM-DD, or give their format (date_format, --date-format)."
    matches = [match for text in texts if (match := re.match(_YEAR_LAST, text))]
    day_first = any(int(match[1]) > 12 for match in matches)
    month_first = any(int(match[2]) > 12 for match in matches)
    if matches and (day_first == month_first or len(matches) < len(texts)):
        raise DataError(
            f"Column {name!r} holds dates such as {matches[0].string!r}, and does not show "
            f"whether the day or the month comes first. {remedy}"
        )
    dates = pd.to_datetime(
        list(texts), format="mixed", dayfirst=day_first, utc=True, errors="coerce"
    )
    if dates.hasnans:
        impossible = texts[int(np.argmax(dates.isna()))]
        raise DataError(f"Column {name!r} holds {impossible!r}, which is not a date. {remedy}")
    return days_since_1970(dates)
