"""All history in one currency at the valuation date's rates, so that no exchange movement develops."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from runoff.assumptions import Row
from runoff.engines import claim_sql
from runoff.errors import InputError
from runoff.inputs.claims import calendars, parameters, positions
from runoff.inputs.claims.claim_rows import NO_ROWS, ClaimRows
from runoff.inputs.claims.claim_table import ClaimTable
from runoff.inputs.judgement import rates_for
from runoff.inputs.mapping import Formula, Money, currency_codes
from runoff.inputs.sources import text_of
from runoff.reading import BLANKS
from runoff.settings import Settings
from runoff.sql_text import literal


def check_one(table: ClaimTable) -> None:
    if table.ask:
        for column in table.columns.get("currency", []):
            found = table.ask(f"select distinct {text_of(column)} as currency from {table.relation}")
            currency_codes.refuse_several(table.name, column, found.currency.dropna())


def with_rates(
    rows: ClaimRows, table: ClaimTable, settings: Settings, exchange_rates: Sequence[Row]
) -> tuple[ClaimRows, dict[str, float]]:
    """The rows with each `currency` as a code, and the rate of each code that is met by as_of."""
    column = table.columns["currency"][0]
    rows.must_be_local(f"amounts to convert by the column '{column}'")
    blanks = ", ".join(map(literal, ["", *BLANKS]))
    if place := rows.first(f"lower(coalesce(currency, '')) in ({blanks})"):
        raise InputError(f"{place}, column '{column}': blank, but it is needed to convert the amounts.")
    same = [f"when {literal(text)} then {literal(code)}" for text, code in currency_codes.SAME.items()]
    rows = rows.replacing(f"case upper(currency) {' '.join(same)} else upper(currency) end as currency")
    known = f"where not coalesce(valuation_date > '{settings.as_of}', false)" if settings.as_of else ""
    codes = rows.query(f"select distinct currency from claim_rows {known}").currency
    return rows, rates_for(codes, _valuation_month(rows, table.shape, settings), exchange_rates, settings)


def _valuation_month(rows: ClaimRows, shape: str, settings: Settings) -> int:
    """By the rule that the run will follow. It needs only the dates."""
    assert rows.ask
    selects = {"history": NO_ROWS, "transactions": NO_ROWS, shape: positions.as_given(rows, {}, {})}
    selects["parameters"] = parameters.select(parameters.stated(settings, shape, {}))
    profile = rows.ask(claim_sql.compiled("claim_profile", selects)).dropna(subset="period")
    profile = profile.rename(columns={"claims": "input_rows"})
    parameters.check_profile(rows.source, profile, settings)
    return max(calendar.valuation_month for calendar in calendars.of_segments(profile, settings).values())


def converted(rows: ClaimRows, money: Money, rates: Mapping[str, float]) -> tuple[ClaimRows, Money]:
    """Each amount as new columns in the reporting currency.

    They are rounded to the cent. A movement is rounded as its running total is, so that nil stays nil.
    """
    rate = " ".join(f"when {literal(code)} then {own!r}::double" for code, own in rates.items())
    rate = f"case currency {rate} else 0 end"  # any other is met only after as_of

    def at_rate(amount: str) -> str:
        return f"if({rate} = 1, {amount}, round(({amount})::double * {rate}, 2))"

    formulas = money.components | {"paid": money.paid, "estimate": money.estimate}
    halves: dict[str, Formula] = {name: {} for name in formulas}
    expressions, moving = {}, set()
    for name, formula in formulas.items():
        for is_movement in (True, False):
            half = {c: sign for c, sign in formula.items() if (c in money.movements) == is_movement}
            if not half:
                continue
            label, amount = f"{name} converted {is_movement}", f"({rows.total(half)})::decimal(28, 4)"
            halves[name][label], expressions[label] = 1, at_rate(amount)
            if is_movement:
                order = "partition by claim_id, part, currency order by valuation_date, place"
                running = f"sum({amount}) over ({order} rows unbounded preceding)"
                expressions[label] = f"{at_rate(running)} - {at_rate(f'{running} - {amount}')}"
                moving.add(label)
    paid, estimate = halves.pop("paid"), halves.pop("estimate")
    money = replace(money, paid=paid, estimate=estimate, components=halves, movements=frozenset(moving))
    return rows.with_amounts(expressions), money
