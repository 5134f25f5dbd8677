"""Origin, development and segment labels, as actuaries type them."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from runoff.inputs.mapping.money_names import describe
from runoff.inputs.mapping.names import role_of
from runoff.periods import month_of
from runoff.reading import BadValue, full_year, is_bare_month, is_date, parse_dates

BLANK_SEGMENT = "(blank)"
SEGMENT_JOINER = " / "
PLAIN_YEAR_ZERO = 2000  # origins numbered 1, 2, 3 need dates
PRIOR = re.compile(r"\b(prior|earlier|before|previous|older|pre)\b|^pre\d|^[<≤]", re.IGNORECASE)
_AGE = re.compile(
    r"(?:(?:dev(?:elopment)?|dy|d|lag|age|delay|x)[ _.]*)?(?:(?:year|yr|month|quarter|y|q|m)[ _]*)?"
    r"(\d{1,4})(?:\.0*)?(?: ?(?:m|mo|mos|mths?|months?|y|yrs?|years?|q|quarters?))?"
)
_KIND, _ANY_YEAR, _GAP = r"(?:[a-z]{2,3} ?)?'?", r"(?P<year>\d{4}|\d\d)", r"[-/ _']{0,2}"
_YEAR = re.compile(rf"{_KIND}(\d{{1,4}})(?:\.0*)?\*?")
_SPLIT_YEAR = re.compile(rf"{_KIND}(\d{{4}}|\d\d) ?[-/–] ?(\d\d|\d{{4}})")
_PART_OF_YEAR = [
    re.compile(pattern)
    for pattern in (
        rf"{_KIND}{_ANY_YEAR}{_GAP}(?P<kind>[qhsm])(?P<number>\d\d?)",
        rf"(?P<kind>[qhs])(?P<number>\d){_GAP}{_KIND}{_ANY_YEAR}",
        rf"(?P<number>\d)(?P<kind>[qh]){_GAP}{_ANY_YEAR}",
    )
]
_MONTHS_IN = {"m": 1, "q": 3, "h": 6, "s": 6}
_DOTTED = re.compile(r"(\d{4})[.,-]([1-4])(?:e0)?")
_NUMBERED = re.compile(r"((?:19|20)\d\d)(?:[-/. ]?0)?([1-4])")
_YEARS_BACK = re.compile(r"n(?: ?[-–] ?(\d\d?))?")
_RANGE = re.compile(
    r"(\d\d?[/.]\d\d?[/.]\d{2,4}|\d{4}-\d\d-\d\d|[\w ,]*[a-z]{3}[\w ,]*\d\d) ?(?:-|–|to) ?([\w ,/.-]+)"
)


@dataclass(frozen=True)
class Periods:
    starts: dict[str, int]  # label -> first month
    months: int  # length of one period
    plain: bool = False  # they are only numbered
    fiscal: bool = False  # their years need not start in January


def parse_age(text: str) -> int | None:
    match = _AGE.fullmatch(text.strip().lower())
    return int(match[1]) if match else None


def is_wide(header: Sequence[str]) -> bool:
    """Development runs across: most columns are ages, quarters or dates."""
    names = [name for name in header if name]
    others = [name for name in names if not heads_development(name)]
    has_paid = any(money and money.measure == "paid" for money in map(describe, others[1:]))
    is_long = has_paid or "claim_id" in map(role_of, others)
    return len(names) > len(others) and len(others) <= 2 * len(names) / 3 and not is_long


def heads_development(name: str) -> bool:
    return is_development_label(split_label(name)[1])


def is_development_label(text: str) -> bool:
    return parse_age(text) is not None or bool(_part_of_year(text.lower())) or is_date(text)


def split_label(text: str) -> tuple[str, str]:
    """`Paid 12` is the measure `Paid` at the age `12`."""
    found = re.fullmatch(r"(\D*[a-z])[\W_]*(\d.*)", text, re.IGNORECASE)
    money = describe(found[1]) if found else None
    return (found[1], found[2]) if found and money and money.measure else ("", text)


def _part_of_year(label: str) -> tuple[int, int] | None:
    """Its first month, counted from the start of the year's own; and its length."""
    match = next(filter(None, (pattern.fullmatch(label) for pattern in _PART_OF_YEAR)), None)
    if not match or not 1 <= int(match["number"]) * _MONTHS_IN[match["kind"]] <= 12:
        return None
    months = _MONTHS_IN[match["kind"]]
    return full_year(match["year"]) * 12 + (int(match["number"]) - 1) * months, months


def named_periods(texts: Iterable[str], fiscal_offset: int, date_order: str | None) -> Periods | None:
    """Years, halves, quarters, spans or plain numbers; None if they are dates."""
    labels = {text: text.strip().lower() for text in texts}
    fiscal = any(label.startswith(("fy", "py")) for label in labels.values())
    years = {text: _YEAR.fullmatch(label) for text, label in labels.items()}
    years = {text: None if is_bare_month(text) else match for text, match in years.items()}
    if all(years.values()):
        return _years({text: match[1] for text, match in years.items() if match}, fiscal_offset, fiscal)
    split = {text: _SPLIT_YEAR.fullmatch(label) for text, label in labels.items()}
    if all(m and (int(m[1]) + 1) % 100 == int(m[2]) % 100 for m in split.values()):
        starts = {text: full_year(match[1]) * 12 + fiscal_offset for text, match in split.items() if match}
        return Periods(starts, 12, fiscal=True)
    parts = {text: _part_of_year(label) for text, label in labels.items()}
    if all(parts.values()) and len(lengths := {part[1] for part in parts.values() if part}) == 1:
        starts = {text: part[0] + fiscal_offset for text, part in parts.items() if part}
        return Periods(starts, lengths.pop(), fiscal=fiscal)
    back = {text: int(own[1] or 0) for text, label in labels.items() if (own := _YEARS_BACK.fullmatch(label))}
    if len(back) == len(labels):  # N-9 to N are numbered from 1
        numbers = {text: PLAIN_YEAR_ZERO + max(back.values()) + 1 - own for text, own in back.items()}
        return Periods({text: year * 12 + fiscal_offset for text, year in numbers.items()}, 12, plain=True)
    if (
        found := _dotted(labels, fiscal_offset)
        or _numbered(labels, fiscal_offset)
        or _spans(labels, date_order)
    ):
        return found
    for kind in (years, parts):
        if len(kind) > sum(map(bool, kind.values())) > len(kind) / 2:
            odd = next(text for text, match in kind.items() if not match)
            raise BadValue(odd, "is not written like the other periods in its column")
    return None


def _years(digits: Mapping[str, str], fiscal_offset: int, fiscal: bool) -> Periods:
    numbers = {text: int(own) for text, own in digits.items()}
    # 98, 99, 0, 1 are years, though a spreadsheet drops the zeros. 1 to 120 are not.
    is_short = max(numbers.values()) < 100 and not {49, 50} <= set(numbers.values())
    is_short &= all(len(own) == 2 for own in digits.values()) or max(numbers.values()) == 99
    if is_short:
        numbers = {text: full_year(f"{number:02}") for text, number in numbers.items()}
    plain = max(numbers.values()) < 1000
    starts = {text: (PLAIN_YEAR_ZERO * plain + year) * 12 + fiscal_offset for text, year in numbers.items()}
    return Periods(starts, 12, plain, fiscal)


def _dotted(labels: Mapping[str, str], fiscal_offset: int) -> Periods | None:
    """2024.3 is a quarter, unless there are months beside it. After 2023.2, 2024.1 is a half."""
    found = {text: _DOTTED.fullmatch(label) for text, label in labels.items()}
    parts = {text: (int(match[1]), int(match[2])) for text, match in found.items() if match}
    years, last = {year for year, _ in parts.values()}, max((n for _, n in parts.values()), default=0)
    if len(parts) < len(labels) or last < 2 or (len(years) == 1 and "-" in "".join(labels)):
        return None
    months = 6 if last == 2 and len(years) > 1 else 3
    starts = {text: year * 12 + (n - 1) * months + fiscal_offset for text, (year, n) in parts.items()}
    return Periods(starts, months)


def _numbered(labels: Mapping[str, str], fiscal_offset: int) -> Periods | None:
    """2023-02 is no month if 2024-01 comes next, and nor is 20234 a serial. They count halves or quarters."""
    found = [own for label in labels.values() if (own := _NUMBERED.fullmatch(label))]
    per_year = max((int(own[2]) for own in found), default=0)
    if len(found) < len(labels) or per_year not in (2, 4) or len({own[1] for own in found}) < 2:
        return None
    counts, months = [int(own[1]) * per_year + int(own[2]) - 1 for own in found], 12 // per_year
    if len(set(counts)) < max(max(counts) - min(counts) + 1, 3):
        return None
    return Periods(
        {text: own * months + fiscal_offset for text, own in zip(labels, counts, strict=True)}, months
    )


def _spans(labels: Mapping[str, str], date_order: str | None) -> Periods | None:
    """Such as 7/1/21-22, or 1 Jul 2021 to 30 Jun 2022."""
    firsts = {text: found[1].strip() for text, label in labels.items() if (found := _RANGE.fullmatch(label))}
    if len(firsts) < len(labels) or not all(map(is_date, firsts.values())):
        return None
    dates = parse_dates(firsts.values(), date_order, are_periods=True)
    starts = {text: month_of(dates[first]) + (dates[first].day >= 28) for text, first in firsts.items()}
    return Periods(starts, _step(starts.values()))


def _step(months: Iterable[int]) -> int:
    distinct = set(months)
    return math.gcd(12, *(month - min(distinct) for month in distinct))


def parse_origins(
    texts: Iterable[str], fiscal_offset: int, date_order: str | None, side: str | None = None
) -> Periods:
    """`side` is the setting period_labels: whether a date or a year names its period's start or its end."""
    texts = list(texts)
    if named := named_periods(texts, fiscal_offset, date_order):
        ends_in_its_year = side == "end" and fiscal_offset and not _SPLIT_YEAR.fullmatch(texts[0].lower())
        starts = {text: start - 12 * bool(ends_in_its_year) for text, start in named.starts.items()}
        return replace(named, starts=starts)
    dates = parse_dates(texts, date_order, are_periods=True)
    months = {text: month_of(date) for text, date in dates.items()}
    step = _step(months.values()) if _step(months.values()) in (3, 6, 12) else 1
    # Periods named for March, June, September and December end then.
    is_end = all(date.day >= 28 for date in dates.values())
    is_end |= all(is_bare_month(text) and (months[text] + 1 - fiscal_offset) % 3 == 0 for text in months)
    back = (step - 1) * (side == "end" if side else is_end)
    return Periods({text: month - back for text, month in months.items()}, step)


def parse_valuations(texts: Iterable[str], fiscal_offset: int, date_order: str | None) -> dict[str, int]:
    """Label -> the month in which that valuation falls."""
    texts = list(texts)
    if named := named_periods(texts, fiscal_offset, date_order):
        return {text: start + named.months - 1 for text, start in named.starts.items()}
    return {text: month_of(date) for text, date in parse_dates(texts, date_order, are_periods=True).items()}


def months_to_period_end(
    valuations: Mapping[str, int], youngest: int, origin_months: int, date_order: str | None
) -> int:
    """What to add to valuations that are labelled by a first day, or a first month.

    `youngest` is the fewest months between any origin's start and a valuation's month.
    """
    texts, step = list(valuations), math.gcd(_step(valuations.values()), origin_months)
    if named_periods(texts, 0, date_order) or step == 1:
        return 0
    if any(date.day != 1 for date in parse_dates(texts, date_order, are_periods=True).values()):
        return 0
    # 1 January 2024 is the year 2024 if origin 2024 has a cell then, and otherwise the eve of it.
    return step - 1 if youngest == 0 else -1 if youngest == step and not is_bare_month(texts[0]) else 0
