"""Adjusting paid for a change in the speed of settlement (Orfanos)."""

import numpy as np

from runoff.methods.arrays import Floats, Ints, divide, latest


def latest_rates(closure_rate: Floats) -> Floats:
    """[segment, 1, delay]: each delay's closure rate for the newest origin that has reached it."""
    return latest(closure_rate.transpose(0, 2, 1))[:, None]


def adjusted_paid(paid: Floats, closure_rate: Floats) -> Floats:
    """Paid pro rata to the latest closure rate at its delay. Unknown where nothing had closed."""
    return paid * divide(latest_rates(closure_rate), closure_rate)


def speed_shift(closed: Floats, reported: Floats, on_diagonal: Floats) -> tuple[Floats, Floats]:
    """[segment]: how far the latest diagonal's closures exceed earlier rates, and the z-score.

    The expected count at each delay is reported claims times the share closed on earlier
    diagonals. The variance is binomial, for both the latest count and that share.
    """
    known = ~np.isnan(closed + reported)
    now, before = known & (on_diagonal > 0), known & (on_diagonal == 0)
    exposed, past = (np.where(cells, reported, 0).sum(1) for cells in (now, before))
    rate = divide(np.where(before, closed, 0).sum(1), past, 0.0)
    excess = np.where(past > 0, np.where(now, closed, 0).sum(1) - rate * exposed, 0).sum(1)
    variance = (exposed * rate * np.maximum(1 - rate, 0) * (1 + divide(exposed, past, 0.0))).sum(1)
    unsettled = np.where(past > 0, exposed * (1 - rate), 0).sum(1)
    return divide(excess, unsettled, 0.0), divide(excess, np.sqrt(variance), 0.0)


def settling_shift(settling: Floats, open_claims: Floats, age: Ints, per_year: int) -> tuple[Floats, Floats]:
    """[segment]: how far the last year's settlements exceed earlier rates, and the z-score.

    The counts are the states' `[segment, cohort, delay]`, and rates are compared delay by delay.
    """
    (now, exposed), (before, past) = (
        tuple(np.nansum(counts * steps, 1) for counts in (settling, open_claims))
        for steps in ((age > 0) & (age <= per_year), age > per_year)
    )
    comparable = past >= np.maximum(exposed / 5, 1)
    expected = divide(before, past, 0.0) * exposed * comparable
    excess = (now * comparable - expected).sum(1)
    pooled = divide(before + now, past + exposed, 0.0) * comparable
    variance = (exposed * pooled * (1 + divide(exposed, past, 0.0))).sum(1)
    return divide(excess, expected.sum(1), 0.0), divide(excess, np.sqrt(np.abs(variance)), 0.0)
