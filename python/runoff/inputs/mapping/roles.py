"""The roles that a column can have, and the names that insurers usually give to each."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from runoff.inputs.mapping.money_names import describe
from runoff.reading import squash, words

_ALIASES = {
    "claim_id": "claim, claim no, claim number, claim num, claim nbr, claim ref, claim reference",
    "segment": "line of business, lob, class of business, reserving class, line, class, "
    "business line, portfolio",
    "accident_date": "date of loss, loss date, date of accident, dol, incident date, "
    "date of incident, occurrence date, date of occurrence, injury date, date of injury",
    "report_date": "date reported, reported date, date of report, notification date, "
    "date notified, notified date, date of notification",
    "valuation_date": "valuation, evaluation date, eval date, as of date, as at date, as of, "
    "as at, snapshot date, month end, month end date, monthly date, date of valuation, "
    "valuation year, evaluation year, calendar year, calendar half year, calendar quarter, calendar month, "
    "calendar period, valued as of, valued at, reporting period",
    "transaction_date": "txn date, trans date, date of transaction, payment date, date paid, "
    "posting date, booking date, movement date",
    "close_date": "closed date, date closed, closure date, settlement date, date settled",
    "status": "claim status, open closed",
    "claim_part": "claimant, claimant no, claimant number, claimant id, claimant name, coverage, coverage "
    "code, coverage type, cover, feature, feature no, sub claim, sub claim no, claim suffix, suffix, head "
    "of damage",
    "currency": "ccy, currency code, settlement currency, transaction currency, claim currency, original "
    "currency",
    "event": "event name, event code, catastrophe, catastrophe name, catastrophe code, cat code, cat event",
    "previous_claim_id": "previous claim no, previous claim number, previous claim ref, old claim id, "
    "old claim no, old claim number, legacy claim id, legacy claim no, legacy claim number",
    "transaction_type": "txn type, trans type, type of transaction, transaction code, movement type, entry "
    "type",
    "amount": "transaction amount, txn amount, trans amount, value, values, loss, losses",
    "debit_credit": "dr cr, cr dr, d c, debit or credit, credit debit, dc indicator, dr cr indicator",
    "measure": "metric, variable, triangle, data type, amount type",
    "origin": "origin year, origin period, accident year, ay, accident period, accident quarter, accident "
    "month, underwriting year, uwy, uw year, policy year, loss year, accident half year, policy period, "
    "year of account, yoa",
    "development": "dev, development year, development period, development lag, lag, delay, age, "
    "dev lag, dev year, dev period, development month, development months, development quarter, maturity",
    "reported_count": "reported counts, claim count, number reported, reported claim count, reported claim "
    "counts",
    "closed_count": "closed counts, number closed, settled count, closed claim count, closed claim counts",
    "open_count": "open counts, number open, open claim count, open claim counts, open claims",
    "ultimate_count": "ultimate counts, ultimate claim count",
    "premium": "earned premium, premiums, net earned premium",
    "expected_loss_ratio": "elr, ielr, initial expected loss ratio, a priori loss ratio",
}

ROLES = tuple(_ALIASES)
DATE_ROLES = ("accident_date", "report_date", "valuation_date", "transaction_date", "close_date")
_ROLE_BY_NAME = {
    squash(name): role for role, aliases in _ALIASES.items() for name in [role, *aliases.split(",")]
}


class _WordRule(NamedTuple):
    """A name fits if it has a word from each of the first two lists, and no word from the third."""

    one_of: str
    and_one_of: str
    none_of: str


# These rules recognise names that are not among the aliases.
_WORD_RULES = {
    "claim_id": _WordRule("claim", "id no number num nbr ref reference", "date claimant count of sub"),
    "accident_date": _WordRule(
        "date dt", "loss accident incident occurrence injury event", "to report reported"
    ),
    "report_date": _WordRule(
        "date dt", "reported report notified notification advised received", "period recovery"
    ),
    "valuation_date": _WordRule(
        "date dt end", "valuation evaluation snapshot valued reporting", "start from"
    ),
    "transaction_date": _WordRule(
        "date dt", "transaction txn trans posting posted accounting booked", "last"
    ),
    "close_date": _WordRule("date dt", "closed close closure finalised finalized", ""),
    "status": _WordRule("status", "claim file", "date claimant previous litigation"),
    "currency": _WordRule("currency ccy", "currency ccy", "rate amount"),
}
_KEY_WORDS = "date|origin|year|dev|delay|valuation|claimid|claimno|claimnum|method|ratio$|^ay$|^part$"
_NOT_KEY_WORDS = "todate|lossratio"


def role_of(column: str) -> str | None:
    """The column's role, if the column has one of the usual names."""
    return _ROLE_BY_NAME.get(squash(column))


def named_for(role: str, header: Sequence[str]) -> list[str]:
    """The columns whose names suggest this role."""
    by_alias = [column for column in header if role_of(column) == role]
    by_rule = [column for column in header if _fits_word_rule(role, column)]
    if role == "currency":
        return by_alias + by_rule
    if by_alias:
        return by_alias
    return by_rule if len(by_rule) == 1 else []


def _fits_word_rule(role: str, column: str) -> bool:
    rule = _WORD_RULES.get(role)
    if rule is None:
        return False
    column_words = set(words(column))

    def has_any(listed_words: str) -> bool:
        return not column_words.isdisjoint(listed_words.split())

    fits = has_any(rule.one_of) and has_any(rule.and_one_of) and not has_any(rule.none_of)
    return fits and not role_of(column) and not describe(column)


def is_key(name: str) -> bool:
    """Whether the column says what a row is about, and so is blank in a row of totals."""
    squashed = squash(name)
    return bool(re.search(_KEY_WORDS, squashed)) and not re.search(_NOT_KEY_WORDS, squashed)
