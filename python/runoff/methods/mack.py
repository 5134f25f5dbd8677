"""Standard errors of the chain ladder: Mack (1993), and Merz and Wüthrich (2008) over one year."""

from dataclasses import dataclass

import numpy as np

from runoff.methods.arrays import Flags, Floats, Ints, divide, or_nil, straight_line
from runoff.methods.development import growth
from runoff.methods.link_ratios import volume

_FURTHEST_TAIL = 3  # times the triangle's steps: the latest delay at which a tail's errors are read
_MOST_LOG_VARIANCE = 200  # keeps the exponential finite
_ERRORS_TO_95 = 1.96  # standard errors from the middle of a 95% range to its end


@dataclass(frozen=True)
class Errors:
    """The standard errors of a chain ladder's reserves.

    Attributes:
        by_origin: `[segment, origin]` The error of each origin's reserve.
        total: `[segment]` The error of the total, which allows for the factors that the origins share.

    Source:
        Mack (1993).
    """

    by_origin: Floats
    total: Floats


def variances(triangle: Floats, used: Flags, last_sigma: str = "mack") -> Floats:
    """Estimate Mack's sigma^2 for each step. A step from zero has no link ratio, and cannot enter.

    Args:
        triangle: `[segment, origin, delay]` Cumulative amounts.
        used: `[segment, origin, step]` True for the link ratios that count.
        last_sigma: The rule for a column with under two ratios. "mack" takes min(s1^4 / s2^2, s1^2, s2^2),
            where s1 and s2 are the sigmas one and two columns before. "log_linear" fits a line to the logs.

    Returns:
        `[segment, step]` sigma^2. It is NaN if no column has two ratios.

    Example:
        The factor is 1.5, so sigma^2 = (100 * (1.4 - 1.5)^2 + 100 * (1.6 - 1.5)^2) / (2 - 1).

        >>> triangle = np.array([[[100, 140], [100, 160], [100, np.nan]]])
        >>> variances(triangle, used=np.array([[[True], [True], [False]]])).tolist()
        [[2.0]]

    Source:
        Mack (1993).
    """
    before = triangle[..., :-1]
    after = triangle[..., 1:]
    counted = used & (before != 0)
    squares = divide((after - volume(triangle, used) * before) ** 2, np.abs(before))
    count = counted.sum(1)
    sigma2 = np.where(count > 1, divide(np.where(counted, squares, 0).sum(1), count - 1), np.nan)
    steps = sigma2.shape[1]
    if last_sigma == "log_linear":
        intercept, slope = _log_linear_fit(sigma2)
        sigma2 = np.where(np.isnan(sigma2), np.exp(intercept + slope * np.arange(steps)), sigma2)
    for j in range(1, steps):
        one_before = sigma2[:, j - 1]
        two_before = sigma2[:, max(j - 2, 0)]
        extrapolated = np.fmin(np.fmin(one_before, two_before), divide(one_before**2, two_before))
        sigma2[:, j] = np.where(np.isnan(sigma2[:, j]), extrapolated, sigma2[:, j])
    # Columns before the first estimate take that estimate.
    for j in reversed(range(steps - 1)):
        sigma2[:, j] = np.where(np.isnan(sigma2[:, j]), sigma2[:, j + 1], sigma2[:, j])
    return sigma2


def _log_linear_fit(values: Floats) -> tuple[Floats, Floats]:
    """Fit a line to the logs of the positive `values[segment, step]`. Return its intercept and slope."""
    step = np.arange(values.shape[1], dtype=float)
    positive = values > 0
    return straight_line(step, np.log(np.where(positive, values, 1)), positive, axis=1)


def column_sums(triangle: Floats, used: Flags) -> Floats:
    """Add up the amount behind each factor. The factor's variance is sigma^2 over that amount.

    Args:
        triangle: `[segment, origin, delay]` Cumulative amounts.
        used: `[segment, origin, step]` True for the link ratios that count.

    Returns:
        `[segment, step]` The sum of the absolute amounts that the used steps start from.

    Source:
        Mack (1993).
    """
    sums: Floats = np.abs(np.where(used, triangle[..., :-1], 0)).sum(1)
    return sums


@dataclass(frozen=True)
class Tail:
    """The uncertainty in a tail factor.

    Attributes:
        sigma2: `[segment]` Mack's sigma^2 for the tail, which gives its process error.
        error: `[segment]` The standard error of the tail factor, which gives its parameter error.

    Source:
        Mack (1999).
    """

    sigma2: Floats
    error: Floats


def tail_doubt(triangle: Floats, used: Flags, factors: Floats, sigma2: Floats) -> Tail:
    """Make a tail as uncertain as a factor of its size would be within the triangle.

    A straight line through ln(f - 1) gives the delay at which a factor has the tail's size. Lines through
    ln sigma and ln s.e.(f) are read at that delay. If the lines cannot be read, the tail takes the last
    sigma, and nil to twice the tail is taken as its 95% range.

    Args:
        triangle: `[segment, origin, delay]` Cumulative amounts.
        used: `[segment, origin, step]` True for the link ratios that count.
        factors: `[segment, step]` The selected factors, followed by the tail's steps.
        sigma2: `[segment, step]` The variances within the triangle, from `variances`.

    Returns:
        The tail's uncertainty.

    Source:
        Mack (1999).
    """
    steps = sigma2.shape[1]
    tail_growth = factors[:, steps:].prod(1, keepdims=True) - 1
    intercept, slope = _log_linear_fit(factors[:, :steps] - 1)
    log_tail_growth = np.log(np.where(tail_growth > 0, tail_growth, np.nan))
    tail_delay = divide(log_tail_growth - intercept, np.where(slope < 0, slope, np.nan))
    tail_delay = tail_delay.clip(0, _FURTHEST_TAIL * steps)

    def at_tail_delay(values: Floats) -> Floats:
        intercept, slope = _log_linear_fit(values)
        return np.exp((intercept + slope * tail_delay).clip(max=_MOST_LOG_VARIANCE))

    fitted_sigma2 = at_tail_delay(sigma2)
    fitted_variance = at_tail_delay(divide(sigma2, column_sums(triangle, used)))
    is_fitted = np.isfinite(fitted_sigma2 + fitted_variance)
    tail_sigma2 = np.where(is_fitted, fitted_sigma2, sigma2[:, -1:])
    tail_sigma2 = np.where(tail_growth == 0, 0, tail_sigma2)
    tail_error = np.where(is_fitted, np.sqrt(fitted_variance), np.abs(tail_growth) / _ERRORS_TO_95)
    return Tail(tail_sigma2[:, 0], tail_error[:, 0])


def standard_errors(
    triangle: Floats,
    used: Flags,
    factors: Floats,
    start: Floats,
    delay: Ints,
    sigma2: Floats,
    within: int | None = None,
    tail: Tail | None = None,
) -> Errors:
    """Find the standard errors of the reserves, to ultimate or over a limited time.

    The formula is written without dividing by a cell, so that zeros are harmless. Each step adds the variance
    sigma^2 * (later factors)^2 * (amount + amount^2 / column sum). Over a limited time, origins that do not
    reach a step still feel its new link ratios, by those ratios' share of the column.

    Args:
        triangle: `[segment, origin, delay]` Cumulative amounts.
        used: `[segment, origin, step]` True for the link ratios that count.
        factors: `[segment, step]` The selected factors. They may run on into a tail, which scales the error.
        start: `[segment, origin]` The amounts to date.
        delay: `[segment, origin]` The delay that each origin has reached.
        sigma2: `[segment, step]` The variances within the triangle, from `variances`.
        within: The number of periods for the error of the development result. None runs to ultimate.
        tail: The tail's uncertainty, from `tail_doubt`. None adds no error for the tail factor itself.

    Returns:
        The errors by origin and in total.

    Example:
        Only the newest origin has a step to come. Its variance is 2 * (100 + 100^2 / 200) = 300 = 17.32^2.

        >>> triangle = np.array([[[100, 140], [100, 160], [100, np.nan]]])
        >>> used = np.array([[[True], [True], [False]]])
        >>> start = np.array([[140.0, 160.0, 100.0]])
        >>> delay = np.array([[1, 1, 0]])
        >>> errors = standard_errors(triangle, used, np.array([[1.5]]), start, delay, np.array([[2.0]]))
        >>> errors.by_origin.round(2).tolist(), errors.total.round(2).tolist()
        ([[0.0, 0.0, 17.32]], [17.32])

    Source:
        Mack (1993); Merz and Wüthrich (2008) for a limited time; Mack (1999) for the tail.
    """
    steps = sigma2.shape[1]
    periods_ahead = np.arange(steps) - delay[..., None]
    projected = growth(factors[:, None], delay)
    amounts = np.where(periods_ahead >= 0, or_nil(start)[..., None], 0) * projected[..., :steps]
    padded_factors = np.append(factors, np.ones((len(factors), 1)), 1)
    to_ultimate = np.cumprod(padded_factors[:, ::-1], 1)[:, ::-1]
    step_weight = sigma2 * to_ultimate[:, 1 : steps + 1] ** 2
    column_sum = column_sums(triangle, used)

    # The amounts that pass through each step within the time are "near", and the other amounts are "far".
    horizon = within or steps + 1
    near = np.where(periods_ahead < horizon, amounts, 0)
    far = amounts - near
    near_volume = np.abs(near).sum(1)
    new_share = divide(near_volume, column_sum + near_volume, 0.0)
    per_column = divide(1, column_sum, 0.0)

    origin_terms = np.abs(near) + (near**2 + new_share[:, None] * far**2) * per_column[:, None]
    origin_variance = (step_weight[:, None] * origin_terms).sum(-1)

    all_near = near.sum(1)
    all_far = far.sum(1)
    squares = np.maximum(all_near**2 + 2 * all_near * all_far + new_share * all_far**2, 0)
    total_variance = (step_weight * (near_volume + squares * per_column)).sum(-1)

    if tail:
        at_edge = or_nil(start) * projected[..., steps]
        origin_variance += tail.sigma2[:, None] * np.abs(at_edge) + (tail.error[:, None] * at_edge) ** 2
        total_variance += tail.sigma2 * np.abs(at_edge).sum(1) + (tail.error * at_edge.sum(1)) ** 2
    return Errors(np.sqrt(origin_variance), np.sqrt(total_variance))
