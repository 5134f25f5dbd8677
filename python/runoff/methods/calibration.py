"""The selected reserve's standard error, widened by the errors seen in hindsight."""

import numpy as np

from runoff.methods.arrays import Floats, divide, or_nil

# The model's statement that its errors are of the stated size counts for this many backtests.
PRIOR_TESTS = 2.0


def widening(missed: Floats, expected_error: Floats, most: float = 10.0) -> Floats:
    """Find the factor by which past results have exceeded the model's standard errors.

    Args:
        missed: `[test, segment]` Each past year's development result, with NaN for unknown.
        expected_error: `[test, segment]` The standard error that the model gave that result beforehand.
        most: The most standard errors that any one year counts for.

    Returns:
        `[segment]` The root mean square of result over error, drawn towards 1 and never below 1.

    Example:
        Two years missed by 1 and 3 errors. With two prior tests of 1, sqrt((1 + 9 + 2) / 4) = 1.732.

        >>> widening(np.array([[10.0], [-30.0]]), np.array([[10.0], [10.0]])).round(3).tolist()
        [1.732]

    Source:
        Runoff's own.
    """
    score = divide(missed, expected_error).clip(-most, most)
    tests = (~np.isnan(score)).sum(0).astype(float)
    mean_square = (np.nansum(score**2, 0) + PRIOR_TESTS) / (tests + PRIOR_TESTS)
    factor: Floats = np.sqrt(np.maximum(mean_square, 1))
    return factor


def disagreement(reserves: Floats, weights: Floats) -> Floats:
    """Measure how far the methods' reserves differ.

    Args:
        reserves: `[method, ...]` The reserves. NaN is taken as nil.
        weights: `[method, ...]` The methods' weights.

    Returns:
        `[...]` The weighted standard deviation of the reserves.

    Source:
        Textbook arithmetic.
    """
    reserves = or_nil(reserves)
    total = weights.sum(0)
    mean = divide((weights * reserves).sum(0), total, 0.0)
    return np.sqrt(divide((weights * (reserves - mean) ** 2).sum(0), total, 0.0))
