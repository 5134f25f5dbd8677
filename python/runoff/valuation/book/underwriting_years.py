"""An underwriting year earns its premium, and has its accidents, for as long as its policies run."""

from dataclasses import replace

import numpy as np

from runoff.methods import development, earning
from runoff.methods.arrays import Floats, divide, latest, latest_delay, or_nil
from runoff.methods.link_ratios import known_steps, volume
from runoff.valuation.book.triangles import Triangles

_GROWS = 1.05  # times, over an origin's life, for premium to be a triangle of its own


def with_ultimate_premium(triangles: Triangles, is_earned: bool, policy: int) -> Triangles:
    """Each cell's premium becomes the ultimate premium of what had been written, as it was known then.

    Where earned premium develops, it also shows the share that is earned, in the cells `earned_share`.
    """
    premium, age = (
        triangles.cells["premium"],
        (triangles.dates - triangles.origins[:, None] + 1).astype(float),
    )
    written = (age / triangles.origin_months).clip(0, 1)
    earned = earning.earned_share(age, triangles.origin_months, policy)
    factors = or_nil(volume(premium, known_steps(premium)), 1.0)
    develops = (factors.prod(-1) > _GROWS)[..., None]
    ultimate = premium.copy()
    for month in (
        np.unique(triangles.periods[triangles.periods <= triangles.valuation]) if develops.any() else []
    ):
        known = np.where(triangles.periods <= month, premium, np.nan)
        factors = or_nil(volume(known, known_steps(known)), 1.0)
        whole = latest(known) * development.to_ultimate(factors, latest_delay(known))
        # A young triangle has yet to see any origin wholly earned.
        seen = np.where(np.isnan(known), 0, earned * written if is_earned else written).max((1, 2))
        ultimate = np.where(
            develops & (triangles.periods == month),
            divide(whole, seen[:, None])[..., None] * written,
            ultimate,
        )
    if not is_earned:
        return replace(triangles, cells=triangles.cells | {"premium": ultimate})
    ultimate = np.where(develops, ultimate, premium * _from_earned_to_date(triangles, earned))
    share = np.where(develops, divide(premium, ultimate).clip(0, 1), np.nan)
    return replace(triangles, cells=triangles.cells | {"premium": ultimate, "earned_share": share})


def _from_earned_to_date(triangles: Triangles, earned: Floats) -> Floats:
    """One figure for an origin may be what is earned so far, or all that will be. The newest tells."""
    today = np.where(triangles.periods == triangles.valuation, earned, 0).sum(1)
    today, premium = np.where(today > 0, today, 1), triangles.latest("premium")
    whole = np.flatnonzero(today > 0.999)[-1:]
    written = min((triangles.valuation - triangles.origins[-1] + 1) / triangles.origin_months, 1)
    newest = divide(premium[:, -1], written * premium[:, whole].sum(1), 0.0)
    found: Floats = np.where(newest[:, None] < today[-1] ** 0.5, 1 / today, 1)[..., None]
    return found


def earned_share(triangles: Triangles, policy: int) -> Floats:
    """`[segment, origin]`: of the accidents that its ultimate is for, the share that has happened."""
    if not triangles.is_underwriting:
        return np.ones(triangles.to_date.shape)
    age = (triangles.valuation - triangles.origins + 1).astype(float)
    return or_nil(
        triangles.latest("earned_share"), earning.earned_share(age, triangles.origin_months, policy)
    )
