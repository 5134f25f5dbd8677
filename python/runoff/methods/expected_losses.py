"""Methods that lean on premium.

`developed` is the share of ultimate that the pattern says has emerged: 1 / factor to ultimate. Premium times
that share is the used-up premium.
"""

import numpy as np

from runoff.methods import cost_trend
from runoff.methods.arrays import Flags, Floats, divide, or_nil

USUAL_DRIFT = 0.03  # a year: how far from nil the drift in a loss ratio tends to be
SLIGHT_DRIFT = 0.01  # a year: a drift up to this size is never called clear
LEAST_ORIGINS = 4  # to measure a drift
DECAY = 0.75  # a year, as Gluck suggests
_CLEAR_DRIFT = 2  # standard errors


def bornhuetter_ferguson(latest: Floats, developed: Floats, expected: Floats) -> Floats:
    """Add the undeveloped share of the expected ultimate to the amount to date.

    Args:
        latest: `[segment, origin]` The paid or incurred to date.
        developed: `[segment, origin]` The share of ultimate that has emerged.
        expected: `[segment, origin]` The expected ultimate, such as premium times a loss ratio.

    Returns:
        `[segment, origin]` The ultimates.

    Example:
        600 + (1 - 0.75) * 1000 = 850.

        >>> bornhuetter_ferguson(np.array([[600.0]]), np.array([[0.75]]), np.array([[1000.0]])).tolist()
        [[850.0]]

    Source:
        Bornhuetter and Ferguson (1972).
    """
    return latest + (1 - developed) * expected


def cape_cod_loss_ratio(latest: Floats, developed: Floats, premium: Floats) -> Floats:
    """Divide all the losses to date by all the used-up premium.

    Args:
        latest: `[segment, origin]` The paid or incurred to date. An origin with NaN is left out.
        developed: `[segment, origin]` The share of ultimate that has emerged.
        premium: `[segment, origin]` The premium, or another measure of exposure.

    Returns:
        `[segment, 1]` The expected loss ratio.

    Example:
        (600 + 300) / (1000 * 0.75 + 1000 * 0.5) = 0.72.

        >>> premium = np.array([[1000.0, 1000.0]])
        >>> cape_cod_loss_ratio(np.array([[600.0, 300.0]]), np.array([[0.75, 0.5]]), premium).tolist()
        [[0.72]]

    Source:
        The Cape Cod method of Bühlmann and Stanard.
    """
    known = ~np.isnan(latest)
    used_up = np.where(known, premium * developed, 0).sum(1, keepdims=True)
    return divide(np.nansum(latest, 1, keepdims=True), used_up)


def cape_cod_on_counts(latest: Floats, developed: Floats, claims: Floats, per_year: int) -> Floats:
    """Value each origin's claims at the book's cost per claim, with the book's trend in that cost.

    Args:
        latest: `[segment, origin]` The paid or incurred to date.
        developed: `[segment, origin]` The share of ultimate that has emerged.
        claims: `[segment, origin]` The ultimate number of claims.
        per_year: The number of origins in a year.

    Returns:
        `[segment, origin]` The expected ultimates, for `bornhuetter_ferguson`.

    Source:
        Runoff's own variant of the Cape Cod method of Bühlmann and Stanard.
    """
    used_up = or_nil(claims * developed)
    trend = cost_trend.rate(or_nil(latest), used_up, per_year)
    origins = claims.shape[1]
    exposure = claims * np.exp(trend[:, None] * (np.arange(origins) - origins))
    return exposure * cape_cod_loss_ratio(latest, developed, exposure)


def generalised_cape_cod(
    latest: Floats, developed: Floats, premium: Floats, trend: Floats, decay: Floats | float = 1.0
) -> Floats:
    """Give each origin a Cape Cod loss ratio in which nearer origins count for more.

    Args:
        latest: `[segment, origin]` The paid or incurred to date. An origin with NaN has no weight.
        developed: `[segment, origin]` The share of ultimate that has emerged.
        premium: `[segment, origin]` The premium, at one level of rates.
        trend: `[segment, origin]` The factor that brings each origin's losses to one level of cost.
        decay: `[segment]` or a number. An origin that is n origins away has the weight decay ** n.

    Returns:
        `[segment, origin]` The expected ultimates, for `bornhuetter_ferguson`.

    Example:
        The used-up premiums are 750 and 500. With a decay of a half, the loss ratios are
        (600 + 300 / 2) / (750 + 500 / 2) = 0.75 and (600 / 2 + 300) / (750 / 2 + 500) = 0.686.

        >>> latest = np.array([[600.0, 300.0]])
        >>> developed = np.array([[0.75, 0.5]])
        >>> premium = np.array([[1000.0, 1000.0]])
        >>> generalised_cape_cod(latest, developed, premium, np.ones((1, 2)), decay=0.5).round().tolist()
        [[750.0, 686.0]]

    Source:
        Gluck (1997).
    """
    origin = np.arange(latest.shape[1])
    known = ~np.isnan(latest)
    weight = np.reshape(decay, (-1, 1, 1)) ** np.abs(origin[:, None] - origin)
    losses = weight @ np.where(known, latest * trend, 0)[..., None]
    used_up = weight @ np.where(known, premium * developed, 0)[..., None]
    return premium * divide(losses, used_up)[..., 0] / trend


def drift(latest: Floats, developed: Floats, premium: Floats, per_year: int) -> tuple[Floats, Flags]:
    """Estimate how fast the loss ratio rises from one origin to the next.

    A line is fitted to the logs of the origins' loss ratios, weighted by their used-up premium. The slope's
    credibility is the usual drift squared, over that square plus the slope's variance.

    Args:
        latest: `[segment, origin]` The paid or incurred to date.
        developed: `[segment, origin]` The share of ultimate that has emerged.
        premium: `[segment, origin]` The premium.
        per_year: The number of origins in a year.

    Returns:
        `[segment]` twice: the log growth from one origin to the next, and whether that drift is clear. A
        clear drift is over two standard errors, and more than slight.

    Source:
        Runoff's own, with the credibility formula of Bühlmann (1967).
    """
    used_up = or_nil(premium * developed).clip(0) * (latest > 0)
    weight = divide(used_up, used_up.sum(1, keepdims=True), 0.0)
    origins = (used_up > 0).sum(1)
    origin = np.arange(latest.shape[1])
    log_loss_ratio = np.log(np.where(used_up > 0, divide(latest, used_up), 1))

    x = origin - (weight * origin).sum(1, keepdims=True)
    y = log_loss_ratio - (weight * log_loss_ratio).sum(1, keepdims=True)
    spread = (weight * x**2).sum(1)
    slope = divide((weight * x * y).sum(1), spread, 0.0) * (origins >= LEAST_ORIGINS)
    squares = (weight * (y - slope[:, None] * x) ** 2).sum(1)
    variance = divide(squares, spread * (origins - 2).clip(1), np.inf)

    prior_variance = (USUAL_DRIFT / per_year) ** 2
    credible_slope = slope * prior_variance / (prior_variance + variance)
    is_significant = slope**2 > _CLEAR_DRIFT**2 * variance
    return credible_slope, is_significant & (np.abs(credible_slope) * per_year > SLIGHT_DRIFT)
