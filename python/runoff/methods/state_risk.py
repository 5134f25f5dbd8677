"""Parameter and process risk of the transitional method, from the surprises in its cells.

A cell's surprise is what its open claims paid, plus the reserve that they then needed, less the
reserve that they had. The reserve's error is the sum of all future surprises.
"""

from dataclasses import dataclass

import numpy as np

from runoff.methods.arrays import Flags, Floats, Ints, divide
from runoff.methods.level_shift import LevelShift
from runoff.methods.state_projection import RunOff, cost_per_estimate
from runoff.methods.state_ratios import States, following, staying_open
from runoff.methods.state_selection import Ratios, Selection, band_sums

# Both were set on simulated books, so that the 90% range holds about 90% of outcomes.
MODEL_ERROR = 0.015  # of the reserve: what no amount of experience removes
SHIFT_ERROR = 0.4  # of a shift in estimates, which may be unfinished or mismeasured
_LEAST_COHORTS = 3  # to measure a dispersion
_LEAST_BLOCKS = 3  # to resample
_LEAST_DEGREES_OF_FREEDOM = 4
_MOST_LOG_SHOCK = 3  # to the whole reserve, either way


@dataclass(frozen=True)
class StateRisk:
    """The risk in the transitional method's reserve for reported claims.

    Attributes:
        process_variance: `[segment, cohort]` The process variance.
        influence: `[segment, block]` How far each past block of calendar time moved the reserve, through the
            ratios. It is NaN for a block that the ratios did not use.
        side_variance: `[segment]` The parameter variance of the side flows.

    Source:
        Runoff's own.
    """

    process_variance: Floats
    influence: Floats
    side_variance: Floats


def persistence(surprise: Floats, span: int) -> Floats:
    """Measure how far one surprise foretells another, as it does when estimates are corrected in stages.

    Args:
        surprise: `[segment, cohort, delay]` The surprises.
        span: The number of consecutive periods to add together.

    Returns:
        `[segment]` The variance of a cohort's total over the span, divided by the sum of the separate
        variances. It is at least 1.

    Source:
        Runoff's own.
    """
    summed = np.add.reduceat(surprise, np.arange(0, surprise.shape[-1], span), axis=-1)
    return np.maximum(divide((summed**2).sum((1, 2)), (surprise**2).sum((1, 2)), 1.0), 1)


def _lumpiness(amounts: Floats) -> Floats:
    """`[segment]`: the mean size of the segment's amounts, weighted by size."""
    amounts = np.abs(amounts).reshape(len(amounts), -1)
    return divide((amounts**2).sum(1), amounts.sum(1), 0.0)


def model_variance(shift: LevelShift) -> Floats:
    """Allow for the error in the method itself, and in any restatement of the estimates.

    Args:
        shift: The shift in estimates, from `level_shift.find`.

    Returns:
        `[segment]` The variance, as a share of the reserve squared.

    Source:
        Runoff's own.
    """
    return MODEL_ERROR**2 + shift.level[:, 0] ** 2 * (shift.doubt**2 + SHIFT_ERROR**2)


def surprises(s: States, selection: Selection, cost: Floats) -> tuple[Floats, Flags]:
    """Find the surprise in each step that the ratios used.

    Args:
        s: The state triangles.
        selection: The selected ratios, from `state_selection.select`.
        cost: `[segment, delay]` The reserve that one unit of open estimate needs.

    Returns:
        `[segment, cohort, delay]` twice: the surprises, and True for the steps used. Other steps have nil.

    Source:
        Runoff's own.
    """
    open_estimate = s.estimate_1 + s.estimate_2
    outcome = s.open_payments + s.settle_payments + s.settle_estimate + cost[:, None] * staying_open(s)
    used = selection.recent & ~np.isnan(following(outcome) + open_estimate)
    return np.where(used, following(outcome) - cost[:, None] * open_estimate, 0), used


def measure(
    s: States, selection: Selection, ratios: Ratios, run_off: RunOff, other_reserve: Floats, block: int
) -> StateRisk:
    """Apply the past's surprises to the estimates that will be open in the future.

    Args:
        s: The state triangles.
        selection: The selected ratios, from `state_selection.select`.
        ratios: `[segment, delay]` for each ratio: the value that the projection used.
        run_off: The projection of the open claims.
        other_reserve: `[segment, cohort]` All the rest of the reserve.
        block: The number of periods in a block of calendar time.

    Returns:
        The process and parameter risk.

    Source:
        Runoff's own.
    """
    # 1. The past's variance for each unit of open estimate, in each band of delays.
    cost = cost_per_estimate(ratios)
    open_estimate = s.estimate_1 + s.estimate_2
    surprise, used = surprises(s, selection, cost)
    past_exposure = band_sums(np.where(used, np.abs(open_estimate), 0).sum(1), selection.bands)
    squares = band_sums((surprise**2).sum(1), selection.bands)
    full_persistence = persistence(surprise, s.periods)
    variance_rate = divide(squares, past_exposure, 0.0) * full_persistence[:, None]

    # 2. Process risk. Large open claims, which show as uneven cohorts, make the future rougher than the past.
    exposure = np.abs(run_off.estimate[:2].sum(0))  # states 1 and 2: [segment, cohort, period]
    present_delay = np.arange(s.periods)[::-1, None]
    delays: Ints = np.minimum(present_delay + np.arange(exposure.shape[-1]), s.periods - 1)
    process = (exposure * variance_rate[:, delays]).sum(-1)
    lumpiness_today = _lumpiness(s.diagonal(open_estimate))
    lumpiness_before = _lumpiness(np.where(used, open_estimate, 0))
    process *= np.maximum(divide(lumpiness_today, lumpiness_before, 1.0), 1)[:, None]

    # 3. Parameter risk. A past surprise moves the reserve by its band's future exposure over past exposure.
    future_exposure = band_sums(_totals_by(delays, exposure, s.periods), selection.bands)
    leverage = divide(future_exposure, past_exposure, 0.0)
    blocks = np.maximum(s.age - 1, 0) // block
    influence = _totals_by(blocks, surprise * leverage[:, None])
    influence *= np.sqrt(full_persistence / persistence(surprise, block))[:, None]
    influence[_totals_by(blocks, used) == 0] = np.nan

    # 4. Side flows are rare lumps: compound Poisson, with the sizes seen.
    lumps = s.nil_payments + s.reopen_payments + s.late_open_paid + s.late_closed_paid
    lumps = lumps + cost[:, None] * (s.reopen_estimate + s.late_open_estimate)
    lumps = np.abs(np.where(used, following(lumps), 0))
    past_lumps = lumps.sum((1, 2))
    lump_size = divide((lumps**2).sum((1, 2)), past_lumps, 0.0)
    future_lumps = np.abs(other_reserve)
    side_variance = divide(lump_size * future_lumps.sum(1) ** 2, past_lumps, 0.0)
    return StateRisk(process + lump_size[:, None] * future_lumps, influence, side_variance)


def _totals_by(label: Ints, cells: Floats | Flags, least_labels: int = 0) -> Floats:
    """`[segment, label]`: the totals of `cells[segment, ...]`, grouped by `label[...]`."""
    labels = label.ravel()
    return np.array([np.bincount(labels, values.ravel(), least_labels) for values in cells], float)


# This function is public, so it stays although Runoff does not call it.
def cost_dispersion(s: States, reserve: Floats, window: int) -> Floats:
    """Measure the `dispersion` of the recent cohorts, for use on unreported claims.

    Args:
        s: The state triangles.
        reserve: `[segment, cohort]` The reserve for reported claims.
        window: The number of recent cohorts to use. At least three are used.

    Returns:
        `[segment]` The variance of a total of claims, over its mean.

    Source:
        Runoff's own.
    """
    recent = slice(-max(window, _LEAST_COHORTS), None)
    return dispersion((s.paid_today + reserve)[:, recent], s.diagonal(s.claim_count)[:, recent])


def dispersion(ultimate: Floats, count: Floats) -> Floats:
    """Measure how much a total of claims varies, from the scatter in the cohorts' average costs.

    Args:
        ultimate: `[segment, cohort]` The ultimate cost.
        count: `[segment, cohort]` The number of claims.

    Returns:
        `[segment]` The variance of a total of claims, over its mean.

    Source:
        The textbook compound Poisson variance.
    """
    average = divide(ultimate.sum(1), count.sum(1), 0.0)
    scatter = ((ultimate - average[:, None] * count) ** 2).sum(1)
    # The claim count is Poisson, which adds the average cost itself.
    return np.abs(divide(scatter, ultimate.sum(1), 0.0) + average)


def simulate_reserves(
    reserve: Floats,
    process_variance: Floats,
    influence: Floats,
    side_variance: float,
    simulations: int,
    rng: np.random.Generator,
) -> Floats | None:
    """Simulate one segment's reserves.

    Parameter risk resamples whole blocks of calendar time, so that a shock to all cohorts counts as one
    shock. It moves all origins together. Process risk is lognormal, and separate for each origin.

    Args:
        reserve: `[origin]` The best estimate.
        process_variance: `[origin]` The process variance.
        influence: `[block]` How far each past block moved the reserve, with NaN for an unused block.
        side_variance: The parameter variance that the blocks do not show.
        simulations: The number of simulations.
        rng: The source of random numbers.

    Returns:
        `[simulation, origin]` The reserves, or None without three blocks of experience.

    Source:
        Runoff's own.
    """
    blocks = influence[~np.isnan(influence)]
    n = len(blocks)
    if n < _LEAST_BLOCKS:
        return None
    size = np.abs(reserve)
    shock = rng.choice(blocks - blocks.mean(), (simulations, n)).sum(1) * np.sqrt(n / (n - 1))
    shock = shock + np.sqrt(side_variance) * rng.standard_normal(simulations)
    # The variances are estimates too, which fattens the tails as Student's t does.
    degrees_of_freedom = max(n - 1, _LEAST_DEGREES_OF_FREEDOM)
    error_scale = np.sqrt(degrees_of_freedom / rng.chisquare(degrees_of_freedom, simulations))
    level = np.exp((divide(shock, size.sum(), 0.0) * error_scale).clip(-_MOST_LOG_SHOCK, _MOST_LOG_SHOCK))
    sigma = np.sqrt(np.log1p(divide(process_variance * error_scale[:, None] ** 2, size**2, 0.0)))
    noise = np.exp(sigma * rng.standard_normal(sigma.shape) - sigma**2 / 2)
    reserves: Floats = reserve * (level / level.mean())[:, None] * noise
    return reserves
