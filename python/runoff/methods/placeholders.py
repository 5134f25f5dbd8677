"""Open claims whose estimate only holds a place, valued by count.

An estimate of nil, of 1 or of a formula says nothing of its claim, so no ratio is taken to it.
Each kind has its own rates per claim, by delay: what is paid, what real estimate is set, and how
many stay. Real estimates then run off by Lovick's ratios.
"""

from dataclasses import dataclass

import numpy as np

from runoff.methods import cost_trend
from runoff.methods.arrays import Flags, Floats, Ints, divide
from runoff.methods.state_ratios import by_age, following
from runoff.methods.state_selection import SLOWEST_RUN_OFF, band_sums, settlement_bands, young_delays_apart

KINDS = ("nominal", "spent", "formula")
PRIOR_CLAIMS = 4.0  # that the book's average claim counts for, where a kind has no experience
_SPENT = 1e-3  # of a cohort's claims: those left then go at once


@dataclass(frozen=True)
class Placeholders:
    """`[kind, segment, cohort, delay]`. After the count come the flows that arrived at the cell."""

    count: Floats
    leaving: Floats  # claims that settled, took a real estimate or changed kind
    payments: Floats
    estimates_set: Floats
    changing: Floats  # [kind, new kind, ...]


@dataclass(frozen=True)
class Rates:
    """`[kind, segment, delay]`, for one claim over the next period, in today's money."""

    staying: Floats  # [kind, next kind, ...]
    payments: Floats
    estimates_set: Floats
    trend: Floats  # [segment]: log growth of cost in a period
    experience: Floats  # [kind, segment]: claims seen to leave


def rates(
    seen: Placeholders, age: Ints, usable: Flags, prior_cost: Floats, window: int, least: int, per_year: int
) -> Rates:
    """From the last `window` steps, or all `usable[segment, cohort, delay]` ones if those are thin.

    `prior_cost[kind, segment]` stands in as far as fewer than `least` claims have been seen to leave.
    """
    kinds, segments, _, delays = seen.count.shape
    staying = np.zeros((kinds, kinds, segments, delays))
    payments, estimates_set = np.zeros((2, kinds, segments, delays))
    experience = np.zeros((kinds, segments))
    known = usable & (age > 0) & ~np.isnan(seen.count[0] + following(seen.count[0]))
    trend = _trend(seen, age, known, least, per_year)
    to_today = np.exp(trend[:, None, None] * (age - 1).clip(0))
    for kind in np.flatnonzero(np.nansum(np.abs(seen.count), (1, 2, 3)) > 0):
        leaving = np.where(known, following(seen.leaving[kind]), 0)
        thin = (leaving * (age <= window)).sum((1, 2)) < 2 * least
        used = known & ((age <= window) | thin[:, None, None])
        held, left = (np.where(used, cells, 0).sum(1) for cells in (seen.count[kind], leaving))
        bands = _bands(held, left, least, per_year)

        def pooled(arriving: Floats, used: Flags = used, bands: Ints = bands) -> Floats:
            return band_sums(np.where(used, following(arriving), 0).sum(1), bands)

        experience[kind] = left.sum(1)
        prior = (PRIOR_CLAIMS * np.maximum(1 - experience[kind] / least, 0))[:, None]
        prior_wait = divide(held.sum(1), experience[kind], per_year).clip(1, 3 * per_year)[:, None]
        base = band_sums(held, bands) + prior * prior_wait
        paid = pooled(seen.payments[kind] * to_today) + prior * prior_cost[kind][:, None]
        payments[kind] = divide(paid, base, 0.0)
        estimates_set[kind] = divide(pooled(seen.estimates_set[kind] * to_today), base, 0.0)
        for other in np.flatnonzero(np.nansum(np.abs(seen.changing[kind]), (1, 2, 3)) > 0):
            staying[kind, other] = divide(pooled(seen.changing[kind, other]), base, 0.0)
        staying[kind, kind] = 1 - divide(band_sums(left, bands) + prior, base, 1.0)
        # Claims that are never closed must still run off, and cannot outpace the trend.
        slowest = SLOWEST_RUN_OFF ** (1 / per_year) * np.exp(-np.maximum(trend, 0))[:, None]
        oldest_band = bands == bands[:, -1:]
        staying[kind] *= np.where(oldest_band, np.minimum(divide(slowest, staying[kind].sum(0), 1.0), 1), 1)
    return Rates(staying, payments, estimates_set, trend, experience)


def _bands(held: Floats, left: Floats, least: int, per_year: int) -> Ints:
    # Delays at which many claims wait and none leaves are experience too.
    usual = held * divide(left.sum(1), held.sum(1), 0.0)[:, None]
    bands = settlement_bands(np.maximum(left, usual), least)
    oldest = np.where(held > 0, np.arange(held.shape[1]), 0).max(1)
    return young_delays_apart(bands, held, least, np.minimum(per_year, oldest // 2))


def _trend(seen: Placeholders, age: Ints, known: Flags, least: int, per_year: int) -> Floats:
    """Each period's cost against the usual cost of as many claims leaving at those delays."""
    actual, expected = np.zeros((2, *known.shape))
    for kind in np.flatnonzero(np.nansum(np.abs(seen.leaving), (1, 2, 3)) > 0):
        left, cost = (
            np.where(known, following(cells), 0)
            for cells in (seen.leaving[kind], seen.payments[kind] + seen.estimates_set[kind])
        )
        bands = settlement_bands(left.sum(1), least)
        usual = divide(band_sums(cost.sum(1), bands), band_sums(left.sum(1), bands), 0.0)
        actual, expected = actual + cost, expected + left * usual[:, None]
    return cost_trend.rate(by_age(actual, age)[:, ::-1], by_age(expected, age)[:, ::-1], per_year)


def value_per_claim(r: Rates, cost_per_estimate: Floats) -> Floats:
    """`[kind, segment, delay]`: all that one claim will pay. `cost_per_estimate` is `[segment, delay]`."""
    growth = np.exp(r.trend)[:, None]
    onward = np.append(cost_per_estimate[:, 1:], cost_per_estimate[:, -1:], 1)
    now = (growth * (r.payments + r.estimates_set * onward)).transpose(2, 1, 0)[..., None]
    staying = (growth * r.staying).transpose(3, 2, 0, 1)  # [delay, segment, kind, next kind]
    value = np.zeros(now.shape)
    value[-1] = np.linalg.solve(np.eye(len(r.payments)) - staying[-1], now[-1])
    for delay in reversed(range(len(value) - 1)):
        value[delay] = now[delay] + staying[delay] @ value[delay + 1]
    return value[..., 0].transpose(2, 1, 0)


def run_off(count: Floats, delay: Ints, r: Rates) -> tuple[Floats, Floats]:
    """Payments and estimates set `[segment, cohort, period]`, from `count[kind, segment, cohort]` today."""
    last, start = r.payments.shape[-1] - 1, count.sum(0)
    growth = np.exp(r.trend)[:, None]
    to_come = [value_per_claim(r, np.full(r.payments.shape[1:], face)) for face in (0.0, 1.0)]
    payments, estimates_set = [np.zeros(start.shape)], [np.zeros(start.shape)]
    while count.any():
        at = np.minimum(delay + len(payments) - 1, last)
        ending = count.sum(0) <= _SPENT * start
        paid = np.where(ending, to_come[0][..., at], growth * r.payments[..., at])
        assessed = np.where(ending, (to_come[1] - to_come[0])[..., at], growth * r.estimates_set[..., at])
        payments.append((count * paid).sum(0))
        estimates_set.append((count * assessed).sum(0))
        count = np.einsum("ksc,kjsc->jsc", count * ~ending, r.staying[..., at]) * growth
    return np.stack(payments, -1)[..., 1:], np.stack(estimates_set, -1)[..., 1:]
