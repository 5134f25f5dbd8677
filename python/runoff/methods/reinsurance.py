"""What a programme of quota shares and per-claim excess of loss layers takes of each claim."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from runoff.methods.arrays import Floats

# A few large claims say little of a tail, so the Pareto shape is drawn towards a usual shape.
USUAL_SHAPE = 2.0
USUAL_CLAIMS = 5  # the claims that the usual shape counts for
LARGEST_TIMES = 10  # times the largest claim yet: the tail is cut here, because a heavy tail has no mean
_GRID_POINTS = 4001  # claim sizes at which the tail is integrated


@dataclass(frozen=True)
class Cover:
    """One treaty: a quota share, or a per-claim excess of loss layer.

    Attributes:
        share: The reinsurer's share of the claim or of the layer, from 0 to 1.
        retention: The amount at which the layer starts, or None for a quota share.
        limit: The width of the layer.

    Source:
        Textbook treaty arithmetic.
    """

    share: float
    retention: float | None = None
    limit: float = np.inf

    def of(self, amounts: Floats) -> Floats:
        """Apply the treaty to each claim.

        Args:
            amounts: `[...]` The claims' amounts.

        Returns:
            `[...]` The amounts ceded.

        Example:
            A layer of 200 in excess of 100 takes nothing from 50, 150 - 100 from 150, and its limit from 500.

            >>> Cover(share=1.0, retention=100, limit=200).of(np.array([50.0, 150.0, 500.0])).tolist()
            [0.0, 50.0, 200.0]

        Source:
            Textbook treaty arithmetic.
        """
        if self.retention is None:
            return self.share * amounts
        return self.share * (amounts - self.retention).clip(0, self.limit)


# A programme is a list of stages. The covers of a stage all apply to what the earlier stages leave.
Programme = Sequence[Sequence[Cover]]


def retained(amounts: Floats, programme: Programme) -> Floats:
    """Take each claim from gross to net.

    Args:
        amounts: `[...]` The claims' gross amounts.
        programme: The covers of each stage, in order.

    Returns:
        `[...]` The net amounts.

    Example:
        A 25% quota share leaves 60, 150 and 450. A layer of 200 in excess of 100 then takes 0, 50 and 200.

        >>> programme = [[Cover(0.25)], [Cover(1.0, retention=100, limit=200)]]
        >>> retained(np.array([80.0, 200.0, 600.0]), programme).tolist()
        [60.0, 100.0, 250.0]

    Source:
        Textbook treaty arithmetic.
    """
    for stage in programme:
        amounts = amounts - sum(cover.of(amounts) for cover in stage)
    return amounts


def quota(programme: Programme) -> float:
    """Combine the programme's quota shares.

    Args:
        programme: The covers of each stage, in order.

    Returns:
        The share that is ceded of a claim below every retention.

    Example:
        >>> quota([[Cover(0.25)], [Cover(0.5)]])  # 1 - 0.75 * 0.5
        0.625

    Source:
        Textbook treaty arithmetic.
    """
    retained_shares = []
    for stage in programme:
        ceded_share = sum(cover.share for cover in stage if cover.retention is None)
        retained_shares.append(1 - ceded_share)
    return float(1 - np.prod(retained_shares))


def above_quota(amounts: Floats, programme: Programme) -> Floats:
    """Find what each claim cedes beyond the programme's `quota`.

    Args:
        amounts: `[...]` The claims' gross amounts.
        programme: The covers of each stage, in order.

    Returns:
        `[...]` The further amounts ceded. They are nil for small claims, so small claims need not be known.

    Source:
        Textbook treaty arithmetic.
    """
    return amounts * (1 - quota(programme)) - retained(amounts, programme)


def share_of_excess(programme: Programme, large: Floats, threshold: float) -> float:
    """Estimate the layers' share of future large claims, on a Pareto tail.

    Args:
        programme: The covers of each stage, in order.
        large: `[claim]` The ultimates of the known large claims, to which the tail is fitted.
        threshold: The size at which the tail starts.

    Returns:
        The share of future claims' cost above the threshold that is ceded beyond the `quota`.

    Source:
        Runoff's own, with the tail estimator of Hill (1975).
    """
    large = large[large > threshold]
    shape = (len(large) + USUAL_CLAIMS) / (np.log(large / threshold).sum() + USUAL_CLAIMS / USUAL_SHAPE)
    sizes = np.geomspace(threshold, LARGEST_TIMES * large.max(initial=threshold), _GRID_POINTS)
    midpoints = np.sqrt(sizes[1:] * sizes[:-1])
    chance_of_reaching = (threshold / midpoints) ** shape
    expected_ceded = np.diff(above_quota(sizes, programme)) @ chance_of_reaching
    expected_cost = np.diff(sizes) @ chance_of_reaching
    return float(expected_ceded / expected_cost)
