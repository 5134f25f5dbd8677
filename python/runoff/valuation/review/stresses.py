"""The reserve under other inflation and other payment patterns."""

from collections.abc import Iterator

import numpy as np

from runoff.methods import development, discounting, stresses
from runoff.methods.arrays import Floats, at_delay, divide, or_nil, padded
from runoff.valuation.book import SELECTED, Rows
from runoff.valuation.estimates import Estimates

_PATTERNS = ("settled_a_year_sooner", "settled_a_year_later", "early_claims_dearer")
_INFLATION = {"inflation_up_2_points": 0.02, "inflation_down_2_points": -0.02}


def stress_rows(now: Estimates) -> Iterator[Rows]:
    triangles, cash = now.triangles, or_nil(now.cash[SELECTED]).sum(1)
    years = discounting.mid_period_years(cash.shape[-1], triangles.step)
    stressed = {
        (SELECTED, name): (cash * (1 + points) ** years).sum(-1) for name, points in _INFLATION.items()
    }
    for members, origins, group in now.groups:
        own = group.triangles
        if not own.has("paid").any():
            continue
        selected = group.pattern("paid_chain_ladder").selected
        ultimate = now.reserve("paid_chain_ladder")[members, origins] + own.to_date
        level = development.growth(selected[:, None], np.zeros((len(members), 1), int))[:, 0]
        shares = divide(level, level[:, -1:])
        for stress, pattern in zip(_PATTERNS, _stressed_patterns(shares, own.per_year), strict=True):
            # Paid to date stands, and is grossed up on the other pattern.
            before, after = at_delay(shares[:, None], own.delay), at_delay(pattern[:, None], own.delay)
            reserve = np.where(
                own.present & (own.to_date != 0), ultimate * divide(before, after) - own.to_date, 0
            )
            total = stressed.setdefault(("paid_chain_ladder", stress), np.full(len(cash), np.nan))
            total[members], delays = reserve.sum(1), {"delay": np.arange(pattern.shape[1])}
            columns = {"base_share": padded(shares, pattern.shape[1], 1.0), "paid_share": pattern}
            yield own.rows("stressed_patterns", np.isfinite(pattern), delays, stress=stress, **columns)
    for (method, stress), reserve in stressed.items():
        shown, base = (
            now.ran(method) & triangles.has("paid") & np.isfinite(reserve),
            np.nansum(now.reserve(method), 1),
        )
        yield triangles.rows(
            "stresses", shown, method=method, stress=stress, base_reserve=base, reserve=reserve
        )


def _stressed_patterns(shares: Floats, per_year: int) -> Floats:
    """`[stress, segment, delay]`, for each of _PATTERNS."""
    found = np.full((len(_PATTERNS), len(shares), shares.shape[1] + per_year), np.nan)
    for i in np.flatnonzero(np.isfinite(shares).all(1)):
        periods = int(np.max(np.flatnonzero(np.abs(shares[i] - 1) > 1e-12), initial=-1)) + 2
        pattern = shares[i, :periods]
        sooner = stresses.settled_in(pattern, max(periods - per_year, 1))
        later, dearer = stresses.settled_in(pattern, periods + per_year), stresses.severity_shift(pattern)
        found[:, i] = [padded(own, found.shape[-1], 1.0) for own in (sooner, later, dearer)]
    return found
