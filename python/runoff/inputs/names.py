"""Recognising column names, status words and the shape of an input."""

import re
from collections.abc import Iterable, Mapping, Sequence

from runoff.errors import Refusal, did_you_mean, listing
from runoff.reading.values import squash

Columns = dict[str, list[str]]  # canonical name -> the source's own column or columns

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
    "valuation year, evaluation year, calendar year",
    "transaction_date": "txn date, trans date, date of transaction, payment date, date paid, "
    "posting date, booking date, movement date",
    "close_date": "closed date, date closed, closure date, settlement date, date settled",
    "status": "claim status, open closed",
    "paid_to_date": "total paid, paid total, cumulative paid, paid cumulative, paid itd, "
    "cum paid, cum paid loss, total payments",
    "paid_amount": "payment, payment amount, incremental paid, paid movement, paid in period",
    "paid": "paid loss, paid losses, paid claims, loss paid, amount paid",
    "case_reserve": "outstanding reserve, outstanding, reserve, case estimate, estimate, "
    "outstanding estimate, os reserve, case reserves, outstanding reserves, case outstanding, "
    "claim reserve, total outstanding, total reserve, outstanding amount, reserves",
    "reserve_change": "reserve movement, change in reserve, case reserve change, estimate change, "
    "outstanding movement, change in outstanding, estimate movement",
    "incurred": "total incurred, incurred to date, incurred loss, incurred losses, "
    "incurred claims, case incurred, reported loss, reported losses, incurred amount",
    "origin": "origin year, origin period, accident year, ay, accident period, accident quarter, "
    "accident month, underwriting year, uwy, policy year, loss year",
    "development": "dev, development year, development period, development lag, lag, delay, age, "
    "dev year, dev period, development month, development months, development quarter, maturity",
    "reported_count": "reported counts, claim count, number reported",
    "closed_count": "closed counts, number closed, settled count",
    "ultimate_count": "ultimate counts, ultimate claim count",
    "premium": "earned premium, premiums, net earned premium",
    "expected_loss_ratio": "elr, ielr, initial expected loss ratio, a priori loss ratio",
}
OPEN_WORDS = (
    "o",
    "open",
    "opened",
    "r",
    "ro",
    "reopen",
    "reopened",
    "re-open",
    "re-opened",
    "outstanding",
    "active",
    "pending",
)
CLOSED_WORDS = (
    "c",
    "closed",
    "close",
    "settled",
    "finalised",
    "finalized",
    "reclosed",
    "re-closed",
    "closed without payment",
    "closed with payment",
    "cwp",
)

_CLAIM = ("claim_id", "report_date")
REQUIRED = {
    "history": (*_CLAIM, "valuation_date", "status", "paid_to_date"),
    "transactions": (*_CLAIM, "transaction_date", "paid_amount"),
    "triangle": ("origin",),
}
TRIANGLE_VALUES = ("paid", "incurred", "reported_count", "closed_count")
ORIGIN_VALUES = ("ultimate_count", "premium", "expected_loss_ratio")
OPTIONAL = {
    "history": ("segment", "accident_date", "case_reserve", "incurred"),
    "transactions": ("segment", "accident_date", "reserve_change", "status", "close_date"),
    "triangle": (
        "segment",
        "development",
        "valuation_date",
        "case_reserve",
        *TRIANGLE_VALUES,
        *ORIGIN_VALUES,
    ),
}
# A plain "Paid" is a running total in a history and a movement in a ledger.
_READ_AS = {
    "history": {"paid": "paid_to_date"},
    "transactions": {"paid": "paid_amount"},
    "triangle": {"paid_to_date": "paid"},
}
_SEVERAL = ("segment", "claim_id")


def is_key(name: str) -> bool:
    """A column that says what a row is about, and so is blank in a row of totals."""
    words = "date|origin|year|dev|delay|valuation|claimid|claimno|claimnum|method|ratio$|^ay$|^part$"
    return bool(re.search(words, squash(name))) and not re.search("todate|lossratio", squash(name))


KNOWN = {squash(alias): name for name, aliases in _ALIASES.items() for alias in [name, *aliases.split(",")]}


def vocabulary(explicit: Columns) -> set[str]:
    """The words that mark a row as the header."""
    return set(KNOWN) | {squash(name) for names in explicit.values() for name in names}


def recognise(
    source: str, header: Sequence[str], explicit: Columns, supplied: Iterable[str] = ()
) -> tuple[str, Columns]:
    """The input's shape, and which of its columns plays each part."""
    chosen = _explicit(source, header, explicit)
    taken = {c for name, columns in chosen.items() for c in columns if len(columns) == 1}
    found = [(KNOWN[squash(c)], c) for c in header if squash(c) in KNOWN and c not in taken]
    shape = _shape({name for name, _ in found} | set(chosen))
    renamed = _READ_AS[shape]
    columns = {renamed.get(name, name): value for name, value in chosen.items()}
    for name in (*REQUIRED[shape], *OPTIONAL[shape]):
        candidates = [column for known, column in found if renamed.get(known, known) == name]
        if name in columns or not candidates:
            continue
        if len(candidates) > 1:
            raise Refusal(
                f"{source}: columns {listing(map(repr, candidates))} could each be {name}. "
                f"Choose with the setting columns.{name}='{candidates[0]}'."
            )
        columns[name] = candidates
    for name in set(columns) - {*REQUIRED[shape], *OPTIONAL[shape]}:
        raise Refusal(f"Setting 'columns.{name}' has no use in {source}, which is read as {shape}.")
    missing = [name for name in REQUIRED[shape] if name not in columns and name not in supplied]
    if shape == "triangle":
        missing += [] if {"development", "valuation_date"} & set(columns) else ["development"]
        missing += [] if {"paid", "incurred"} & set(columns) else ["paid"]
    if missing:
        raise Refusal(
            f"{source}: no column for {', '.join(missing)} (read as {shape}). Its columns are "
            f"{listing(header, 30)}. Name the right one with the setting columns.{missing[0]}."
        )
    return shape, {name: value for name, value in columns.items() if value}


def _explicit(source: str, header: Sequence[str], explicit: Columns) -> Columns:
    chosen: Columns = {}
    for given, wanted in explicit.items():
        name = "valuation_date" if given == "valuation" else given
        if name not in _ALIASES:
            raise Refusal(f"Unknown setting 'columns.{given}'.{did_you_mean(given, _ALIASES)}")
        if len(wanted) == 1 and wanted[0] not in header:
            wanted = [part.strip() for part in wanted[0].split(",")]
        if len(wanted) > 1 and name not in _SEVERAL:
            raise Refusal(f"Setting 'columns.{given}' must name one column of {source}.")
        chosen[name] = []
        for column in filter(None, wanted):
            matches = [c for c in header if c == column] or [c for c in header if squash(c) == squash(column)]
            if len(matches) != 1:
                raise Refusal(
                    f"{source}: setting 'columns.{given}' names '{column}', which matches "
                    f"{len(matches)} columns.{did_you_mean(column, header)}"
                )
            chosen[name] += matches
    return chosen


def _shape(names: set[str]) -> str:
    if "claim_id" not in names and names & {"origin", "development"}:
        return "triangle"
    if {"valuation_date", "paid_to_date"} <= names:
        return "history"
    ledger = {"transaction_date", "reserve_change"} & names or (
        "paid_amount" in names and "valuation_date" not in names
    )
    return "transactions" if ledger and ("paid_to_date" not in names or "paid_amount" in names) else "history"


def status_flags(explicit: Mapping[str, str]) -> dict[str, int]:
    """Lower-case status word -> 1 if it means closed."""
    words = dict.fromkeys(OPEN_WORDS, 0) | dict.fromkeys(CLOSED_WORDS, 1)
    return words | {word.strip().lower(): int(to == "closed") for word, to in explicit.items()}
