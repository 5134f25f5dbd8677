"""Weights for the default selected reserve. They start from maturity, and the book's evidence moves them."""

import numpy as np

from runoff.methods.arrays import Flags, Floats, divide, or_nil

# The number of backtests at which hindsight has a credibility of a half. It keeps a short history steady.
HALF_SAY = 3.0
# The transitional method's starting weight against all the triangle methods together.
# On simulated books this does better than any blend with less of the transitional method.
TRANSITIONAL_ODDS = 9.0
TOLERATED_ERROR = 0.2  # of the reserve: a standard error that halves a method's weight
TOLERATED_DISTANCE = 2.0  # from the nearest other method, as `standing` measures it
TOLERATED_EVENT = 0.1  # of the reserve: an event that halves the weight of a method that misses it
# Methods on paid have no weight at the lower of each pair, and their full weight at the higher.
PAID_REACH = (0.6, 0.85)  # paid over incurred, in the oldest origin
PAID_SHORTFALL = (0.25, 0.5)  # the reserve on paid, over the reserve by other means
LEAST_STANDING = 0.2  # the weight that the other methods need, to take over all that a method gives up
UNKNOWN_ERROR = 0.3  # of the reserve, where the history is too short to measure an error
_LEAST_DEVELOPED = 0.01
_LEAST_PAID_WEIGHT = 0.001  # of its full weight
_ERROR_FLOOR = 0.02  # added to each backtest error, so that one lucky method cannot take all the weight


def maturity_weights(
    paid_developed: Floats,
    incurred_developed: Floats,
    ran: dict[str, np.ndarray],
    reach: Floats | float = 1.0,
) -> dict[str, Floats]:
    """Give each role in the blend its starting weight.

    Without premiums or counts, a chain ladder earns the share that its measure has developed. With them,
    paid and incurred weigh the same, and each gives its Bornhuetter-Ferguson the share of cost
    that is not yet known.

    A paid pattern calls its oldest origin finished, however little of that origin is paid. So the methods on
    paid lose their weight where `reach` is low.

    Args:
        paid_developed: `[segment, origin]` The share of ultimate that is paid.
        incurred_developed: `[segment, origin]` The share of ultimate that is incurred, or NaN.
        ran: `[segment, 1]` for each role: 1 where a method in that role ran, and otherwise 0. The roles are
            the chain ladders "paid" and "incurred", the expected-loss methods "paid_premium" and
            "incurred_premium", and "transitional".
        reach: `[segment]` or a number. Paid over incurred in the oldest origin.

    Returns:
        `[segment, origin]` for each role: weights that sum to 1.

    Source:
        Runoff's own. The split between a chain ladder and Bornhuetter-Ferguson is as in Benktander's method.
    """
    cost_known = np.where(np.isnan(incurred_developed), paid_developed, incurred_developed)
    paid_weight = np.interp(np.reshape(reach, (-1, 1)), PAID_REACH, (_LEAST_PAID_WEIGHT, 1))
    weights = {}
    for chain_ladder, on_premium, developed, measure_weight in (
        ("paid", "paid_premium", paid_developed, paid_weight),
        ("incurred", "incurred_premium", incurred_developed, 1),
    ):
        share = np.where(ran[on_premium], cost_known, developed)
        share = or_nil(share, 1.0).clip(_LEAST_DEVELOPED, 1)
        weights[chain_ladder] = measure_weight * share * ran[chain_ladder]
        weights[on_premium] = measure_weight * (1 - share) * ran[on_premium]
    total = sum(weights.values())
    weights["transitional"] = np.where(total > 0, total, 1) * TRANSITIONAL_ODDS * ran["transitional"]
    return normalised(weights)


def normalised(weights: dict[str, Floats]) -> dict[str, Floats]:
    """Scale the methods' weights to sum to 1.

    Args:
        weights: `[segment, origin]` for each method.

    Returns:
        `[segment, origin]` for each method: its share of the total, or nil where the total is nil.

    Source:
        Plain array handling.
    """
    total = sum(weights.values())
    return {method: divide(weight, total, 0.0) for method, weight in weights.items()}


def with_hindsight(weights: dict[str, Floats], errors: dict[str, Floats], tests: Floats) -> dict[str, Floats]:
    """Move weight to the methods that did well in the backtests.

    Each weight is multiplied by (error + 0.02) ** (-2 Z), where Z = tests / (tests + 3). With Z = 1 that
    is weighting by inverse variance.

    Args:
        weights: `[segment, origin]` for each method.
        errors: `[segment]` for each method: its backtest error, as a share of the actual payments.
        tests: `[segment]` The number of backtests.

    Returns:
        `[segment, origin]` for each method: weights that sum to 1.

    Example:
        Three backtests give Z = 1/2. Errors of 8% and 28% then weigh 1 / 0.1 to 1 / 0.3, or 3 to 1.

        >>> weights = {"paid": np.array([[0.5]]), "incurred": np.array([[0.5]])}
        >>> errors = {"paid": np.array([0.08]), "incurred": np.array([0.28])}
        >>> with_hindsight(weights, errors, tests=np.array([3.0]))["paid"].round(6).tolist()
        [[0.75]]

    Source:
        Runoff's own.
    """
    credibility = tests / (tests + HALF_SAY)
    scaled = {}
    for method, weight in weights.items():
        factor = (or_nil(errors[method]) + _ERROR_FLOOR) ** (-2 * credibility)
        scaled[method] = weight * factor[:, None]
    return normalised(scaled)


def standing(reserves: Floats, errors: Floats, case: Floats, on_paid: Flags) -> tuple[Floats, Floats]:
    """Measure how unsteady each method is, and how far its reserve is from any other figure.

    A method on paid has not seen the case reserves, so falling below half of them counts as error too.

    Distance is to the nearest benchmark: another method's reserve, or the case reserves. It is counted in
    units of the benchmark's error plus half of the smaller figure, so a wild benchmark never looks far away.

    Args:
        reserves: `[method, segment]` Total reserves, with NaN where a method did not run.
        errors: `[method, segment]` Their standard errors, with NaN for unknown.
        case: `[segment]` The case reserves, with NaN for unknown.
        on_paid: `[method]` True for a method that projects paid.

    Returns:
        `[method, segment]` twice: each error over the median size of the benchmarks, and each distance.

    Source:
        Runoff's own.
    """
    errors = np.where(np.isnan(errors), UNKNOWN_ERROR * np.abs(reserves), errors)
    below_case = or_nil(np.maximum(case - 2 * reserves, 0)) * on_paid[:, None]
    errors = np.hypot(errors, below_case)

    benchmarks = np.vstack([reserves, case])
    benchmark_errors = np.vstack([errors, np.where(np.isnan(case), np.nan, 0.0)])
    median = np.ma.median(np.ma.masked_invalid(np.abs(benchmarks)), 0).filled(0.0)
    smaller = np.minimum(np.abs(reserves[:, None]), np.abs(benchmarks))  # [method, benchmark, segment]
    least_size = median / 10
    unit = benchmark_errors + np.maximum(smaller, least_size) / 2
    distance = divide(np.abs(reserves[:, None] - benchmarks), unit, 0.0)
    method = np.arange(len(reserves))
    distance[method, method] = np.nan  # a method is no benchmark for itself
    return divide(errors, median, 0.0), or_nil(np.fmin.reduce(distance, 1))


def with_standing(
    weights: dict[str, Floats], error: dict[str, Floats], distance: dict[str, Floats], from_claims: Flags
) -> dict[str, Floats]:
    """Divide each weight by 1 + (error / 0.2)^2, and by 1 + (distance beyond 2)^4.

    Both divisors grow faster than a wild reserve does, so the wilder a method is, the less it adds to the
    blend. Mack's errors rank two triangle methods poorly. So unless there is a method from claims to compare
    with, only error beyond the whole reserve counts.

    Args:
        weights: `[segment, origin]` for each method.
        error: `[segment]` for each method: its relative error, from `standing`.
        distance: `[segment]` for each method: its distance, from `standing`.
        from_claims: `[segment]` True where the transitional method ran.

    Returns:
        `[segment, origin]` for each method: weights that sum to 1.

    Source:
        Runoff's own.
    """
    ignored_error = np.where(from_claims, 0.0, 1.0)
    scaled = {}
    for method, weight in weights.items():
        excess_error = np.maximum(or_nil(error[method]) - ignored_error, 0) / TOLERATED_ERROR
        excess_distance = np.maximum(distance[method] - TOLERATED_DISTANCE, 0)
        penalty = (1 + excess_error**2) * (1 + excess_distance**4)
        scaled[method] = weight / penalty[:, None]
    return normalised(scaled)


def despite_events(weights: dict[str, Floats], missed: dict[str, Floats]) -> dict[str, Floats]:
    """Divide each weight by 1 + (missed / 0.1)^2, for the events that the method cannot see.

    Args:
        weights: `[segment, origin]` for each method.
        missed: `[segment]` for each method: the share of the reserve that is for those events.

    Returns:
        `[segment, origin]` for each method: weights that sum to 1.

    Source:
        Runoff's own.
    """
    scaled = {}
    for method, weight in weights.items():
        penalty = 1 + (missed[method][:, None] / TOLERATED_EVENT) ** 2
        scaled[method] = weight / penalty
    return normalised(scaled)


def paid_shortfall(on_paid: Floats, otherwise: Floats) -> Floats:
    """Find the share of their weight that the methods on paid lose, for giving too low a reserve.

    Args:
        on_paid: `[segment]` The reserve from paid.
        otherwise: `[segment]` The reserve by other means.

    Returns:
        `[segment]` A share that rises from 0, where the reserve from paid is half of the other reserve, to 1
        where it is a quarter. The share is 0 unless the other reserve is positive.

    Source:
        Runoff's own.
    """
    share_lost: Floats = np.interp(divide(on_paid, otherwise, 1.0), PAID_SHORTFALL, (1, 0)) * (otherwise > 0)
    return share_lost


def passed_on(
    weights: dict[str, Floats], blind: dict[str, Floats], last_resort: str, has_last_resort: Flags
) -> dict[str, Floats]:
    """Pass part of some methods' weight to the other methods, wherever another method can take it.

    Where the other methods have next to no weight themselves, the weight goes to a method of last resort.

    Args:
        weights: `[segment, origin]` for each method.
        blind: `[segment, origin]` or `[segment, 1]` for some methods: the share of its weight to give up.
        last_resort: The name of the method of last resort.
        has_last_resort: `[segment]` True where that method ran.

    Returns:
        `[segment, origin]` for each method: its new weight. The method of last resort is added only if it
        takes some weight.

    Source:
        Runoff's own.
    """
    if not any(share.any() for share in blind.values()):
        return weights
    retained = {method: weight * (1 - blind.get(method, 0)) for method, weight in weights.items()}
    total_retained = np.sum(list(retained.values()), 0)
    total = np.sum(list(weights.values()), 0)
    share_not_taken = (1 - np.sqrt(total_retained / LEAST_STANDING)).clip(0)
    to_last_resort = (total - total_retained) * share_not_taken * has_last_resort[:, None]

    can_pass_on = total_retained + to_last_resort > 0
    scale = divide(total - to_last_resort, total_retained, 0.0)
    new_weights = {
        method: np.where(can_pass_on, weight * scale, weights[method]) for method, weight in retained.items()
    }
    if to_last_resort.any():
        new_weights[last_resort] = to_last_resort
    return new_weights
