"""All history in one currency at the valuation date's rates, so that no exchange movement develops."""

from collections.abc import Callable, Mapping

import pandas as pd

from runoff.errors import Refusal
from runoff.inputs.claims.claim_rows import ClaimRows
from runoff.inputs.mapping import SAME_CURRENCY, Formula, refuse_several
from runoff.inputs.sources import text_of
from runoff.reading import BLANKS
from runoff.settings import Settings
from runoff.sql_text import literal


def check_one(
    source: str, columns: list[str], relation: str, ask: Callable[[str], pd.DataFrame] | None
) -> None:
    if not ask:
        return
    for column in columns:
        found = ask(f"select distinct {text_of(column)} as currency from {relation}").currency
        refuse_several(source, column, found.dropna())


def codes_in(rows: ClaimRows, column: str, settings: Settings) -> tuple[ClaimRows, list[str]]:
    """The rows with each `currency` as a code, and the codes that are met by as_of."""
    rows.must_be_local(f"amounts to convert by the column '{column}'")
    blanks = ", ".join(map(literal, ["", *BLANKS]))
    if place := rows.first(f"lower(coalesce(currency, '')) in ({blanks})"):
        raise Refusal(f"{place}, column '{column}': blank, but it is needed to convert the amounts.")
    same = " ".join(f"when {literal(text)} then {literal(code)}" for text, code in SAME_CURRENCY.items())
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
