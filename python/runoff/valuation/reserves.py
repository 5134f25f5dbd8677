"""Reserves and their cash flows as rows."""

from collections.abc import Iterator

import numpy as np

from runoff.errors import Refusal
from runoff.methods import discounting
from runoff.methods.arrays import Floats, latest
from runoff.tables import long_form
from runoff.valuation.book import Estimates
from runoff.valuation.context import Context, broadest_first
from runoff.valuation.outputs import Rows
from runoff.valuation.transitional import regrouped

COLUMNS = {
    "reserves": "segment varchar, basis varchar, method varchar, origin_month integer, "
    "valuation_month integer, paid double, incurred double, ultimate double, reserve double",
    "cash_flows": "segment varchar, basis varchar, method varchar, origin_month integer, period integer, "
    "amount double, present_value double, years double",
}


def discount(context: Context, periods: int, months: int) -> tuple[Floats, Floats]:
    """Years to the middle of each future period, and its discount factor."""
    rows = broadest_first(context.assumptions.yield_curve, (), ("years",))
    if rows and context.settings.discount_rate:
        raise Refusal(f"{rows[0].place}: give either a yield_curve or the setting discount_rate, not both.")
    curve = sorted((row["years"], row["rate"]) for row in rows) or [(0.0, context.settings.discount_rate)]
    years = discounting.mid_period_years(periods, months)
    return years, discounting.discount_factors(years, *np.array(curve).T)


def reserve_rows(now: Estimates, method: str, context: Context) -> Iterator[Rows]:
    t = now.triangles
    paid, incurred = latest(t.cells["paid"]), latest(t.cells["incurred"])
    cash = now.cash[method]
    reserve = now.reserve(method)
    yield Rows(
        "reserves",
        long_form(
            t.axes,
            ~np.isnan(reserve),
            basis=t.basis,
            method=method,
            valuation_month=t.valuation,
            paid=paid,
            incurred=incurred,
            ultimate=t.to_date + reserve,
            reserve=reserve + 0 * paid,
        ),
    )
    years, factor = discount(context, cash.shape[-1], t.step)
    yield Rows(
        "cash_flows",
        long_form(
            t.axes | {"period": t.valuation + t.step * np.arange(1, len(years) + 1)},
            (cash != 0) & ~np.isnan(reserve + paid)[..., None],
            basis=t.basis,
            method=method,
            amount=cash,
            present_value=cash * factor,
            years=years,
        ),
    )


def unreported_rows(now: Estimates) -> Iterator[Rows]:
    t = now.triangles
    if now.states and (claims := now.states.unreported):
        yield Rows(
            "unreported_claims",
            long_form(
                t.axes,
                now.states.method.runs[:, None] & (t.delay >= 0),
                claim_count=regrouped(claims.count.sum(-1), claims.months, t),
                reserve=now.states.unreported_cash.sum(-1),
            ),
        )
