"""Dates as numbers of days."""

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pycmi.exceptions import DataError, DataWarning

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_YEAR_FIRST = r"\d{4}[-/.]\d{1,2}[-/.]\d{1,2}"
_YEAR_LAST = r"(\d{1,2})[-/.](\d{1,2})[-/.](?:\d{4}|\d{2})"
_SPELT = rf"\d{{1,2}}[- ]?{_MONTH}[- ,]*\d{{2,4}}|{_MONTH} \d{{1,2}},? \d{{4}}"
_TIME = r"(?:[T ]\d{1,2}:\d{2}[\d:.]*(?: ?[ap]m)?(?: ?(?:Z|UTC|[+-][\d:]+))?)?"
_DAY = re.compile(f"{_YEAR_FIRST}|{_YEAR_LAST}|{_SPELT}", re.IGNORECASE)
DATE_PATTERN = re.compile(f"(?:{_DAY.pattern}){_TIME}", re.IGNORECASE)
_LAST_YEAR = 2049  # of those that two digits can stand for


def days_since_1970(dates: Any) -> NDArray[np.float64]:
    """Convert dates and times, taking those without a zone as UTC."""
    try:
        moments = pd.DatetimeIndex(pd.to_datetime(dates, utc=True)).tz_localize(None).to_numpy()
    except pd.errors.OutOfBoundsDatetime:  # pandas 2 converts lists only between 1677 and 2262
        moments = np.array([pd.Timestamp(date).to_datetime64() for date in dates], "M8[us]")
    return np.asarray((moments - np.datetime64(0, "D")) / np.timedelta64(1, "D"), np.float64)


def parse_dates(
    name: Hashable, texts: Sequence[str]
) -> tuple[NDArray[np.float64], tuple[Warning, ...]]:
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
    short = {k: text for k, text in enumerate(texts) if _lacks_century(text)}
    if not short:
        return days_since_1970(dates), ()
    settled, note = with_centuries(name, pd.Series(dates), pd.Series(short))
    return days_since_1970(settled), (note,)


def with_centuries(name: Hashable, dates: pd.Series, short: pd.Series) -> tuple[pd.Series, Warning]:
    """Settle the dates whose texts, in ``short``, have years of two digits, and say how.

    A fixed turn of the century could fall among them, and put 1959 after 1999.
    """
    years = dates.dt.year
    known, guessed = years.drop(short.index).dropna(), years[short.index]
    middle = known.median() if len(known) else _middle_year(guessed)
    shifts = 100 * ((middle - guessed) / 100).round()
    dates = dates.copy()
    for shift, rows in shifts.groupby(shifts):
        dates[rows.index] += pd.DateOffset(years=int(shift))
    settled = dates[short.index]
    return dates, DataWarning(
        f"Column {name!r} has years of two digits, which were read as {settled.min():%Y} to "
        f"{settled.max():%Y}: {short.iloc[0]!r} is {settled.iloc[0]:%d %B %Y}. If that is wrong, "
        "write the dates as YYYY-MM-DD."
    )


def _lacks_century(text: str) -> bool:
    day = _DAY.match(text)
    return bool(day and not re.search(r"\d{4}", day[0]))


def _middle_year(years: pd.Series) -> float:
    """Return the middle of the shortest span that holds these years, whatever their centuries."""
    digits = np.unique(years % 100)
    gaps = np.diff(digits, append=digits[0] + 100)
    last = _LAST_YEAR - (_LAST_YEAR - digits[gaps.argmax()]) % 100
    return float(last - (100 - gaps.max()) / 2)
