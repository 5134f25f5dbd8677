"""Methods that lean on premium. All arrays are `[segment, origin]`.

`developed` is the share of ultimate that the pattern says has emerged: 1 / factor to ultimate.
"""

import numpy as np

from runoff.methods import cost_trend
from runoff.methods.arrays import Flags, Floats, divide, or_nil

USUAL_DRIFT = 0.03  # a year
SLIGHT_DRIFT = 0.01
LEAST_ORIGINS = 4
DECAY = 0.75  # a year, as Gluck suggests


def bornhuetter_ferguson(latest: Floats, developed: Floats, expected: Floats) -> Floats:
    """Ultimate = latest + (1 - developed) * expected (Bornhuetter and Ferguson, 1972)."""
    return latest + (1 - developed) * expected


def cape_cod_loss_ratio(latest: Floats, developed: Floats, premium: Floats) -> Floats:
    """sum latest / sum (premium * developed), as `[segment, 1]` (Bühlmann; Stanard)."""
    used = ~np.isnan(latest)
    used_up = np.where(used, premium * developed, 0).sum(1, keepdims=True)
    return divide(np.nansum(latest, 1, keepdims=True), used_up)


def cape_cod_on_counts(latest: Floats, developed: Floats, claims: Floats, per_year: int) -> Floats:
    """Each origin's expected ultimate: its ultimate `claims` at the book's cost per claim, with trend."""
    used_up = or_nil(claims * developed)
    trend = cost_trend.rate(or_nil(latest), used_up, per_year)
    exposure = claims * np.exp(trend[:, None] * (np.arange(claims.shape[1]) - claims.shape[1]))
    return exposure * cape_cod_loss_ratio(latest, developed, exposure)


def generalised_cape_cod(
    latest: Floats, developed: Floats, premium: Floats, trend: Floats, decay: Floats | float = 1.0
) -> Floats:
    """Each origin's expected ultimate (Gluck, 1997).

    `premium` is at one level of rates, and `trend` brings each origin's losses to one level of cost. In an
    origin's loss ratio, another counts for `decay` times less with each origin between them.
    """
    origin, known = np.arange(latest.shape[1]), ~np.isnan(latest)
    weight = np.reshape(decay, (-1, 1, 1)) ** np.abs(origin[:, None] - origin)
    losses, used_up = (
        weight @ np.where(known, own, 0)[..., None] for own in (latest * trend, premium * developed)
    )
    return premium * divide(losses, used_up)[..., 0] / trend


def drift(latest: Floats, developed: Floats, premium: Floats, per_year: int) -> tuple[Floats, Flags]:
    """[segment]: the log rate an origin at which the loss ratio rises, and whether that is clear.

    It is the slope of a line through the logs of the origins' loss ratios, weighted by their premium used up.
    Its credibility is Bühlmann's: the usual drift squared, over that plus the slope's own variance.
    """
    used_up = or_nil(premium * developed).clip(0) * (latest > 0)
    weight, origins = divide(used_up, used_up.sum(1, keepdims=True), 0.0), (used_up > 0).sum(1)
    ratio = np.log(np.where(used_up > 0, divide(latest, used_up), 1))
    x, y = (own - (weight * own).sum(1, keepdims=True) for own in (np.arange(latest.shape[1]), ratio))
    spread = (weight * x**2).sum(1)
    slope = divide((weight * x * y).sum(1), spread, 0.0) * (origins >= LEAST_ORIGINS)
    variance = divide((weight * (y - slope[:, None] * x) ** 2).sum(1), spread * (origins - 2).clip(1), np.inf)
    usual = (USUAL_DRIFT / per_year) ** 2
    believed = slope * usual / (usual + variance)
    return believed, (slope**2 > 4 * variance) & (np.abs(believed) * per_year > SLIGHT_DRIFT)
