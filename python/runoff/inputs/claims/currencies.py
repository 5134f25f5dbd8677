"""All history in one currency at the valuation date's rates, so that no exchange movement develops."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from runoff.assumptions import Row
from runoff.errors import InputError
from runoff.inputs.claims import calendars, parameters, positions
from runoff.inputs.claims.claim_rows import NO_ROWS, ClaimRows
from runoff.inputs.claims.claim_table import ClaimTable
from runoff.inputs.judgement import rates_for
from runoff.inputs.mapping import Formula, Money, currency_codes
from runoff.inputs.sources import text_of
from runoff.project import as_one_query
from runoff.reading import BLANKS
from runoff.settings import Settings
from runoff.sql_text import literal


def check_single_currency(table: ClaimTable) -> None:
    if not table.run_query:
        return
    for column in table.columns.get("currency", []):
        texts = table.run_query(f"select distinct {text_of(column)} as currency from {table.relation}")
        currency_codes.check_one_currency(table.name, column, texts.currency.dropna())


def with_rates(
    rows: ClaimRows, table: ClaimTable, settings: Settings, exchange_rates: Sequence[Row]
) -> tuple[ClaimRows, dict[str, float]]:
    """The rows with each `currency` as a code, and the rate of each code that appears by as_of."""
    column = table.columns["currency"][0]
    rows.require_local(f"amounts to convert by the column '{column}'")
    blanks = ", ".join(map(literal, ["", *BLANKS]))
    if location := rows.locate_first(f"lower(coalesce(currency, '')) in ({blanks})"):
        raise InputError(f"{location}, column '{column}': blank, but it is needed to convert the amounts.")

    aliases = " ".join(
        f"when {literal(text)} then {literal(code)}" for text, code in currency_codes.SAME.items()
    )
    rows = rows.replace_columns(f"case upper(currency) {aliases} else upper(currency) end as currency")
    query = "select distinct currency from claim_rows"
    if settings.as_of:
        query += f" where not coalesce(valuation_date > '{settings.as_of}', false)"
    codes = rows.query(query).currency
    valuation_month = _valuation_month(rows, table.shape, settings)
    return rows, rates_for(codes, valuation_month, exchange_rates, settings)


def _valuation_month(rows: ClaimRows, shape: str, settings: Settings) -> int:
    """Find the valuation month by the rule that the run will follow, which needs only the dates."""
    assert rows.run_query
    selects = {"history": NO_ROWS, "transactions": NO_ROWS}
    selects[shape] = positions.row_for_row_sql(rows, paid={}, estimate={})
    selects["parameters"] = parameters.select(parameters.initial_values(settings, shape, {}))
    profile = rows.run_query(as_one_query("claim_profile", selects)).dropna(subset="period")
    profile = profile.rename(columns={"claims": "input_rows"})
    parameters.check_profile(rows.source, profile, settings)
    return max(calendar.valuation_month for calendar in calendars.of_segments(profile, settings).values())


def convert(rows: ClaimRows, money: Money, rates: Mapping[str, float]) -> tuple[ClaimRows, Money]:
    """Add columns in the reporting currency, and give formulas that use those columns.

    Each formula gets one column for the sum of its movements, and another for the sum of its balances.
    """
    rate_cases = " ".join(f"when {literal(code)} then {rate!r}::double" for code, rate in rates.items())
    rate_sql = f"case currency {rate_cases} else 0 end"  # Any other currency appears only after as_of.

    formulas = money.components | {"paid": money.paid, "estimate": money.estimate}
    converted_formulas: dict[str, Formula] = {name: {} for name in formulas}
    expressions = {}
    converted_movements = set()
    for name, formula in formulas.items():
        movements = {column: sign for column, sign in formula.items() if column in money.movements}
        balances = {column: sign for column, sign in formula.items() if column not in money.movements}
        if movements:
            column = f"{name} converted movements"
            expressions[column] = _movement_at_rate(_exact_total(rows, movements), rate_sql)
            converted_formulas[name][column] = 1
            converted_movements.add(column)
        if balances:
            column = f"{name} converted balances"
            expressions[column] = _at_rate(_exact_total(rows, balances), rate_sql)
            converted_formulas[name][column] = 1

    converted_money = replace(
        money,
        paid=converted_formulas["paid"],
        estimate=converted_formulas["estimate"],
        components={name: converted_formulas[name] for name in money.components},
        movements=frozenset(converted_movements),
    )
    return rows.with_amounts(expressions), converted_money


def _exact_total(rows: ClaimRows, formula: Formula) -> str:
    return f"({rows.total(formula)})::decimal(28, 4)"


def _at_rate(amount: str, rate: str) -> str:
    """A converted amount is rounded to the cent."""
    return f"if({rate} = 1, {amount}, round(({amount})::double * {rate}, 2))"


def _movement_at_rate(movement: str, rate: str) -> str:
    """The change in the rounded running total, so that movements which add up to nil still do."""
    window = (
        "partition by claim_id, part, currency order by valuation_date, row_order rows unbounded preceding"
    )
    total_after = f"sum({movement}) over ({window})"
    total_before = f"{total_after} - {movement}"
    return f"{_at_rate(total_after, rate)} - {_at_rate(total_before, rate)}"
