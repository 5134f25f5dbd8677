"""The drift in the cost of a claim, which amounts per claim do not carry by themselves."""

import numpy as np

from runoff.methods.arrays import Floats, divide

USUAL_TREND = 0.05  # a year: how far from nil a book's trend tends to be
LIMITS = (-0.05, 0.15)
LEAST_PERIODS = 5


def rate(actual: Floats, expected: Floats, per_year: int) -> Floats:
    """[segment]: the log rate a period at which `actual[segment, period]` gains on `expected`.

    A weighted straight line through their ratio, believed by Bühlmann's credibility: the usual
    trend squared, over that plus the slope's own variance.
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
    enough = ((expected > 0).sum(1) >= LEAST_PERIODS) & (spread > 0.25 * np.abs(actual.sum(1)))
    return np.where(enough, (credibility * slope).clip(*LIMITS) / per_year, 0.0)
