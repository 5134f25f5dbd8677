"""The one projection that the triangle methods share: a start, carried along a pattern.

`factors[segment, origin, j]` takes delay j to j + 1, tail steps included. A `future` holds the
increments `[segment, origin, delay]` still to come, and zero elsewhere.
"""

import numpy as np

from runoff.methods.arrays import Floats, Ints, divide, increments, movements, or_nil


def growth(factors: Floats, delay: Ints) -> Floats:
    """What one unit at each origin's `delay` has become by every later delay."""
    steps = np.where(np.arange(factors.shape[-1]) >= delay[..., None], factors, 1.0)
    return np.concatenate([np.ones((*delay.shape, 1)), np.cumprod(steps, -1)], -1)


def develop(start: Floats, factors: Floats, delay: Ints) -> Floats:
    """The chain ladder's recursion, C[j + 1] = f[j] C[j], as future increments."""
    return start[..., None] * increments(growth(factors, delay) - 1)


def to_ultimate(factors: Floats, delay: Ints) -> Floats:
    return growth(factors, delay)[..., -1]


def _next_delay(factors: Floats, delay: Ints) -> Floats:
    return (np.arange(factors.shape[-1] + 1) == delay[..., None] + 1).astype(float)


def spread(reserve: Floats, factors: Floats, delay: Ints, paid: Floats | float = 0.0) -> Floats:
    """A reserve from elsewhere, paid on the pattern, or else at once.

    An origin that has `paid` so much makes the pattern's own payments and recoveries. What the reserve has
    beyond those is shared over the steps that go its way, so that a net figure near nil scales nothing up.
    """
    left = develop(np.ones(delay.shape), factors, delay)
    own = left * np.where((left < -1e-12).any(-1), or_nil(paid), 0)[..., None]
    rest = (reserve - own.sum(-1))[..., None]
    alike = np.maximum(left * np.where(rest < 0, -1, 1), 0)
    size = np.where(alike.sum(-1, keepdims=True) > 1e-12, alike, np.abs(left))
    total = size.sum(-1, keepdims=True)
    return own + rest * np.where(total > 1e-12, divide(size, total), _next_delay(factors, delay))


def case_anchored(paid: Floats, incurred: Floats, factors: Floats, delay: Ints) -> Floats:
    """Bølviken's equation 7: start from incurred / (f[j] ... f[K]), so as to end on incurred.

    The first payment is measured from actual paid, or the payments would miss the case reserves.
    """
    restated = divide(incurred, to_ultimate(factors, delay))
    return develop(restated, factors, delay) + (restated - paid)[..., None] * _next_delay(factors, delay)


def by_period(future: Floats, due: Ints) -> Floats:
    """From delays to periods after the valuation, at which `due[origin]` is the delay.

    Anything expected before the valuation but not yet seen falls in the first period.
    """
    length = future.shape[-1]
    running = np.cumsum(future, -1)
    reach = np.minimum(due[:, None] + np.arange(1, max(length - due.min(), 2)), length - 1)
    return increments(running[:, np.arange(len(reach))[:, None], reach])


def within_periods(cash: Floats, months: int) -> Floats:
    """`[..., period, month]`: shares of each period but the last, changing at the rate that periods do."""
    change = divide(cash[..., 1:], cash[..., :-1], 1.0).clip(0.02, 2)
    weights = change[..., None] ** (np.arange(months) / months)
    shares: Floats = weights / weights.sum(-1, keepdims=True)
    return shares


def part_year(factors: Floats, exposed: Floats) -> Floats:
    """Factors for an unfinished origin, without the growth that comes from accidents yet to happen.

    `exposed[segment, delay]` is the share of an origin's claims that have happened by then.
    """
    return factors * divide(exposed[:, :-1], exposed[:, 1:], 1.0)


def part_year_timing(whole: Floats, part: Floats, delay: int, per_origin: int) -> Floats:
    """The `part` year's factors `[segment, step]`, retimed to the same ultimate.

    Within an origin's own period its newest claims pay as its first ones did. So at each delay, the
    claims that had happened by `delay` have paid the `whole` pattern's total less its total that
    many periods earlier. `per_origin` is the number of steps in an origin's period.
    """
    start = np.full((len(whole), 1), delay)
    total = growth(whole[:, None], 0 * start)[:, 0]
    level = growth(part[:, None], start)[:, 0]
    within = np.arange(delay + 1, min(per_origin, level.shape[1] - 1))
    retimed = level.copy()
    retimed[:, within] = divide(total[:, within] - total[:, within - delay - 1], total[:, [delay]], 1.0)
    retimed = np.maximum.accumulate(retimed.clip(1, level[:, -1:]), 1)
    rising = np.all(part[:, delay:] >= 1 - 1e-9, 1, keepdims=True)
    return np.where(
        rising & (np.arange(part.shape[1]) >= delay), divide(retimed[:, 1:], retimed[:, :-1]), part
    )


def in_real_terms(paid: Floats, factor: Floats) -> Floats:
    """Each period's payments times that period's price factor, cumulated again."""
    return np.where(np.isnan(paid), np.nan, np.nancumsum(movements(paid) * factor, -1))


def inflated(cash: Floats, rate: Floats, months: int) -> Floats:
    """Cash `[segment, ..., period]` at a yearly `rate[segment]`, to the end of each period."""
    years = np.arange(1, cash.shape[-1] + 1) * months / 12
    result: Floats = cash * (1 + rate.reshape(-1, *[1] * (cash.ndim - 1))) ** years
    return result
