"""The Munich chain ladder (Quarg and Mack, 2004).

An origin whose paid is low against its incurred goes on to pay more, and to incur less, than the two
chain ladders say. Each factor is corrected for that, by as much as past residuals bear out.
"""

from dataclasses import dataclass

import numpy as np

from runoff.methods.arrays import Flags, Floats, divide, latest, latest_delay, or_nil, padded
from runoff.methods.link_ratios import volume

_FEWEST_RESIDUALS = 3
_ZERO_RHO = 1e-9  # of the root of the column's largest amount


@dataclass(frozen=True)
class Pull:
    """How one triangle's development leans on the other triangle.

    Attributes:
        usual_ratio: `[segment, step]` The other triangle over this triangle, at the start of each step.
        strength: `[segment, step]` The paper's lambda * sigma / rho, or nil if that is unknown.
        correlation: `[segment]` The paper's lambda. It is NaN with too few residuals.

    Source:
        Quarg and Mack (2004).
    """

    usual_ratio: Floats
    strength: Floats
    correlation: Floats


def pull(own: Floats, other: Floats, used: Flags, sigma2: Floats) -> Pull:
    """Regress one triangle's link-ratio residuals on the residuals of its ratio to the other triangle.

    Args:
        own: `[segment, origin, delay]` The cumulative triangle to be corrected: paid or incurred.
        other: `[segment, origin, delay]` The other of those two triangles.
        used: `[segment, origin, step]` True for the link ratios that count, in the triangle to be corrected.
        sigma2: `[segment, step]` Mack's variances for that triangle.

    Returns:
        The correction for that triangle.

    Source:
        Quarg and Mack (2004).
    """
    before = own[..., :-1]
    after = own[..., 1:]
    other_before = other[..., :-1]
    both_positive = (before > 0) & (other_before > 0)
    root_size = np.sqrt(np.where(both_positive, before, 1))
    usual_ratio = divide(
        np.where(both_positive, other_before, 0).sum(1), np.where(both_positive, before, 0).sum(1)
    )
    gap = np.where(both_positive, other_before - usual_ratio[:, None] * before, 0) / root_size
    sigma = np.sqrt(sigma2)
    rho = np.sqrt(divide((gap**2).sum(1), np.maximum(both_positive.sum(1) - 1, 0)))
    # Where paid and incurred keep in step, rho is only rounding.
    rho[rho < _ZERO_RHO * root_size.max(1)] = np.nan

    ratio_residual = divide(gap, rho[:, None])
    link_residual = divide((after - volume(own, used) * before) / root_size, sigma[:, None])
    has_two_ratios = used.sum(1, keepdims=True) > 1
    paired = both_positive & used & has_two_ratios & np.isfinite(ratio_residual + link_residual)
    x = np.where(paired, ratio_residual, 0)
    y = np.where(paired, link_residual, 0)
    slope = divide((x * y).sum((1, 2)), (x * x).sum((1, 2)))
    slope[paired.sum((1, 2)) < _FEWEST_RESIDUALS] = np.nan
    return Pull(or_nil(usual_ratio), or_nil(slope[:, None] * divide(sigma, rho)), slope)


def project(
    triangles: tuple[Floats, Floats], factors: tuple[Floats, Floats], pulls: tuple[Pull, Pull]
) -> Floats:
    """Project paid and incurred together. A tail's steps are not corrected.

    The recursion is C[j + 1] = f[j] C[j] + strength[j] (other[j] - usual_ratio[j] C[j]).

    Args:
        triangles: `[segment, origin, delay]` twice: cumulative paid and incurred.
        factors: `[segment, origin, step]` twice: their development factors, in the same order.
        pulls: Their corrections from `pull`, in the same order.

    Returns:
        `[measure, segment, origin, delay]` Future increments, with the two measures in that order.

    Example:
        Paid is 100, and incurred is 250 where 200 would be usual. With a factor of 1.5 and a strength of 0.2,
        the next payment is 0.5 * 100 + 0.2 * (250 - 2 * 100). Incurred here has no correction: 0.1 * 250.

        >>> triangles = (np.array([[[100.0]]]), np.array([[[250.0]]]))
        >>> factors = (np.array([[[1.5]]]), np.array([[[1.1]]]))
        >>> on_paid = Pull(np.array([[2.0]]), np.array([[0.2]]), correlation=np.array([0.5]))
        >>> on_incurred = Pull(np.array([[0.5]]), np.array([[0.0]]), correlation=np.array([0.0]))
        >>> project(triangles, factors, (on_paid, on_incurred))[:, 0, 0, 1].round(6).tolist()
        [60.0, 25.0]

    Source:
        Quarg and Mack (2004).
    """
    steps = max(pattern.shape[-1] for pattern in factors)
    factor = np.array([padded(pattern, steps, 1.0) for pattern in factors])
    usual_ratio = np.array([padded(measure.usual_ratio, steps) for measure in pulls])[:, :, None]
    strength = np.array([padded(measure.strength, steps) for measure in pulls])[:, :, None]
    amount = np.array([latest(triangle) for triangle in triangles])
    delay = np.array([latest_delay(triangle) for triangle in triangles])
    future = np.zeros((*amount.shape, steps + 1))
    for j in range(steps):
        other_amount = amount[::-1]
        both_projected = j >= delay.max(0)
        correction = strength[..., j] * (other_amount - usual_ratio[..., j] * amount) * both_projected
        future[..., j + 1] = np.where(j >= delay, (factor[..., j] - 1) * amount + correction, 0)
        amount = amount + future[..., j + 1]
    return future


def runs_wild(corrected: Floats, plain: Floats) -> Flags:
    """Detect a correction that outweighs both chain ladders' reserves, and so reconciles nothing.

    Where paid and incurred have kept almost in step, rho is almost nil and a new gap is multiplied without
    limit.

    Args:
        corrected: `[measure, segment, origin]` The reserves with the correction.
        plain: `[measure, segment, origin]` The two chain ladders' reserves.

    Returns:
        `[segment]` True where the correction is wild.

    Source:
        Runoff's own.
    """
    larger_correction = np.nansum(np.abs(corrected - plain), -1).max(0)
    larger_reserve = np.nansum(np.abs(plain), -1).max(0)
    wild: Flags = larger_correction > larger_reserve
    return wild
