"""The Claims Reserving Manual's stresses (E12) of one cumulative pattern that ends at 1."""

import numpy as np

from runoff.methods.arrays import Floats


def settled_in(pattern: Floats, periods: int) -> Floats:
    """The same pattern, stretched or squeezed to take `periods` periods."""
    ages = np.arange(1, periods + 1) * len(pattern) / periods
    return np.interp(ages, np.arange(len(pattern) + 1), np.append(0.0, pattern))


def severity_shift(pattern: Floats, shift: float = 0.2, share: float = 0.2) -> Floats:
    """The first `share` of payments rises by `shift`, and the last falls by as much."""
    return pattern + shift * (np.minimum(pattern, share) - np.maximum(pattern - (1 - share), 0))
