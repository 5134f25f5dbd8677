"""Grossing up (Claims Reserving Manual E1-E3): ultimate = paid / g.

Each function gives g, the share of ultimate paid by each delay, as `[segment, delay]`.
"""

import numpy as np

from runoff.methods.arrays import Floats, at_delay, divide, latest_delay


def _combined(shares: Floats, worst: bool) -> Floats:
    """Down axis 1, the lowest or the mean of the known shares."""
    if worst:
        lowest: Floats = np.fmin.reduce(shares, 1)
        return lowest
    return divide(np.nansum(shares, 1), (~np.isnan(shares)).sum(1))


def top_row(paid: Floats) -> Floats:
    """The oldest origin's own pattern, as a share of its last cell (E1)."""
    return divide(paid[:, 0], paid[:, 0, -1:])


def with_earlier_years(own: Floats, earlier: Floats, worst: bool) -> Floats:
    """The top row's shares of ultimate beside `earlier[segment, year, delay]` (E2)."""
    return _combined(np.concatenate([own[:, None], earlier], axis=1), worst)


def arabic(paid: Floats, worst: bool) -> Floats:
    """Each origin is grossed up on the origins above it, then adds its own pattern (E3)."""
    delay, shares = latest_delay(paid), np.full(paid.shape, np.nan)
    for i in range(paid.shape[1]):
        above = at_delay(_combined(shares[:, : i + 1], worst), delay[:, i])
        developed = np.where((delay[:, i] == paid.shape[-1] - 1) | np.isnan(above), 1.0, above)
        shares[:, i] = divide(paid[:, i], divide(at_delay(paid[:, i], delay[:, i]), developed)[:, None])
    return _combined(shares, worst)
