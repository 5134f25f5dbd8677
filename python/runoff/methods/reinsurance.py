"""What a programme of quota shares and per-claim excess of loss layers takes of each claim."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from runoff.methods.arrays import Floats

# A few large claims say little of a tail, so the Pareto shape is drawn towards this, as if by this many more.
USUAL_SHAPE, USUAL_CLAIMS = 2.0, 5
LARGEST_TIMES = 10  # the largest claim yet: the tail is cut here, as a heavy one has no mean


@dataclass(frozen=True)
class Cover:
    share: float
    retention: float | None = None  # None for a quota share
    limit: float = np.inf

    def of(self, amounts: Floats) -> Floats:
        return self.share * (
            amounts if self.retention is None else (amounts - self.retention).clip(0, self.limit)
        )


Programme = Sequence[Sequence[Cover]]  # in stages, each of which covers what the earlier ones leave


def retained(amounts: Floats, programme: Programme) -> Floats:
    for stage in programme:
        amounts = amounts - sum(cover.of(amounts) for cover in stage)
    return amounts


def quota(programme: Programme) -> float:
    """The share that is ceded of a claim below every retention."""
    kept = [1 - sum(cover.share for cover in stage if cover.retention is None) for stage in programme]
    return float(1 - np.prod(kept))


def above_quota(amounts: Floats, programme: Programme) -> Floats:
    """What each claim cedes beyond that share. It is nil for small claims, which need not be known."""
    return amounts * (1 - quota(programme)) - retained(amounts, programme)


def share_of_excess(programme: Programme, large: Floats, threshold: float) -> float:
    """The share of future claims' cost above the threshold that is ceded beyond the quota.

    They follow a Pareto tail, fitted by Hill's (1975) estimator to the ultimates of the `large` claims.
    """
    large = large[large > threshold]
    shape = (len(large) + USUAL_CLAIMS) / (np.log(large / threshold).sum() + USUAL_CLAIMS / USUAL_SHAPE)
    sizes = np.geomspace(threshold, LARGEST_TIMES * large.max(initial=threshold), 4001)
    reaching = (threshold / np.sqrt(sizes[1:] * sizes[:-1])) ** shape
    return float(np.diff(above_quota(sizes, programme)) @ reaching / (np.diff(sizes) @ reaching))
