"""Recognising column names, and the shape of an input."""

import re
from collections.abc import Callable, Sequence

from runoff.errors import InputError, did_you_mean, listing
from runoff.inputs.mapping.money_names import describe
from runoff.reading import squash, words
from runoff.tables import ORIGIN_VALUES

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

# For a name that is not listed above: it must have a word of each of these, and none of the last.
_WORD_RULES = {
    "claim_id": ("claim", "id no number num nbr ref reference", "date claimant count of sub"),
    "accident_date": ("date dt", "loss accident incident occurrence injury event", "to report reported"),
    "report_date": ("date dt", "reported report notified notification advised received", "period recovery"),
    "valuation_date": ("date dt end", "valuation evaluation snapshot valued reporting", "start from"),
    "transaction_date": ("date dt", "transaction txn trans posting posted accounting booked", "last"),
    "close_date": ("date dt", "closed close closure finalised finalized", ""),
    "status": ("status", "claim file", "date claimant previous litigation"),
    "currency": ("currency ccy", "currency ccy", "rate amount"),
}
# Settings that say which columns make an amount.
MONEY = "paid paid_to_date paid_amount case_reserve reserve_change incurred amount".split()
MONEY += ["expense_paid", "expense_reserve"]
OTHERS = "others"  # under `columns`: those that are known, and are read only if a role names them
_CLAIM = ("claim_id", "report_date")
# Older files may have several columns with such names, so Runoff's own is taken, or else the first.
OF_EVENTS = ("event", "previous_claim_id")
_DETAILS = ("segment", "accident_date", "claim_part", "currency", *OF_EVENTS)
_OF_CELLS = ("measure", "amount", "reported_count", "closed_count", "open_count", *ORIGIN_VALUES)
REQUIRED = {
    "history": (*_CLAIM, "valuation_date"),
    "transactions": (*_CLAIM, "transaction_date"),
    "triangle": ("origin",),
}
OPTIONAL = {
    "history": (*_DETAILS, "status", "close_date"),
    "transactions": (*_DETAILS, "status", "close_date", "transaction_type", "amount", "debit_credit"),
    "triangle": ("segment", "development", "valuation_date", "currency", *_OF_CELLS),
}
_SEVERAL = ("segment", "claim_id", "claim_part")
_KNOWN = {squash(alias): name for name, aliases in _ALIASES.items() for alias in [name, *aliases.split(",")]}


def is_key(name: str) -> bool:
    """A column that says what a row is about, and so is blank in a row of totals."""
    keys = "date|origin|year|dev|delay|valuation|claimid|claimno|claimnum|method|ratio$|^ay$|^part$"
    return bool(re.search(keys, squash(name))) and not re.search("todate|lossratio", squash(name))


def role_of(column: str) -> str | None:
    """Runoff's own name for a column, if it is called by one of the usual ones."""
    return _KNOWN.get(squash(column))


def meanings(explicit: Columns) -> Callable[[str], object]:
    """What marks a row as the header."""
    stated = {squash(name) for names in explicit.values() for name in names} - {""}

    def meaning(name: str) -> object:
        money = describe(name)
        if squash(name) in stated or (money and money.measure and not money.unknown):
            return squash(name)
        return role_of(name)

    return meaning


def named_for(role: str, header: Sequence[str]) -> list[str]:
    """The columns whose names suggest that role."""
    return _candidates(role, header)


def columns_named(header: Sequence[str], explicit: Columns) -> set[str]:
    """Those that the setting `columns` gives a role."""
    texts = [text for role, own in explicit.items() if role != OTHERS for text in own if text]
    parts = [part for text in texts for part in (text, *text.split(","))]
    return {column for part in parts for column in _terms(part, header) or ()}


def recognise(
    source: str, header: Sequence[str], explicit: Columns, stated_shape: str | None = None
) -> tuple[str, Columns]:
    """The input's shape, and which of its columns plays each part but the amounts."""
    columns = _explicit(source, header, explicit)
    stated = stated_money(source, header, explicit)
    taken = {own[0] for own in columns.values() if len(own) == 1}.union(*stated.values())
    free = [column for column in header if column not in taken]
    found = {name: _candidates(name, free) for name in _ALIASES if name not in columns}
    present = {name for name, own in (found | columns).items() if own}
    # Beside an origin and an age, and with no date, "claim" is what the claims cost.
    is_cells = {"origin", "development"} <= present and not present & {"report_date", "accident_date"}
    if is_cells and list(map(squash, found.get("claim_id", []))) == ["claim"] and "amount" not in present:
        found["amount"], present = found.pop("claim_id"), present - {"claim_id"}
    shape = {"ledger": "transactions"}.get(stated_shape or "", stated_shape) or _shape(
        present, set(stated), free
    )
    if shape == "history" and "valuation_date" not in present:
        found["valuation_date"] = columns.pop("transaction_date", []) or found.get("transaction_date", [])
    if shape == "history" and "status" in present:
        found.pop("close_date", None)
    if shape == "transactions" and "transaction_date" not in present:
        found["transaction_date"] = columns.pop("valuation_date", []) or found.get("valuation_date", [])
    for name in (name for name in (*REQUIRED[shape], *OPTIONAL[shape]) if found.get(name)):
        if name in OF_EVENTS:
            found[name] = [min(found[name], key=lambda own: squash(own) != squash(name))]
        if len(found[name]) > 1 and name not in ("claim_part", "currency", "amount"):
            rivals = f"columns {listing(map(repr, found[name]))} could each be {name}"
            raise InputError(f"{source}: {rivals}. Choose with the setting columns.{name}.")
        columns[name] = found[name]
    for name in set(columns) - {*REQUIRED[shape], *OPTIONAL[shape]}:
        if columns[name]:
            raise InputError(f"Setting 'columns.{name}' has no use in {source}, which is read as {shape}.")
    missing = [name for name in REQUIRED[shape] if not columns.get(name)]
    if "report_date" in missing and "report_date" in columns and columns.get("accident_date"):
        missing.remove("report_date")  # the settings say that there is none
    if shape == "history" and "status" not in columns and not columns.get("close_date"):
        missing.append("status")
    if shape == "triangle" and not {"development", "valuation_date"} & set(columns):
        missing.append("development")
    if missing:
        raise no_column(source, header, missing, shape)
    return shape, {name: value for name, value in columns.items() if value}


def lacks_dates(source: str, header: Sequence[str], explicit: Columns, is_several: bool) -> bool:
    """Claim rows that must be dated from a title or a name. Loss runs may show a last payment date."""
    columns = _explicit(source, header, explicit)
    present = {name for name in _ALIASES if columns.get(name, _candidates(name, header))}
    if "claim_id" not in present or "valuation_date" in present:
        return False
    shape_if_dated = _shape(present | {"valuation_date"}, set(stated_money(source, header, explicit)), header)
    return "transaction_date" not in present or (is_several and shape_if_dated == "history")


def no_column(source: str, header: Sequence[str], missing: list[str], shape: str) -> InputError:
    setting = f"columns.{missing[0]}"
    advice = f"If one of them is that, name it with the setting {setting}."
    if missing[0] in MONEY:
        advice = f"The setting {setting} takes those that hold every payment, joined by + and -."
    elif missing[0] == "valuation_date":
        advice += " Or give each loss run a title such as 'Valued at 2025-12-31', or that date in its name."
    cause = f"no column for {', '.join(missing)} (read as {shape})"
    return InputError(f"{source}: {cause}. Its columns are {listing(header, 30)}. {advice}")


def stated_money(source: str, header: Sequence[str], explicit: Columns) -> dict[str, dict[str, int]]:
    """For each amount in the setting `columns`, the sign of each column in it. A list is a sum."""
    stated: dict[str, dict[str, int]] = {}
    for name in (name for name in explicit if name in MONEY):
        stated[name] = {}
        for text in filter(None, explicit[name]):
            terms = _terms(text, header)
            if terms is None:
                raise InputError(
                    f"{source}: setting 'columns.{name}' is '{text}', which is not a column, or columns "
                    f"joined by + and -.{did_you_mean(text, header)}"
                )
            stated[name] |= terms
    return stated


def _terms(text: str, header: Sequence[str], sign: int = 1) -> dict[str, int] | None:
    """A column's own name may hold a + or a -, so the longest name that fits is tried first."""
    text = text.strip()
    if text.startswith(("+", "-")) and text not in header:
        return _terms(text[1:], header, -sign if text[0] == "-" else sign)
    for end in [len(text), *(at for at in reversed(range(len(text))) if text[at] in "+-")]:
        first = text[:end].strip()
        # Punctuation is ignored, but not a sign that would turn "Paid - Recoveries" into another column.
        matches = [c for c in _matches(first, header) if c == first or not re.search(r"\+|\s-", first)]
        rest = _terms(text[end:], header) if text[end:] and len(matches) == 1 else {}
        if len(matches) == 1 and rest is not None:
            return {matches[0]: sign} | rest
    return None


def _matches(column: str, header: Sequence[str]) -> list[str]:
    return [c for c in header if c == column] or [c for c in header if squash(c) == squash(column)]


def _candidates(name: str, header: Sequence[str]) -> list[str]:
    def follows_rule(column: str) -> bool:
        said = set(words(column))
        first, second, never = (bool(said & set(own.split())) for own in _WORD_RULES.get(name, ("", "", "")))
        return first and second and not never and not role_of(column) and not describe(column)

    listed, worded = [c for c in header if role_of(c) == name], list(filter(follows_rule, header))
    return listed + worded if name == "currency" else listed or (worded if len(worded) == 1 else [])


def _explicit(source: str, header: Sequence[str], explicit: Columns) -> Columns:
    chosen: Columns = {}
    for given, wanted in explicit.items():
        name = "valuation_date" if given == "valuation" else given
        if name in MONEY or name == OTHERS:
            chosen |= {name: []} if name == "amount" else {}
            continue
        if name not in _ALIASES:
            raise InputError(f"Unknown setting 'columns.{given}'.{did_you_mean(given, [*_ALIASES, *MONEY])}")
        if len(wanted) == 1 and wanted[0] not in header:
            wanted = [part.strip() for part in wanted[0].split(",")]
        if len(wanted) > 1 and name not in _SEVERAL:
            raise InputError(f"Setting 'columns.{given}' must name one column of {source}.")
        chosen[name] = []
        for column in filter(None, wanted):
            if len(matches := _matches(column, header)) != 1:
                raise InputError(
                    f"{source}: setting 'columns.{given}' names '{column}', which matches "
                    f"{len(matches)} columns.{did_you_mean(column, header)}"
                )
            chosen[name] += matches
    return chosen


def _shape(present: set[str], stated: set[str], free: Sequence[str]) -> str:
    if "claim_id" not in present and present & {"origin", "development"}:
        return "triangle"
    paid = [name for name in map(describe, free) if name and name.measure == "paid"]
    to_date = any(n.timing in ("balance", "previous") or (n.is_total and not n.timing) for n in paid)
    to_date = "paid_to_date" in stated or (to_date and "paid_amount" not in stated)
    if "transaction_date" in present:
        return "history" if "valuation_date" in present and to_date else "transactions"
    moves = "paid_amount" in stated or any(name.timing == "movement" for name in paid)
    has_positions = to_date or {"status", "valuation_date"} <= present
    return "transactions" if moves and not has_positions else "history"
