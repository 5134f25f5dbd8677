"""Reserves and their cash flows as rows."""

from collections.abc import Iterator

import numpy as np

from runoff.errors import Refusal
from runoff.methods import discounting
from runoff.methods.arrays import Floats
from runoff.valuation.book import Context, Rows, broadest_first
from runoff.valuation.estimates.every_method import Estimates


def discount(context: Context, periods: int, months: int) -> tuple[Floats, Floats]:
    """Years to the middle of each future period, and its discount factor."""
    rows = broadest_first(context.assumptions.yield_curve, (), ("years",))
    if rows and context.settings.discount_rate:
        raise Refusal(f"{rows[0].place}: give either a yield_curve or the setting discount_rate, not both.")
    curve = sorted((row["years"], row["rate"]) for row in rows) or [(0.0, context.settings.discount_rate)]
    years = discounting.mid_period_years(periods, months)
    return years, discounting.discount_factors(years, *np.array(curve).T)


def reserve_rows(now: Estimates, method: str) -> Iterator[Rows]:
    triangles = now.triangles
    paid, incurred = triangles.latest("paid"), triangles.latest("incurred")
    reserve = now.reserve(method)
    yield triangles.rows(
        "reserves",
        ~np.isnan(reserve),
        method=method,
        valuation_month=triangles.valuation,
        paid=paid,
        incurred=incurred,
        ultimate=triangles.to_date + reserve,
        reserve=reserve + 0 * paid,
    )


def cash_flow_rows(now: Estimates, method: str, context: Context) -> Iterator[Rows]:
    triangles, cash = now.triangles, now.cash[method]
    years, factor = discount(context, cash.shape[-1], triangles.step)
    yield triangles.rows(
        "cash_flows",
        (cash != 0) & ~np.isnan(now.reserve(method) + triangles.latest("paid"))[..., None],
        {"period": triangles.valuation + triangles.step * np.arange(1, len(years) + 1)},
        method=method,
        amount=cash,
        present_value=cash * factor,
        years=years,
    )
