"""A surge: a storm or the like, whose claims are many and unlike the book's usual claims."""

import numpy as np

from runoff.methods.arrays import Flags, Floats, divide

LEAST_HISTORY = 6  # months
_LEAST_CLAIMS = 20  # beyond the usual number
_SEASON_DIVISOR = 2.5  # a season's other years exceed (this year's claims + the usual claims) / this
_LEAST_MONTHS_AFTER, _MOST_MONTHS_AFTER = 3, 6  # that tell a surge from growth
_LASTING_DIVISOR = 3  # growth keeps more than a third of a burst's rise
_LONGEST_ODDS = 4.0
_LEAST_SURGE_SHARE = 0.05  # of a cohort's claims, for the cohort to show the surge's cost
_CLAIMS_FOR_HALF = 20  # reported claims at which a surge's average cost has a credibility of a half
_SETTLEMENTS_FOR_HALF = 50  # settlements at which a surge's settle ratio has a credibility of a half
_UNLIKE = 1.25  # times the usual cost, either way, beyond which a surge's claims are of another kind
_REVISION_LIMITS = (0.25, 4)
_LEAST_COST_PER_ESTIMATE = 0.25


def one_off(stands_out: Flags, rate: Floats, usual: Floats) -> Flags:
    """Keep the bursts of claims that are not a season. A season comes in the same month of every year.

    Args:
        stands_out: `[segment, accident month]` True for the bursts, from `unreported.stands_out`.
        rate: `[segment, accident month]` The ultimate number of claims, from `unreported.rates`.
        usual: `[segment, accident month]` The claims of a usual month, also from `unreported.rates`.

    Returns:
        `[segment, accident month]` True for the bursts that are not seasonal, are large enough, and follow
        enough history.

    Source:
        Runoff's own.
    """
    one_year_away = np.zeros(rate.shape)
    one_year_away[:, 12:] = rate[:, :-12]
    two_years_away = np.zeros(rate.shape)
    two_years_away[:, 24:] = rate[:, :-24]
    # The first two years have no such past, so each is compared with the other.
    second_year = rate[:, 12:24]
    one_year_away[:, : second_year.shape[1]] = second_year
    two_years_away[:, :24] = one_year_away[:, :24]
    is_season = np.minimum(one_year_away, two_years_away) > (rate + usual) / _SEASON_DIVISOR
    has_history = np.cumsum(np.cumsum(rate, 1) > 0, 1) > LEAST_HISTORY
    is_one_off: Flags = stands_out & ~is_season & has_history & (rate - usual >= _LEAST_CLAIMS)
    return is_one_off


def has_lasted(afterwards: Floats, rate: float, usual: float) -> bool:
    """Tell growth in the book from a surge.

    Args:
        afterwards: `[month]` The ultimate number of claims in each accident month after the burst.
        rate: The ultimate number of claims in the burst's first month.
        usual: The claims of a usual month before the burst.

    Returns:
        True if most of the next months stay well above the usual number, so that the book has grown.

    Source:
        Runoff's own.
    """
    if len(afterwards) < _LEAST_MONTHS_AFTER:
        return False
    return bool(np.median(afterwards[:_MOST_MONTHS_AFTER]) > usual + (rate - usual) / _LASTING_DIVISOR)


def held_up_odds(waiting: Floats, recorded: Floats, is_surge: Flags) -> Floats:
    """Estimate the claims in a backlog. A surge's claims are taken to wait as the months beside it do.

    Args:
        waiting: `[accident month]` The ordinary claims that are in the backlog.
        recorded: `[accident month]` The claims recorded so far.
        is_surge: `[accident month]` True for the months of a surge.

    Returns:
        `[accident month]` The claims in the backlog, for each claim recorded.

    Source:
        Runoff's own.
    """
    months = np.arange(len(recorded))
    known = ~is_surge & (recorded > 0)
    if not known.any():
        return np.zeros(len(months))
    return np.interp(months, months[known], (waiting[known] / recorded[known]).clip(max=_LONGEST_ODDS))


def own_cost(cost: Floats, claims: Floats, of_surge: Floats, usual_cost: float) -> float:
    """Estimate the cost of one of a surge's claims.

    The surge costs what its cohorts cost, less the usual cost for each of their other claims. The more the
    surge's claims are mixed with other claims, the less credibility that figure has.

    Args:
        cost: `[cohort]` The ultimate cost of all reported claims.
        claims: `[cohort]` The number of all reported claims.
        of_surge: `[cohort]` The number of those claims that belong to the surge.
        usual_cost: The average cost of an ordinary claim.

    Returns:
        The average cost of a surge claim.

    Source:
        Runoff's own.
    """
    has_surge = of_surge > _LEAST_SURGE_SHARE * claims
    surge_claims = of_surge[has_surge].sum()
    all_claims = claims[has_surge].sum()
    extra_cost = cost[has_surge].sum() - all_claims * usual_cost
    extra_per_claim = divide(extra_cost * surge_claims, surge_claims**2 + _CLAIMS_FOR_HALF * all_claims, 0.0)
    return max(usual_cost + float(extra_per_claim), 0.0)


def is_unlike(cost: float, usual_cost: float) -> bool:
    """Decide whether a surge's claims are of another kind than the book's usual claims.

    Args:
        cost: The average cost of a surge claim.
        usual_cost: The average cost of an ordinary claim.

    Returns:
        True if either cost is over a quarter more than the other.

    Source:
        Runoff's own.
    """
    return not usual_cost / _UNLIKE <= cost <= usual_cost * _UNLIKE


def own_revision(actual: Floats, expected: Floats, settlements: Floats, prior: Floats) -> Floats:
    """Adjust the book's development of estimates for how a catastrophe's claims have settled.

    Args:
        actual: `[...]` What the catastrophe's settlements have cost.
        expected: `[...]` What the book's ratios expected those settlements to cost.
        settlements: `[...]` The number of those settlements.
        prior: `[...]` The factor to use before any claim has settled.

    Returns:
        `[...]` The factor on what the book's ratios make of the catastrophe's estimates. With more
        settlements, it moves from the prior to actual / expected.

    Source:
        Runoff's own.
    """
    credibility = settlements / (settlements + _SETTLEMENTS_FOR_HALF) * (expected > 0)
    observed = divide(actual, expected, 1.0).clip(*_REVISION_LIMITS)
    revision: Floats = prior + credibility * (observed - prior)
    return revision


def no_savings(per_estimate: Floats) -> Floats:
    """Give the prior for claims of another kind, which are not assumed to share the book's savings.

    Args:
        per_estimate: `[...]` What the book's ratios make of one unit of estimate.

    Returns:
        `[...]` The factor that brings that cost back up to face value. It is 1 where there is no saving.

    Source:
        Runoff's own.
    """
    return np.maximum(divide(1, per_estimate.clip(_LEAST_COST_PER_ESTIMATE), 1.0), 1)
