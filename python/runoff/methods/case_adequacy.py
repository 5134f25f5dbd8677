"""Restating past case reserves at today's strength (Berquist and Sherman, 1977).

Triangles are `[segment, origin, delay]`.
"""

import numpy as np

from runoff.methods.arrays import Floats, divide, increments, latest, latest_delay


def severity_trend(paid: Floats, closed: Floats, per_year: int) -> Floats:
    """[segment]: the yearly growth in payments for each claim closed, which no case reserve can colour.

    It is the slope of their logarithm down every column together, weighted by the claims closed.
    `per_year` counts origins. NaN unless some column has two cells.
    """
    settled, payments = increments(closed), increments(paid)
    weight = np.where((settled > 0) & (payments > 0), settled, 0)
    cost = np.log(np.where(weight > 0, divide(payments, settled), 1))
    years = np.arange(paid.shape[1])[:, None] / per_year
    years = years - divide((weight * years).sum(1), weight.sum(1), 0.0)[:, None]
    spread = (weight * years**2).sum((1, 2))
    return np.expm1(divide((weight * years * cost).sum((1, 2)), spread * (spread > 1e-9)))


def adjusted_incurred(
    paid: Floats, incurred: Floats, open_claims: Floats, trend: Floats, per_year: int
) -> Floats:
    """Paid, plus open claims at their column's latest average case reserve, taken back at `trend[segment]`.

    A column whose latest cell has no open claims says nothing of today's strength, and is left as it is.
    """
    case, by_column = incurred - paid, (0, 2, 1)
    known = np.where(np.isnan(case), np.nan, open_claims).transpose(by_column)
    newest = latest_delay(known)
    average = divide(latest(case.transpose(by_column) + 0 * known), latest(known).clip(0))
    years_back = (newest[:, None] - np.arange(paid.shape[1])[:, None]) / per_year
    restated = paid + open_claims * average[:, None] / (1 + trend[:, None, None]) ** years_back
    return np.where(np.isnan(average[:, None]), incurred, restated + 0 * case)
