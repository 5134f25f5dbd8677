"""Detecting a change in the speed of settlement, and adjusting paid for it."""

import numpy as np

from runoff.methods.arrays import Floats, Ints, divide, latest

# A delay is compared only if its open claims of the last year are at most this multiple of its earlier ones.
_MOST_RECENT_TIMES = 5


def latest_rates(closure_rate: Floats) -> Floats:
    """Take each delay's closure rate from the newest origin that has reached that delay.

    Args:
        closure_rate: `[segment, origin, delay]` The share of an origin's claims that has closed.

    Returns:
        `[segment, 1, delay]` The latest closure rates.

    Source:
        Orfanos.
    """
    return latest(closure_rate.transpose(0, 2, 1))[:, None]


def adjusted_paid(paid: Floats, closure_rate: Floats) -> Floats:
    """Restate each cell of paid pro rata to the latest closure rate at its delay.

    Args:
        paid: `[segment, origin, delay]` Cumulative payments.
        closure_rate: `[segment, origin, delay]` The share of an origin's claims that has closed.

    Returns:
        `[segment, origin, delay]` The restated paid, which is NaN where nothing had closed.

    Example:
        The older origin had closed 40% where the newer has closed 50%, so its 100 becomes 100 * 0.5 / 0.4.

        >>> paid = np.array([[[100, 200], [150, np.nan]]])
        >>> adjusted_paid(paid, closure_rate=np.array([[[0.4, 0.8], [0.5, np.nan]]])).tolist()
        [[[125.0, 200.0], [150.0, nan]]]

    Source:
        Orfanos.
    """
    return paid * divide(latest_rates(closure_rate), closure_rate)


def speed_shift(closed: Floats, reported: Floats, on_diagonal: Floats) -> tuple[Floats, Floats]:
    """Test whether more claims are closed on a triangle's latest diagonal than earlier diagonals imply.

    The expected count at each delay is the reported claims times the share closed on earlier diagonals. The
    variance is binomial, for both the latest count and that share.

    Args:
        closed: `[segment, origin, delay]` The cumulative number of claims closed.
        reported: `[segment, origin, delay]` The cumulative number of claims reported.
        on_diagonal: `[origin, delay]` 1 on the latest diagonal, and 0 elsewhere.

    Returns:
        `[segment]` twice: the extra closures as a share of the claims expected to be open, and their z-score.

    Source:
        Runoff's own.
    """
    known = ~np.isnan(closed + reported)
    is_latest = known & (on_diagonal > 0)
    is_earlier = known & (on_diagonal == 0)
    latest_reported = np.where(is_latest, reported, 0).sum(1)
    latest_closed = np.where(is_latest, closed, 0).sum(1)
    earlier_reported = np.where(is_earlier, reported, 0).sum(1)
    rate = divide(np.where(is_earlier, closed, 0).sum(1), earlier_reported, 0.0)

    excess = np.where(earlier_reported > 0, latest_closed - rate * latest_reported, 0).sum(1)
    for_error_in_rate = 1 + divide(latest_reported, earlier_reported, 0.0)
    variance = (latest_reported * rate * np.maximum(1 - rate, 0) * for_error_in_rate).sum(1)
    expected_open = np.where(earlier_reported > 0, latest_reported * (1 - rate), 0).sum(1)
    return divide(excess, expected_open, 0.0), divide(excess, np.sqrt(variance), 0.0)


def settling_shift(settling: Floats, open_claims: Floats, age: Ints, per_year: int) -> tuple[Floats, Floats]:
    """Test whether more claims settled in the last year than earlier rates imply, delay by delay.

    Args:
        settling: `[segment, cohort, delay]` The number of claims that settle in the next period.
        open_claims: `[segment, cohort, delay]` The number of claims open.
        age: `[cohort, delay]` The periods from each cell to the valuation, as in `States.age`.
        per_year: The number of periods in a year.

    Returns:
        `[segment]` twice: the extra settlements as a share of the expected settlements, and their z-score.

    Source:
        Runoff's own.
    """
    is_recent = (age > 0) & (age <= per_year)
    is_earlier = age > per_year
    recent_settled = np.nansum(settling * is_recent, 1)
    recent_open = np.nansum(open_claims * is_recent, 1)
    earlier_settled = np.nansum(settling * is_earlier, 1)
    earlier_open = np.nansum(open_claims * is_earlier, 1)

    comparable = earlier_open >= np.maximum(recent_open / _MOST_RECENT_TIMES, 1)
    expected = divide(earlier_settled, earlier_open, 0.0) * recent_open * comparable
    excess = (recent_settled * comparable - expected).sum(1)
    pooled_rate = divide(earlier_settled + recent_settled, earlier_open + recent_open, 0.0) * comparable
    variance = (recent_open * pooled_rate * (1 + divide(recent_open, earlier_open, 0.0))).sum(1)
    return divide(excess, expected.sum(1), 0.0), divide(excess, np.sqrt(np.abs(variance)), 0.0)
