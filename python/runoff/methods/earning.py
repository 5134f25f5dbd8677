"""How premium is earned, by the parallelogram method: policies of one length, written evenly.

Time is in months, and an origin runs from its `start` to its `end`.
"""

import numpy as np

from runoff.methods.arrays import Floats, divide


def _earned(since: Floats, policy: int) -> Floats:
    """The months' worth of premium that has been earned, `since` months after writing began."""
    since = since.clip(0)
    return np.where(since < policy, since**2 / (2 * policy), since - policy / 2)


def rate_level(start: Floats, end: Floats, dates: Floats, changes: Floats, policy: int | None) -> Floats:
    """[origin]: its average level of rates, where 1 is the level before the first of the `changes`.

    With no `policy` length, an origin's premium is what it wrote and not what it earned.
    """
    order = np.argsort(dates)
    steps = np.diff(np.cumprod(1 + changes[order]), prepend=1)
    before, after = (own[:, None] - dates[order] for own in (start, end))
    since = _earned(after, policy) - _earned(before, policy) if policy else after.clip(0) - before.clip(0)
    level: Floats = 1 + since / (end - start)[:, None] @ steps
    return level


def earned_share(age: Floats, origin_months: int, policy: int) -> Floats:
    """Of what an underwriting period has written, `age` months after it began."""
    return divide(
        _earned(age, policy) - _earned(age - origin_months, policy), age.clip(0, origin_months), 0.0
    )
