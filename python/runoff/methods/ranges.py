"""Percentiles from a mean and a standard error."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from runoff.methods.arrays import Floats, divide


def percentiles(mean: Floats, error: Floats, levels: Sequence[float]) -> Floats:
    """`[level, ...]`: lognormal, or normal where the mean is under its own standard error.

    A lognormal would rule out the recoveries that such a reserve may well turn into.
    """
    z = np.array([NormalDist().inv_cdf(level) for level in levels]).reshape(-1, *[1] * mean.ndim)
    skewed = mean > error
    sigma = np.sqrt(np.log1p(np.where(skewed, divide(error, mean), 0) ** 2))
    return np.where(skewed, mean * np.exp(sigma * z - sigma**2 / 2), mean + error * z)
