"""From the text in one column of an assumption table to its values."""

import datetime as dt
import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress

from runoff.assumptions import CURVE_TERMS, DATES, DECISIONS, EVENT_KINDS, FORMAT_VERSION, ORIGINS, TAIL
from runoff.inputs.mapping import labels
from runoff.methods.lifetime import LONGEST_YEARS
from runoff.methods.link_ratios import AVERAGES
from runoff.methods.state_ratios import RATIOS
from runoff.methods.tails import CURVES
from runoff.periods import first_day, last_day
from runoff.reading import MULTIPLES, BadValue, Sheet, parse_dates, parse_numbers
from runoff.settings import Settings, parse_tail

_AGES = ("from_age", "to_age", *CURVE_TERMS)
_WHOLE = ("delay", "to_delay", "last_n", "highest", "lowest", "order", "claims", "format_version", *_AGES)
_AMOUNTS = (
    "amount",
    "paid",
    "ultimate",
    "ibnr",
    "case_reserve",
    "net_ultimate",
    "net_paid",
    "net_case_reserve",
    "premium",
    "exposure",
    "expected_loss_cost",
    "retention",
    "limit",
    "claims",
)
_RANGES = {
    "index": (1e-9, 1e12),
    "factor": (1e-9, 1e6),
    "weight": (0, 1),
    "rate": (-0.5, 0.99),
    "years": (0, 200),
    "expected_loss_ratio": (0, 10),
    "value": (-1e6, 1e6),
    "ultimate": (1e-9, 1e14),
    "exposure": (0, 1e18),
    "expected_loss_cost": (0, 1e14),
    "paid": (1e-9, 1e14),
    "delay": (0, 1200),
    "to_delay": (0, 1200),
    "share": (0, 1),
    "retention": (0, 1e14),
    "limit": (0.01, 1e14),
    "order": (1, 99),
    "correlation": (-1, 1),
    "last_n": (1, 1200),
    "format_version": (1, FORMAT_VERSION),
    "loss_ratio": (0, 10),
    "highest": (0, 1200),
    "lowest": (0, 1200),
    "above": (-1e6, 1e6),
    "below": (-1e6, 1e6),
    "change": (-0.9, 0.99),
    "claims": (0, 1e8),
    "term": (0.5, LONGEST_YEARS),
    "escalation": (-0.5, 0.25),
} | dict.fromkeys(_AGES, (1, 1200))
_ANY_AMOUNT = (-1e14, 1e14)
_OWN_RANGES = {
    ("past_valuations", "ultimate"): _ANY_AMOUNT,
    ("past_valuations", "paid"): _ANY_AMOUNT,
    ("exchange_rates", "rate"): (1e-12, 1e9),
    ("selected_ultimates", "ultimate"): _ANY_AMOUNT,
}
_TREATY_KINDS = ("quota_share", "excess_of_loss")
_SHORT_FOR = dict.fromkeys(("xol", "xl", "xs", "excess"), "excess_of_loss") | {"qs": "quota_share"}
# A standard method in words. A name of the user's own may have spaces, and keeps them.
_STANDARD = re.compile(
    r"(?i)^((paid|incurred)[ -])?(chain[ -]ladder|cape[ -]cod( counts)?|bornhuetter[ -]ferguson)$"
)
_SHORT = re.compile(rf"(.*\d) ?({'|'.join(MULTIPLES)})", re.IGNORECASE)
_CHOICES = {
    "basis": ("accident", "report"),
    "measure": ("paid", "incurred"),
    "terms": ("nominal", "real"),
    "kind": ("earlier_years", "industry"),
    "average": tuple(AVERAGES),
    "ratio": RATIOS,
    "curve": CURVES,
    "decision": DECISIONS,
}


def parsed_cells(
    texts: list[str], column: str, table: str, sheet: Sheet, settings: Settings
) -> Mapping[str, object]:
    if column in ORIGINS:
        return _origins(texts, settings)
    if column in DATES:
        return _dates(texts, table, settings)
    if column in _RANGES or column in _AMOUNTS:
        return _numbers(texts, column, table, sheet, settings)
    return {text: _word(table, column, text) for text in texts}


def _origins(texts: list[str], settings: Settings) -> dict[str, dt.date]:
    # The workbench writes dates, among whatever labels were typed before.
    dated = [text for text in texts if re.fullmatch(r"\d{4}-\d\d-01", text)]
    if 0 < len(dated) < len(texts):
        return _origins(dated, settings) | _origins([text for text in texts if text not in dated], settings)
    if named := labels.named_periods(texts, settings.fiscal_year_start - 1, settings.date_order):
        return {text: first_day(month) for text, month in named.starts.items()}
    return parse_dates(texts, settings.date_order)


def _dates(texts: list[str], table: str, settings: Settings) -> dict[str, dt.date]:
    """Months' ends. But exchange rates may be daily, so their day is kept where one is given.

    So is that of a change of rates, which otherwise takes effect as its month or year begins.
    """
    if table == "rate_changes":
        return _origins(texts, settings)
    if table == "exchange_rates" and all(len(text) > 7 for text in texts):
        with suppress(BadValue):
            return parse_dates(texts, settings.date_order)
    months = labels.parse_valuations(texts, settings.fiscal_year_start - 1, settings.date_order)
    return {text: last_day(month) for text, month in months.items()}


def _numbers(texts: list[str], column: str, table: str, sheet: Sheet, settings: Settings) -> dict[str, float]:
    tails = {text: TAIL for text in texts if text.lower() == "tail" and table == "factor_overrides"}
    given = [text for text in texts if text not in tails]
    ratios = column not in (*_AMOUNTS, "index")
    short = {text: own for text in given if column in _AMOUNTS and (own := _SHORT.fullmatch(text))}
    digits = {text: short[text][1] if text in short else text for text in given}
    read = parse_numbers(digits.values(), settings.decimal_mark, sheet.likely_mark, ratios).values
    values = {
        text: round(read[digits[text]] * MULTIPLES[short[text][2].lower()], 4)
        if text in short
        else read[text]
        for text in given
    }
    low, high = _OWN_RANGES.get((table, column)) or _RANGES.get(column, _ANY_AMOUNT)
    for text, value in values.items():
        if not low <= value <= high or (column in _WHOLE and value % 1):
            whole = "whole " if column in _WHOLE else ""
            raise BadValue(text, f"must be a {whole}number from {low:g} to {high:g}")
    return {text: int(value) if column in _WHOLE else value for text, value in values.items()} | tails


def _word(table: str, column: str, text: str) -> object:
    if column == "tail":
        try:
            return parse_tail(text.replace(",", "."))
        except ValueError as wanted:
            raise BadValue(text, f"must be {wanted}") from None
    if (table, column) == ("treaties", "kind"):
        if (kind := _SHORT_FOR.get(text.lower()) or re.sub(r"\W+", "_", text.lower())) not in _TREATY_KINDS:
            raise BadValue(text, f"is not modelled. It must be {' or '.join(_TREATY_KINDS)}")
        return kind
    if (table, column) == ("adjustments", "kind"):
        if (kind := re.sub(r"\W+", "_", text.lower())) not in ("best_estimate", "margin"):
            raise BadValue(text, "must be best_estimate or margin")
        return kind
    if (table, column) == ("event_decisions", "kind"):
        if (kind := re.sub(r"\W+", "_", text.lower())) not in EVENT_KINDS:
            raise BadValue(text, "must be one of " + ", ".join(EVENT_KINDS))
        return kind
    if column == "hold":
        if text.lower() not in ("yes", "y", "true", "1", "x", "no", "n", "false", "0"):
            raise BadValue(text, "must be yes, or blank")
        return text.lower()[0] in "yt1x" or None
    if column in _CHOICES and text.lower() not in _CHOICES[column]:
        raise BadValue(text, "must be one of " + ", ".join(_CHOICES[column]))
    if column == "method":
        return re.sub(r"[ -]+", "_", text.lower()) if _STANDARD.search(text) else text.lower()
    if column.startswith("segment"):
        text = text.replace("\xa0", " ")
    return text.lower() if column in _CHOICES else unicodedata.normalize("NFC", text)
