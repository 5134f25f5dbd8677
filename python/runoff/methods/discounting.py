"""Discount factors at a flat rate or on a curve of yearly spot rates."""

import numpy as np

from runoff.methods.arrays import Floats


def mid_period_years(periods: int, months: int) -> Floats:
    """Time each period's payments in the middle of that period.

    Args:
        periods: The number of future periods.
        months: The number of months in a period.

    Returns:
        `[period]` The years from the valuation to the payments.

    Example:
        >>> mid_period_years(periods=2, months=6).tolist()  # 3 months and 9 months
        [0.25, 0.75]

    Source:
        Textbook arithmetic.
    """
    return (np.arange(periods, dtype=float) + 0.5) * months / 12


def discount_factors(years: Floats, terms: Floats, rates: Floats) -> Floats:
    """Compute (1 + r(t)) ** -t, with r linear between the terms and level beyond them.

    Args:
        years: `[...]` The time t of each payment.
        terms: `[term]` The curve's terms in years, in rising order. A flat rate needs only one.
        rates: `[term]` The yearly spot rate at each term.

    Returns:
        `[...]` The present value of 1 paid at each time.

    Example:
        The rate for two years is 5%, half way between 4% and 6%. So the factors are 1 / 1.04 and 1 / 1.05^2.

        >>> terms = np.array([1.0, 3.0])
        >>> discount_factors(np.array([1.0, 2.0]), terms, rates=np.array([0.04, 0.06])).round(4).tolist()
        [0.9615, 0.907]

    Source:
        Textbook compound interest.
    """
    factors: Floats = (1 + np.interp(years, terms, rates)) ** -years
    return factors
