"""The reserve under other inflation and other payment patterns."""

from collections.abc import Iterator

import numpy as np

from runoff.methods import development, discounting, stresses
from runoff.methods.arrays import Floats, divide, or_nil, padded
from runoff.valuation.book import SELECTED, Rows
from runoff.valuation.estimates import Estimates

_INFLATION_STRESSES = {"inflation_up_2_points": 0.02, "inflation_down_2_points": -0.02}


def stress_rows(now: Estimates) -> Iterator[Rows]:
    triangles = now.triangles

    def stressed_reserve(method: str, stress: str, reserve: Floats) -> Iterator[Rows]:
        base = np.nansum(now.reserve(method), 1)
        yield Rows.of(
            "stresses",
            {"segment": triangles.segments},
            now.ran(method) & triangles.has("paid") & np.isfinite(reserve),
            basis=triangles.basis,
            method=method,
            stress=stress,
            base_reserve=base,
            reserve=reserve,
        )

    cash = or_nil(now.cash[SELECTED]).sum(1)
    years = discounting.mid_period_years(cash.shape[-1], triangles.step)
    for stress, points in _INFLATION_STRESSES.items():
        yield from stressed_reserve(SELECTED, stress, (cash * (1 + points) ** years).sum(-1))

    stressed: dict[str, Floats] = {}
    for members, origins, methods in now.groups:
        if not methods.triangles.has("paid").any():
            continue
        selected = methods.pattern("paid_chain_ladder").selected
        ultimate = now.reserve("paid_chain_ladder")[members, origins] + methods.triangles.to_date
        level = development.growth(selected[:, None], np.zeros((len(members), 1), int))[:, 0]
        shares = divide(level, level[:, -1:])
        for stress, pattern in _stressed_patterns(shares, triangles.per_year).items():
            before, after = (
                np.take_along_axis(p, methods.triangles.delay.clip(0), 1) for p in (shares, pattern)
            )
            # Paid to date stands, and is grossed up on the other pattern.
            reserve = np.where(
                methods.triangles.to_date == 0,
                0,
                ultimate * divide(before, after) - methods.triangles.to_date,
            )
            total = np.where(methods.triangles.delay >= 0, reserve, 0).sum(1)
            stressed.setdefault(stress, np.full(len(triangles.segments), np.nan))[members] = total
            yield Rows.of(
                "stressed_patterns",
                {"segment": methods.triangles.segments, "delay": np.arange(pattern.shape[1])},
                np.isfinite(pattern),
                basis=triangles.basis,
                stress=stress,
                base_share=padded(shares, pattern.shape[1], 1.0),
                paid_share=pattern,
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
