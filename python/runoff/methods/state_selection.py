"""Selecting the transitional ratios: recent periods, with thin delays pooled."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from runoff.methods.arrays import Flags, Floats, Ints, divide, from_the_end, or_nil
from runoff.methods.state_ratios import CLOSED_RATIOS, SIDE_RATIOS, SPLIT_RATIOS, States, Terms

Ratios = dict[str, Floats]  # [segment, delay]; a segment's oldest delay stands for all later ones
SLOWEST_RUN_OFF = 0.9  # of estimates left after a year, past the oldest delay
_OPEN_PER_SETTLEMENT = 5  # open claims that tell as much of a revision as one settlement of its cost
# With no experience at all, an estimate is taken at face value and nothing else happens.
_NEUTRAL = {"open_liab": 1.0, "settle_ratio": 1.0, "closed_liab": 1.0}
_ABOUT_TO_SETTLE = ("next_paid", "next_est")
_ON_SETTLING = ("settle_ratio", "settle_est")
_SHARES = (*SPLIT_RATIOS, "next_paid", "reopen_carried", "reopen_released")


@dataclass(frozen=True)
class Pooled:
    """One ratio `[segment, delay]`, and what it rests on."""

    value: Floats
    numerator: Floats
    denominator: Floats
    first_delay: Ints
    last_delay: Ints


@dataclass(frozen=True)
class Selection:
    pooled: dict[str, Pooled]
    recent: Flags  # [segment, origin, delay]: the steps used
    all_history: Flags  # [segment]: the window held too few settlements
    bands: Ints  # [segment, delay]
    settlements: Floats  # [segment, delay]: in each delay's band
    oldest: Ints  # [segment]


def settlement_bands(settlements: Floats, least: int) -> Ints:
    """Label runs of delays that hold `least` settlements, counting from the oldest down."""
    labels, held = np.zeros(settlements.shape, int), np.zeros(len(settlements))
    younger = np.cumsum(settlements, 1) - settlements
    band = np.zeros(len(settlements), int)
    for d in reversed(range(settlements.shape[1])):
        labels[:, d] = band
        held += settlements[:, d]
        full = (held >= least) & (younger[:, d] >= least)  # so that the youngest band is not thin
        band, held = band + full, held * ~full
    return labels


def young_delays_apart(bands: Ints, open_claims: Floats, least: int, young: Ints) -> Ints:
    """In the first year estimates move fast and few claims settle, so a busy delay stands alone."""
    busy = np.logical_and.accumulate(open_claims >= _OPEN_PER_SETTLEMENT * least, 1)
    busy &= (np.arange(bands.shape[1]) < young[:, None]) & (np.roll(open_claims, -1, 1) > 0)
    starts = (np.diff(bands, axis=1, prepend=-1) != 0) | busy | np.roll(busy, 1, 1)
    labels: Ints = np.cumsum(starts, 1) - 1
    return labels


def widening_bands(delays: int) -> Ints:
    """Side flows fade fast, so pooling must be narrow at first: a quarter of the delay."""
    labels, start = np.zeros(delays, int), 0
    while start < delays:
        labels[start:] = start
        start += max(start // 4, 1)
    return labels


def band_sums(values: Floats, bands: Ints) -> Floats:
    """`[segment, delay]`: at each delay, the total of its whole band."""
    keys = bands + np.arange(len(bands))[:, None] * bands.shape[1]
    return np.bincount(keys.ravel(), values.ravel(), bands.size)[keys].astype(float)


def _band_ends(bands: Ints, oldest: Ints) -> tuple[Ints, Ints]:
    """At each delay, its band's first and last."""
    delay = np.arange(bands.shape[1])
    starts = np.diff(bands, axis=1, prepend=-1) != 0
    first = np.maximum.accumulate(np.where(starts, delay, 0), 1)
    width = band_sums(np.ones(bands.shape), bands).astype(int)
    return first, np.minimum(first + width - 1, oldest[:, None])


def select(
    states: States,
    terms: Terms,
    window: int,
    least: int,
    per_year: int,
    left_out: Flags | None = None,
) -> Selection:
    """Each ratio is sum(numerators) / sum(denominators) over the last `window` steps and its band.

    A band is a run of delays that are pooled. The steps that leave the cells
    `left_out[segment, origin, delay]` count for nothing.
    """
    # 1. Which steps: the recent ones, or all history if those hold too few settlements.
    usable = np.ones(states.paid_1.shape, bool) if left_out is None else ~left_out
    settling = or_nil(states.settling_count) * usable
    in_window = (states.age > 0) & (states.age <= window)
    all_history = (settling * in_window).sum((1, 2)) < 2 * least
    in_window = np.where(all_history[:, None, None], states.age > 0, in_window)
    recent = in_window & usable
    # next_paid and next_est say who settles in the step after their own. So they are known a
    # period later than the rest, start a period earlier, and are left out with that later step.
    one_earlier = (in_window | (states.age == window + 1)) & np.roll(usable, -1, -1)

    # 2. Which delays go together. The open ratios share bands, so that what leaves one state
    # arrives in the next.
    oldest = _oldest_delay(states)
    settlements = (settling * recent).sum(1)
    settle_bands = settlement_bands(settlements, least)
    open_claims = (or_nil(states.open_count) * recent).sum(1)
    young = np.minimum(per_year, oldest // 2)  # the oldest band is the tail, and must stay thick
    open_bands = young_delays_apart(settle_bands, open_claims, least, young)
    side_bands = np.broadcast_to(widening_bands(states.periods), settle_bands.shape)
    one_band = np.zeros_like(settle_bands)

    # 3. Pool each ratio.
    pooled, recent_totals, earlier_totals = {}, _by_delay(recent), _by_delay(one_earlier)
    for name, cells in terms.items():
        tops, bottoms = map(earlier_totals if name in _ABOUT_TO_SETTLE else recent_totals, cells)
        if name in SIDE_RATIOS:
            bands = side_bands
        elif name in CLOSED_RATIOS:
            bands = one_band
        elif name in _ON_SETTLING:
            bands = settle_bands
        else:
            bands = open_bands
        pooled[name] = _pool(name, tops, bottoms, bands, oldest)
    return Selection(pooled, recent, all_history, settle_bands, band_sums(settlements, settle_bands), oldest)


def _by_delay(steps: Flags) -> Callable[[Floats], Floats]:
    """Adds up only those steps of `[segment, origin, delay]`, by `[segment, delay]`. They are few."""
    (segment, _, delay), places = np.nonzero(steps), np.flatnonzero(steps)
    into, shape = segment * steps.shape[2] + delay, (len(steps), steps.shape[2])
    found: dict[int, Floats] = {}  # several ratios share one denominator

    def totals(cells: Floats) -> Floats:
        if id(cells) not in found:
            found[id(cells)] = np.bincount(into, or_nil(cells.take(places)), math.prod(shape)).astype(float)
        return found[id(cells)].reshape(shape)

    return totals


def _oldest_delay(states: States) -> Ints:
    """[segment]: the delay that its first cohort with a claim has reached."""
    claims_by_delay = states.diagonal(states.claim_count)[:, ::-1]
    oldest: Ints = (from_the_end(claims_by_delay) != 0).sum(1) - 1
    return oldest


def _pool(name: str, tops: Floats, bottoms: Floats, bands: Ints, oldest: Ints) -> Pooled:
    """One ratio, from its numerators and denominators `[segment, delay]`."""
    top, bottom = band_sums(tops, bands), band_sums(bottoms, bands)
    first, last = _band_ends(bands, oldest)
    if name in SIDE_RATIOS:
        # Their bases never run down, so they stop where experience does.
        top = top * (np.arange(bands.shape[1]) < oldest[:, None])
    else:
        # A band with nothing in it borrows all delays.
        empty = bottom <= 0
        top = np.where(empty, tops.sum(1, keepdims=True), top)
        bottom = np.where(empty, bottoms.sum(1, keepdims=True), bottom)
        first, last = np.where(empty, 0, first), np.where(empty, oldest[:, None], last)
    value = np.where(bottom > 0, divide(top, bottom), _NEUTRAL.get(name, 0.0))
    return Pooled(value.clip(0, 1) if name in _SHARES else value, top, bottom, first, last)


def guarded(ratios: Ratios, oldest: Ints, per_year: int, slowest: Floats | float = SLOWEST_RUN_OFF) -> Ratios:
    """Past the oldest delay the last ratios repeat for ever, so they must run the estimates down.

    Where more than `slowest` would be left after a year, estimates stop being marked up and, if
    need be, settle faster.
    """
    delay = np.arange(ratios["open_liab"].shape[1])
    beyond = delay >= oldest[:, None]
    most_left = np.reshape(slowest, (-1, 1)) ** (1 / per_year)  # after one period
    up_to_oldest = np.minimum(delay, oldest[:, None])
    ratios = {name: np.take_along_axis(values, up_to_oldest, 1) for name, values in ratios.items()}

    # Open claims keep open_liab - open_paid - next_est of their estimates.
    open_liab, open_paid, next_est = ratios["open_liab"], ratios["open_paid"], ratios["next_est"]
    open_paid = np.where(beyond, np.minimum(open_paid, open_liab), open_paid)
    stuck = beyond & (open_liab - open_paid - next_est > most_left)
    open_liab = np.where(stuck, np.minimum(open_liab, 1), open_liab)
    next_est = np.where(stuck, np.maximum(next_est, open_liab - open_paid - most_left), next_est)

    # Closed claims keep closed_est of theirs, and pay closed_liab - closed_est.
    closed_liab, closed_est = ratios["closed_liab"], ratios["closed_est"]
    lingering = beyond & (np.abs(closed_est) > most_left)
    closed_paid = np.maximum(closed_liab - closed_est, 1 - most_left)
    return ratios | {
        "open_liab": open_liab,
        "open_paid": open_paid,
        "next_est": next_est,
        "closed_liab": np.where(lingering, np.minimum(closed_liab, most_left + closed_paid), closed_liab),
        "closed_est": np.where(lingering, most_left, closed_est),
        **{name: ratios[name] * ~beyond for name in SIDE_RATIOS},
    }
