"""Parameter and process risk of the transitional method, from the surprises in its own cells.

A cell's surprise is what its open claims paid, plus the reserve they then needed, less the
reserve they had. The reserve's error is the sum of all future surprises.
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


@dataclass(frozen=True)
class StateRisk:
    process_variance: Floats  # [segment, cohort]
    # [segment, block]: how far each past block of calendar time moved the reserve, through the ratios
    influence: Floats
    side_variance: Floats  # [segment]: parameter variance of the side flows


def persistence(surprise: Floats, span: int) -> Floats:
    """[segment]: the variance of a cohort's surprises over `span` periods, over the sum of theirs.

    Estimates are corrected in steps, so one surprise foretells another and this is above 1.
    """
    summed = np.add.reduceat(surprise, np.arange(0, surprise.shape[-1], span), axis=-1)
    return np.maximum(divide((summed**2).sum((1, 2)), (surprise**2).sum((1, 2)), 1.0), 1)


def _lumpiness(amounts: Floats) -> Floats:
    amounts = np.abs(amounts).reshape(len(amounts), -1)
    return divide((amounts**2).sum(1), amounts.sum(1), 0.0)


def model_variance(shift: LevelShift) -> Floats:
    """[segment], as a share of the reserve squared."""
    return MODEL_ERROR**2 + shift.level[:, 0] ** 2 * (shift.doubt**2 + SHIFT_ERROR**2)


def surprises(s: States, selection: Selection, cost: Floats) -> tuple[Floats, Flags]:
    """Of each step used, given the `cost[segment, delay]` of a unit of estimate; and those steps."""
    held = s.estimate_1 + s.estimate_2
    outcome = s.open_payments + s.settle_payments + s.settle_estimate + cost[:, None] * staying_open(s)
    used = selection.recent & ~np.isnan(following(outcome) + held)
    return np.where(used, following(outcome) - cost[:, None] * held, 0), used


def measure(
    s: States, selection: Selection, ratios: Ratios, run_off: RunOff, other_reserve: Floats, block: int
) -> StateRisk:
    """`run_off` is of the open claims; `other_reserve[segment, cohort]` is all the rest."""
    cost = cost_per_estimate(ratios)[:, None]
    held = s.estimate_1 + s.estimate_2
    surprise, used = surprises(s, selection, cost[:, 0])
    past = band_sums(np.where(used, np.abs(held), 0).sum(1), selection.bands)
    squares = band_sums((surprise**2).sum(1), selection.bands)
    variance_rate = divide(squares, past, 0.0) * persistence(surprise, s.periods)[:, None]

    exposure = np.abs(run_off.estimate[:2].sum(0))
    delays: Ints = np.minimum(np.arange(s.periods)[::-1, None] + np.arange(exposure.shape[-1]), s.periods - 1)
    process = (exposure * variance_rate[:, delays]).sum(-1)
    # Large open claims, which show as uneven cohorts, make the future rougher than the past.
    now, before = (_lumpiness(x) for x in (s.diagonal(held), np.where(used, held, 0)))
    process *= np.maximum(divide(now, before, 1.0), 1)[:, None]
    by_delay = np.array([np.bincount(delays.ravel(), e.ravel(), s.periods) for e in exposure], float)
    leverage = divide(band_sums(by_delay, selection.bands), past, 0.0)
    blocks = (np.maximum(s.age - 1, 0) // block).ravel()
    influence = np.array([np.bincount(blocks, x.ravel()) for x in surprise * leverage[:, None]], float)
    influence *= np.sqrt(persistence(surprise, s.periods) / persistence(surprise, block))[:, None]
    influence[np.array([np.bincount(blocks, x.ravel()) for x in used]) == 0] = np.nan

    # Side flows are rare lumps: compound Poisson, with the sizes seen.
    lumps = s.nil_payments + s.reopen_payments + s.late_open_paid + s.late_closed_paid
    lumps = lumps + cost * (s.reopen_estimate + s.late_open_estimate)
    lumps = np.abs(np.where(used, following(lumps), 0))
    seen = lumps.sum((1, 2))
    size, other = divide((lumps**2).sum((1, 2)), seen, 0.0), np.abs(other_reserve)
    return StateRisk(process + size[:, None] * other, influence, divide(size * other.sum(1) ** 2, seen, 0.0))


# Public since the first release, though no method of Runoff's calls it.
def cost_dispersion(s: States, reserve: Floats, window: int) -> Floats:
    """[segment]: the variance of recent cohorts' ultimates over their mean, for unreported claims."""
    recent = slice(-max(window, 3), None)
    return dispersion((s.paid_today + reserve)[:, recent], s.diagonal(s.claim_count)[:, recent])


def dispersion(ultimate: Floats, count: Floats) -> Floats:
    """The same, from each cohort's ultimate and number of claims."""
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
    """One segment's reserves `[simulation, origin]`. None without three blocks of experience.

    Parameter risk resamples whole blocks of calendar time, so that a shock to all cohorts
    counts as one. It moves all origins together; process risk is lognormal for each.
    """
    blocks = influence[~np.isnan(influence)]
    n, size = len(blocks), np.abs(reserve)
    if n < 3:
        return None
    drawn = rng.choice(blocks - blocks.mean(), (simulations, n)).sum(1) * np.sqrt(n / (n - 1))
    drawn = drawn + np.sqrt(side_variance) * rng.standard_normal(simulations)
    # The variances are estimates too, which fattens the tails as Student's t does.
    freedom = max(n - 1, 4)
    doubt = np.sqrt(freedom / rng.chisquare(freedom, simulations))
    level = np.exp((divide(drawn, size.sum(), 0.0) * doubt).clip(-3, 3))
    sigma = np.sqrt(np.log1p(divide(process_variance * doubt[:, None] ** 2, size**2, 0.0)))
    noise = np.exp(sigma * rng.standard_normal(sigma.shape) - sigma**2 / 2)
    reserves: Floats = reserve * (level / level.mean())[:, None] * noise
    return reserves
