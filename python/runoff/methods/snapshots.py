"""Filling in the periods between snapshots that are unevenly spaced."""

from dataclasses import fields, replace

import numpy as np

from runoff.methods.arrays import Flags, Floats, divide, increments, or_nil
from runoff.methods.state_ratios import States, following


def balances(cells: Floats, seen: Flags) -> Floats:
    """`[..., cohort, delay]` on a straight line between the periods that were `seen[period]`.

    A cohort is unknown until it is first seen, so claims that waited for a snapshot are not late.
    """
    steps = np.arange(len(seen))
    cohort, period = steps[:, None], np.add.outer(steps, steps).clip(max=len(seen) - 1)
    before = np.maximum.accumulate(np.where(seen, steps, -1))[period]
    after = np.minimum.accumulate(np.where(seen, steps, len(seen) - 1)[::-1])[::-1][period]
    start, end = (cells[..., cohort, (at - cohort).clip(0)] for at in (before, after))
    filled = start + (end - start) * divide(period - before, after - before, 0.0)
    return np.where((before < cohort) | np.isnan(cells), np.nan, filled)


def flows(cells: Floats, seen: Flags) -> Floats:
    """What arrived at a snapshot, shared evenly over the periods since the last one."""
    to_date = balances(np.nancumsum(cells, -1) + 0 * cells, seen)
    return increments(or_nil(to_date)) + 0 * to_date


def spread(s: States, seen: Flags) -> States:
    """The states as if seen in every period. Steps multiply up to the move between two snapshots."""
    if seen.all():
        return s

    def about_to_settle(cells: Floats) -> Floats:
        arriving = np.roll(or_nil(cells), 1, -1) * (np.arange(s.periods) > 0) + 0 * cells
        return or_nil(following(flows(arriving, seen))) + 0 * balances(cells, seen)

    new = {field.name: flows(getattr(s, field.name), seen) for field in fields(s)}
    new |= {name: balances(getattr(s, name), seen) for name in ("open_count", "claim_count")}
    new["settling_count"] = about_to_settle(s.settling_count)
    for name in ("paid", "estimate"):
        one, two, three, four = (getattr(s, f"{name}_{state}") for state in (1, 2, 3, 4))
        new[f"{name}_2"] = about_to_settle(two)
        new[f"{name}_1"] = balances(one + two, seen) - new[f"{name}_2"]
        new[f"{name}_4"] = balances(three + four, seen) - new[f"{name}_3"]
    return replace(s, **new)


def at_ages(ages: Floats, amounts: Floats, wanted: Floats, origin_months: int) -> Floats:
    """One origin's cumulative `amounts`, known at `ages` in months, at the `wanted` ages.

    An origin is still gaining claims in its own period, so the curve is fitted to the amount per
    whole origin against its claims' average age. It is the monotone cubic of Fritsch and Carlson
    (1980), from nil if the first period is known, and NaN beyond what is known.
    """
    from scipy.interpolate import PchipInterpolator  # slow to import, and seldom needed

    def exposed(age: Floats) -> Floats:
        return np.minimum(age / origin_months, 1)

    def average_age(age: Floats) -> Floats:
        return age - origin_months * exposed(age) / 2

    x, y = average_age(ages), amounts / exposed(ages)
    if ages[0] <= origin_months:
        x, y = np.append(0, x), np.append(0, y)
    if len(x) < 2:
        return np.where(wanted == ages[0], amounts[0], np.nan)
    found: Floats = PchipInterpolator(x, y, extrapolate=False)(average_age(wanted)) * exposed(wanted)
    found[wanted == ages[-1]] = amounts[-1]  # to the cent
    return found
