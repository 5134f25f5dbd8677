"""Growth curves fitted by maximum likelihood, with over-dispersed Poisson increments (Clark, 2003).

Ages are months from the start of an origin, and claims are taken to happen evenly through the origin.
"""

import numpy as np

from runoff.methods.arrays import Flags, Floats

_OMEGA_LIMITS = (0.1, 10.0)
_THETA_LIMITS = (0.001, 10.0)  # times the oldest age
_STARTING_OMEGA = 1.2
_LEAST_DELAYS = 3
_LEAST_AGE = 1e-9  # so that the age has a logarithm
_LEAST_SHARE = 1e-300  # so that each step's share has a logarithm
_FLAT_GRADIENT = 1e-4
_ON_BOUND = 1e-6


def growth(age: Floats, omega: float, theta: float, origin_months: int, curve: str) -> Floats:
    """Evaluate the growth curve G.

    Args:
        age: `[age]` Months from the start of the origin.
        omega: The curve's shape.
        theta: The curve's scale, in months.
        origin_months: The length of an origin.
        curve: "loglogistic". Any other name gives the Weibull curve.

    Returns:
        `[age]` The share of a whole origin's ultimate that has emerged.

    Example:
        At 30 and 54 months, a year's average accident is x = 24 and 48 months old. The loglogistic curve is
        x^omega / (x^omega + theta^omega), which is 1 / (1 + 1) and 4 / (4 + 1).

        >>> ages = np.array([30.0, 54.0])
        >>> growth(ages, omega=2, theta=24, origin_months=12, curve="loglogistic").round(6).tolist()
        [0.5, 0.8]

    Source:
        Clark (2003).
    """
    return _growth_and_slopes(age, np.log([omega, theta]), origin_months, curve)[0]


def _growth_and_slopes(age: Floats, log_parameters: Floats, origin_months: int, curve: str) -> Floats:
    """`[3, age]`: G, the slope of G in log omega, and the slope of G in log theta."""
    log_omega, log_theta = log_parameters
    since_average_accident = np.maximum(np.maximum(age - origin_months / 2, age / 2), _LEAST_AGE)
    omega = np.exp(log_omega)
    log_power = omega * (np.log(since_average_accident) - log_theta)
    power = np.exp(log_power)
    if curve == "loglogistic":
        share = power / (1 + power)
        slope = power / (1 + power) ** 2
    else:
        share = -np.expm1(-power)
        slope = power * np.exp(-power)
    exposed = np.minimum(age / origin_months, 1)
    growth_and_slopes: Floats = np.array([share, slope * log_power, -omega * slope]) * exposed
    return growth_and_slopes


def fit(
    amounts: Floats, used: Flags, ages: Floats, premium: Floats | None, origin_months: int, curve: str
) -> tuple[float, float] | None:
    """Fit a growth curve to one segment.

    The best ultimates follow from the curve in both of Clark's forms, so only the curve is searched for.

    Args:
        amounts: `[origin, delay]` Increments.
        used: `[origin, delay]` True for the increments that count.
        ages: `[delay]` The age at which each increment ends.
        premium: `[origin]` for the Cape Cod form, in which every ultimate is the same share of its premium.
            None for the LDF form, in which each ultimate is free.
        origin_months: The length of an origin.
        curve: "loglogistic". Any other name gives the Weibull curve.

    Returns:
        Omega and theta, or None if no curve fits.

    Source:
        Clark (2003).
    """
    from scipy.optimize import minimize  # slow to import, and only a process that fits needs it

    amounts = np.where(used, amounts, 0)
    if amounts.sum() <= 0 or used.any(0).sum() < _LEAST_DELAYS:
        return None
    by_delay = amounts.sum(0) / amounts.sum()
    by_origin = amounts.sum(1) / amounts.sum()
    exposure = used.astype(float)
    if premium is not None:
        # With one loss ratio, the origins act as a single origin that is weighted by premium.
        exposure = (premium @ exposure)[None]
        by_origin = np.ones(1)
    has_amounts = by_origin != 0
    exposure = exposure[has_amounts]
    by_origin = by_origin[has_amounts]
    edges = np.append(0, ages)

    def negative_log_likelihood(log_parameters: Floats) -> tuple[float, Floats]:
        """Return the value and its gradient. Row 0 of each array is a share, and the rest are its slopes."""
        steps = np.diff(_growth_and_slopes(edges, log_parameters, origin_months, curve))
        steps[0] = np.maximum(steps[0], _LEAST_SHARE)
        emerged = steps @ exposure.T
        log_likelihood = by_delay @ np.log(steps[0]) - by_origin @ np.log(emerged[0])
        gradient = emerged[1:] @ (by_origin / emerged[0]) - steps[1:] @ (by_delay / steps[0])
        return -log_likelihood, gradient

    median_age = ages[np.argmax(np.cumsum(by_delay) >= 0.5)]
    bounds = np.log([_OMEGA_LIMITS, np.multiply(_THETA_LIMITS, ages[-1])])
    start = np.log([_STARTING_OMEGA, max(median_age - origin_months / 2, median_age / 2)])
    options = {"ftol": 1e-14, "gtol": 1e-8}
    best = minimize(
        negative_log_likelihood, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    has_converged = (np.abs(best.jac) < _FLAT_GRADIENT).all()
    # A fit ends on a bound when the amounts do not level off, or when they fall.
    is_on_bound = (np.abs(best.x[:, None] - bounds) < _ON_BOUND).any()
    if not has_converged or is_on_bound:
        return None
    omega, theta = np.exp(best.x)
    return float(omega), float(theta)
