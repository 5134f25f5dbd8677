"""The Claims Reserving Manual's stresses (E12) of one cumulative pattern that ends at 1."""

import numpy as np

from runoff.methods.arrays import Floats


def settled_in(pattern: Floats, periods: int) -> Floats:
    """Stretch or squeeze a pattern, so that it takes another number of periods.

    Args:
        pattern: `[delay]` The share of ultimate paid by each delay.
        periods: The number of periods that the new pattern takes.

    Returns:
        `[new delay]` The new pattern.

    Example:
        The Manual's pattern takes nine years. Settled in eight, it starts with the shares that it prints.

        >>> pattern = np.array([0.259, 0.492, 0.652, 0.804, 0.9, 0.94, 0.96, 0.98, 1])
        >>> settled_in(pattern, periods=8)[:4].round(3).tolist()
        [0.288, 0.532, 0.709, 0.852]

    Source:
        Claims Reserving Manual, E12.
    """
    ages = np.arange(1, periods + 1) * len(pattern) / periods
    return np.interp(ages, np.arange(len(pattern) + 1), np.append(0.0, pattern))


def severity_shift(pattern: Floats, shift: float = 0.2, share: float = 0.2) -> Floats:
    """Make the first payments dearer, and the last payments cheaper by as much.

    Args:
        pattern: `[delay]` The share of ultimate paid by each delay.
        shift: The rise in the first payments, and the fall in the last, as a proportion.
        share: The share of all payments that counts as first, and likewise as last.

    Returns:
        `[delay]` The new pattern.

    Example:
        These are the Manual's pattern and its printed result.

        >>> pattern = np.array([0.259, 0.492, 0.652, 0.804, 0.9, 0.94, 0.96, 0.98, 1])
        >>> severity_shift(pattern).round(3).tolist()
        [0.299, 0.532, 0.692, 0.843, 0.92, 0.952, 0.968, 0.984, 1.0]

    Source:
        Claims Reserving Manual, E12.
    """
    first_payments = np.minimum(pattern, share)
    last_payments = np.maximum(pattern - (1 - share), 0)
    return pattern + shift * (first_payments - last_payments)
