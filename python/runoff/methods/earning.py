"""How premium is earned, by the parallelogram method: policies of one length, written evenly.

Time is in months.
"""

import numpy as np

from runoff.methods.arrays import Floats, divide


def _earned(months_writing: Floats, policy: int) -> Floats:
    """Return the months' worth of premium that has been earned, that many months after writing began."""
    months = months_writing.clip(0)
    return np.where(months < policy, months**2 / (2 * policy), months - policy / 2)


def rate_level(start: Floats, end: Floats, dates: Floats, changes: Floats, policy: int | None) -> Floats:
    """Find the average level of rates in each origin's premium.

    Args:
        start: `[origin]` The time at which each origin starts.
        end: `[origin]` The time at which each origin ends.
        dates: `[change]` The time of each rate change, in any order.
        changes: `[change]` The size of each rate change, such as 0.1 for a rise of 10%.
        policy: The length of a policy. None means that an origin's premium is written, and not earned.

    Returns:
        `[origin]` The average level, where 1 is the level before the first change.

    Example:
        Rates rise by 10% as a year starts. Half of that year's earned premium is from annual policies written
        before the rise, so its level is 1.05. All of the next year's premium is at the new rates.

        >>> start = np.array([0.0, 12.0])
        >>> rate_level(start, start + 12, np.array([0.0]), np.array([0.1]), policy=12).round(6).tolist()
        [1.05, 1.1]

    Source:
        The textbook parallelogram method.
    """
    order = np.argsort(dates)
    rises = np.diff(np.cumprod(1 + changes[order]), prepend=1)
    change_to_start = start[:, None] - dates[order]
    change_to_end = end[:, None] - dates[order]
    if policy:
        months_affected = _earned(change_to_end, policy) - _earned(change_to_start, policy)
    else:
        months_affected = change_to_end.clip(0) - change_to_start.clip(0)
    share_affected = months_affected / (end - start)[:, None]
    level: Floats = 1 + share_affected @ rises
    return level


def earned_share(age: Floats, origin_months: int, policy: int) -> Floats:
    """Find how much of an underwriting period's written premium has been earned.

    Args:
        age: `[...]` The time since the underwriting period began.
        origin_months: The length of the underwriting period.
        policy: The length of a policy.

    Returns:
        `[...]` The earned share of the premium written so far.

    Example:
        A year's annual policies are on average half expired at its end, and all expired a year later.

        >>> earned_share(np.array([12.0, 24.0]), origin_months=12, policy=12).tolist()
        [0.5, 1.0]

    Source:
        The textbook parallelogram method.
    """
    earned = _earned(age, policy) - _earned(age - origin_months, policy)
    written = age.clip(0, origin_months)
    return divide(earned, written, 0.0)
