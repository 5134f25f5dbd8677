"""Dates as people write them. Day and month order is decided on the whole column."""

import calendar
import datetime as dt
import re
import unicodedata
from collections.abc import Iterable

from runoff.reading.values import BadValue

_MONTHS = "january february march april may june july august september october november december".split()
_MIN_MONTH_LETTERS = 3
# A time of day is dropped. The date is taken as it is written, whatever the time zone.
_ZONE = r"z|utc|gmt|[a-z]{1,3}[sde]?t|[a-z]+/[a-z_/]+"
_CLOCK = r"([ t:]+\d\d?:\d\d(:\d\d([.,:]\d+)?)?|[ -]\d\d\.\d\d\.\d\d\.\d+| \d\d\.\d\d\.\d\d(?= [ap]m))"
_TIME = re.compile(
    rf"{_CLOCK}\s*([ap]m)?\s*({_ZONE})?\s*([+-]\d\d(:?\d\d)?)?( \(?({_ZONE})\)?)?(?=$| \d{{4}}$)"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
SERIAL = r"(\d{5})([.,]\d+(e0)?)?"  # Excel's count of days, perhaps with a fraction of a day
_EXCEL_DAY_ZERO = dt.date(1899, 12, 30)
_CENTURY_PIVOT = 50  # a two-digit year below this is in the 2000s
_MIN_YEAR = 1000
# Systems write these dates and texts in a date column that has no date yet.
PLACEHOLDERS = frozenset(
    [_EXCEL_DAY_ZERO, dt.date(2079, 6, 6)]
    + [dt.date(year, 1, 1) for year in (1, 1753, 1800, 1900, 1901, 1904, 2099, 2100, 2999, 3000, 9999)]
    + [dt.date(year, 12, 31) for year in (1899, 2099, 2199, 2999, 4712, 9999)]
)
_PLACEHOLDER_TEXT = re.compile(r"[0\W]*|0?[01]\W0?[01]\W1900|0+\W[a-z]{3}\W(19)?00|1|9{8}")
_ORDERS = ("dmy", "mdy")
DateByOrder = dict[str, dt.date | None]  # what one text means in each order, or None if it is no date


def parse_dates(
    texts: Iterable[str], order: str | None, month_end: bool = False, are_periods: bool = False
) -> dict[str, dt.date]:
    """Read the date of each text in a column. `order` is the setting date_order.

    A month without a day is read as its first day, or as its last day if `month_end` is true.
    """
    readings = {text: _date_by_order(text, month_end) for text in texts}
    for text, date_by_order in readings.items():
        if not any(date_by_order.values()):
            raise BadValue(text, "is not a date")

    possible_orders = _possible_orders(readings, order)
    if are_periods:
        # 7/1/2021 opens a period only if it is the first of July.
        period_orders = [option for option in possible_orders if _are_month_edges(readings, option)]
        possible_orders = period_orders or possible_orders
    for text, date_by_order in readings.items():
        if len({date_by_order[option] for option in possible_orders}) > 1:
            cause = "could have the day or the month first, and nothing in the column settles it"
            raise BadValue(text, f"{cause}. Set date_order to dmy or mdy", "date_order", possible_orders)

    # Every text is a date in the chosen order, so `date.min` is only for the type checker.
    chosen_order = possible_orders[0]
    return {text: date_by_order[chosen_order] or dt.date.min for text, date_by_order in readings.items()}


def _possible_orders(readings: dict[str, DateByOrder], stated_order: str | None) -> list[str]:
    """List the orders in which every text is a date. It is an error if there is no such order."""
    orders = [stated_order] if stated_order else _ORDERS
    first_failure = {order: _first_non_date(readings, order) for order in orders}
    possible_orders = [order for order in orders if first_failure[order] is None]
    if possible_orders:
        return possible_orders
    if stated_order:
        raise BadValue(str(first_failure[stated_order]), f"is not a date with date_order={stated_order}")
    cause = f"puts the month first, but '{first_failure['mdy']}' puts the day first"
    raise BadValue(str(first_failure["dmy"]), cause)


def _first_non_date(readings: dict[str, DateByOrder], order: str) -> str | None:
    for text, date_by_order in readings.items():
        if not date_by_order[order]:
            return text
    return None


def _are_month_edges(readings: dict[str, DateByOrder], order: str) -> bool:
    """Say whether, in this order, every text is the first or the last day of a month."""
    for date_by_order in readings.values():
        date = date_by_order[order]
        if date is None or date.day not in (1, _days_in_month(date.year, date.month)):
            return False
    return True


def is_date(text: str) -> bool:
    return any(_date_by_order(text, month_end=False).values())


def is_month_without_day(text: str) -> bool:
    """Say whether the text names a month and no day, as 2024-03 does."""
    return _date_by_order(text, month_end=False) != _date_by_order(text, month_end=True)


def is_placeholder(text: str) -> bool:
    """Say whether the text stands for a missing date, as 00/00/0000 and 9999-12-31 do."""
    if _PLACEHOLDER_TEXT.fullmatch(_TIME.sub("", text.lower())):
        return True
    dates = _date_by_order(text, month_end=False).values()
    return text.startswith("0001-01-01") or any(date in PLACEHOLDERS for date in dates)


def _date_by_order(text: str, month_end: bool) -> DateByOrder:
    cleaned = unicodedata.normalize("NFKC", text).strip().lower().lstrip("'")
    cleaned = _WEEKDAY.sub("", _TIME.sub("", cleaned))
    if match := re.fullmatch(r"(\d\d?)[-/. ] ?(\d\d?)[-/. ] ?(\d{4}|\d\d)", cleaned):
        first, second = int(match[1]), int(match[2])
        year = full_year(match[3])
        return {"dmy": _date(year, second, first), "mdy": _date(year, first, second)}
    return dict.fromkeys(_ORDERS, _unambiguous_date(cleaned, month_end))


def _unambiguous_date(text: str, month_end: bool) -> dt.date | None:
    """Read a form that needs no date_order, such as 45382, 20240331, 2024-03-31 or 31 March 2024."""
    if match := re.fullmatch(SERIAL, text):
        return _EXCEL_DAY_ZERO + dt.timedelta(days=int(match[1]))
    if match := re.fullmatch(r"(\d{4})(\d\d)(\d\d)?", text):
        parts = [part for part in match.groups() if part]
    else:
        without_suffixes = re.sub(r"(?<=\d)(st|nd|rd|th)\b|[年月日]| of ", " ", text)
        parts = re.findall(r"\d+|[^\W\d]+", without_suffixes)
    words = [part for part in parts if not part.isdecimal()]
    numbers = [part for part in parts if part.isdecimal()]
    if len(words) == 1 and len(numbers) in (1, 2):
        return _date_with_month_name(words[0], numbers, month_end)
    if not words and len(numbers) in (2, 3):
        return _date_from_numbers(numbers, month_end)
    return None


def _date_with_month_name(word: str, numbers: list[str], month_end: bool) -> dt.date | None:
    """The year is the first number if that has four digits, and otherwise the last number."""
    months = [month for month, name in enumerate(_MONTHS, 1) if name.startswith(word)]
    if len(word) < _MIN_MONTH_LETTERS or not months:
        return None
    if len(numbers[0]) != 4:
        numbers = numbers[::-1]
    year = full_year(numbers[0])
    day = int(numbers[1]) if len(numbers) == 2 else None
    return _date(year, months[0], day, month_end)


def _date_from_numbers(numbers: list[str], month_end: bool) -> dt.date | None:
    """Read 2024-03-31, 2024-03 or 03/2024. The year must have four digits."""
    if len(numbers) == 2 and len(numbers[1]) == 4:
        numbers = numbers[::-1]
    if len(numbers[0]) != 4:
        return None
    day = int(numbers[2]) if len(numbers) == 3 else None
    return _date(int(numbers[0]), int(numbers[1]), day, month_end)


def full_year(text: str) -> int:
    """Give a two-digit year its century: 24 is 2024, and 98 is 1998."""
    year = int(text)
    if len(text) != 2:
        return year
    century = 2000 if year < _CENTURY_PIVOT else 1900
    return century + year


def _days_in_month(year: int, month: int) -> int:
    return calendar.monthrange(year, month)[1]


def _date(year: int, month: int, day: int | None, month_end: bool = False) -> dt.date | None:
    try:
        if day is None:
            day = _days_in_month(year, month) if month_end else 1
        return dt.date(year, month, day) if year >= _MIN_YEAR else None
    except (ValueError, OverflowError):
        return None
