"""Putting factors that were picked between any two ages on a pattern, whose ages may be different.

The pattern is cut into pieces at every age that a pick names. Each pick is shared over the pieces that it
spans, and the pieces are joined up again. Ages are in months.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from runoff.methods.arrays import Floats, Ints, or_nil
from runoff.methods.snapshots import at_ages
from runoff.methods.tails import NO_GROWTH


class Pick(NamedTuple):
    """A development factor that the actuary has chosen.

    Attributes:
        from_age: The age at which the factor starts.
        to_age: The age at which the factor ends.
        factor: The amount at the later age, over the amount at the earlier age.

    Source:
        Runoff's own.
    """

    from_age: int
    to_age: int
    factor: float


def with_picks(
    factors: Floats, ages: Ints, picks: Sequence[Pick], origin_months: int, edge: int
) -> tuple[Floats, Floats]:
    """Replace a pattern's factors with the picks.

    If every piece under a pick is in the triangle and moves the pick's way, the pick is shared in proportion
    to the pieces' logarithms. So a pick that agrees with the pattern changes nothing. Any other pick is
    shared by time.

    Args:
        factors: `[step]` The pattern. Factor j takes `ages[j]` to `ages[j + 1]`.
        ages: `[step + 1]` The pattern's ages.
        picks: The picks. Where two overlap, the later pick in the list wins.
        origin_months: The length of an origin.
        edge: The age at which the triangle ends.

    Returns:
        `[step]` The factors with the picks, and `[pick]` the pattern's factor between each pick's ages.

    Example:
        The pattern's steps are 1.1^2 and 1.1, or 1.331 together. So the first step takes two thirds of a pick
        that spans both. A pick of 1.728, which is 1.2^3, gives 1.2^2 and 1.2.

        >>> pattern = np.array([1.21, 1.1])
        >>> ages = np.array([12, 24, 36])
        >>> picked, replaced = with_picks(pattern, ages, [Pick(12, 36, 1.728)], origin_months=12, edge=36)
        >>> picked.round(6).tolist(), replaced.round(6).tolist()
        ([1.44, 1.2], [1.331])

    Source:
        Runoff's own.
    """
    cuts = np.union1d(ages, [pick.from_age for pick in picks] + [pick.to_age for pick in picks])
    pattern_pieces = _pieces(factors, ages, cuts, origin_months)
    pieces = pattern_pieces.copy()
    is_picked = np.zeros(len(pieces), bool)
    replaced_factors = []
    for pick in picks:
        span = (cuts[:-1] >= pick.from_age) & (cuts[1:] <= pick.to_age)
        spanned = pattern_pieces[span]
        moves_alike = (np.sign(pick.factor - 1) * (spanned - 1) > NO_GROWTH) & (spanned > 0)
        follows_pattern = pick.to_age <= edge and moves_alike.all()
        weights = np.log(spanned) if follows_pattern else np.diff(cuts)[span]
        pieces[span] = pick.factor ** (weights / weights.sum())
        is_picked[span] = True
        replaced_factors.append(spanned.prod())

    step_starts = np.searchsorted(cuts, ages[:-1])
    end = np.searchsorted(cuts, ages[-1])
    joined = np.multiply.reduceat(pieces[:end], step_starts)
    has_pick = np.logical_or.reduceat(is_picked[:end], step_starts)
    return np.where(has_pick, joined, factors), np.array(replaced_factors)


def _pieces(factors: Floats, ages: Ints, cuts: Ints, origin_months: int) -> Floats:
    """Return the pattern's factor from each cut to the next. Beyond its last age the pattern is level."""
    if len(cuts) == len(ages):
        return factors
    level = np.cumprod([1, *np.where(factors > 0, factors, 1)])
    at_cuts = at_ages(ages.astype(float), level, cuts.clip(max=ages[-1]).astype(float), origin_months)
    return or_nil(at_cuts[1:] / at_cuts[:-1], 1.0)
