"""An underwriting year earns its premium, and has its accidents, for as long as its policies run."""

from dataclasses import replace

import numpy as np

from runoff.methods import development, earning
from runoff.methods.arrays import Floats, divide, latest, latest_delay, or_nil
from runoff.methods.link_ratios import known_steps, volume
from runoff.valuation.book.triangles import Triangles

# Premium is projected as a triangle if it grows by more than this factor over an origin's life.
_MIN_PREMIUM_GROWTH = 1.05
_FULLY_EARNED = 0.999


def with_ultimate_premium(triangles: Triangles, is_earned: bool, policy_months: int) -> Triangles:
    """Replace each cell's premium by the ultimate premium of what had been written, as it was known then.

    Where earned premium develops, it also shows the share that is earned. That becomes the measure
    `earned_share`.
    """
    premium = triangles.cells["premium"]
    age = (triangles.dates - triangles.origins[:, None] + 1).astype(float)
    written = (age / triangles.origin_months).clip(0, 1)
    earned = earning.earned_share(age, triangles.origin_months, policy_months)
    develops = (_chain_ladder_factors(premium).prod(-1) > _MIN_PREMIUM_GROWTH)[..., None]

    ultimate = premium.copy()
    if develops.any():
        emerged = earned * written if is_earned else written
        for month in np.unique(triangles.periods[triangles.periods <= triangles.valuation]):
            known = np.where(triangles.periods <= month, premium, np.nan)
            to_ultimate = development.to_ultimate(_chain_ladder_factors(known), latest_delay(known))
            projected = latest(known) * to_ultimate
            # A young triangle has yet to see any origin wholly earned, so its projection is grossed up.
            most_emerged = np.where(np.isnan(known), 0, emerged).max((1, 2))
            ultimate_written = divide(projected, most_emerged[:, None])[..., None] * written
            ultimate = np.where(develops & (triangles.periods == month), ultimate_written, ultimate)
    if not is_earned:
        return replace(triangles, cells=triangles.cells | {"premium": ultimate})

    ultimate = np.where(develops, ultimate, premium * _earned_to_ultimate(triangles, earned))
    share = np.where(develops, divide(premium, ultimate).clip(0, 1), np.nan)
    return replace(triangles, cells=triangles.cells | {"premium": ultimate, "earned_share": share})


def _chain_ladder_factors(premium: Floats) -> Floats:
    return or_nil(volume(premium, known_steps(premium)), 1.0)


def _earned_to_ultimate(triangles: Triangles, earned: Floats) -> Floats:
    """[segment, origin, 1]: the factor to ultimate for an earned premium that is given once for an origin.

    Such a figure may be the premium earned so far, or all that will be earned. The newest origin tells which.
    If it is half earned, its figure should be about 0.5 of the last fully earned origin's in the first case,
    and about 1 in the second. The dividing line is the geometric mean of the two, 0.71.
    """
    earned_today = np.where(triangles.periods == triangles.valuation, earned, 0).sum(1)
    earned_today = np.where(earned_today > 0, earned_today, 1)
    premium = triangles.latest("premium")
    last_fully_earned = np.flatnonzero(earned_today > _FULLY_EARNED)[-1:]
    newest_written = min((triangles.valuation - triangles.origins[-1] + 1) / triangles.origin_months, 1)
    newest_ratio = divide(premium[:, -1], newest_written * premium[:, last_fully_earned].sum(1), 0.0)
    is_earned_so_far = newest_ratio[:, None] < earned_today[-1] ** 0.5
    factors: Floats = np.where(is_earned_so_far, 1 / earned_today, 1)[..., None]
    return factors


def earned_share(triangles: Triangles, policy_months: int) -> Floats:
    """[segment, origin]: the share that has happened of the accidents that the origin's ultimate covers."""
    if not triangles.is_underwriting:
        return np.ones(triangles.to_date.shape)
    age = (triangles.valuation - triangles.origins + 1).astype(float)
    if_written_evenly = earning.earned_share(age, triangles.origin_months, policy_months)
    return or_nil(triangles.latest("earned_share"), if_written_evenly)
