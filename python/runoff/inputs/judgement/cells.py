"""From the text in one column of an assumption table to its values."""

import datetime as dt
import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress

from runoff.assumptions import (
    TAIL,
    Choice,
    Column,
    Day,
    MethodName,
    MonthEnd,
    Number,
    Origin,
    Segment,
    Tail,
    Yes,
)
from runoff.inputs.mapping import labels
from runoff.periods import first_day, last_day
from runoff.reading import MULTIPLES, BadValue, Sheet, parse_dates, parse_numbers
from runoff.settings import Settings, parse_tail

# A standard method as people write it, in words. A name of the user's own may have spaces, and keeps them.
_METHOD_IN_WORDS = re.compile(
    r"(?i)^((paid|incurred)[ -])?(chain[ -]ladder|cape[ -]cod( counts)?|bornhuetter[ -]ferguson)$"
)
_WITH_MULTIPLE = re.compile(rf"(.*\d) ?({'|'.join(MULTIPLES)})", re.IGNORECASE)  # such as 1.5m
_YES = ("yes", "y", "true", "1", "x")
_NO = ("no", "n", "false", "0")


def parsed_cells(texts: list[str], column: Column, sheet: Sheet, settings: Settings) -> Mapping[str, object]:
    """The value of each distinct text. They are read together, as one may show how another is written."""
    if isinstance(column, Origin):
        return _origins(texts, settings)
    if isinstance(column, Day):
        return _days(texts, settings)
    if isinstance(column, MonthEnd):
        return _month_ends(texts, settings)
    if isinstance(column, Number):
        return _numbers(texts, column, sheet, settings)
    return {text: _word(text, column) for text in texts}


def _origins(texts: list[str], settings: Settings) -> dict[str, dt.date]:
    # The workbench writes dates, among whatever labels were typed before.
    dated = [text for text in texts if re.fullmatch(r"\d{4}-\d\d-01", text)]
    if 0 < len(dated) < len(texts):
        return _origins(dated, settings) | _origins([text for text in texts if text not in dated], settings)
    if periods := labels.named_periods(texts, settings.fiscal_year_start - 1, settings.date_order):
        return {text: first_day(month) for text, month in periods.starts.items()}
    return parse_dates(texts, settings.date_order)


def _days(texts: list[str], settings: Settings) -> dict[str, dt.date]:
    if all(len(text) > len("2025-12") for text in texts):
        with suppress(BadValue):
            return parse_dates(texts, settings.date_order)
    return _month_ends(texts, settings)


def _month_ends(texts: list[str], settings: Settings) -> dict[str, dt.date]:
    months = labels.parse_valuations(texts, settings.fiscal_year_start - 1, settings.date_order)
    return {text: last_day(month) for text, month in months.items()}


def _numbers(texts: list[str], column: Number, sheet: Sheet, settings: Settings) -> dict[str, float]:
    values: dict[str, float] = {}
    digits, multiples = {}, {}
    for text in texts:
        with_multiple = _WITH_MULTIPLE.fullmatch(text)
        if column.may_be_tail and text.lower() == "tail":
            values[text] = TAIL
        elif column.is_amount and with_multiple:
            digits[text] = with_multiple[1]
            multiples[text] = MULTIPLES[with_multiple[2].lower()]
        else:
            digits[text] = text

    are_ratios = column.is_ratio and not column.is_amount
    numbers = parse_numbers(digits.values(), settings.decimal_mark, sheet.likely_mark, are_ratios).values
    for text in digits:
        value = numbers[digits[text]]
        if text in multiples:
            value = round(value * multiples[text], 4)
        if not column.low <= value <= column.high or (column.is_whole and value % 1):
            whole = "whole " if column.is_whole else ""
            raise BadValue(text, f"must be a {whole}number from {column.low:g} to {column.high:g}")
        values[text] = int(value) if column.is_whole else value
    return values


def _word(text: str, column: Column) -> object:
    if isinstance(column, Tail):
        try:
            return parse_tail(text.replace(",", "."))
        except ValueError as wanted:
            raise BadValue(text, f"must be {wanted}") from None
    if isinstance(column, Choice):
        choice = column.short_forms.get(text.lower()) or re.sub(r"\W+", "_", text.lower())
        if choice not in column.choices:
            raise BadValue(text, column.complaint or "must be one of " + ", ".join(column.choices))
        return choice
    if isinstance(column, Yes):
        if text.lower() not in (*_YES, *_NO):
            raise BadValue(text, "must be yes, or blank")
        return True if text.lower() in _YES else None
    if isinstance(column, MethodName):
        return re.sub(r"[ -]+", "_", text.lower()) if _METHOD_IN_WORDS.search(text) else text.lower()
    if isinstance(column, Segment):
        text = text.replace("\xa0", " ")
    return unicodedata.normalize("NFC", text)
