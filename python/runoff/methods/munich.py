"""The Munich chain ladder (Quarg and Mack, 2004). Triangles are `[segment, origin, delay]`.

An origin whose paid is low against its incurred goes on to pay more, and to incur less, than the two
chain ladders say. Each factor is corrected for that, by as much as past residuals bear out.
"""

from dataclasses import dataclass

import numpy as np

from runoff.methods.arrays import Flags, Floats, divide, latest, latest_delay, or_nil, padded
from runoff.methods.link_ratios import volume

_FEWEST_RESIDUALS = 3


@dataclass(frozen=True)
class Pull:
    """How one triangle's development leans on the other triangle."""

    usual_ratio: Floats  # [segment, step]: the other over this one
    strength: Floats  # likewise: lambda * sigma / rho
    correlation: Floats  # [segment]: lambda; NaN with too few residuals


def pull(own: Floats, other: Floats, used: Flags, sigma2: Floats) -> Pull:
    """`used` is the link ratios that count, and `sigma2[segment, step]` Mack's variances."""
    before, beside = own[..., :-1], other[..., :-1]
    both = (before > 0) & (beside > 0)
    size = np.sqrt(np.where(both, before, 1))
    usual = divide(np.where(both, beside, 0).sum(1), np.where(both, before, 0).sum(1))
    gap = np.where(both, beside - usual[:, None] * before, 0) / size
    rho, sigma = np.sqrt(divide((gap**2).sum(1), np.maximum(both.sum(1) - 1, 0))), np.sqrt(sigma2)
    rho[rho < 1e-9 * size.max(1)] = np.nan  # rounding, where paid and incurred keep in step

    ratio_residual = divide(gap, rho[:, None])
    link_residual = divide((own[..., 1:] - volume(own, used) * before) / size, sigma[:, None])
    paired = both & used & (used.sum(1, keepdims=True) > 1) & np.isfinite(ratio_residual + link_residual)
    x, y = (np.where(paired, residual, 0) for residual in (ratio_residual, link_residual))
    slope = np.where(
        paired.sum((1, 2)) >= _FEWEST_RESIDUALS, divide((x * y).sum((1, 2)), (x * x).sum((1, 2))), np.nan
    )
    return Pull(or_nil(usual), or_nil(slope[:, None] * divide(sigma, rho)), slope)


def project(
    triangles: tuple[Floats, Floats], factors: tuple[Floats, Floats], pulls: tuple[Pull, Pull]
) -> Floats:
    """Future increments `[measure, segment, origin, delay]`, for paid and incurred in the order given.

    C[j + 1] = f[j] C[j] + strength[j] (other[j] - usual_ratio[j] C[j]). A tail's steps are not corrected.
    """
    steps = max(own.shape[-1] for own in factors)
    factor = np.array([padded(own, steps, 1.0) for own in factors])
    usual, strength = (
        np.array([padded(getattr(own, name), steps) for own in pulls])[:, :, None]
        for name in ("usual_ratio", "strength")
    )
    level, delay = np.array(list(map(latest, triangles))), np.array(list(map(latest_delay, triangles)))
    future = np.zeros((*level.shape, steps + 1))
    for j in range(steps):
        correction = strength[..., j] * (level[::-1] - usual[..., j] * level) * (j >= delay.max(0))
        future[..., j + 1] = np.where(j >= delay, (factor[..., j] - 1) * level + correction, 0)
        level = level + future[..., j + 1]
    return future


def runs_wild(corrected: Floats, plain: Floats) -> Flags:
    """[segment], from reserves `[measure, segment, origin]` with and without the correction.

    Where paid and incurred have kept almost in step, rho is almost nil and a new gap is multiplied without
    limit. A correction that outweighs both chain ladders' reserves reconciles nothing.
    """
    moved, reserves = (np.nansum(np.abs(own), -1).max(0) for own in (corrected - plain, plain))
    wild: Flags = moved > reserves
    return wild
