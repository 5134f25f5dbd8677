"""Reserves, cash flows, backtests and stresses as tables."""

from collections.abc import Sequence

import numpy as np

from runoff.errors import Refusal
from runoff.methods import development, discounting, stresses
from runoff.methods.arrays import Floats, divide, latest, padded
from runoff.tables import long_form
from runoff.valuation.book import Estimates
from runoff.valuation.context import Context, broadest_first
from runoff.valuation.transitional import regrouped
from runoff.valuation.triangle_methods import SELECTED
from runoff.valuation.weights import comparable, paid_by, paid_since

_INFLATION_STRESSES = {"inflation_up_2_points": 0.02, "inflation_down_2_points": -0.02}


def discount(context: Context, periods: int, months: int) -> tuple[Floats, Floats]:
    """Years to the middle of each future period, and its discount factor."""
    rows = broadest_first(context.assumptions.yield_curve, (), ("years",))
    if rows and context.settings.discount_rate:
        raise Refusal(f"{rows[0].place}: give either a yield_curve or the setting discount_rate, not both.")
    curve = sorted((row["years"], row["rate"]) for row in rows) or [(0.0, context.settings.discount_rate)]
    years = discounting.mid_period_years(periods, months)
    return years, discounting.discount_factors(years, *np.array(curve).T)


def record_reserves(now: Estimates, context: Context) -> None:
    t = now.triangles
    paid, incurred = latest(t.cells["paid"]), latest(t.cells["incurred"])
    for method, cash in now.cash.items():
        reserve = now.reserve(method)
        context.frames["reserves"].append(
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
            )
        )
        years, factor = discount(context, cash.shape[-1], t.step)
        context.frames["cash_flows"].append(
            long_form(
                t.axes | {"period": t.valuation + t.step * np.arange(1, len(years) + 1)},
                (cash != 0) & ~np.isnan(reserve + paid)[..., None],
                basis=t.basis,
                method=method,
                amount=cash,
                present_value=cash * factor,
                years=years,
            )
        )


def record_unreported(now: Estimates, context: Context) -> None:
    t = now.triangles
    if now.states and (claims := now.states.unreported):
        context.frames["unreported_claims"].append(
            long_form(
                t.axes,
                now.states.method.runs[:, None] & (t.delay >= 0),
                claim_count=regrouped(claims.count.sum(-1), claims.months, t),
                reserve=now.states.unreported_cash.sum(-1),
            )
        )


def record_backtests(history: Sequence[Estimates], context: Context) -> None:
    now = history[0]
    t, standing = now.triangles, now.reserve(SELECTED)
    for then in history[1:]:
        counted, actual = comparable(then), paid_since(then, now)

        def total(values: Floats, counted: np.ndarray = counted) -> Floats:
            summed: Floats = np.where(counted, values, 0).sum(1)
            return summed

        for method, cash in then.cash.items():
            reserve = then.reserve(method)
            forecast = paid_by(cash, then, now)
            context.frames["backtest"].append(
                long_form(
                    {"segment": t.segments},
                    then.ran(method) & counted.any(1) & t.has("paid"),
                    basis=t.basis,
                    method=method,
                    cut_month=then.triangles.valuation,
                    reserve=np.nansum(reserve, 1),
                    tested_reserve=total(reserve),
                    forecast_paid=total(forecast),
                    actual_paid=total(actual),
                    reestimate=total(actual + now.reserve(method)),
                    hindsight_reserve=total(actual + standing),
                )
            )


def record_opening(then: Estimates, now: Estimates, context: Context) -> None:
    """The selected reserve at an earlier cut, for a roll-forward with no stored valuation."""
    t, cash = then.triangles, then.cash[SELECTED]
    periods = (now.triangles.valuation - t.valuation) // t.step
    context.frames["opening"].append(
        long_form(
            t.axes,
            ~np.isnan(cash.sum(-1)) & t.has("paid")[:, None],
            basis=t.basis,
            opening_month=t.valuation,
            paid=t.to_date,
            reserve=cash.sum(-1),
            expected_paid=cash[..., :periods].sum(-1),
        )
    )


def record_stresses(now: Estimates, context: Context) -> None:
    t = now.triangles

    def record(method: str, stress: str, reserve: Floats) -> None:
        base = np.nansum(now.reserve(method), 1)
        context.frames["stresses"].append(
            long_form(
                {"segment": t.segments},
                now.ran(method) & t.has("paid") & np.isfinite(reserve),
                basis=t.basis,
                method=method,
                stress=stress,
                base_reserve=base,
                reserve=reserve,
            )
        )

    cash = np.nan_to_num(now.cash[SELECTED]).sum(1)
    years = discounting.mid_period_years(cash.shape[-1], t.step)
    for stress, points in _INFLATION_STRESSES.items():
        record(SELECTED, stress, (cash * (1 + points) ** years).sum(-1))

    stressed: dict[str, Floats] = {}
    for members, origins, methods in now.groups:
        if not methods.t.has("paid").any():
            continue
        selected = methods.pattern("paid_chain_ladder").selected
        ultimate = now.reserve("paid_chain_ladder")[members, origins] + methods.t.to_date
        level = development.growth(selected[:, None], np.zeros((len(members), 1), int))[:, 0]
        shares = divide(level, level[:, -1:])
        for stress, pattern in _stressed_patterns(shares, t.per_year).items():
            before, after = (np.take_along_axis(p, methods.t.delay.clip(0), 1) for p in (shares, pattern))
            # Paid to date stands, and is grossed up on the other pattern.
            reserve = np.where(
                methods.t.to_date == 0, 0, ultimate * divide(before, after) - methods.t.to_date
            )
            total = np.where(methods.t.delay >= 0, reserve, 0).sum(1)
            stressed.setdefault(stress, np.full(len(t.segments), np.nan))[members] = total
            context.frames["stressed_patterns"].append(
                long_form(
                    {"segment": methods.t.segments, "delay": np.arange(pattern.shape[1])},
                    np.isfinite(pattern),
                    basis=t.basis,
                    stress=stress,
                    base_share=padded(shares, pattern.shape[1], 1.0),
                    paid_share=pattern,
                )
            )
    for stress, reserve in stressed.items():
        record("paid_chain_ladder", stress, reserve)


def _stressed_patterns(shares: Floats, per_year: int) -> dict[str, Floats]:
    length = shares.shape[1] + per_year
    found = {
        name: np.full((len(shares), length), np.nan)
        for name in ("settled_a_year_sooner", "settled_a_year_later", "early_claims_dearer")
    }
    for i in np.flatnonzero(np.isfinite(shares).all(1)):
        periods = int(np.max(np.flatnonzero(np.abs(shares[i] - 1) > 1e-12), initial=-1)) + 2
        pattern = shares[i, :periods]
        for name, own in zip(
            found,
            (
                stresses.settled_in(pattern, max(periods - per_year, 1)),
                stresses.settled_in(pattern, periods + per_year),
                stresses.severity_shift(pattern),
            ),
            strict=True,
        ):
            found[name][i] = padded(own, length, 1.0)
    return found
