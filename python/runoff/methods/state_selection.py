"""Selecting the transitional ratios from recent periods, with thin delays pooled.

A band is a run of neighbouring delays that are pooled.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from runoff.methods.arrays import Flags, Floats, Ints, divide, from_the_end, or_nil
from runoff.methods.state_ratios import CLOSED_RATIOS, SIDE_RATIOS, SPLIT_RATIOS, States, Terms

Ratios = dict[str, Floats]  # each is [segment, delay]; a segment's oldest delay stands for all later delays
SLOWEST_RUN_OFF = 0.9  # the most of the estimates that may be left after a year, past the oldest delay
_OPEN_PER_SETTLEMENT = 5  # open claims that tell as much of a revision as one settlement tells of its cost
_DELAYS_PER_WIDTH = 4  # a side flow's band is a quarter as wide as its first delay
# With no experience at all, an estimate is taken at face value and nothing else happens.
_NEUTRAL = {"open_liab": 1.0, "settle_ratio": 1.0, "closed_liab": 1.0}
_ABOUT_TO_SETTLE = ("next_paid", "next_est")
_ON_SETTLING = ("settle_ratio", "settle_est")
_SHARES = (*SPLIT_RATIOS, "next_paid", "reopen_carried", "reopen_released")  # these lie between 0 and 1


@dataclass(frozen=True)
class Pooled:
    """One selected ratio, and what it rests on.

    Attributes:
        value: `[segment, delay]` The ratio.
        numerator: `[segment, delay]` The sum of the numerators in the delay's band.
        denominator: `[segment, delay]` The sum of the denominators in the delay's band.
        first_delay: `[segment, delay]` The band's first delay.
        last_delay: `[segment, delay]` The band's last delay.

    Source:
        Runoff's own.
    """

    value: Floats
    numerator: Floats
    denominator: Floats
    first_delay: Ints
    last_delay: Ints


@dataclass(frozen=True)
class Selection:
    """All the selected ratios, and the experience behind them.

    Attributes:
        pooled: Each ratio, by its name.
        recent: `[segment, cohort, delay]` True for the steps used.
        all_history: `[segment]` True where the window held too few settlements, so all history was used.
        bands: `[segment, delay]` The bands of the settlement ratios.
        settlements: `[segment, delay]` The number of settlements in each delay's band.
        oldest: `[segment]` The delay that the first cohort with a claim has reached.

    Source:
        Runoff's own.
    """

    pooled: dict[str, Pooled]
    recent: Flags
    all_history: Flags
    bands: Ints
    settlements: Floats
    oldest: Ints


def settlement_bands(settlements: Floats, least: int) -> Ints:
    """Pool delays until each band holds enough settlements, starting from the oldest delay.

    Args:
        settlements: `[segment, delay]` The number of settlements.
        least: The number of settlements that a band needs.

    Returns:
        `[segment, delay]` The number of each delay's band, with 0 for the oldest band.

    Example:
        The last three delays make up 10 settlements. The 3 at delay 0 are too few, so they join delay 1.

        >>> settlement_bands(np.array([[3.0, 12, 6, 3, 1]]), least=10).tolist()
        [[1, 1, 0, 0, 0]]

    Source:
        Runoff's own.
    """
    segments, delays = settlements.shape
    at_younger_delays = np.cumsum(settlements, 1) - settlements
    labels = np.zeros((segments, delays), int)
    band = np.zeros(segments, int)
    in_band = np.zeros(segments)
    for j in reversed(range(delays)):
        labels[:, j] = band
        in_band += settlements[:, j]
        # A band ends only if enough settlements are left, so that the youngest band is not thin.
        is_full = (in_band >= least) & (at_younger_delays[:, j] >= least)
        band += is_full
        in_band[is_full] = 0
    return labels


def young_delays_apart(bands: Ints, open_claims: Floats, least: int, young: Ints) -> Ints:
    """Give each busy young delay a band to itself. At first, estimates move fast and few claims settle.

    Args:
        bands: `[segment, delay]` The bands to split.
        open_claims: `[segment, delay]` The number of open claims observed.
        least: The number of settlements that a band needs. A busy delay has five times as many claims open.
        young: `[segment]` Only the delays before this delay may stand alone.

    Returns:
        `[segment, delay]` The number of each delay's band, with 0 for the youngest band.

    Source:
        Runoff's own.
    """
    busy_so_far = np.logical_and.accumulate(open_claims >= _OPEN_PER_SETTLEMENT * least, 1)
    is_young = np.arange(bands.shape[1]) < young[:, None]
    next_has_claims = np.roll(open_claims, -1, 1) > 0
    stands_alone = busy_so_far & is_young & next_has_claims
    starts_band = (np.diff(bands, axis=1, prepend=-1) != 0) | stands_alone | np.roll(stands_alone, 1, 1)
    labels: Ints = np.cumsum(starts_band, 1) - 1
    return labels


def widening_bands(delays: int) -> Ints:
    """Make bands for the side flows. Those flows fade fast, so the bands start narrow and then widen.

    Args:
        delays: The number of delays.

    Returns:
        `[delay]` The first delay of each delay's band. A band is a quarter as wide as its first delay.

    Source:
        Runoff's own.
    """
    labels = np.zeros(delays, int)
    start = 0
    while start < delays:
        labels[start:] = start
        start += max(start // _DELAYS_PER_WIDTH, 1)
    return labels


def band_sums(values: Floats, bands: Ints) -> Floats:
    """Add up the values in each band.

    Args:
        values: `[segment, delay]` The values.
        bands: `[segment, delay]` The number of each delay's band, which is below the number of delays.

    Returns:
        `[segment, delay]` At each delay, the total of its whole band.

    Source:
        Plain array handling.
    """
    keys = bands + np.arange(len(bands))[:, None] * bands.shape[1]
    return np.bincount(keys.ravel(), values.ravel(), bands.size)[keys].astype(float)


def _band_ends(bands: Ints, oldest: Ints) -> tuple[Ints, Ints]:
    """`[segment, delay]` twice: the first and last delays of each delay's band."""
    delay = np.arange(bands.shape[1])
    starts_band = np.diff(bands, axis=1, prepend=-1) != 0
    first = np.maximum.accumulate(np.where(starts_band, delay, 0), 1)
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
    """Select each ratio as sum(numerators) / sum(denominators), over the recent steps in its band.

    Args:
        states: The state triangles.
        terms: `[segment, cohort, delay]` twice for each ratio, from `state_ratios.ratio_terms`.
        window: The number of recent periods to use. All history is used if they have under twice `least`
            settlements.
        least: The number of settlements that a band needs.
        per_year: The number of periods in a year.
        left_out: `[segment, cohort, delay]` True where the step that leaves the cell is not to count.

    Returns:
        The selected ratios.

    Source:
        Runoff's own way of selecting the ratios of Lovick (1998).
    """
    # 1. Choose the steps: the recent steps, or all history if those hold too few settlements.
    usable = np.ones(states.paid_1.shape, bool) if left_out is None else ~left_out
    settling = or_nil(states.settling_count) * usable
    in_window = (states.age > 0) & (states.age <= window)
    all_history = (settling * in_window).sum((1, 2)) < 2 * least
    in_window = np.where(all_history[:, None, None], states.age > 0, in_window)
    recent = in_window & usable
    # next_paid and next_est say which claims settle in the following step. So they are known a period later
    # than the other ratios, start a period earlier, and are left out with that following step.
    one_step_earlier = (in_window | (states.age == window + 1)) & np.roll(usable, -1, -1)

    # 2. Choose the bands. The open ratios share bands, so that what leaves one state arrives in the next.
    oldest = _oldest_delay(states)
    settlements = (settling * recent).sum(1)
    settle_bands = settlement_bands(settlements, least)
    open_claims = (or_nil(states.open_count) * recent).sum(1)
    young = np.minimum(per_year, oldest // 2)  # the oldest band is the tail, and must stay thick
    open_bands = young_delays_apart(settle_bands, open_claims, least, young)
    side_bands = np.broadcast_to(widening_bands(states.periods), settle_bands.shape)
    one_band = np.zeros_like(settle_bands)

    # 3. Pool each ratio.
    recent_totals = _totals_by_delay(recent)
    earlier_totals = _totals_by_delay(one_step_earlier)
    pooled = {}
    for name, (numerators, denominators) in terms.items():
        totals = earlier_totals if name in _ABOUT_TO_SETTLE else recent_totals
        if name in SIDE_RATIOS:
            bands = side_bands
        elif name in CLOSED_RATIOS:
            bands = one_band
        elif name in _ON_SETTLING:
            bands = settle_bands
        else:
            bands = open_bands
        pooled[name] = _pool(name, totals(numerators), totals(denominators), bands, oldest)
    return Selection(pooled, recent, all_history, settle_bands, band_sums(settlements, settle_bands), oldest)


def _totals_by_delay(steps: Flags) -> Callable[[Floats], Floats]:
    """Make a function that adds up those steps of a triangle, by `[segment, delay]`.

    The steps are a small part of the triangle, so the function reads only their cells.
    """
    segments, _, delays = steps.shape
    shape = (segments, delays)
    segment, _, delay = np.nonzero(steps)
    cell_index = np.flatnonzero(steps)
    total_index = segment * delays + delay
    cached: dict[int, Floats] = {}  # several ratios share one denominator

    def totals(cells: Floats) -> Floats:
        if id(cells) not in cached:
            values = or_nil(cells.take(cell_index))
            cached[id(cells)] = np.bincount(total_index, values, math.prod(shape)).astype(float)
        return cached[id(cells)].reshape(shape)

    return totals


def _oldest_delay(states: States) -> Ints:
    """`[segment]`: the delay that the segment's first cohort with a claim has reached."""
    claims_by_delay = states.diagonal(states.claim_count)[:, ::-1]
    oldest: Ints = (from_the_end(claims_by_delay) != 0).sum(1) - 1
    return oldest


def _pool(name: str, numerators: Floats, denominators: Floats, bands: Ints, oldest: Ints) -> Pooled:
    """Pool one ratio, from its numerators and denominators `[segment, delay]`."""
    numerator = band_sums(numerators, bands)
    denominator = band_sums(denominators, bands)
    first, last = _band_ends(bands, oldest)
    if name in SIDE_RATIOS:
        # The bases of the side flows never run down, so those flows stop where experience does.
        numerator = numerator * (np.arange(bands.shape[1]) < oldest[:, None])
    else:
        # An empty band uses all delays.
        is_empty = denominator <= 0
        numerator = np.where(is_empty, numerators.sum(1, keepdims=True), numerator)
        denominator = np.where(is_empty, denominators.sum(1, keepdims=True), denominator)
        first = np.where(is_empty, 0, first)
        last = np.where(is_empty, oldest[:, None], last)
    value = np.where(denominator > 0, divide(numerator, denominator), _NEUTRAL.get(name, 0.0))
    if name in _SHARES:
        value = value.clip(0, 1)
    return Pooled(value, numerator, denominator, first, last)


def guarded(ratios: Ratios, oldest: Ints, per_year: int, slowest: Floats | float = SLOWEST_RUN_OFF) -> Ratios:
    """Make the ratios past the oldest delay run the estimates down, because those ratios repeat for ever.

    Where too much would be left after a year, estimates stop being marked up and, if need be, settle faster.
    The side flows stop at the oldest delay.

    Args:
        ratios: `[segment, delay]` for each ratio.
        oldest: `[segment]` The oldest delay observed.
        per_year: The number of periods in a year.
        slowest: `[segment]` or a number. The most of the estimates that may be left after a year.

    Returns:
        `[segment, delay]` for each ratio: the values to project with.

    Source:
        Runoff's own.
    """
    delay = np.arange(ratios["open_liab"].shape[1])
    in_tail = delay >= oldest[:, None]
    most_left = np.reshape(slowest, (-1, 1)) ** (1 / per_year)  # after one period
    up_to_oldest = np.minimum(delay, oldest[:, None])
    ratios = {name: np.take_along_axis(values, up_to_oldest, 1) for name, values in ratios.items()}

    # Open claims keep open_liab - open_paid - next_est of their estimates.
    open_liab = ratios["open_liab"]
    next_est = ratios["next_est"]
    open_paid = np.where(in_tail, np.minimum(ratios["open_paid"], open_liab), ratios["open_paid"])
    open_too_slow = in_tail & (open_liab - open_paid - next_est > most_left)
    open_liab = np.where(open_too_slow, np.minimum(open_liab, 1), open_liab)
    next_est = np.where(open_too_slow, np.maximum(next_est, open_liab - open_paid - most_left), next_est)
    ratios |= {"open_liab": open_liab, "open_paid": open_paid, "next_est": next_est}

    # Closed claims keep closed_est of their estimates, and pay closed_liab - closed_est.
    closed_liab = ratios["closed_liab"]
    closed_est = ratios["closed_est"]
    closed_too_slow = in_tail & (np.abs(closed_est) > most_left)
    closed_paid = np.maximum(closed_liab - closed_est, 1 - most_left)
    limited_liab = np.minimum(closed_liab, most_left + closed_paid)
    ratios["closed_liab"] = np.where(closed_too_slow, limited_liab, closed_liab)
    ratios["closed_est"] = np.where(closed_too_slow, most_left, closed_est)

    for name in SIDE_RATIOS:
        ratios[name] = ratios[name] * ~in_tail
    return ratios
