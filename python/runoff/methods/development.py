"""The one projection that the triangle methods share: a starting amount, carried along a pattern.

`factors[segment, origin, j]` takes delay j to j + 1, tail steps included. Its origin axis may have a length
of 1, if all origins share a pattern. "Future increments" are `[segment, origin, delay]`, and are zero at the
delays that an origin has already reached.
"""

import numpy as np

from runoff.methods.arrays import Floats, Ints, divide, increments, movements, or_nil

_ZERO_SHARE = 1e-12  # a share of the pattern that is only rounding
_FACTOR_ROUNDING = 1e-9
_CHANGE_LIMITS = (0.02, 2)  # on one period's payments over the payments of the period before


def growth(factors: Floats, delay: Ints) -> Floats:
    """Follow one unit from each origin's present delay to every later delay.

    Args:
        factors: `[segment, origin, step]` The development factors.
        delay: `[segment, origin]` The delay that each origin has reached.

    Returns:
        `[segment, origin, delay]` What the unit has become. It is 1 up to the present delay.

    Example:
        >>> growth(np.array([[[2.0, 1.5]]]), delay=np.array([[0]])).tolist()  # 1, then 2, then 2 * 1.5
        [[[1.0, 2.0, 3.0]]]

    Source:
        The chain ladder: Bølviken (2016), equation 4.
    """
    future_factors = np.where(np.arange(factors.shape[-1]) >= delay[..., None], factors, 1.0)
    return np.concatenate([np.ones((*delay.shape, 1)), np.cumprod(future_factors, -1)], -1)


def develop(start: Floats, factors: Floats, delay: Ints) -> Floats:
    """Run the chain ladder's recursion, C[j + 1] = f[j] C[j].

    Args:
        start: `[segment, origin]` The cumulative amounts to date.
        factors: `[segment, origin, step]` The development factors.
        delay: `[segment, origin]` The delay that each origin has reached.

    Returns:
        `[segment, origin, delay]` Future increments. They add up to the reserve.

    Example:
        The older origin goes from 120 to 180. The newer origin goes from 100 to 200, and then to 300.

        >>> develop(np.array([[120.0, 100.0]]), np.array([[[2.0, 1.5]]]), np.array([[1, 0]])).tolist()
        [[[0.0, 0.0, 60.0], [0.0, 100.0, 100.0]]]

    Source:
        Bølviken (2016), equations 4 and 5.
    """
    return start[..., None] * increments(growth(factors, delay) - 1)


def to_ultimate(factors: Floats, delay: Ints) -> Floats:
    """Multiply together the factors that each origin has yet to pass through.

    Args:
        factors: `[segment, origin, step]` The development factors.
        delay: `[segment, origin]` The delay that each origin has reached.

    Returns:
        `[segment, origin]` The age-to-ultimate factors.

    Example:
        >>> to_ultimate(np.array([[[2.0, 1.5]]]), delay=np.array([[2, 1, 0]])).tolist()  # 1, 1.5 and 2 * 1.5
        [[1.0, 1.5, 3.0]]

    Source:
        Orfanos.
    """
    return growth(factors, delay)[..., -1]


def _next_delay(factors: Floats, delay: Ints) -> Floats:
    """`[segment, origin, delay]`: 1 at the delay after each origin's present delay, and 0 elsewhere."""
    return (np.arange(factors.shape[-1] + 1) == delay[..., None] + 1).astype(float)


def spread(reserve: Floats, factors: Floats, delay: Ints, paid: Floats | float = 0.0) -> Floats:
    """Time a reserve from another method on a payment pattern. With no pattern left, it is paid at once.

    Where the pattern has recoveries to come, an origin first makes the payments and recoveries that the
    pattern expects of its paid. The rest of the reserve is shared over the steps of the same sign. So a
    pattern whose net total is near nil scales nothing up.

    Args:
        reserve: `[segment, origin]` The reserve to time.
        factors: `[segment, origin, step]` The development factors of paid.
        delay: `[segment, origin]` The delay that each origin has reached.
        paid: `[segment, origin]` or a number. The payments to date.

    Returns:
        `[segment, origin, delay]` Future increments that add up to the reserve.

    Example:
        One unit grows to 2 and then to 2.5. Its payments are 1 and 0.5, so a reserve of 60 is split 2 to 1.

        >>> spread(np.array([[60.0]]), np.array([[[2.0, 1.25]]]), np.array([[0]])).round(6).tolist()
        [[[0.0, 40.0, 20.0]]]

    Source:
        Runoff's own.
    """
    pattern = develop(np.ones(delay.shape), factors, delay)
    has_recoveries = (pattern < -_ZERO_SHARE).any(-1)
    from_paid = pattern * np.where(has_recoveries, or_nil(paid), 0)[..., None]
    remainder = (reserve - from_paid.sum(-1))[..., None]

    same_sign = np.maximum(pattern * np.where(remainder < 0, -1, 1), 0)
    weights = np.where(same_sign.sum(-1, keepdims=True) > _ZERO_SHARE, same_sign, np.abs(pattern))
    total = weights.sum(-1, keepdims=True)
    shares = np.where(total > _ZERO_SHARE, divide(weights, total), _next_delay(factors, delay))
    return from_paid + remainder * shares


def case_anchored(paid: Floats, incurred: Floats, factors: Floats, delay: Ints) -> Floats:
    """Time the case reserves by the chain ladder: start from incurred / (f[j] ... f[K]), to end on incurred.

    The first payment is measured from actual paid, or the payments would not add up to the case reserves.

    Args:
        paid: `[segment, origin]` The payments to date.
        incurred: `[segment, origin]` Paid plus case reserves, which is taken as the ultimate.
        factors: `[segment, origin, step]` The development factors of paid.
        delay: `[segment, origin]` The delay that each origin has reached.

    Returns:
        `[segment, origin, delay]` Future increments that add up to the case reserves.

    Example:
        The start is 360 / (2 * 1.5) = 120, which grows to 240 and 360. The payments are 240 - 100 and 120.

        >>> factors = np.array([[[2.0, 1.5]]])
        >>> case_anchored(np.array([[100.0]]), np.array([[360.0]]), factors, np.array([[0]])).tolist()
        [[[0.0, 140.0, 120.0]]]

    Source:
        Bølviken (2016), equation 7.
    """
    restated = divide(incurred, to_ultimate(factors, delay))
    return develop(restated, factors, delay) + (restated - paid)[..., None] * _next_delay(factors, delay)


def by_period(future: Floats, due: Ints) -> Floats:
    """Turn future increments by delay into cash flows by period after the valuation.

    Anything that was expected before the valuation, but has not yet been seen, falls in the first period.

    Args:
        future: `[segment, origin, delay]` Future increments.
        due: `[origin]` The delay at which each origin stands on the valuation date.

    Returns:
        `[segment, origin, period]` The cash flows.

    Source:
        Bølviken (2016), equation 6, before the sum over origins.
    """
    delays = future.shape[-1]
    cumulative = np.cumsum(future, -1)
    periods_ahead = np.arange(1, max(delays - due.min(), 2))
    delay_reached = np.minimum(due[:, None] + periods_ahead, delays - 1)
    origin = np.arange(len(due))[:, None]
    return increments(cumulative[:, origin, delay_reached])


def within_periods(cash: Floats, months: int) -> Floats:
    """Share each period between its months, so that payments change at the rate between the periods.

    Args:
        cash: `[..., period]` The payments of each period.
        months: The number of months in a period.

    Returns:
        `[..., period - 1, month]` Each month's share of its period, for every period but the last.

    Source:
        Runoff's own.
    """
    change = divide(cash[..., 1:], cash[..., :-1], 1.0).clip(*_CHANGE_LIMITS)
    weights = change[..., None] ** (np.arange(months) / months)
    shares: Floats = weights / weights.sum(-1, keepdims=True)
    return shares


def part_year(factors: Floats, exposed: Floats) -> Floats:
    """Take out of the factors the growth that comes from accidents yet to happen.

    Args:
        factors: `[segment, step]` The development factors of a whole origin.
        exposed: `[segment, delay]` The share of an origin's claims that have happened by each delay.

    Returns:
        `[segment, step]` The factors for an unfinished origin.

    Example:
        Half of the claims have happened at first, so a factor of 3 becomes 3 * 0.5 / 1.

        >>> part_year(np.array([[3.0, 1.2]]), exposed=np.array([[0.5, 1.0, 1.0]])).tolist()
        [[1.5, 1.2]]

    Source:
        Runoff's own.
    """
    return factors * divide(exposed[:, :-1], exposed[:, 1:], 1.0)


def part_year_timing(whole: Floats, part: Floats, delay: int, per_origin: int) -> Floats:
    """Retime an unfinished origin's factors, and leave its ultimate as it is.

    Within an origin's period, its newest claims pay as its first claims did. Suppose that three months of
    accidents have happened. By any later month, those claims have paid the whole pattern's total less its
    total three months earlier.

    Args:
        whole: `[segment, step]` The development factors of a whole origin.
        part: `[segment, step]` The factors for the unfinished origin, from `part_year`.
        delay: The delay that the unfinished origin has reached.
        per_origin: The number of steps in an origin's period.

    Returns:
        `[segment, step]` The retimed factors. A segment with a factor below 1 to come is not retimed.

    Source:
        Runoff's own.
    """
    present_delay = np.full((len(whole), 1), delay)
    whole_paid = growth(whole[:, None], np.zeros_like(present_delay))[:, 0]
    part_paid = growth(part[:, None], present_delay)[:, 0]

    in_origin = np.arange(delay + 1, min(per_origin, part_paid.shape[1] - 1))
    on_claims_so_far = whole_paid[:, in_origin] - whole_paid[:, in_origin - delay - 1]
    retimed = part_paid.copy()
    retimed[:, in_origin] = divide(on_claims_so_far, whole_paid[:, [delay]], 1.0)
    retimed = np.maximum.accumulate(retimed.clip(1, part_paid[:, -1:]), 1)

    never_falls = np.all(part[:, delay:] >= 1 - _FACTOR_ROUNDING, 1, keepdims=True)
    is_future = np.arange(part.shape[1]) >= delay
    return np.where(never_falls & is_future, divide(retimed[:, 1:], retimed[:, :-1]), part)


def in_real_terms(paid: Floats, factor: Floats) -> Floats:
    """Multiply each period's payments by that period's price factor, and cumulate them again.

    Args:
        paid: `[..., delay]` Cumulative payments, in the money of the day.
        factor: `[..., delay]` The factor from each cell's money to today's.

    Returns:
        `[..., delay]` Cumulative payments in today's money.

    Example:
        These are the rows "Cum Total", "NPV Factor" and "NPV Cum Total" of Lovick's table.

        >>> paid = np.array([100.0, 200, 210, 1110, 2010, 2210])
        >>> in_real_terms(paid, np.array([1.5, 1.4, 1.3, 1.2, 1.1, 1])).round(6).tolist()
        [150.0, 290.0, 303.0, 1383.0, 2373.0, 2573.0]

    Source:
        Lovick (1998), "Inflation Adjustment".
    """
    return np.where(np.isnan(paid), np.nan, np.nancumsum(movements(paid) * factor, -1))


def inflated(cash: Floats, rate: Floats, months: int) -> Floats:
    """Inflate future cash flows to the end of each period.

    Args:
        cash: `[segment, ..., period]` Cash flows in today's money.
        rate: `[segment]` The yearly rate of inflation.
        months: The number of months in a period.

    Returns:
        `[segment, ..., period]` The cash flows in the money of the day.

    Example:
        >>> inflated(np.array([[100.0, 100.0]]), np.array([0.1]), 12).round(6).tolist()  # * 1.1 and * 1.1^2
        [[110.0, 121.0]]

    Source:
        Textbook compound interest.
    """
    years = np.arange(1, cash.shape[-1] + 1) * months / 12
    along_segments = (-1,) + (1,) * (cash.ndim - 1)
    nominal: Floats = cash * (1 + rate.reshape(along_segments)) ** years
    return nominal
