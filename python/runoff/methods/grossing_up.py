"""Grossing up (Claims Reserving Manual E1-E3): ultimate = paid / g.

Each function gives g, the share of ultimate paid by each delay.
"""

import numpy as np

from runoff.methods.arrays import Floats, at_delay, divide, latest_delay


def _combined(shares: Floats, worst: bool) -> Floats:
    """From `[segment, origin, delay]`, take the lowest or the mean of each column's known shares."""
    if worst:
        lowest: Floats = np.fmin.reduce(shares, 1)
        return lowest
    return divide(np.nansum(shares, 1), (~np.isnan(shares)).sum(1))


def top_row(paid: Floats) -> Floats:
    """Take the oldest origin's pattern.

    Args:
        paid: `[segment, origin, delay]` Cumulative payments.

    Returns:
        `[segment, delay]` The oldest origin's paid, as a share of its last cell.

    Example:
        The Manual takes the last cell as 94% of ultimate, and prints these percentages.

        >>> paid = np.array([[[1001.0, 1855, 2423, 2988, 3335, 3483]]])
        >>> (94 * top_row(paid)).round(1).tolist()
        [[27.0, 50.1, 65.4, 80.6, 90.0, 94.0]]

    Source:
        Claims Reserving Manual, E1.
    """
    return divide(paid[:, 0], paid[:, 0, -1:])


def with_earlier_years(own: Floats, earlier: Floats, worst: bool) -> Floats:
    """Combine the top row's pattern with the patterns of years before the triangle.

    Args:
        own: `[segment, delay]` The top row's shares of ultimate.
        earlier: `[segment, year, delay]` The earlier years' shares of ultimate, with NaN for unknown.
        worst: True for the lowest share at each delay, and False for the mean.

    Returns:
        `[segment, delay]` The shares of ultimate.

    Source:
        Claims Reserving Manual, E2.
    """
    return _combined(np.concatenate([own[:, None], earlier], axis=1), worst)


def arabic(paid: Floats, worst: bool) -> Floats:
    """Gross up each origin on the origins above it, and then add its pattern to theirs.

    Args:
        paid: `[segment, origin, delay]` Cumulative payments.
        worst: True for the lowest share at each delay, and False for the mean.

    Returns:
        `[segment, delay]` The shares of the amount at the triangle's last delay.

    Example:
        The top row's shares are 0.5, 0.8 and 1. The second origin grosses up to 160 / 0.8 = 200, so its
        first share is 60 / 200 = 0.3. The mean of 0.5 and 0.3 is 0.4.

        >>> paid = np.array([[[50, 80, 100], [60, 160, np.nan], [70, np.nan, np.nan]]])
        >>> arabic(paid, worst=False).round(6).tolist()
        [[0.4, 0.8, 1.0]]

    Source:
        Claims Reserving Manual, E3.
    """
    delay = latest_delay(paid)
    shares = np.full(paid.shape, np.nan)
    for i in range(paid.shape[1]):
        share_above = at_delay(_combined(shares[:, : i + 1], worst), delay[:, i])
        is_complete = delay[:, i] == paid.shape[-1] - 1
        developed = np.where(is_complete | np.isnan(share_above), 1.0, share_above)
        ultimate = divide(at_delay(paid[:, i], delay[:, i]), developed)
        shares[:, i] = divide(paid[:, i], ultimate[:, None])
    return _combined(shares, worst)
