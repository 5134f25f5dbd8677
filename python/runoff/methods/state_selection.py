"""Selecting the transitional ratios: recent periods, with thin delays pooled."""

from dataclasses import dataclass

import numpy as np

from runoff.methods.arrays import Flags, Floats, Ints, divide, from_the_end
from runoff.methods.state_ratios import CLOSED_RATIOS, SIDE_RATIOS, SPLIT_RATIOS, States

Ratios = dict[str, Floats]  # [segment, delay]; a segment's oldest delay stands for all later ones
SLOWEST_RUN_OFF = 0.9  # of estimates left after a year, past the oldest delay
_OPEN_PER_SETTLEMENT = 5  # open claims that tell as much of a revision as one settlement of its cost
# With no experience at all, an estimate is taken at face value and nothing else happens.
_NEUTRAL = {"open_liab": 1.0, "settle_ratio": 1.0, "closed_liab": 1.0}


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
        full = (held >= least) & (younger[:, d] >= least)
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
    keys = bands + np.arange(len(bands))[:, None] * bands.shape[1]
    return np.bincount(keys.ravel(), values.ravel(), bands.size)[keys].astype(float)


def _band_ends(bands: Ints, oldest: Ints) -> tuple[Ints, Ints]:
    delay = np.arange(bands.shape[1])
    starts = np.diff(bands, axis=1, prepend=-1) != 0
    first = np.maximum.accumulate(np.where(starts, delay, 0), 1)
    width = band_sums(np.ones(bands.shape), bands).astype(int)
    return first, np.minimum(first + width - 1, oldest[:, None])


def select(
    states: States,
    terms: dict[str, tuple[Floats, Floats]],
    window: int,
    least: int,
    per_year: int,
    left_out: Flags | None = None,
) -> Selection:
    """Each ratio is sum(numerators) / sum(denominators) over the last `window` steps and its band.

    The open ratios share their bands, so that what leaves one state arrives in the next.
    The steps that leave the cells `left_out[segment, origin, delay]` count for nothing.
    """
    usable = np.ones(states.paid_1.shape, bool) if left_out is None else ~left_out
    settling = np.nan_to_num(states.settling_count) * usable
    in_window = (states.age > 0) & (states.age <= window)
    all_history = (settling * in_window).sum((1, 2)) < 2 * least
    in_window = np.where(all_history[:, None, None], states.age > 0, in_window)
    recent = in_window & usable
    settlements = (settling * recent).sum(1)
    bands = settlement_bands(settlements, least)
    oldest = from_the_end(states.diagonal(states.claim_count)[:, ::-1]).astype(bool).sum(1) - 1
    beyond = np.arange(states.periods) >= oldest[:, None]
    side_bands = np.broadcast_to(widening_bands(states.periods), bands.shape)
    open_claims = (np.nan_to_num(states.open_count) * recent).sum(1)
    young = np.minimum(per_year, oldest // 2)  # the oldest band is the tail, and must stay thick
    kinds = (young_delays_apart(bands, open_claims, least, young), side_bands, 0 * bands, bands)
    ends = [_band_ends(b, oldest) for b in kinds]

    pooled = {}
    for name, cells in terms.items():
        kind = 1 if name in SIDE_RATIOS else 2 if name in CLOSED_RATIOS else 3 * ("settle" in name)
        # A ratio that needs state 2 ends a period early, so it starts a period early too.
        # It tells who settles in the step after its own, and is left out with that one.
        steps = recent
        if name.startswith("next"):
            steps = (in_window | (states.age == window + 1)) & np.roll(usable, -1, -1)
        tops, bottoms = (np.where(steps & ~np.isnan(term), term, 0).sum(1) for term in cells)
        top, bottom = (band_sums(x, kinds[kind]) for x in (tops, bottoms))
        first, last = ends[kind]
        if name in SIDE_RATIOS:
            top = top * ~beyond  # their bases never run down, so they stop where experience does
        else:
            empty = bottom <= 0
            top = np.where(empty, tops.sum(1, keepdims=True), top)
            bottom = np.where(empty, bottoms.sum(1, keepdims=True), bottom)
            first, last = np.where(empty, 0, first), np.where(empty, oldest[:, None], last)
        value = np.where(bottom > 0, divide(top, bottom), _NEUTRAL.get(name, 0.0))
        if name in (*SPLIT_RATIOS, "next_paid", "reopen_carried", "reopen_released"):
            value = value.clip(0, 1)
        pooled[name] = Pooled(value, top, bottom, first, last)
    return Selection(pooled, recent, all_history, bands, band_sums(settlements, bands), oldest)


def guarded(ratios: Ratios, oldest: Ints, per_year: int, slowest: Floats | float = SLOWEST_RUN_OFF) -> Ratios:
    """Past the oldest delay the last ratios repeat for ever, so they must run the estimates down.

    Where they would not, estimates stop being marked up and, if need be, settle faster.
    """
    delay = np.arange(ratios["open_liab"].shape[1])
    onward = np.minimum(delay, oldest[:, None])
    r = {name: np.take_along_axis(values, onward, 1) for name, values in ratios.items()}
    beyond, limit = delay >= oldest[:, None], np.reshape(slowest, (-1, 1)) ** (1 / per_year)
    r["open_paid"] = np.where(beyond, np.minimum(r["open_paid"], r["open_liab"]), r["open_paid"])
    stuck = beyond & (r["open_liab"] - r["open_paid"] - r["next_est"] > limit)
    r["open_liab"] = np.where(stuck, np.minimum(r["open_liab"], 1), r["open_liab"])
    needed = r["open_liab"] - r["open_paid"] - limit
    r["next_est"] = np.where(stuck, np.maximum(r["next_est"], needed), r["next_est"])
    lingering = beyond & (np.abs(r["closed_est"]) > limit)
    r["closed_liab"] = np.where(
        lingering,
        np.minimum(r["closed_liab"], limit + np.maximum(r["closed_liab"] - r["closed_est"], 1 - limit)),
        r["closed_liab"],
    )
    r["closed_est"] = np.where(lingering, limit, r["closed_est"])
    for name in SIDE_RATIOS:
        r[name] = r[name] * ~beyond
    return r
