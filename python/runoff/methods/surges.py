"""A surge: a storm or the like, whose claims are many and unlike the book's own."""

import numpy as np

from runoff.methods.arrays import Flags, Floats, divide

LEAST_HISTORY = 6  # months
_LEAST_CLAIMS = 20
_MONTHS_AFTER = (3, 6)  # the fewest and the most that tell a surge from growth
_LONGEST_ODDS = 4.0
_CLAIMS_FOR_HALF = 20  # reported, at which a surge's own average cost has half the say
_SETTLEMENTS_FOR_HALF = 50  # likewise for what its claims settle at
_UNLIKE = 1.25  # times the usual cost, either way, beyond which its claims are of another kind


def one_off(stands_out: Flags, rate: Floats, usual: Floats) -> Flags:
    """`[segment, accident month]`: less those that come in the same month every year, which are a season."""
    a_year_apart = np.zeros(rate.shape)
    a_year_apart[:, 12:] = rate[:, :-12]
    two_years_before = np.zeros(rate.shape)
    two_years_before[:, 24:] = rate[:, :-24]
    # A season's first two years have no such past, and are told by the years after.
    a_year_apart[:, :12][:, : max(rate.shape[1] - 12, 0)] = rate[:, 12:24]
    two_years_before[:, :24] = a_year_apart[:, :24]
    is_season = np.minimum(a_year_apart, two_years_before) > (rate + usual) / 2.5
    has_history = np.cumsum(np.cumsum(rate, 1) > 0, 1) > LEAST_HISTORY
    found: Flags = stands_out & ~is_season & has_history & (rate - usual >= _LEAST_CLAIMS)
    return found


def has_lasted(afterwards: Floats, rate: float, usual: float) -> bool:
    """Most months after a burst at that `rate` stay well above the `usual`, so the book has grown."""
    least, most = _MONTHS_AFTER
    return len(afterwards) >= least and bool(np.median(afterwards[:most]) > usual + (rate - usual) / 3)


def held_up_odds(waiting: Floats, recorded: Floats, is_surge: Flags) -> Floats:
    """[accident month]: claims in a backlog for each one recorded. A surge's wait as their neighbours do."""
    months, known = np.arange(len(recorded)), ~is_surge & (recorded > 0)
    if not known.any():
        return np.zeros(len(months))
    return np.interp(months, months[known], (waiting[known] / recorded[known]).clip(max=_LONGEST_ODDS))


def own_cost(cost: Floats, claims: Floats, of_surge: Floats, usual_cost: float) -> float:
    """Of one of its claims: what its cohorts `cost`, less the usual for each of their other `claims`.

    All are by cohort. The more its claims are mixed with others, the less that is believed.
    """
    own = of_surge > 0.05 * claims
    count, everyone = of_surge[own].sum(), claims[own].sum()
    beyond = cost[own].sum() - everyone * usual_cost
    return max(usual_cost + float(divide(beyond * count, count**2 + _CLAIMS_FOR_HALF * everyone, 0.0)), 0.0)


def is_unlike(cost: float, usual_cost: float) -> bool:
    return not usual_cost / _UNLIKE <= cost <= usual_cost * _UNLIKE


def own_revision(actual: Floats, expected: Floats, settlements: Floats, prior: Floats) -> Floats:
    """The factor on what the book's ratios make of a catastrophe's estimates.

    It moves from the `prior` to what its settlements have cost, over what those ratios `expected`.
    """
    say = settlements / (settlements + _SETTLEMENTS_FOR_HALF) * (expected > 0)
    revision: Floats = prior + say * (divide(actual, expected, 1.0).clip(0.25, 4) - prior)
    return revision


def no_savings(per_estimate: Floats) -> Floats:
    """The prior for claims of another kind: the book's savings on its estimates are not assumed of them."""
    return np.maximum(divide(1, per_estimate.clip(0.25), 1.0), 1)
