"""Standard errors of the chain ladder: Mack (1993), and Merz and Wüthrich (2008) over one year."""

from dataclasses import dataclass

import numpy as np

from runoff.methods.arrays import Flags, Floats, Ints, divide, or_nil, straight_line
from runoff.methods.development import growth
from runoff.methods.link_ratios import volume


@dataclass(frozen=True)
class Errors:
    by_origin: Floats  # [segment, origin]
    total: Floats  # [segment]


def variances(triangle: Floats, used: Flags, last_sigma: str = "mack") -> Floats:
    """sigma^2 `[segment, delay - 1]`. A step from zero has no ratio and cannot enter.

    A column with under two ratios takes Mack's min(s1^4 / s2^2, s1^2, s2^2) from the two before
    it, or a log-linear fit. NaN if no column has two.
    """
    before, after = triangle[..., :-1], triangle[..., 1:]
    counted = used & (before != 0)
    squares = divide((after - volume(triangle, used) * before) ** 2, np.abs(before))
    count = counted.sum(1)
    sigma2 = np.where(count > 1, divide(np.where(counted, squares, 0).sum(1), count - 1), np.nan)
    if last_sigma == "log_linear":
        delay, positive = np.arange(sigma2.shape[1], dtype=float), sigma2 > 0
        intercept, slope = straight_line(delay, np.log(np.where(positive, sigma2, 1)), positive, 1)
        sigma2 = np.where(np.isnan(sigma2), np.exp(intercept + slope * delay), sigma2)
    for j in range(1, sigma2.shape[1]):
        one, two = sigma2[:, j - 1], sigma2[:, max(j - 2, 0)]
        carried = np.fmin(np.fmin(one, two), divide(one**2, two))
        sigma2[:, j] = np.where(np.isnan(sigma2[:, j]), carried, sigma2[:, j])
    for j in reversed(range(sigma2.shape[1] - 1)):
        sigma2[:, j] = np.where(np.isnan(sigma2[:, j]), sigma2[:, j + 1], sigma2[:, j])
    return sigma2


def column_sums(triangle: Floats, used: Flags) -> Floats:
    """[segment, step]: the amount behind each factor, whose variance is sigma^2 over this."""
    sums: Floats = np.abs(np.where(used, triangle[..., :-1], 0)).sum(1)
    return sums


@dataclass(frozen=True)
class Tail:
    sigma2: Floats  # [segment]
    error: Floats  # likewise: the standard error of the tail factor


def tail_doubt(triangle: Floats, used: Flags, factors: Floats, sigma2: Floats) -> Tail:
    """A tail is as doubtful as a factor of its size would be within the triangle (Mack, 1999).

    Straight lines through ln(f - 1), ln sigma and ln s.e.(f) give the delay at which a factor is that
    size, and the other two there. Failing that, nil to twice the tail is taken as its 95% range.
    """
    steps = sigma2.shape[1]
    tail, delay = factors[:, steps:].prod(1, keepdims=True) - 1, np.arange(steps, dtype=float)
    variance = divide(sigma2, column_sums(triangle, used))

    def line(values: Floats) -> tuple[Floats, Floats]:
        return straight_line(delay, np.log(np.where(values > 0, values, 1)), values > 0, 1)

    intercept, slope = line(factors[:, :steps] - 1)
    at = divide(np.log(np.where(tail > 0, tail, np.nan)) - intercept, np.where(slope < 0, slope, np.nan))
    own_sigma2, own_variance = (
        np.exp((first + rate * at.clip(0, 3 * steps)).clip(max=200))
        for first, rate in map(line, (sigma2, variance))
    )
    is_read = np.isfinite(own_sigma2 + own_variance)
    return Tail(
        np.where(tail == 0, 0, np.where(is_read, own_sigma2, sigma2[:, -1:]))[:, 0],
        np.where(is_read, np.sqrt(own_variance), np.abs(tail) / 1.96)[:, 0],
    )


def standard_errors(
    triangle: Floats,
    used: Flags,
    factors: Floats,
    start: Floats,
    delay: Ints,
    sigma2: Floats,
    within: int | None = None,
    tail: Tail | None = None,
) -> Errors:
    """To ultimate or, with `within`, of the development result over that many periods.

    `factors[segment, step]` may run on into a tail, which scales the error. `tail` adds its own.
    Written without dividing by a cell, so that zeros are harmless: each step adds
    sigma^2 * (later factors)^2 * (amount + amount^2 / column sum). Over a limited time, origins
    that do not reach a step still feel its new ratios, by their share of the column.
    """
    steps = sigma2.shape[1]
    ahead = np.arange(steps) - delay[..., None]
    amounts = np.where(ahead >= 0, or_nil(start)[..., None], 0)
    amounts = amounts * growth(factors[:, None], delay)[..., :steps]
    later = np.cumprod(np.append(factors, np.ones((len(factors), 1)), 1)[:, ::-1], 1)[:, ::-1]
    weight = sigma2 * later[:, 1 : steps + 1] ** 2
    column = column_sums(triangle, used)

    soon = np.where(ahead < (within or steps + 1), amounts, 0)
    rest, passing = amounts - soon, np.abs(soon).sum(1)
    share, per_column = divide(passing, column + passing, 0.0), divide(1, column, 0.0)
    each = np.abs(soon) + (soon**2 + share[:, None] * rest**2) * per_column[:, None]
    near, far = soon.sum(1), rest.sum(1)
    total = passing + np.maximum(near**2 + 2 * near * far + share * far**2, 0) * per_column
    by_origin, whole = (weight[:, None] * each).sum(-1), (weight * total).sum(-1)
    if tail:
        last = or_nil(start) * growth(factors[:, None], delay)[..., steps]
        by_origin += tail.sigma2[:, None] * np.abs(last) + (tail.error[:, None] * last) ** 2
        whole += tail.sigma2 * np.abs(last).sum(1) + (tail.error * last.sum(1)) ** 2
    return Errors(np.sqrt(by_origin), np.sqrt(whole))
