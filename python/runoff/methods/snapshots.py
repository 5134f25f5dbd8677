"""Filling in the periods between snapshots that are unevenly spaced."""

from dataclasses import fields, replace

import numpy as np

from runoff.methods.arrays import Flags, Floats, divide, increments, or_nil
from runoff.methods.state_ratios import States, following


def _unknown_like(values: Floats, reference: Floats) -> Floats:
    """Return the values, with NaN wherever the reference is NaN."""
    return np.where(np.isnan(reference), np.nan, values)


def balances(cells: Floats, seen: Flags) -> Floats:
    """Put balances on a straight line between the snapshots.

    A cohort is unknown until its first snapshot, so claims that waited for a snapshot do not count as late.

    Args:
        cells: `[..., cohort, delay]` A square triangle of balances, such as estimates or open claims.
        seen: `[period]` True for the periods that end with a snapshot.

    Returns:
        `[..., cohort, delay]` The balances in every period.

    Source:
        Textbook linear interpolation.
    """
    last_period = len(seen) - 1
    periods = np.arange(len(seen))
    cohort = periods[:, None]
    period = np.add.outer(periods, periods).clip(max=last_period)
    previous_snapshot = np.maximum.accumulate(np.where(seen, periods, -1))[period]
    next_snapshot = np.minimum.accumulate(np.where(seen, periods, last_period)[::-1])[::-1][period]
    start = cells[..., cohort, (previous_snapshot - cohort).clip(0)]
    end = cells[..., cohort, (next_snapshot - cohort).clip(0)]
    elapsed = divide(period - previous_snapshot, next_snapshot - previous_snapshot, 0.0)
    filled = start + (end - start) * elapsed
    return np.where((previous_snapshot < cohort) | np.isnan(cells), np.nan, filled)


def flows(cells: Floats, seen: Flags) -> Floats:
    """Share what arrived at each snapshot evenly over the periods since the snapshot before.

    Args:
        cells: `[..., cohort, delay]` A square triangle of flows, such as each period's payments.
        seen: `[period]` True for the periods that end with a snapshot.

    Returns:
        `[..., cohort, delay]` The flows in every period.

    Source:
        Textbook linear interpolation.
    """
    cumulative = _unknown_like(np.nancumsum(cells, -1), cells)
    to_date = balances(cumulative, seen)
    return _unknown_like(increments(or_nil(to_date)), to_date)


def spread(s: States, seen: Flags) -> States:
    """Fill in the states as if there had been a snapshot in every period.

    Args:
        s: The state triangles.
        seen: `[period]` True for the periods that end with a snapshot.

    Returns:
        The filled states. Their steps multiply up to the move between two snapshots.

    Source:
        Runoff's own.
    """
    if seen.all():
        return s

    def about_to_settle(cells: Floats) -> Floats:
        """State 2 is a flow that stands a period early, so it is moved on, spread, and moved back."""
        arriving = np.roll(or_nil(cells), 1, -1)
        arriving[..., 0] = 0
        spread_arrivals = flows(_unknown_like(arriving, cells), seen)
        return _unknown_like(or_nil(following(spread_arrivals)), balances(cells, seen))

    # Most fields are flows, and so is state 3. The other fields are replaced below.
    filled = {field.name: flows(getattr(s, field.name), seen) for field in fields(s)}
    filled["open_count"] = balances(s.open_count, seen)
    filled["claim_count"] = balances(s.claim_count, seen)
    filled["settling_count"] = about_to_settle(s.settling_count)
    filled["paid_2"] = about_to_settle(s.paid_2)
    filled["paid_1"] = balances(s.paid_1 + s.paid_2, seen) - filled["paid_2"]
    filled["paid_4"] = balances(s.paid_3 + s.paid_4, seen) - filled["paid_3"]
    filled["estimate_2"] = about_to_settle(s.estimate_2)
    filled["estimate_1"] = balances(s.estimate_1 + s.estimate_2, seen) - filled["estimate_2"]
    filled["estimate_4"] = balances(s.estimate_3 + s.estimate_4, seen) - filled["estimate_3"]
    return replace(s, **filled)


def at_ages(ages: Floats, amounts: Floats, wanted: Floats, origin_months: int) -> Floats:
    """Interpolate one origin's cumulative amounts to other ages, on a monotone cubic.

    An origin is still gaining claims during its period. So the curve is fitted to the amount per whole
    origin, against the claims' average age. The curve starts from nil if the first period is known.

    Args:
        ages: `[known age]` The ages at which the amounts are known, in months and in rising order.
        amounts: `[known age]` The cumulative amounts.
        wanted: `[wanted age]` The ages to interpolate to, in months.
        origin_months: The length of an origin.

    Returns:
        `[wanted age]` The cumulative amounts, which are NaN beyond what is known.

    Source:
        The monotone cubic of Fritsch and Butland (1984), from SciPy. The use of average ages is Runoff's own.
    """
    from scipy.interpolate import PchipInterpolator  # slow to import, and seldom needed

    def exposed(age: Floats) -> Floats:
        return np.minimum(age / origin_months, 1)

    def average_age(age: Floats) -> Floats:
        return age - origin_months * exposed(age) / 2

    x = average_age(ages)
    y = amounts / exposed(ages)
    if ages[0] <= origin_months:
        x = np.append(0, x)
        y = np.append(0, y)
    if len(x) < 2:
        return np.where(wanted == ages[0], amounts[0], np.nan)
    curve = PchipInterpolator(x, y, extrapolate=False)
    interpolated: Floats = curve(average_age(wanted)) * exposed(wanted)
    interpolated[wanted == ages[-1]] = amounts[-1]  # the latest amount must be right to the cent
    return interpolated
