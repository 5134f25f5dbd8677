"""Discount factors at a flat rate or on a curve of yearly spot rates."""

import numpy as np

from runoff.methods.arrays import Floats


def mid_period_years(periods: int, months: int) -> Floats:
    """Payments are taken to fall in the middle of their period."""
    return (np.arange(periods, dtype=float) + 0.5) * months / 12


def discount_factors(years: Floats, terms: Floats, rates: Floats) -> Floats:
    """(1 + r(t)) ** -t, with r linear between the terms and level beyond them."""
    factors: Floats = (1 + np.interp(years, terms, rates)) ** -years
    return factors
