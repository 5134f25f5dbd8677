"""Dates as people write them. Day and month order is decided on the whole column."""

import calendar
import datetime as dt
import re
import unicodedata
from collections.abc import Iterable

from runoff.reading.values import BadValue

_MONTHS = "january february march april may june july august september october november december"
# The date is taken as it is written, whatever the zone.
_ZONE = r"z|utc|gmt|[a-z]{1,3}[sde]?t|[a-z]+/[a-z_/]+"
_CLOCK = r"([ t:]+\d\d?:\d\d(:\d\d([.,:]\d+)?)?|[ -]\d\d\.\d\d\.\d\d\.\d+| \d\d\.\d\d\.\d\d(?= [ap]m))"
_TIME = re.compile(
    rf"{_CLOCK}\s*([ap]m)?\s*({_ZONE})?\s*([+-]\d\d(:?\d\d)?)?( \(?({_ZONE})\)?)?(?=$| \d{{4}}$)"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
SERIAL = r"(\d{5})([.,]\d+(e0)?)?"
_EXCEL_DAY_ZERO = dt.date(1899, 12, 30)
# What systems write in a date column that has no date yet.
PLACEHOLDERS = frozenset(
    [_EXCEL_DAY_ZERO, dt.date(2079, 6, 6)]
    + [dt.date(year, 1, 1) for year in (1, 1753, 1800, 1900, 1901, 1904, 2099, 2100, 2999, 3000, 9999)]
    + [dt.date(year, 12, 31) for year in (1899, 2099, 2199, 2999, 4712, 9999)]
)


def parse_dates(
    texts: Iterable[str], order: str | None, month_end: bool = False, are_periods: bool = False
) -> dict[str, dt.date]:
    """Each text's date. A bare month is its first day, or its last if `month_end`."""
    readings = {text: _readings(text, month_end) for text in texts}
    for text, ways in readings.items():
        if not any(ways.values()):
            raise BadValue(text, "is not a date")
    orders = [order] if order else ["dmy", "mdy"]
    failures = {way: next((text for text in readings if not readings[text][way]), None) for way in orders}
    possible = [way for way, failure in failures.items() if failure is None]
    if not possible and order:
        raise BadValue(str(failures[order]), f"is not a date with date_order={order}")
    if not possible:
        cause = f"puts the month first, but '{failures['mdy']}' puts the day first"
        raise BadValue(str(failures["dmy"]), cause)
    if are_periods:  # 7/1/2021 opens a period only if it is the first of July
        at_edges = [way for way in possible if all(_is_edge(ways[way]) for ways in readings.values())]
        possible = at_edges or possible
    for text, ways in readings.items():
        if len({ways[way] for way in possible}) > 1:
            cause = "could have the day or the month first, and nothing in the column settles it"
            raise BadValue(text, f"{cause}. Set date_order to dmy or mdy", "date_order", possible)
    return {text: ways[possible[0]] or dt.date.min for text, ways in readings.items()}


def _is_edge(date: dt.date | None) -> bool:
    return date is not None and date.day in (1, calendar.monthrange(date.year, date.month)[1])


def is_date(text: str) -> bool:
    return any(_readings(text, False).values())


def is_bare_month(text: str) -> bool:
    return _readings(text, False) != _readings(text, True)


def is_placeholder(text: str) -> bool:
    """It stands for no date at all."""
    if re.fullmatch(r"[0\W]*|0?[01]\W0?[01]\W1900|0+\W[a-z]{3}\W(19)?00|1|9{8}", _TIME.sub("", text.lower())):
        return True
    dates = _readings(text, False).values()
    return text.startswith("0001-01-01") or any(date in PLACEHOLDERS for date in dates)


def _readings(text: str, month_end: bool) -> dict[str, dt.date | None]:
    plain = unicodedata.normalize("NFKC", text).strip().lower().lstrip("'")
    plain = _WEEKDAY.sub("", _TIME.sub("", plain))
    if match := re.fullmatch(r"(\d\d?)[-/. ] ?(\d\d?)[-/. ] ?(\d{4}|\d\d)", plain):
        first, second, year = int(match[1]), int(match[2]), full_year(match[3])
        return {"dmy": _date(year, second, first), "mdy": _date(year, first, second)}
    return dict.fromkeys(("dmy", "mdy"), _one_way(plain, month_end))


def _one_way(plain: str, month_end: bool) -> dt.date | None:
    if match := re.fullmatch(SERIAL, plain):
        return _EXCEL_DAY_ZERO + dt.timedelta(days=int(match[1]))
    if match := re.fullmatch(r"(\d{4})(\d\d)(\d\d)?", plain):
        parts = [part for part in match.groups() if part]
    else:
        parts = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b|[年月日]| of ", " ", plain))
    words = [part for part in parts if not part.isdecimal()]
    numbers = [part for part in parts if part.isdecimal()]
    if len(words) == 1 and len(numbers) in (1, 2):
        months = [i for i, name in enumerate(_MONTHS.split(), 1) if name.startswith(words[0])]
        if len(words[0]) < 3 or not months:
            return None
        year, *day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        return _date(full_year(year), months[0], int(day[0]) if day else None, month_end)
    if not words and len(numbers) == 2 and len(numbers[1]) == 4:
        numbers.reverse()
    if not words and len(numbers) in (2, 3) and len(numbers[0]) == 4:
        day_number = int(numbers[2]) if numbers[2:] else None
        return _date(int(numbers[0]), int(numbers[1]), day_number, month_end)
    return None


def full_year(text: str) -> int:
    return int(text) + (len(text) == 2) * (2000 if int(text) < 50 else 1900)


def _date(year: int, month: int, day: int | None, month_end: bool = False) -> dt.date | None:
    try:
        if day is None:
            day = calendar.monthrange(year, month)[1] if month_end else 1
        return dt.date(year, month, day) if year >= 1000 else None
    except (ValueError, OverflowError):
        return None
