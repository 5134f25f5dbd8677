"""The drift in the cost of a claim, which amounts per claim do not carry by themselves."""

import numpy as np

from runoff.methods.arrays import Floats, divide

USUAL_TREND = 0.05  # a year: how far from nil a book's trend tends to be
LIMITS = (-0.05, 0.15)  # a year
LEAST_PERIODS = 5
_LEAST_SPREAD = 0.25  # years squared: the variance in time that the experience needs, to show a slope


def rate(actual: Floats, expected: Floats, per_year: int) -> Floats:
    """Estimate how fast actual cost gains on expected cost.

    A weighted straight line is fitted to their ratio. The slope's credibility is the usual trend squared,
    over that square plus the slope's variance.

    Args:
        actual: `[segment, period]` The actual cost, with the oldest period first.
        expected: `[segment, period]` The cost that would be expected without a trend, on any scale.
        per_year: The number of periods in a year.

    Returns:
        `[segment]` The log growth in one period. It is nil where the experience is too short.

    Source:
        Runoff's own, with the credibility formula of Bühlmann (1967).
    """
    expected = np.maximum(expected, 0)
    actual = actual * (expected > 0)
    level = divide(actual.sum(1), expected.sum(1), 0.0)[:, None]
    years = np.arange(actual.shape[1]) / per_year
    years = years - divide((expected * years).sum(1), expected.sum(1), 0.0)[:, None]
    spread = (level * expected * years**2).sum(1)
    slope = divide((actual * years).sum(1), spread, 0.0)
    residual = actual - level * expected * (1 + slope[:, None] * years)
    variance = divide(((residual * years) ** 2).sum(1), spread**2, 0.0)
    credibility = USUAL_TREND**2 / (USUAL_TREND**2 + variance)
    has_periods = (expected > 0).sum(1) >= LEAST_PERIODS
    has_spread = spread > _LEAST_SPREAD * np.abs(actual.sum(1))
    return np.where(has_periods & has_spread, (credibility * slope).clip(*LIMITS) / per_year, 0.0)
