"""The reserve under other inflation and other payment patterns."""

from collections.abc import Iterator

import numpy as np

from runoff.methods import development, discounting, stresses
from runoff.methods.arrays import Floats, at_delay, divide, or_nil, padded
from runoff.valuation.book import SELECTED, Rows, Triangles
from runoff.valuation.estimates import Estimates

_PATTERN_STRESSES = ("settled_a_year_sooner", "settled_a_year_later", "early_claims_dearer")
_INFLATION_STRESSES = {"inflation_up_2_points": 0.02, "inflation_down_2_points": -0.02}
_FULLY_PAID_TOLERANCE = 1e-12


def stress_rows(estimates: Estimates) -> Iterator[Rows]:
    triangles = estimates.triangles
    cash = or_nil(estimates.cash[SELECTED]).sum(1)
    years = discounting.mid_period_years(cash.shape[-1], triangles.step)
    stressed_reserves = {}  # (method, stress) -> [segment]
    for stress, extra_inflation in _INFLATION_STRESSES.items():
        stressed_reserves[SELECTED, stress] = (cash * (1 + extra_inflation) ** years).sum(-1)

    for members, origins, group in estimates.groups:
        if not group.triangles.has("paid").any():
            continue
        ultimate = estimates.reserve("paid_chain_ladder")[members, origins] + group.triangles.to_date
        shares = _paid_shares(group.pattern("paid_chain_ladder").selected)
        patterns = _stressed_patterns(shares, triangles.per_year)
        for stress, pattern in zip(_PATTERN_STRESSES, patterns, strict=True):
            reserve = stressed_reserves.setdefault(("paid_chain_ladder", stress), np.full(len(cash), np.nan))
            reserve[members] = _reserve_on_pattern(group.triangles, ultimate, shares, pattern)
            yield group.triangles.rows(
                "stressed_patterns",
                np.isfinite(pattern),
                {"delay": np.arange(pattern.shape[1])},
                stress=stress,
                base_share=padded(shares, pattern.shape[1], 1.0),
                paid_share=pattern,
            )

    for (method, stress), reserve in stressed_reserves.items():
        yield triangles.rows(
            "stresses",
            estimates.ran(method) & triangles.has("paid") & np.isfinite(reserve),
            method=method,
            stress=stress,
            base_reserve=np.nansum(estimates.reserve(method), 1),
            reserve=reserve,
        )


def _paid_shares(factors: Floats) -> Floats:
    """[segment, delay]: the share of ultimate that is paid by each delay."""
    cumulative = development.growth(factors[:, None], np.zeros((len(factors), 1), int))[:, 0]
    return divide(cumulative, cumulative[:, -1:])


def _reserve_on_pattern(
    triangles: Triangles, ultimate: Floats, base_shares: Floats, stressed_shares: Floats
) -> Floats:
    """[segment]: the reserve when paid to date stands, and is grossed up on the stressed pattern."""
    base_share = at_delay(base_shares[:, None], triangles.delay)
    stressed_share = at_delay(stressed_shares[:, None], triangles.delay)
    reserve = ultimate * divide(base_share, stressed_share) - triangles.to_date
    total: Floats = np.where(triangles.present & (triangles.to_date != 0), reserve, 0).sum(1)
    return total


def _stressed_patterns(shares: Floats, per_year: int) -> Floats:
    """[stress, segment, delay]: the paid shares under each of _PATTERN_STRESSES."""
    delays = shares.shape[1] + per_year
    patterns = np.full((len(_PATTERN_STRESSES), len(shares), delays), np.nan)
    for i in np.flatnonzero(np.isfinite(shares).all(1)):
        # The pattern ends one delay after the last at which something is unpaid.
        unpaid_delays = np.flatnonzero(np.abs(shares[i] - 1) > _FULLY_PAID_TOLERANCE)
        periods = int(np.max(unpaid_delays, initial=-1)) + 2
        base = shares[i, :periods]
        sooner = stresses.settled_in(base, max(periods - per_year, 1))
        later = stresses.settled_in(base, periods + per_year)
        dearer = stresses.severity_shift(base)
        patterns[:, i] = [padded(pattern, delays, 1.0) for pattern in (sooner, later, dearer)]
    return patterns
