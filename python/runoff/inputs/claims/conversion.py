"""The last step in reading claims' money: into one currency, with a record of how it divides."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from runoff.assumptions import Row
from runoff.engines import claim_sql
from runoff.inputs.claims import calendars, components, currencies, parameters, positions, splits
from runoff.inputs.claims.claim_money import ClaimMoney
from runoff.inputs.claims.claim_rows import NO_ROWS, ClaimRows
from runoff.inputs.judgement import rates_for
from runoff.inputs.mapping import Columns, Formula, Names, check_named
from runoff.settings import Settings


class Divided(NamedTuple):
    rows: ClaimRows
    money: ClaimMoney
    rates: dict[str, float]
    splits: str | None


def components_of(
    rows: ClaimRows, money: ClaimMoney, names: Names, given: Mapping[str, Formula], settings: Settings
) -> dict[str, Formula]:
    if not settings.components:
        return {}
    rows.must_be_local("components to project apart")
    return components.formulas(rows.source, money, names, given)


def divided(
    rows: ClaimRows,
    money: ClaimMoney,
    parts: dict[str, Formula],
    shape: str,
    columns: Columns,
    settings: Settings,
    exchange_rates: Sequence[Row],
) -> Divided:
    check_named(rows.source, money.columns, columns, settings)
    rates, shares = {}, []
    # A part that no sum mentions moves as its whole does.
    moving = money.movements | {
        column
        for name, formula in parts.items()
        for column in formula
        if column not in money.columns
        and set(money.paid if name.endswith("paid") else money.estimate) <= money.movements
    }
    if settings.reporting_currency and columns.get("currency"):
        rows, codes = currencies.codes_in(rows, columns["currency"][0], settings)
        rates = rates_for(codes, _valuation_month(rows, shape, settings), exchange_rates, settings)
        wholes = {"paid": money.paid, "estimate": money.estimate}
        rows, parts, moving = currencies.converted(rows, parts | wholes, moving, rates)
        money = replace(money, paid=parts["paid"], estimate=parts["estimate"], movements=moving)
        shares.append(splits.Share("currency", "currency", money.paid, money.estimate))
    for name in ("expense", "recovery"):
        if f"{name}_paid" in parts:
            shares.append(
                splits.Share("component", f"'{name}'", parts[f"{name}_paid"], parts.get(f"{name}_case", {}))
            )
    split = splits.select(rows, shares, moving, shape == "transactions", settings) if shares else None
    return Divided(rows, money, rates, split)


def _valuation_month(rows: ClaimRows, shape: str, settings: Settings) -> int:
    """By the rule that the run will follow. It needs only the dates."""
    assert rows.ask
    selects = {"history": NO_ROWS, "transactions": NO_ROWS, shape: positions.as_given(rows, {}, {})}
    selects["parameters"] = parameters.select(parameters.stated(settings, shape, {}))
    profile = rows.ask(claim_sql.compiled("claim_profile", selects)).dropna(subset="period")
    parameters.check_profile(rows.source, profile, settings)
    return max(calendar.valuation_month for calendar in calendars.of_segments(profile, settings).values())
