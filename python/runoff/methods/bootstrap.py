"""The over-dispersed Poisson bootstrap of one triangle (England and Verrall, 2002)."""

import numpy as np

from runoff.methods.arrays import Flags, Floats, divide, latest, latest_delay, movements, or_nil
from runoff.methods.link_ratios import known_steps, volume

_CELLS_IN_MEMORY = 2_000_000  # resampled cells held at once
_ZERO_INCREMENT = 1e-9
_ZERO_SCALE = 1e-12

# The limits beyond which the draws are wild.
_MOST_ERROR = 0.6  # of the width of the 90% range
_MOST_DRIFT_OF_RESERVE, _MOST_DRIFT_OF_WIDTH = 0.25, 0.1  # the mean may drift by the two together
_ROUNDING = 1e-6


def simulate_reserves(
    triangle: Floats, used: Flags, factors: Floats, simulations: int, rng: np.random.Generator
) -> Floats | None:
    """Simulate one segment's reserves, with parameter error from resampling and gamma process error.

    Args:
        triangle: `[origin, delay]` Cumulative amounts, with NaN for unknown.
        used: `[origin, step]` True for the link ratios that count in the factors.
        factors: `[origin, step]` The selected factors, tail included. The resampled factors vary about them.
        simulations: The number of simulations.
        rng: The source of random numbers.

    Returns:
        `[simulation, origin]` The reserves, or None if there are no more cells than parameters.

    Source:
        England and Verrall (2002).
    """
    origins, delays = triangle.shape
    steps = delays - 1
    delay = latest_delay(triangle)

    # 1. Fit the chain ladder's increments, and take their Pearson residuals.
    chain_ladder = or_nil(volume(triangle[None], known_steps(triangle[None]))[0, 0], 1.0)
    pattern = np.cumprod(np.append(1.0, chain_ladder))
    fitted = divide(latest(triangle)[:, None] * pattern, pattern[delay][:, None])
    fitted = movements(np.where(np.isnan(triangle), np.nan, fitted))
    row, column = np.nonzero(np.abs(or_nil(fitted)) > _ZERO_INCREMENT)
    mean = fitted[row, column]
    deviation = np.sqrt(np.abs(mean))
    parameters = len(set(row)) + len(set(column)) - 1
    degrees_of_freedom = len(mean) - parameters
    if degrees_of_freedom < 1 or not len(mean):
        return None
    residuals = (movements(triangle)[row, column] - mean) / deviation
    scale = float((residuals**2).sum() / degrees_of_freedom)
    # A cell alone in its row or column is fitted exactly and says nothing of the noise.
    pool = residuals[(np.bincount(row)[row] > 1) & (np.bincount(column)[column] > 1)]
    pool = (pool - pool.mean()) * float(divide(np.sqrt(scale), pool.std(), 0.0))

    # 2. Resample. Column sums and the latest diagonal are linear in the cells, so one product gives them all.
    step = np.arange(steps)
    in_denominator = used[row] & (column[:, None] <= step)
    in_numerator = used[row] & (column[:, None] <= step + 1)
    in_origin = row[:, None] == np.arange(origins)
    in_total = np.hstack([in_denominator, in_numerator, in_origin]).astype(float)  # [cell, total]
    fitted_totals = mean @ in_total
    weights = deviation[:, None] * in_total
    batch_size = max(_CELLS_IN_MEMORY // len(mean), 1)
    batches = []
    for done in range(0, simulations, batch_size):
        shape = (min(batch_size, simulations - done), len(mean))
        batches.append(pool[rng.integers(len(pool), size=shape, dtype=np.int32)] @ weights)
    resampled_totals = fitted_totals + np.vstack(batches)

    def factors_from(totals: Floats) -> Floats:
        return divide(totals[..., steps : 2 * steps], totals[..., :steps], 1.0)

    # 3. Project each resampled diagonal. Rises and falls are added up apart, as a gamma is never negative.
    factor_noise = (factors_from(resampled_totals) - factors_from(fitted_totals)).T  # [step, simulation]
    amount = resampled_totals[:, -origins:].T.copy()  # [origin, simulation]
    rises = np.zeros_like(amount)
    falls = np.zeros_like(amount)
    for j in range(steps):
        developing = np.flatnonzero((delay <= j) & (delay >= 0))
        payment = amount[developing] * (factors[developing, j, None] + factor_noise[j] - 1)
        amount[developing] += payment
        rises[developing] += np.maximum(payment, 0)
        falls[developing] -= np.minimum(payment, 0)
    tail = amount * (factors[:, steps:].prod(1)[:, None] - 1)
    rises = rises + np.maximum(tail, 0)
    falls = falls - np.minimum(tail, 0)

    # 4. Add process error. Gammas of one scale add up, so an origin needs a single draw each way.
    if scale > _ZERO_SCALE:
        rises = scale * rng.standard_gamma(rises / scale)
        falls = scale * rng.standard_gamma(falls / scale)
    reserves: Floats = (rises - falls).T
    return reserves


def is_wild(reserve: Floats, mean: Floats, error: Floats, width: Floats) -> Flags:
    """Detect a bootstrap whose draws say nothing.

    A column sum that resampling brings near zero throws draws far out. That shows as a mean far from the
    chain ladder's reserve, or as a standard error out of all proportion to the range.

    Args:
        reserve: `[segment]` The chain ladder's reserve.
        mean: `[segment]` The mean of the draws.
        error: `[segment]` The standard deviation of the draws.
        width: `[segment]` The width of the draws' 90% range.

    Returns:
        `[segment]` True where the draws are wild.

    Source:
        Runoff's own.
    """
    drift = np.abs(mean - reserve)
    return (
        (error > _MOST_ERROR * width + _ROUNDING)
        | (drift > error + _ROUNDING)
        | (drift > _MOST_DRIFT_OF_RESERVE * np.abs(reserve) + _MOST_DRIFT_OF_WIDTH * width + _ROUNDING)
    )
