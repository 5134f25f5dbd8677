"""Origin and development labels, as actuaries type them."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from runoff.inputs.names import KNOWN
from runoff.periods import month_of
from runoff.reading.dates import parse_dates
from runoff.reading.values import BadValue, squash

PLAIN_YEAR_ZERO = 2000  # origins numbered 1, 2, 3 need dates
_AGE = re.compile(
    r"(?:(?:dev(?:elopment)?|dy|d|lag|age|delay|x)[ _.]*)?(?:(?:year|yr|month|quarter|y|q|m)[ _]*)?"
    r"(\d{1,4})(?:\.0*)?(?: ?(?:m|mo|mos|mths?|months?|y|yrs?|years?|q|quarters?))?"
)
_YEAR = re.compile(r"(?:[a-z]{2,3} ?)?(\d{1,4})(?:\.0*)?")
_SPLIT_YEAR = re.compile(r"(?:[a-z]{2,3} ?)?(\d{4})[-/](\d\d|\d{4})")
_QUARTER = re.compile(r"(?:(\d{4})[-/ ]?q([1-4])|q([1-4])[-/ ]?(\d{4}))")


@dataclass(frozen=True)
class Periods:
    starts: dict[str, int]  # label -> first month
    months: int  # length of one period
    plain: bool = False


def parse_age(text: str) -> int | None:
    match = _AGE.fullmatch(text.strip().lower())
    return int(match[1]) if match else None


def is_wide(header: Sequence[str]) -> bool:
    """Development runs across: most columns are ages, quarters or dates."""
    names = {KNOWN.get(squash(name)) for name in header}
    across = [name for name in header if is_development_label(name)]
    return bool(across) and len(across) >= len(header) / 3 and not names & {"claim_id", "paid"}


def is_development_label(text: str) -> bool:
    if parse_age(text) is not None or _QUARTER.fullmatch(text.lower()):
        return True
    try:
        return bool(parse_dates([text], "dmy"))
    except BadValue:
        return bool(re.fullmatch(r"\d\d?[-/.]\d\d?[-/.]\d{2,4}", text))


def named_periods(texts: Iterable[str], fiscal_offset: int) -> Periods | None:
    """Years, split years such as 2019/20, quarters or plain numbers; None if they are dates."""
    labels = {text: text.strip().lower() for text in texts}
    years = {text: _YEAR.fullmatch(label) for text, label in labels.items()}
    if all(years.values()):
        numbers = {text: int(match[1]) for text, match in years.items() if match}
        plain = max(numbers.values()) < 1000
        zero = PLAIN_YEAR_ZERO * plain
        return Periods({t: (zero + n) * 12 + fiscal_offset for t, n in numbers.items()}, 12, plain)
    split = {text: _SPLIT_YEAR.fullmatch(label) for text, label in labels.items()}
    if all(m and (int(m[1]) + 1) % 100 == int(m[2]) % 100 for m in split.values()):
        return Periods({t: int(m[1]) * 12 + fiscal_offset for t, m in split.items() if m}, 12)
    quarters = {text: _QUARTER.fullmatch(label) for text, label in labels.items()}
    if all(quarters.values()):
        starts = {
            text: int(m[1] or m[4]) * 12 + (int(m[2] or m[3]) - 1) * 3 + fiscal_offset
            for text, m in quarters.items()
            if m
        }
        return Periods(starts, 3)
    for kind in (years, quarters):
        if sum(map(bool, kind.values())) > len(kind) / 2:
            odd = next(text for text, match in kind.items() if not match)
            raise BadValue(odd, "is not written like the other periods in its column")
    return None


def parse_origins(texts: Iterable[str], fiscal_offset: int, date_order: str | None) -> Periods:
    texts = list(texts)
    if named := named_periods(texts, fiscal_offset):
        return named
    dates = parse_dates(texts, date_order)
    months = {text: month_of(date) for text, date in dates.items()}
    step = math.gcd(12, *(month - min(months.values()) for month in months.values()))
    if step not in (1, 3, 6, 12):
        step = 1
    # An origin may be labelled by its last day.
    back = (step - 1) * all(date.day >= 28 for date in dates.values())
    return Periods({text: month - back for text, month in months.items()}, step)


def parse_valuations(texts: Iterable[str], fiscal_offset: int, date_order: str | None) -> dict[str, int]:
    """Label -> the month in which that valuation falls."""
    texts = list(texts)
    if named := named_periods(texts, fiscal_offset):
        return {text: start + named.months - 1 for text, start in named.starts.items()}
    return {text: month_of(date) for text, date in parse_dates(texts, date_order).items()}
