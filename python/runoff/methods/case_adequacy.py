"""Restating past case reserves at today's strength (Berquist and Sherman, 1977)."""

import numpy as np

from runoff.methods.arrays import Floats, divide, increments, latest, latest_delay

_ZERO_SPREAD = 1e-9


def severity_trend(paid: Floats, closed: Floats, per_year: int) -> Floats:
    """Estimate the yearly growth in the payments for each claim closed, which no case reserve can colour.

    One slope is fitted to the logarithm of that cost down all columns together, weighted by claims closed.

    Args:
        paid: `[segment, origin, delay]` Cumulative payments.
        closed: `[segment, origin, delay]` The cumulative number of claims closed.
        per_year: The number of origins in a year.

    Returns:
        `[segment]` The yearly rate, such as 0.05. It is NaN unless some column has two cells.

    Source:
        Runoff's own estimate of the trend that Berquist and Sherman (1977) restate by.
    """
    settled = increments(closed)
    payments = increments(paid)
    weight = np.where((settled > 0) & (payments > 0), settled, 0)
    log_cost = np.log(np.where(weight > 0, divide(payments, settled), 1))
    years = np.arange(paid.shape[1])[:, None] / per_year
    years = years - divide((weight * years).sum(1), weight.sum(1), 0.0)[:, None]
    spread = (weight * years**2).sum((1, 2))
    spread = np.where(spread > _ZERO_SPREAD, spread, 0.0)
    return np.expm1(divide((weight * years * log_cost).sum((1, 2)), spread))


def adjusted_incurred(
    paid: Floats, incurred: Floats, open_claims: Floats, trend: Floats, per_year: int
) -> Floats:
    """Restate incurred as paid, plus open claims at their column's latest average case reserve, detrended.

    A column whose latest cell has no open claims says nothing of today's strength, and is left as it is.

    Args:
        paid: `[segment, origin, delay]` Cumulative payments.
        incurred: `[segment, origin, delay]` Paid plus case reserves.
        open_claims: `[segment, origin, delay]` The number of claims open.
        trend: `[segment]` The yearly growth in the cost of a claim.
        per_year: The number of origins in a year.

    Returns:
        `[segment, origin, delay]` The restated incurred.

    Example:
        The latest average case reserve is (86 - 20) / 6 = 11. At a trend of 10% it was 10 a year earlier,
        so the older origin's 40 becomes 10 + 4 * 10.

        >>> paid = np.array([[[10.0], [20.0]]])
        >>> incurred = np.array([[[40.0], [86.0]]])
        >>> open_claims = np.array([[[4.0], [6.0]]])
        >>> adjusted_incurred(paid, incurred, open_claims, np.array([0.1]), per_year=1).round(6).tolist()
        [[[50.0], [86.0]]]

    Source:
        Berquist and Sherman (1977).
    """
    case = incurred - paid
    # With the origins on the last axis, `latest` takes the newest origin of each column.
    open_by_column = np.where(np.isnan(case), np.nan, open_claims).transpose(0, 2, 1)
    case_by_column = np.where(np.isnan(open_by_column), np.nan, case.transpose(0, 2, 1))
    newest_origin = latest_delay(open_by_column)
    average = divide(latest(case_by_column), latest(open_by_column).clip(0))

    years_back = (newest_origin[:, None] - np.arange(paid.shape[1])[:, None]) / per_year
    restated = paid + open_claims * average[:, None] / (1 + trend[:, None, None]) ** years_back
    restated = np.where(np.isnan(case), np.nan, restated)
    return np.where(np.isnan(average[:, None]), incurred, restated)
