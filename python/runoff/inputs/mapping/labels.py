"""Origin, development and segment labels, as actuaries type them."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from runoff.inputs.mapping.money_names import describe
from runoff.inputs.mapping.period_names import (
    MONTH_END_DAY,
    SPLIT_YEAR,
    Periods,
    common_step,
    named_periods,
    part_of_year,
)
from runoff.inputs.mapping.roles import role_of
from runoff.periods import month_of
from runoff.reading import is_date, is_month_without_day, parse_dates

BLANK_SEGMENT = "(blank)"
SEGMENT_JOINER = " / "
PRIOR = re.compile(r"\b(prior|earlier|before|previous|older|pre)\b|^pre\d|^[<≤]", re.IGNORECASE)
_AGE = re.compile(
    r"(?:(?:dev(?:elopment)?|dy|d|lag|age|delay|x)[ _.]*)?(?:(?:year|yr|month|quarter|y|q|m)[ _]*)?"
    r"(\d{1,4})(?:\.0*)?(?: ?(?:m|mo|mos|mths?|months?|y|yrs?|years?|q|quarters?))?"
)


def parse_age(text: str) -> int | None:
    """The number in a development label such as `12`, `Dev 3` or `24 months`."""
    match = _AGE.fullmatch(text.strip().lower())
    return int(match[1]) if match else None


def is_wide(header: Sequence[str]) -> bool:
    """Whether development runs across: at least a third of the columns are ages, quarters or dates."""
    names = [name for name in header if name]
    other_names = [name for name in names if not heads_development(name)]
    has_paid = any(
        money_name and money_name.measure == "paid" for money_name in map(describe, other_names[1:])
    )
    is_long = has_paid or "claim_id" in map(role_of, other_names)
    return len(names) > len(other_names) and len(other_names) <= 2 * len(names) / 3 and not is_long


def heads_development(name: str) -> bool:
    """Whether a column's name is a development period, with or without a measure before it."""
    _, label = split_label(name)
    return is_development_label(label)


def is_development_label(text: str) -> bool:
    return parse_age(text) is not None or part_of_year(text.lower()) is not None or is_date(text)


def split_label(text: str) -> tuple[str, str]:
    """`Paid 12` is the measure `Paid` at the age `12`. The measure is empty if the text names none."""
    match = re.fullmatch(r"(\D*[a-z])[\W_]*(\d.*)", text, re.IGNORECASE)
    if match:
        money_name = describe(match[1])
        if money_name and money_name.measure:
            return match[1], match[2]
    return "", text


def parse_origins(
    texts: Iterable[str], fiscal_offset: int, date_order: str | None, side: str | None = None
) -> Periods:
    """`side` is the setting period_labels: whether a date or a year names its period's start or its end."""
    texts = list(texts)
    if periods := named_periods(texts, fiscal_offset, date_order):
        is_named_for_end_year = side == "end" and fiscal_offset and not SPLIT_YEAR.fullmatch(texts[0].lower())
        if is_named_for_end_year:
            return replace(periods, starts={text: start - 12 for text, start in periods.starts.items()})
        return periods

    dates = parse_dates(texts, date_order, are_periods=True)
    months = {text: month_of(date) for text, date in dates.items()}
    step = common_step(months.values())
    if step not in (3, 6, 12):
        step = 1
    are_month_ends = all(date.day >= MONTH_END_DAY for date in dates.values())
    # Periods that are named for March, June, September and December end in those months.
    are_quarter_ends = all(
        is_month_without_day(text) and (month + 1 - fiscal_offset) % 3 == 0 for text, month in months.items()
    )
    labels_are_ends = side == "end" if side else are_month_ends or are_quarter_ends
    months_after_start = step - 1 if labels_are_ends else 0
    return Periods({text: month - months_after_start for text, month in months.items()}, step)


def parse_valuations(texts: Iterable[str], fiscal_offset: int, date_order: str | None) -> dict[str, int]:
    """For each label, the month in which that valuation falls."""
    texts = list(texts)
    if periods := named_periods(texts, fiscal_offset, date_order):
        return {text: start + periods.months - 1 for text, start in periods.starts.items()}
    return {text: month_of(date) for text, date in parse_dates(texts, date_order, are_periods=True).items()}


def months_to_period_end(
    valuations: Mapping[str, int], youngest_age: int, origin_months: int, date_order: str | None
) -> int:
    """The months to add to valuations that are labelled by a period's first day or first month.

    `youngest_age` is the fewest months between any origin's start and a valuation's month.
    """
    texts = list(valuations)
    step = math.gcd(common_step(valuations.values()), origin_months)
    if named_periods(texts, 0, date_order) or step == 1:
        return 0
    if any(date.day != 1 for date in parse_dates(texts, date_order, are_periods=True).values()):
        return 0
    # 1 January 2024 means the year 2024 if origin 2024 has a cell then. Otherwise it means 31 December 2023.
    if youngest_age == 0:
        return step - 1
    if youngest_age == step and not is_month_without_day(texts[0]):
        return -1
    return 0
