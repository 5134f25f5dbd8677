"""The selected reserve's standard error: its methods' own, and how far past years' results exceeded those."""

from collections.abc import Sequence

import numpy as np

from runoff.methods import calibration
from runoff.methods.arrays import Flags, Floats, divide, or_nil
from runoff.valuation.estimates import MEASURES, Estimates, mack_errors
from runoff.valuation.selection import Weights, blended, comparable, paid_since

# The transitional method's error holds 90% of simulated outcomes as it is, and a year's result is
# nearly as large. Only results beyond this multiple of it are evidence that the error is too small.
_CHANCE = 1.25
# In errors. With claims, one event is known for what it is, and must not set the range.
_WORST_YEAR = {True: 3.0, False: 10.0}


def widening(history: Sequence[Estimates], weights: Sequence[Weights]) -> Floats:
    """[segment]: how far past years' results exceeded their errors. Both lists run back from now."""
    # A giant estimate that came and went says nothing of how well the methods do.
    reserves = [
        blended(then, own).sum(-1) - then.at_face for then, own in zip(history, weights, strict=False)
    ]
    missed, expected = np.full((2, len(reserves), len(history[0].triangles.segments)), np.nan)
    for k in range(1, len(reserves)):
        later, then = history[k - 1], history[k]
        counted = comparable(then) & ~np.isnan(reserves[k])
        # Before lifetime claims showed, the reserve was of another kind.
        counted &= np.reshape(then.has_lifetime_claims == history[0].has_lifetime_claims, (-1, 1))
        result = paid_since(then, later) + reserves[k - 1] - reserves[k]
        missed[k] = np.where(counted.any(1), np.where(counted, result, 0).sum(1), np.nan)
        errors = {name: _CHANCE * error for name, error in then.errors.items()}
        errors |= {measure: mack_errors(then, measure, one_year=True) for measure in MEASURES}
        expected[k] = weighted_error(then, reserves[k], weights[k], errors)[:, -1]
    return calibration.widening(missed, expected, _WORST_YEAR[history[0].triangles.from_claims])


def total_weight(weight: Floats, reserve: Floats) -> Floats:
    size = np.abs(or_nil(reserve)) + 1e-9
    return np.column_stack([weight, (weight * size).sum(1) / size.sum(1)])


def weighted_error(now: Estimates, reserve: Floats, weights: Weights, errors: dict[str, Floats]) -> Floats:
    """The methods' own errors, averaged with their weights as if they moved together."""
    total, weight_sum = np.zeros((2, reserve.shape[0], reserve.shape[1] + 1))
    for role, error in errors.items():
        own = [w for method, w in weights.items() if now.family(method) == role]
        # A sliver of weight lets any known error stand in for methods that have none.
        weight: Floats = total_weight(sum(own, np.zeros(reserve.shape)), reserve) + 1e-9
        known: Flags = ~np.isnan(error)
        total, weight_sum = total + weight * or_nil(error), weight_sum + weight * known
    return divide(total, weight_sum)
