"""Valuing by count the open claims whose estimate is only a placeholder.

An estimate of nil, of 1 or of a formula says nothing of its claim, so no ratio is taken to that estimate.
Each kind of placeholder has rates per claim, by delay: what is paid, what real estimate is set, and how
many claims stay. Real estimates then run off by Lovick's ratios.

A claim leaves its kind when it settles, takes a real estimate or changes kind. The axis `kind` follows KINDS.
"""

from dataclasses import dataclass

import numpy as np

from runoff.methods import cost_trend
from runoff.methods.arrays import Flags, Floats, Ints, divide
from runoff.methods.state_ratios import by_age, following
from runoff.methods.state_selection import SLOWEST_RUN_OFF, band_sums, settlement_bands, young_delays_apart

KINDS = ("nominal", "spent", "formula")
PRIOR_CLAIMS = 4.0  # the claims that the book's average claim counts for, where a kind has no experience
_LONGEST_PRIOR_WAIT = 3  # years for which those claims are taken to hold a placeholder
_FEW_LEFT = 1e-3  # of a cohort's claims: when no more are left, they all leave at once


@dataclass(frozen=True)
class Placeholders:
    """The history of the claims on a placeholder. Each flow stands at the cell where it arrived.

    Attributes:
        count: `[kind, segment, cohort, delay]` The number of claims on a placeholder.
        leaving: `[kind, segment, cohort, delay]` The number of claims that left the kind.
        payments: `[kind, segment, cohort, delay]` The payments on claims of the kind.
        estimates_set: `[kind, segment, cohort, delay]` The real estimates that replaced placeholders.
        changing: `[kind, new kind, segment, cohort, delay]` The number of claims that changed kind.

    Source:
        Runoff's own.
    """

    count: Floats
    leaving: Floats
    payments: Floats
    estimates_set: Floats
    changing: Floats


@dataclass(frozen=True)
class Rates:
    """What one claim on a placeholder does over the next period, in today's money.

    Attributes:
        staying: `[kind, next kind, segment, delay]` The chance that the claim is then of each kind.
        payments: `[kind, segment, delay]` The expected payment.
        estimates_set: `[kind, segment, delay]` The expected real estimate that is set.
        trend: `[segment]` The log growth of cost in a period.
        experience: `[kind, segment]` The number of claims that were seen to leave.

    Source:
        Runoff's own.
    """

    staying: Floats
    payments: Floats
    estimates_set: Floats
    trend: Floats
    experience: Floats


def rates(
    seen: Placeholders, age: Ints, usable: Flags, prior_cost: Floats, window: int, least: int, per_year: int
) -> Rates:
    """Estimate the rates per claim from the recent steps, or from all steps if the recent steps are thin.

    Args:
        seen: The history of the claims on a placeholder.
        age: `[cohort, delay]` The periods from each cell to the valuation, as in `States.age`.
        usable: `[segment, cohort, delay]` True where the step that leaves the cell may be used.
        prior_cost: `[kind, segment]` The cost of a claim, which stands in for missing experience.
        window: The number of recent periods to use.
        least: The number of claims that must have left, for the experience to be enough.
        per_year: The number of periods in a year.

    Returns:
        The rates.

    Source:
        Runoff's own.
    """
    kinds, segments, _, delays = seen.count.shape
    staying = np.zeros((kinds, kinds, segments, delays))
    payments = np.zeros((kinds, segments, delays))
    estimates_set = np.zeros((kinds, segments, delays))
    experience = np.zeros((kinds, segments))
    known = usable & (age > 0) & ~np.isnan(seen.count[0] + following(seen.count[0]))
    trend = _trend(seen, age, known, least, per_year)
    to_today = np.exp(trend[:, None, None] * (age - 1).clip(0))
    for kind in _kinds_present(seen.count):
        # 1. Choose the steps to use, and the delays to pool.
        leaving = np.where(known, following(seen.leaving[kind]), 0)
        is_thin = (leaving * (age <= window)).sum((1, 2)) < 2 * least
        used = known & ((age <= window) | is_thin[:, None, None])
        waiting = np.where(used, seen.count[kind], 0).sum(1)
        leavers = np.where(used, leaving, 0).sum(1)
        bands = _bands(waiting, leavers, least, per_year)
        experience[kind] = leavers.sum(1)

        # 2. Make up for thin experience with a few claims at the prior cost.
        prior_claims = (PRIOR_CLAIMS * np.maximum(1 - experience[kind] / least, 0))[:, None]
        mean_wait = divide(waiting.sum(1), experience[kind], per_year)
        prior_wait = mean_wait.clip(1, _LONGEST_PRIOR_WAIT * per_year)[:, None]
        exposure = band_sums(waiting, bands) + prior_claims * prior_wait

        # 3. Divide each flow by the claims exposed.
        paid = _pooled(seen.payments[kind] * to_today, used, bands) + prior_claims * prior_cost[kind][:, None]
        payments[kind] = divide(paid, exposure, 0.0)
        estimates_set[kind] = divide(_pooled(seen.estimates_set[kind] * to_today, used, bands), exposure, 0.0)
        for new_kind in _kinds_present(seen.changing[kind]):
            changing = _pooled(seen.changing[kind, new_kind], used, bands)
            staying[kind, new_kind] = divide(changing, exposure, 0.0)
        staying[kind, kind] = 1 - divide(band_sums(leavers, bands) + prior_claims, exposure, 1.0)

        # 4. Claims that are never closed must still run off, and do so faster than their cost grows.
        most_staying = SLOWEST_RUN_OFF ** (1 / per_year) * np.exp(-np.maximum(trend, 0))[:, None]
        scale = np.minimum(divide(most_staying, staying[kind].sum(0), 1.0), 1)
        in_oldest_band = bands == bands[:, -1:]
        staying[kind] *= np.where(in_oldest_band, scale, 1)
    return Rates(staying, payments, estimates_set, trend, experience)


def _kinds_present(cells: Floats) -> Ints:
    """List the kinds that have anything in `cells[kind, segment, cohort, delay]`."""
    return np.flatnonzero(np.nansum(np.abs(cells), (1, 2, 3)) > 0)


def _pooled(arriving: Floats, used: Flags, bands: Ints) -> Floats:
    """`[segment, delay]`: a flow's total over the used steps of each delay's band."""
    return band_sums(np.where(used, following(arriving), 0).sum(1), bands)


def _bands(waiting: Floats, leavers: Floats, least: int, per_year: int) -> Ints:
    """`[segment, delay]`: a label for each run of delays that is pooled."""
    # Delays at which many claims wait and none leaves are experience too.
    expected_leavers = waiting * divide(leavers.sum(1), waiting.sum(1), 0.0)[:, None]
    bands = settlement_bands(np.maximum(leavers, expected_leavers), least)
    oldest = np.where(waiting > 0, np.arange(waiting.shape[1]), 0).max(1)
    return young_delays_apart(bands, waiting, least, np.minimum(per_year, oldest // 2))


def _trend(seen: Placeholders, age: Ints, known: Flags, least: int, per_year: int) -> Floats:
    """Fit a trend to each period's cost, against the usual cost of as many claims leaving at those delays."""
    actual = np.zeros(known.shape)
    expected = np.zeros(known.shape)
    for kind in _kinds_present(seen.leaving):
        leavers = np.where(known, following(seen.leaving[kind]), 0)
        cost = np.where(known, following(seen.payments[kind] + seen.estimates_set[kind]), 0)
        bands = settlement_bands(leavers.sum(1), least)
        usual_cost = divide(band_sums(cost.sum(1), bands), band_sums(leavers.sum(1), bands), 0.0)
        actual += cost
        expected += leavers * usual_cost[:, None]
    return cost_trend.rate(by_age(actual, age)[:, ::-1], by_age(expected, age)[:, ::-1], per_year)


def value_per_claim(r: Rates, cost_per_estimate: Floats) -> Floats:
    """Value one claim on a placeholder. The last delay's rates repeat for ever.

    Args:
        r: The rates per claim.
        cost_per_estimate: `[segment, delay]` The future payments on one unit of real estimate.

    Returns:
        `[kind, segment, delay]` All that the claim will pay.

    Source:
        Runoff's own.
    """
    growth = np.exp(r.trend)[:, None]
    cost_at_next_delay = np.append(cost_per_estimate[:, 1:], cost_per_estimate[:, -1:], 1)
    step_cost = growth * (r.payments + r.estimates_set * cost_at_next_delay)
    step_cost = step_cost.transpose(2, 1, 0)[..., None]  # [delay, segment, kind, 1]
    staying = (growth * r.staying).transpose(3, 2, 0, 1)  # [delay, segment, kind, next kind]
    value = np.zeros(step_cost.shape)
    value[-1] = np.linalg.solve(np.eye(len(r.payments)) - staying[-1], step_cost[-1])
    for delay in reversed(range(len(value) - 1)):
        value[delay] = step_cost[delay] + staying[delay] @ value[delay + 1]
    return value[..., 0].transpose(2, 1, 0)


def run_off(count: Floats, delay: Ints, r: Rates) -> tuple[Floats, Floats]:
    """Project today's claims on a placeholder until none is left.

    Args:
        count: `[kind, segment, cohort]` The number of claims on a placeholder today.
        delay: `[cohort]` The delay that each cohort has reached.
        r: The rates per claim.

    Returns:
        `[segment, cohort, period]` twice: the future payments, and the real estimates that will be set.

    Source:
        Runoff's own.
    """
    last_delay = r.payments.shape[-1] - 1
    starting_count = count.sum(0)
    growth = np.exp(r.trend)[:, None]
    # With estimates worth nothing, a claim's value is its payments. At face value, it includes the estimates.
    all_payments = value_per_claim(r, np.zeros(r.payments.shape[1:]))
    all_estimates = value_per_claim(r, np.ones(r.payments.shape[1:])) - all_payments

    # Each list starts with a period that is dropped at the end, so that there is always something to stack.
    payments = [np.zeros(starting_count.shape)]
    estimates_set = [np.zeros(starting_count.shape)]
    while count.any():
        periods_done = len(payments) - 1
        reached = np.minimum(delay + periods_done, last_delay)
        ending = count.sum(0) <= _FEW_LEFT * starting_count
        payment = np.where(ending, all_payments[..., reached], growth * r.payments[..., reached])
        estimate = np.where(ending, all_estimates[..., reached], growth * r.estimates_set[..., reached])
        payments.append((count * payment).sum(0))
        estimates_set.append((count * estimate).sum(0))
        # k is the kind, j the next kind, s the segment and c the cohort.
        count = np.einsum("ksc,kjsc->jsc", count * ~ending, r.staying[..., reached]) * growth
    return np.stack(payments, -1)[..., 1:], np.stack(estimates_set, -1)[..., 1:]
