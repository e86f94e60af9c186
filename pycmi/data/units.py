"""Numbers that are written with their unit, such as 12 mg, as against labels such as 7B or 1st."""

import re
from collections import Counter
from collections.abc import Collection, Hashable

from pycmi.data.names import folded, listing

MANY_NUMBERS = 10

_WORD = r"[/(\[]?(?:[^\W\d_]|[°℃℉‰%$€£¥'\"])(?:[\w°%/^·*.)\]]|-(?=\d)){0,15}"
_MEASURE = re.compile(
    r"(?P<currency>(?:US|[ACR])?\$|[€£¥₹₩₽]|Rs\.?|kr\.?|USD|EUR|GBP|CHF|[A-Z]{2}[DFPRY](?= ))?\s?"
    r"(?P<number>[+\-\N{MINUS SIGN}]?[.,]?\d(?:[\d.,'\s]*\d)?(?:[eE][+-]?\d+)?+)\s{0,3}"
    rf"(?P<unit>(?:[x\N{{MULTIPLICATION SIGN}}] ?10\^?\d+ ?)?{_WORD}(?: (?:/ )?{_WORD}){{0,3}})?"
)
_NO_UNIT = re.compile(r"st|nd|rd|th|.*\d{4}")  # 1st, 01Jan2024
_CLASS = re.compile(r"\d[A-Z]")
_SYMBOLS = re.compile(r"[^\w°℃℉‰]*")
_OPENS_WITH_A_NUMBER = re.compile(r"[<>≤≥~≈=\s]*[+-]?\d")
_COMMON = re.compile(
    r"|[nµμumcdk]?(g|l|m|mol)(/\w+)?|mcg|iu|lb|oz|in|ft|mi|mile|°[cf]|[kmgt]b|[%$€£¥]"
    r"|ms|s|sec|min|h|hr|wk|mo|yr|second|minute|hour|day|week|month|year"
)


def split_unit(text: str) -> tuple[str, str] | None:
    """Return a number's text and its unit, which is empty for a bare number."""
    match = _MEASURE.fullmatch(text)
    if match is None or _NO_UNIT.fullmatch(match["unit"] or ""):
        return None
    written = (match["currency"] or "") + (match["unit"] or "")
    # Case is ignored, except where it tells mega from milli.
    unit = folded(re.sub(r"^M(?=[WVJΩ]|Hz|Pa)", "mega", written)).removesuffix(".")
    return match["number"], re.sub(r"(?<=[a-z]{2})((?<=ch)e)?s\b", "", unit)


def is_common_unit(text: str) -> bool:
    return bool(_COMMON.fullmatch(text.casefold()))


class Measures:
    """Those of a column's distinct labels that are a number and a unit."""

    def __init__(self, name: Hashable, labels: Collection[str]) -> None:
        self.name, self.labels, self.count = name, labels, len(labels)
        parts = {label: found for label in labels if (found := split_unit(label))}
        self.numbers = {label: number for label, (number, _) in parts.items()}
        # Zero is the same in any unit, and is often typed without one.
        self.units = {label: unit for label, (n, unit) in parts.items() if unit or n.strip("0.,")}
        self.examples = {unit: label for label, unit in reversed(self.units.items())}

    @property
    def in_one_unit(self) -> bool:
        """Whether the labels can give way to their numbers. Two labels are binary either way."""
        whole = len(self.numbers) == self.count > 2 and not all(map(_CLASS.fullmatch, self.labels))
        return whole and len(self.examples) == 1 and not any(map(_SYMBOLS.fullmatch, self.examples))

    @property
    def are_many(self) -> bool:
        """Whether a few units bear too many numbers for categories. 12A beside 12B is a seat."""
        units = Counter(self.units.values())
        usual = sum(count for _, count in units.most_common(3))
        many = len(set(self.numbers.values())) > MANY_NUMBERS and 2 * usual > self.count
        return many and not {"a", "b"} <= set(units)

    @property
    def are_mixed(self) -> bool:
        return len(self.examples) > 1 and self.are_many

    @property
    def may_be_amounts(self) -> bool:
        """Whether labels that cannot be converted suggest amounts: 1h 30m, or 1 g beside 5 mg."""
        if sum(map(bool, map(_OPENS_WITH_A_NUMBER.match, self.labels))) > max(
            MANY_NUMBERS, self.count / 2
        ):
            return True
        whole = len(self.numbers) == self.count > 2
        return whole and len(self.examples) > 1 and all(map(is_common_unit, self.examples))

    def mixture(self) -> str:
        return f"Column {self.name!r} mixes units, as in {listing(sorted(self.examples.values()))}."

    def note(self) -> str:
        return (
            f"Column {self.name!r} holds numbers with a unit, such as {next(iter(self.units))!r}. "
            "They were read as numbers"
        )
