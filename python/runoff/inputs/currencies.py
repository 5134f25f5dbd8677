"""All history in one currency at the valuation date's rates, so that no exchange movement develops."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping, Sequence

import pandas as pd

from runoff.assumptions import Row
from runoff.errors import Refusal, listing
from runoff.inputs.claim_rows import ClaimRows
from runoff.inputs.identities import Formula
from runoff.inputs.money_names import currencies_in
from runoff.inputs.names import Columns
from runoff.inputs.typed_columns import text_of
from runoff.periods import last_day, month_of
from runoff.reading.values import BLANKS
from runoff.settings import Settings
from runoff.sql_text import literal

_SAME = {"£": "GBP", "€": "EUR", "STG": "GBP"}


def code_of(text: str) -> str:
    return _SAME.get(text.upper(), text.upper())


def check_one(
    source: str, columns: list[str], relation: str, ask: Callable[[str], pd.DataFrame] | None
) -> None:
    if not ask:
        return
    for column in columns:
        found = ask(f"select distinct {text_of(column)} as currency from {relation}").currency
        refuse_several(source, column, found.dropna())


def refuse_several(source: str, column: str, texts: Iterable[str]) -> None:
    codes = sorted({code_of(text) for text in texts if text.lower() not in BLANKS})
    if len(codes) > 1:
        raise Refusal(
            f"{source}: column '{column}' holds more than one currency: {listing(codes)}. Set "
            "reporting_currency, and give the table exchange_rates. Only if the amounts have all been "
            "converted to one already, set columns.currency to nothing."
        )


def check_named(source: str, names: Iterable[str], columns: Columns, settings: Settings) -> None:
    """Amounts whose names give a currency may have been converted already."""
    if not settings.reporting_currency:
        return
    named = sorted({code.upper() for name in names for code in currencies_in(name)})
    if len(columns.get("currency", [])) > 1:
        raise Refusal(f"{source}: set columns.currency to one of {listing(map(repr, columns['currency']))}.")
    if named and columns.get("currency"):
        raise Refusal(
            f"{source}: its amounts are named as {listing(named)}, so column '{columns['currency'][0]}' "
            "may not be their currency. If they are converted already, set columns.currency to nothing."
        )
    if set(named) - {settings.reporting_currency.upper()}:
        raise Refusal(
            f"{source}: its amounts are named as {listing(named)}, which is not reporting_currency."
        )


def rates_for(codes: Iterable[str], month: int, table: Sequence[Row], settings: Settings) -> dict[str, float]:
    """Each currency's last rate in that month. An older one will not do."""
    home, seen = str(settings.reporting_currency).upper(), dict[tuple[str, dt.date], Row]()
    for row in table:
        first = seen.setdefault((code_of(row["currency"]), row["date"]), row)
        if first["rate"] != row["rate"]:
            raise Refusal(f"{row.place}: gives another rate than {first.place}, for the same day.")
        if code_of(row["currency"]) == home and row["rate"] != 1:
            raise Refusal(f"{row.place}: {home} is the reporting currency, so its rate must be 1.")
    by_date = sorted(seen.items(), key=lambda item: item[0][1])
    rates = {code: row["rate"] for (code, date), row in by_date if month_of(date) == month} | {home: 1.0}
    if missing := sorted(set(codes) - set(rates)):
        raise Refusal(
            f"The table exchange_rates has no rate for {listing(missing)} in the month to {last_day(month)}. "
            f"Add a row for each, with the {home} that one unit is worth."
        )
    return {code: rates[code] for code in sorted(set(codes))}


def codes_in(rows: ClaimRows, column: str, settings: Settings) -> tuple[ClaimRows, list[str]]:
    """The rows with each `currency` as a code, and the codes that are met by as_of."""
    rows.must_be_local(f"amounts to convert by the column '{column}'")
    blanks = ", ".join(map(literal, ["", *BLANKS]))
    if place := rows.first(f"lower(coalesce(currency, '')) in ({blanks})"):
        raise Refusal(f"{place}, column '{column}': blank, but it is needed to convert the amounts.")
    same = " ".join(f"when {literal(text)} then {literal(code)}" for text, code in _SAME.items())
    rows = rows.changed(
        f"select * replace (case upper(currency) {same} else upper(currency) end as currency) from claim_rows"
    )
    known = f"where not coalesce(valuation_date > '{settings.as_of}', false)" if settings.as_of else ""
    return rows, list(rows.query(f"select distinct currency from claim_rows {known}").currency)


def converted(
    rows: ClaimRows, formulas: Mapping[str, Formula], movements: frozenset[str], rates: Mapping[str, float]
) -> tuple[ClaimRows, dict[str, Formula], frozenset[str]]:
    """Each amount as new columns in the reporting currency; and which of those are movements.

    They are rounded to the cent. A movement is rounded as its running total is, so that nil stays nil.
    """
    rate = " ".join(f"when {literal(code)} then {own!r}::double" for code, own in rates.items())
    rate = f"case currency {rate} else 0 end"  # any other is met only after as_of

    def at_rate(amount: str) -> str:
        return f"if({rate} = 1, {amount}, round(({amount})::double * {rate}, 2))"

    halves: dict[str, Formula] = {name: {} for name in formulas}
    expressions, moving = {}, set()
    for name, formula in formulas.items():
        for is_movement in (True, False):
            half = {column: sign for column, sign in formula.items() if (column in movements) == is_movement}
            if not half:
                continue
            label, amount = f"{name} converted {is_movement}", f"({rows.total(half)})::decimal(28, 4)"
            halves[name][label], expressions[label] = 1, at_rate(amount)
            if is_movement:
                order = "partition by claim_id, part, currency order by valuation_date, place"
                running = f"sum({amount}) over ({order} rows unbounded preceding)"
                expressions[label] = f"{at_rate(running)} - {at_rate(f'{running} - {amount}')}"
                moving.add(label)
    return rows.with_amounts(expressions), halves, frozenset(moving)
