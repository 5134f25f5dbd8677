"""Factors picked between ages in months, put on a pattern whose own ages may be others.

The pattern is cut at every age that a pick names. Each pick is shared over the pieces that it spans, and
the pieces are joined up again. Where the pattern moves one way, as the pick does, it is shared as that
movement is, so a pick that agrees with the pattern changes nothing. Elsewhere it is shared by time.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from runoff.methods.arrays import Floats, Ints, or_nil
from runoff.methods.snapshots import at_ages
from runoff.methods.tails import NO_GROWTH


class Pick(NamedTuple):
    from_age: int
    to_age: int
    factor: float


def with_picks(
    factors: Floats, ages: Ints, picks: Sequence[Pick], origin_months: int, edge: int
) -> tuple[Floats, Floats]:
    """`factors[j]` takes `ages[j]` to `ages[j + 1]`, and the triangle ends at the age `edge`.

    Gives those factors with the picks, of which a later one wins, and the pattern's own for each pick.
    """
    cuts = np.union1d(ages, [age for pick in picks for age in pick[:2]])
    own = _pieces(factors, ages, cuts, origin_months)
    pieces, is_picked, before = own.copy(), np.zeros(len(own), bool), []
    for pick in picks:
        span = (cuts[:-1] >= pick.from_age) & (cuts[1:] <= pick.to_age)
        moves_alike = (np.sign(pick.factor - 1) * (own[span] - 1) > NO_GROWTH) & (own[span] > 0)
        has_shape = pick.to_age <= edge and moves_alike.all()
        size = np.log(own[span]) if has_shape else np.diff(cuts)[span]
        pieces[span], is_picked[span] = pick.factor ** (size / size.sum()), True
        before.append(own[span].prod())
    starts, last = np.searchsorted(cuts, ages[:-1]), np.searchsorted(cuts, ages[-1])
    joined = np.multiply.reduceat(pieces[:last], starts)
    return np.where(np.logical_or.reduceat(is_picked[:last], starts), joined, factors), np.array(before)


def _pieces(factors: Floats, ages: Ints, cuts: Ints, origin_months: int) -> Floats:
    """The pattern's own factor from each cut to the next. Beyond its last age it is level."""
    if len(cuts) == len(ages):
        return factors
    level = np.cumprod([1, *np.where(factors > 0, factors, 1)])
    at_cuts = at_ages(ages.astype(float), level, cuts.clip(max=ages[-1]).astype(float), origin_months)
    return or_nil(at_cuts[1:] / at_cuts[:-1], 1.0)
