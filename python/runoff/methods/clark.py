"""Growth curves fitted by maximum likelihood, with over-dispersed Poisson increments (Clark, 2003).

Ages are months from the start of an origin, and claims are taken to happen evenly through it.
"""

import numpy as np

from runoff.methods.arrays import Flags, Floats

_SHAPES = (0.1, 10.0)  # omega
_SCALES = (0.001, 10.0)  # theta, over the oldest age


def growth(age: Floats, omega: float, theta: float, origin_months: int, curve: str) -> Floats:
    """The share of a whole origin's ultimate that has emerged."""
    return _growth_and_slopes(age, np.log([omega, theta]), origin_months, curve)[0]


def _growth_and_slopes(age: Floats, logs: Floats, origin_months: int, curve: str) -> Floats:
    """G, and its slopes in log omega and log theta, down a new first axis."""
    since_average_accident = np.maximum(np.maximum(age - origin_months / 2, age / 2), 1e-9)
    omega = np.exp(logs[0])
    log_power = omega * (np.log(since_average_accident) - logs[1])
    power = np.exp(log_power)
    if curve == "loglogistic":
        share, slope = power / (1 + power), power / (1 + power) ** 2
    else:
        share, slope = -np.expm1(-power), power * np.exp(-power)
    found: Floats = np.array([share, slope * log_power, -omega * slope]) * np.minimum(age / origin_months, 1)
    return found


def fit(
    amounts: Floats, used: Flags, ages: Floats, premium: Floats | None, origin_months: int, curve: str
) -> tuple[float, float] | None:
    """Omega and theta for one segment; None if no curve fits.

    `amounts[origin, delay]` are increments, each ending at `ages[delay]`. With `premium[origin]` every
    ultimate is one share of it, which is the Cape Cod form. Otherwise each is free, which is the LDF form.
    Either way the best ultimates follow from the curve, so only the curve is searched for.
    """
    from scipy.optimize import minimize  # slow to import, and only a process that fits needs it

    amounts = np.where(used, amounts, 0)
    if amounts.sum() <= 0 or used.any(0).sum() < 3:
        return None
    by_delay, by_origin = amounts.sum(0) / amounts.sum(), amounts.sum(1) / amounts.sum()
    counted, edges = used.astype(float), np.append(0, ages)
    if premium is not None:
        counted, by_origin = (premium @ counted)[None], np.ones(1)
    counted, by_origin = counted[by_origin != 0], by_origin[by_origin != 0]

    def misfit(logs: Floats) -> tuple[float, Floats]:
        steps = np.diff(_growth_and_slopes(edges, logs, origin_months, curve))
        steps[0] = np.maximum(steps[0], 1e-300)
        seen = steps @ counted.T
        likelihood = by_delay @ np.log(steps[0]) - by_origin @ np.log(seen[0])
        return -likelihood, seen[1:] @ (by_origin / seen[0]) - steps[1:] @ (by_delay / steps[0])

    half_way = ages[np.argmax(np.cumsum(by_delay) >= 0.5)]
    bounds = np.log([_SHAPES, np.multiply(_SCALES, ages[-1])])
    start = np.log([1.2, max(half_way - origin_months / 2, half_way / 2)])
    found = minimize(
        misfit, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-14, "gtol": 1e-8}
    )
    # On a bound, the amounts do not level off, or they fall.
    if not (np.abs(found.jac) < 1e-4).all() or (np.abs(found.x[:, None] - bounds) < 1e-6).any():
        return None
    omega, theta = np.exp(found.x)
    return float(omega), float(theta)
