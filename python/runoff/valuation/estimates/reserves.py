"""Reserves and their cash flows as rows."""

from collections.abc import Iterable, Iterator

import numpy as np

from runoff.errors import InputError
from runoff.methods import discounting
from runoff.methods.arrays import Floats, divide, in_blocks, or_nil, padded
from runoff.valuation.book import Context, Rows, broadest_first, chain_ladder_of
from runoff.valuation.estimates.every_method import Estimates


def discount(now: Estimates, context: Context) -> tuple[Floats, Floats]:
    """`[segment, origin, period]`: the mean years until its payments, and their discount factor.

    Claims show when in a period they are paid. Without them, it is taken to be the middle.
    """
    rows = broadest_first(context.assumptions.yield_curve, (), ("years",))
    if rows and context.settings.discount_rate:
        raise InputError(
            f"{rows[0].location}: give either a yield_curve or the setting discount_rate, not both."
        )
    curve = sorted((row["years"], row["rate"]) for row in rows) or [(0.0, context.settings.discount_rate)]
    periods, step = max(cash.shape[-1] for cash in now.cash.values()), now.triangles.step

    def at_middles(count: int, months: int) -> Floats:
        years = discounting.mid_period_years(count, months)
        return np.array([years, discounting.discount_factors(years, *np.array(curve).T)])

    found = at_middles(periods, step)[:, None, None]
    if now.states and (each := step // now.states.method.cohorts.grain) > 1:
        size = padded(np.abs(now.states.cash), periods * each)[..., : periods * each]
        weighted = in_blocks(size * at_middles(periods * each, step // each)[:, None, None], each)
        found = np.where((total := in_blocks(size, each)) > 0, divide(weighted, total), found)
    return found[0], found[1]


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


def cash_flow_rows(now: Estimates, methods: Iterable[str], context: Context) -> Iterator[Rows]:
    triangles, paid, (years, factor) = now.triangles, now.triangles.latest("paid"), discount(now, context)
    for method in methods:
        cash, periods = now.cash[method], now.cash[method].shape[-1]
        yield triangles.rows(
            "cash_flows",
            (cash != 0) & ~np.isnan(now.reserve(method) + paid)[..., None],
            {"period": triangles.valuation + triangles.step * np.arange(1, periods + 1)},
            method=method,
            amount=cash,
            present_value=cash * factor[..., :periods],
            years=years[..., :periods],
            period_start=triangles.valuation + 1 + triangles.step * np.arange(periods),
        )


def projected_cells(now: Estimates) -> Iterator[Rows]:
    """The cells that the triangle methods used, where they are not simply the input's."""
    triangles, used = now.triangles, now.projected
    differs = np.full(len(triangles.segments), bool(triangles.uneven))
    for name in ("paid", "incurred"):
        differs |= (or_nil(used.cells[name], np.inf) != or_nil(triangles.cells[name], np.inf)).any((1, 2))
    paid, incurred = used.cells["paid"], used.cells["incurred"]
    shown, delay = differs[:, None, None] & ~(np.isnan(paid) & np.isnan(incurred)), np.arange(used.delays)
    yield used.rows(
        "projected_cells", shown, {"delay": delay}, period=used.periods, paid=paid, incurred=incurred
    )


def origin_factors(now: Estimates) -> Iterator[Rows]:
    """What the chain ladders, and the methods that share their patterns, take for each origin."""
    for members, origins, group in now.groups:
        triangles = group.triangles
        for measure in (measure for measure in ("paid", "incurred") if triangles.has(measure).any()):
            pattern = group.pattern(chain_ladder_of(measure))
            yield triangles.rows(
                "origin_factors",
                triangles.present & ~np.isnan(pattern.to_ultimate + pattern.to_date),
                measure=measure,
                delay=pattern.delay,
                to_date=pattern.to_date,
                to_ultimate=pattern.to_ultimate,
                left_out=now.left_out[members, origins],
                claim_count=group.counts_so_far(),
            )
