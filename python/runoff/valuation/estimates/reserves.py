"""Reserves and their cash flows as rows."""

from collections.abc import Iterable, Iterator

import numpy as np

from runoff.errors import InputError
from runoff.methods import discounting
from runoff.methods.arrays import Floats, divide, in_blocks, or_nil, padded
from runoff.valuation.book import Context, Rows, broadest_first, chain_ladder_of
from runoff.valuation.estimates.every_method import MEASURES, Estimates


def discount(estimates: Estimates, context: Context) -> tuple[Floats, Floats]:
    """[segment, origin, period]: the mean years until the period's payments, and their discount factor.

    Claims show when in a period they are paid. Without claims, payments fall in the period's middle.
    """
    rows = broadest_first(context.assumptions.yield_curve, (), ("years",))
    if rows and context.settings.discount_rate:
        raise InputError(
            f"{rows[0].location}: give either a yield_curve or the setting discount_rate, not both."
        )
    curve = sorted((row["years"], row["rate"]) for row in rows) or [(0.0, context.settings.discount_rate)]
    periods = max(cash.shape[-1] for cash in estimates.cash.values())
    step = estimates.triangles.step

    def at_middles(count: int, months: int) -> Floats:
        """Stack the years to the middle of each period on their discount factors."""
        years = discounting.mid_period_years(count, months)
        factors = discounting.discount_factors(years, *np.array(curve).T)
        return np.array([years, factors])[:, None, None]

    timing = at_middles(periods, step)
    states = estimates.states
    if states and step // states.method.cohorts.grain > 1:
        # Average over the states' shorter periods, weighted by the size of their payments.
        per_step = step // states.method.cohorts.grain
        state_periods = periods * per_step
        size = padded(np.abs(states.cash), state_periods)[..., :state_periods]
        weighted = in_blocks(size * at_middles(state_periods, step // per_step), per_step)
        total = in_blocks(size, per_step)
        timing = np.where(total > 0, divide(weighted, total), timing)
    return timing[0], timing[1]


def reserve_rows(estimates: Estimates, method: str) -> Iterator[Rows]:
    triangles = estimates.triangles
    paid = triangles.latest("paid")
    reserve = estimates.reserve(method)
    yield triangles.rows(
        "reserves",
        ~np.isnan(reserve),
        method=method,
        valuation_month=triangles.valuation,
        paid=paid,
        incurred=triangles.latest("incurred"),
        ultimate=triangles.to_date + reserve,
        reserve=np.where(np.isnan(paid), np.nan, reserve),  # without paid, only the ultimate is known
    )


def cash_flow_rows(estimates: Estimates, methods: Iterable[str], context: Context) -> Iterator[Rows]:
    triangles = estimates.triangles
    has_paid = ~np.isnan(triangles.latest("paid"))
    years, factor = discount(estimates, context)
    for method in methods:
        cash = estimates.cash[method]
        periods = cash.shape[-1]
        has_reserve = has_paid & ~np.isnan(estimates.reserve(method))
        yield triangles.rows(
            "cash_flows",
            (cash != 0) & has_reserve[..., None],
            {"period": triangles.valuation + triangles.step * np.arange(1, periods + 1)},
            method=method,
            amount=cash,
            present_value=cash * factor[..., :periods],
            years=years[..., :periods],
            period_start=triangles.valuation + 1 + triangles.step * np.arange(periods),
        )


def projected_cells(estimates: Estimates) -> Iterator[Rows]:
    """Yield the cells that the triangle methods used, for the segments where they differ from the input's."""
    triangles = estimates.triangles
    projected = estimates.projected
    differs = np.full(len(triangles.segments), bool(triangles.uneven))
    for measure in MEASURES:
        # Infinity stands in for NaN, so that two unknown cells compare as equal.
        is_changed = or_nil(projected.cells[measure], np.inf) != or_nil(triangles.cells[measure], np.inf)
        differs |= is_changed.any((1, 2))
    paid = projected.cells["paid"]
    incurred = projected.cells["incurred"]
    yield projected.rows(
        "projected_cells",
        differs[:, None, None] & ~(np.isnan(paid) & np.isnan(incurred)),
        {"delay": np.arange(projected.delays)},
        period=projected.periods,
        paid=paid,
        incurred=incurred,
    )


def origin_factors(estimates: Estimates) -> Iterator[Rows]:
    """Yield each origin's inputs to the chain ladders, and to the methods that share their patterns."""
    for members, origins, group in estimates.groups:
        triangles = group.triangles
        for measure in MEASURES:
            if not triangles.has(measure).any():
                continue
            pattern = group.pattern(chain_ladder_of(measure))
            yield triangles.rows(
                "origin_factors",
                triangles.present & ~np.isnan(pattern.to_ultimate + pattern.to_date),
                measure=measure,
                delay=pattern.delay,
                to_date=pattern.to_date,
                to_ultimate=pattern.to_ultimate,
                left_out=estimates.left_out[members, origins],
                claim_count=group.counts_so_far(),
            )
