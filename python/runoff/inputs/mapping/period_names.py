"""Periods that are labelled by name or number and not by a date: 2024, FY23/24, 2024Q1, N-3, 7/1/21-22."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from runoff.periods import month_of
from runoff.reading import BadValue, full_year, is_date, is_month_without_day, parse_dates

PLAIN_YEAR_ZERO = 2000  # origins that are numbered 1, 2, 3 are dated from this year
MONTH_END_DAY = 28  # a date on or after this day is taken for the end of its month

_PREFIX = r"(?:[a-z]{2,3} ?)?'?"  # such as AY or FY
_ANY_YEAR = r"(?P<year>\d{4}|\d\d)"
_GAP = r"[-/ _']{0,2}"
_YEAR = re.compile(rf"{_PREFIX}(\d{{1,4}})(?:\.0*)?\*?")
SPLIT_YEAR = re.compile(rf"{_PREFIX}(\d{{4}}|\d\d) ?[-/–] ?(\d\d|\d{{4}})")  # such as 2023/24
_PART_OF_YEAR = [
    re.compile(pattern)
    for pattern in (
        rf"{_PREFIX}{_ANY_YEAR}{_GAP}(?P<kind>[qhsm])(?P<number>\d\d?)",
        rf"(?P<kind>[qhs])(?P<number>\d){_GAP}{_PREFIX}{_ANY_YEAR}",
        rf"(?P<number>\d)(?P<kind>[qh]){_GAP}{_ANY_YEAR}",
    )
]
_MONTHS_IN = {"m": 1, "q": 3, "h": 6, "s": 6}
_DOTTED = re.compile(r"(\d{4})[.,-]([1-4])(?:e0)?")
_NUMBERED = re.compile(r"((?:19|20)\d\d)(?:[-/. ]?0)?([1-4])")
_YEARS_BACK = re.compile(r"n(?: ?[-–] ?(\d\d?))?")
_DATE_RANGE = re.compile(
    r"(\d\d?[/.]\d\d?[/.]\d{2,4}|\d{4}-\d\d-\d\d|[\w ,]*[a-z]{3}[\w ,]*\d\d) ?(?:-|–|to) ?([\w ,/.-]+)"
)


@dataclass(frozen=True)
class Periods:
    starts: dict[str, int]  # label -> first month
    months: int  # length of one period
    plain: bool = False  # the periods are only numbered
    fiscal: bool = False  # their years need not start in January


class PartOfYear(NamedTuple):
    first_month: int  # as if the year started in January
    months: int


def part_of_year(label: str) -> PartOfYear | None:
    """Read a half, a quarter or a month such as `2024q1`, from a label in lower case."""
    for pattern in _PART_OF_YEAR:
        if match := pattern.fullmatch(label):
            number = int(match["number"])
            months = _MONTHS_IN[match["kind"]]
            if not 1 <= number * months <= 12:
                return None
            return PartOfYear(full_year(match["year"]) * 12 + (number - 1) * months, months)
    return None


def common_step(months: Iterable[int]) -> int:
    """The longest step that divides both a year and every gap between these months."""
    distinct = set(months)
    first = min(distinct, default=0)
    return math.gcd(12, *(month - first for month in distinct))


def named_periods(texts: Iterable[str], fiscal_offset: int, date_order: str | None) -> Periods | None:
    """Read labels as years, halves, quarters, date ranges or plain numbers. Return None for dates.

    `fiscal_offset` is the number of months from January to the start of the fiscal year.
    """
    labels = {text: text.strip().lower() for text in texts}
    is_fiscal = any(label.startswith(("fy", "py")) for label in labels.values())

    year_matches = _matches(_YEAR, labels)
    year_digits = {text: match[1] for text, match in year_matches.items() if not is_month_without_day(text)}
    if len(year_digits) == len(labels):
        return _years(year_digits, fiscal_offset, is_fiscal)
    if split_years := _split_years(labels, fiscal_offset):
        return split_years

    parts = {text: part for text, label in labels.items() if (part := part_of_year(label))}
    lengths = {part.months for part in parts.values()}
    if len(parts) == len(labels) and len(lengths) == 1:
        starts = {text: part.first_month + fiscal_offset for text, part in parts.items()}
        return Periods(starts, lengths.pop(), fiscal=is_fiscal)

    periods = (
        _years_back(labels, fiscal_offset)
        or _dotted(labels, fiscal_offset)
        or _numbered(labels, fiscal_offset)
        or _date_ranges(labels, date_order)
    )
    if periods:
        return periods

    # Where most labels are of one kind, the first label that is not of that kind is a mistake.
    for understood in (year_digits, parts):
        misfits = [text for text in labels if text not in understood]
        if misfits and len(understood) > len(labels) / 2:
            raise BadValue(misfits[0], "is not written like the other periods in its column")
    return None


def _matches(pattern: re.Pattern[str], labels: Mapping[str, str]) -> dict[str, re.Match[str]]:
    """The match for each text whose label fits the pattern."""
    return {text: match for text, label in labels.items() if (match := pattern.fullmatch(label))}


def _years(year_digits: Mapping[str, str], fiscal_offset: int, is_fiscal: bool) -> Periods:
    years = {text: int(digits) for text, digits in year_digits.items()}
    # 98, 99, 0, 1 are years from which a spreadsheet dropped the zeros. 1 to 120 are plain numbers, and so
    # is any run that passes from 49 to 50.
    largest = max(years.values())
    may_be_short_years = largest < 100 and not {49, 50} <= set(years.values())
    all_have_two_digits = all(len(digits) == 2 for digits in year_digits.values())
    if may_be_short_years and (all_have_two_digits or largest == 99):
        years = {text: full_year(f"{year:02}") for text, year in years.items()}
    is_plain = max(years.values()) < 1000
    year_zero = PLAIN_YEAR_ZERO if is_plain else 0
    starts = {text: (year_zero + year) * 12 + fiscal_offset for text, year in years.items()}
    return Periods(starts, 12, plain=is_plain, fiscal=is_fiscal)


def _split_years(labels: Mapping[str, str], fiscal_offset: int) -> Periods | None:
    """Read labels such as 2023/24, in which the second year follows the first."""
    starts = {}
    for text, label in labels.items():
        match = SPLIT_YEAR.fullmatch(label)
        if not match or (int(match[1]) + 1) % 100 != int(match[2]) % 100:
            return None
        starts[text] = full_year(match[1]) * 12 + fiscal_offset
    return Periods(starts, 12, fiscal=True)


def _years_back(labels: Mapping[str, str], fiscal_offset: int) -> Periods | None:
    """Read labels such as N-9 to N, which are numbered from 1."""
    years_back = {text: int(match[1] or 0) for text, match in _matches(_YEARS_BACK, labels).items()}
    if len(years_back) < len(labels):
        return None
    newest_year = PLAIN_YEAR_ZERO + max(years_back.values()) + 1
    starts = {text: (newest_year - years) * 12 + fiscal_offset for text, years in years_back.items()}
    return Periods(starts, 12, plain=True)


def _dotted(labels: Mapping[str, str], fiscal_offset: int) -> Periods | None:
    """2024.3 is a quarter, unless there are months beside it. After 2023.2, 2024.1 is a half."""
    matches = _matches(_DOTTED, labels)
    if len(matches) < len(labels):
        return None
    years = {int(match[1]) for match in matches.values()}
    highest_number = max(int(match[2]) for match in matches.values())
    may_be_months = len(years) == 1 and any("-" in text for text in labels)
    if highest_number < 2 or may_be_months:
        return None
    months = 6 if highest_number == 2 and len(years) > 1 else 3
    starts = {}
    for text, match in matches.items():
        year, number = map(int, match.groups())
        starts[text] = year * 12 + (number - 1) * months + fiscal_offset
    return Periods(starts, months)


def _numbered(labels: Mapping[str, str], fiscal_offset: int) -> Periods | None:
    """Read halves or quarters that look like months or date serials.

    2023-02 is a half if 2024-01 comes next, and 20234 is a quarter if 20241 comes next.
    """
    matches = _matches(_NUMBERED, labels)
    if len(matches) < len(labels):
        return None
    years = {match[1] for match in matches.values()}
    periods_per_year = max(int(match[2]) for match in matches.values())
    if periods_per_year not in (2, 4) or len(years) < 2:
        return None
    indices = {}
    for text, match in matches.items():
        year, number = map(int, match.groups())
        indices[text] = year * periods_per_year + number - 1
    distinct = set(indices.values())
    has_gaps = len(distinct) < max(distinct) - min(distinct) + 1
    if has_gaps or len(distinct) < 3:
        return None
    months = 12 // periods_per_year
    return Periods({text: index * months + fiscal_offset for text, index in indices.items()}, months)


def _date_ranges(labels: Mapping[str, str], date_order: str | None) -> Periods | None:
    """Read labels such as 7/1/21-22, or 1 Jul 2021 to 30 Jun 2022."""
    first_days = {text: match[1].strip() for text, match in _matches(_DATE_RANGE, labels).items()}
    if len(first_days) < len(labels) or not all(map(is_date, first_days.values())):
        return None
    dates = parse_dates(first_days.values(), date_order, are_periods=True)
    starts = {}
    for text, first_day in first_days.items():
        date = dates[first_day]
        starts[text] = month_of(date) + 1 if date.day >= MONTH_END_DAY else month_of(date)
    return Periods(starts, common_step(starts.values()))
