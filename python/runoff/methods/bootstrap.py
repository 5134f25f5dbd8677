"""The over-dispersed Poisson bootstrap of one triangle (England and Verrall, 2002)."""

import numpy as np

from runoff.methods.arrays import Flags, Floats, divide, latest, latest_delay, movements, or_nil
from runoff.methods.link_ratios import known_steps, volume

_BATCH = 2_000_000  # resampled cells held at once


def simulate_reserves(
    triangle: Floats, used: Flags, factors: Floats, simulations: int, rng: np.random.Generator
) -> Floats | None:
    """Reserves `[simulation, origin]` for a cumulative `[origin, delay]` triangle.

    Resampled factors vary about the selected `factors[origin, step]`, tail included. Process
    error is gamma. None if there are no more cells than parameters.
    """
    origins, delays = triangle.shape
    delay = latest_delay(triangle)
    chain = or_nil(volume(triangle[None], known_steps(triangle[None]))[0, 0], 1.0)
    level = np.cumprod(np.append(1.0, chain))
    fitted = divide(latest(triangle)[:, None] * level, level[delay][:, None])
    fitted = movements(np.where(np.isnan(triangle), np.nan, fitted))
    row, column = np.nonzero(np.abs(or_nil(fitted)) > 1e-9)
    mean, spread = fitted[row, column], np.sqrt(np.abs(fitted[row, column]))
    freedom = len(mean) - (len(set(row)) + len(set(column)) - 1)
    if freedom < 1 or not len(mean):
        return None
    residuals = (movements(triangle)[row, column] - mean) / spread
    scale = float((residuals**2).sum() / freedom)
    # A cell alone in its row or column is fitted exactly and says nothing of the noise.
    pool = residuals[(np.bincount(row)[row] > 1) & (np.bincount(column)[column] > 1)]
    pool = (pool - pool.mean()) * float(divide(np.sqrt(scale), pool.std(), 0.0))

    # Column sums and the latest diagonal are linear in the cells: one product gives them all.
    step = np.arange(delays - 1)
    sums = np.hstack(
        [
            used[row] & (column[:, None] <= step),
            used[row] & (column[:, None] <= step + 1),
            row[:, None] == np.arange(origins),
        ]
    ).astype(float)
    centre, weights = mean @ sums, spread[:, None] * sums
    batch = max(_BATCH // len(mean), 1)
    drawn = centre + np.vstack(
        [
            pool[rng.integers(len(pool), size=(min(batch, simulations - done), len(mean)), dtype=np.int32)]
            @ weights
            for done in range(0, simulations, batch)
        ]
    )

    def ratios(totals: Floats) -> Floats:
        return divide(totals[..., delays - 1 : 2 * delays - 2], totals[..., : delays - 1], 1.0)

    noise, amount = (ratios(drawn) - ratios(centre)).T, drawn[:, -origins:].T.copy()
    rises, falls = np.zeros_like(amount), np.zeros_like(amount)
    for j in range(delays - 1):
        at = np.flatnonzero((delay <= j) & (delay >= 0))
        payment = amount[at] * (factors[at, j, None] + noise[j] - 1)
        amount[at] += payment
        rises[at] += np.maximum(payment, 0)
        falls[at] -= np.minimum(payment, 0)
    tail = amount * (factors[:, delays - 1 :].prod(1)[:, None] - 1)
    rises, falls = rises + np.maximum(tail, 0), falls - np.minimum(tail, 0)
    if scale > 1e-12:  # gammas of one scale add, so an origin needs one draw
        rises, falls = (scale * rng.standard_gamma(part / scale) for part in (rises, falls))
    reserves: Floats = (rises - falls).T
    return reserves


def is_wild(reserve: Floats, mean: Floats, error: Floats, width: Floats) -> Flags:
    """A column sum that resampling brings near zero throws draws far out, and they then say nothing.

    It shows as a `mean` far from the chain ladder's `reserve`, or a standard `error` out of all
    proportion to the `width` of the 90% range.
    """
    drift, dust = np.abs(mean - reserve), 1e-6
    return (
        (error > 0.6 * width + dust)
        | (drift > error + dust)
        | (drift > 0.25 * np.abs(reserve) + 0.1 * width + dust)
    )
