"""The selected reserve's standard error: its methods' errors, widened if past results exceeded them."""

from collections.abc import Sequence

import numpy as np

from runoff.methods import calibration
from runoff.methods.arrays import Floats, divide, or_nil
from runoff.valuation.estimates import MEASURES, Estimates, mack_errors
from runoff.valuation.selection import Weights, blended, comparable, paid_since

# The transitional method's error holds 90% of simulated outcomes as it is, and a year's result is
# nearly as large. Only results beyond this multiple of it are evidence that the error is too small.
_TRANSITIONAL_ALLOWANCE = 1.25
# The most standard errors that one year's result counts for. Claims show a single event for what it is, so
# there it must not set the range.
_WORST_YEAR_WITH_CLAIMS = 3.0
_WORST_YEAR_WITHOUT_CLAIMS = 10.0
_TINY_WEIGHT = 1e-9


def widening(history: Sequence[Estimates], weights: Sequence[Weights]) -> Floats:
    """[segment]: how far past years' results exceeded their errors. Both lists run back from today."""
    today = history[0]
    # A very large case estimate that came and went says nothing of how well the methods do.
    reserves = [
        blended(estimates, dated_weights).sum(-1) - estimates.undeveloped_large_reserve
        for estimates, dated_weights in zip(history, weights, strict=False)
    ]
    results = np.full((len(reserves), len(today.triangles.segments)), np.nan)
    expected_errors = np.full(results.shape, np.nan)
    for years_ago in range(1, len(reserves)):
        past = history[years_ago]
        year_later = history[years_ago - 1]
        is_counted = comparable(past) & ~np.isnan(reserves[years_ago])
        # Before lifetime claims showed, the reserve was of another kind.
        is_counted &= np.reshape(past.has_lifetime_claims == today.has_lifetime_claims, (-1, 1))
        result = paid_since(past, year_later) + reserves[years_ago - 1] - reserves[years_ago]
        results[years_ago] = np.where(is_counted.any(1), np.where(is_counted, result, 0).sum(1), np.nan)

        errors = {measure: mack_errors(past, measure, one_year=True) for measure in MEASURES}
        if "transitional" in past.errors:
            errors["transitional"] = _TRANSITIONAL_ALLOWANCE * past.errors["transitional"]
        error = weighted_error(past, reserves[years_ago], weights[years_ago], errors)
        expected_errors[years_ago] = error[:, -1]
    worst_year = _WORST_YEAR_WITH_CLAIMS if today.triangles.from_claims else _WORST_YEAR_WITHOUT_CLAIMS
    return calibration.widening(results, expected_errors, worst_year)


def with_total_weight(weight: Floats, reserve: Floats) -> Floats:
    """[segment, origin + 1]: the weights, and last their average by the size of each origin's reserve."""
    size = np.abs(or_nil(reserve)) + _TINY_WEIGHT
    return np.column_stack([weight, (weight * size).sum(1) / size.sum(1)])


def weighted_error(
    estimates: Estimates, reserve: Floats, weights: Weights, errors: dict[str, Floats]
) -> Floats:
    """Average the families' `errors` with their methods' weights, as if the families moved together."""
    total = np.zeros((reserve.shape[0], reserve.shape[1] + 1))
    total_weight = np.zeros(total.shape)
    for family, error in errors.items():
        members = [weight for method, weight in weights.items() if estimates.family(method) == family]
        # A tiny weight lets any known error stand in for methods that have none.
        family_weight = with_total_weight(sum(members, np.zeros(reserve.shape)), reserve) + _TINY_WEIGHT
        total += family_weight * or_nil(error)
        total_weight += np.where(np.isnan(error), 0.0, family_weight)
    return divide(total, total_weight)
