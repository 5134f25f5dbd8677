"""The reserve under other inflation and other payment patterns."""

from collections.abc import Iterator

import numpy as np

from runoff.methods import development, discounting, stresses
from runoff.methods.arrays import Floats, divide, padded
from runoff.tables import long_form
from runoff.valuation.book import Estimates
from runoff.valuation.outputs import Rows
from runoff.valuation.triangle_methods import SELECTED

_INFLATION_STRESSES = {"inflation_up_2_points": 0.02, "inflation_down_2_points": -0.02}


def stress_rows(now: Estimates) -> Iterator[Rows]:
    t = now.triangles

    def stressed_reserve(method: str, stress: str, reserve: Floats) -> Iterator[Rows]:
        base = np.nansum(now.reserve(method), 1)
        yield Rows(
            "stresses",
            long_form(
                {"segment": t.segments},
                now.ran(method) & t.has("paid") & np.isfinite(reserve),
                basis=t.basis,
                method=method,
                stress=stress,
                base_reserve=base,
                reserve=reserve,
            ),
        )

    cash = np.nan_to_num(now.cash[SELECTED]).sum(1)
    years = discounting.mid_period_years(cash.shape[-1], t.step)
    for stress, points in _INFLATION_STRESSES.items():
        yield from stressed_reserve(SELECTED, stress, (cash * (1 + points) ** years).sum(-1))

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
            yield Rows(
                "stressed_patterns",
                long_form(
                    {"segment": methods.t.segments, "delay": np.arange(pattern.shape[1])},
                    np.isfinite(pattern),
                    basis=t.basis,
                    stress=stress,
                    base_share=padded(shares, pattern.shape[1], 1.0),
                    paid_share=pattern,
                ),
            )
    for stress, reserve in stressed.items():
        yield from stressed_reserve("paid_chain_ladder", stress, reserve)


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
