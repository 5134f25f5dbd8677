"""The selected reserve's standard error, widened by the errors seen in hindsight."""

import numpy as np

from runoff.methods.arrays import Floats, divide, or_nil

# Backtests that the model's own claim, that its errors are of the stated size, counts for.
PRIOR_TESTS = 2.0


def widening(missed: Floats, expected_error: Floats, most: float = 10.0) -> Floats:
    """[segment]: the factor on the model's standard error.

    `missed[test, segment]` is each past year's development result, and `expected_error` the
    standard error that the model gave it beforehand. The factor is their root mean square ratio,
    drawn towards 1 and never below it. No one year counts for more than `most` errors.
    """
    score = divide(missed, expected_error).clip(-most, most)
    tests = (~np.isnan(score)).sum(0).astype(float)
    mean_square = (np.nansum(score**2, 0) + PRIOR_TESTS) / (tests + PRIOR_TESTS)
    factor: Floats = np.sqrt(np.maximum(mean_square, 1))
    return factor


def disagreement(reserves: Floats, weights: Floats) -> Floats:
    """The weighted standard deviation of the methods' reserves, down axis 0."""
    reserves = or_nil(reserves)
    total = weights.sum(0)
    mean = divide((weights * reserves).sum(0), total, 0.0)
    return np.sqrt(divide((weights * (reserves - mean) ** 2).sum(0), total, 0.0))
