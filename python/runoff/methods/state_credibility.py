"""How far to believe the development that the transitional ratios show (Bühlmann, 1967).

With no experience an estimate is taken at face value. Experience moves it from there with the credibility
Z = usual^2 / (usual^2 + error^2), where the error comes from the surprises in the cells. `state_risk`
defines a surprise.
"""

import numpy as np

from runoff.methods.arrays import Floats, Ints, divide, or_nil
from runoff.methods.state_projection import cost_per_estimate
from runoff.methods.state_ratios import States
from runoff.methods.state_risk import surprises
from runoff.methods.state_selection import Ratios, Selection, band_sums, guarded

USUAL_DEVELOPMENT = 0.35  # how far from face value a book's estimates tend to settle
FEW_CLAIMS_ERROR = 0.5  # the variance of one claim's cost over its estimate, where too few claims show it
# Among the oldest claims, mark-ups may replace at most this share of the estimates that run off.
# So those claims cost at most about twice their estimates, however long they last.
MOST_MARK_UP = 0.5
MARK_UP_YEARS = 2.0  # that mark-ups go on for, past the oldest well-observed delay
_MOST_COST_PER_ESTIMATE = 5
_ROUNDING = 1e-12
_ON_CLOSED_PAID = ("nil_paid", "nil_est", "reopen_paid", "reopen_est")


def age_groups(selection: Selection, per_year: int) -> Ints:
    """Group the delays into years 1, 2, 3-4, 5-8 and so on, without splitting a band.

    Args:
        selection: The selected ratios, from `state_selection.select`.
        per_year: The number of periods in a year.

    Returns:
        `[segment, delay]` The number of each delay's group.

    Source:
        Runoff's own.
    """
    band_start_year = selection.pooled["open_liab"].first_delay // per_year
    groups: Ints = np.log2(np.maximum(2 * band_start_year, 1)).astype(int)
    return groups


def credibility(s: States, selection: Selection, least: int, per_year: int) -> Floats:
    """Find the credibility of the observed development.

    Args:
        s: The state triangles.
        selection: The selected ratios, from `state_selection.select`.
        least: The number of settlements that is enough experience.
        per_year: The number of periods in a year.

    Returns:
        `[segment, delay]` Z, which is the same throughout each of the `age_groups`.

    Source:
        Runoff's own, with the credibility formula of Bühlmann (1967).
    """
    observed = {name: pooled.value for name, pooled in selection.pooled.items()}

    def cost(ratios: Ratios) -> Floats:
        ratios = bounded(ratios, selection, well_observed(s, selection, least), per_year)
        ratios = guarded(ratios, np.maximum(selection.oldest, 0), per_year)
        return cost_per_estimate(ratios).clip(0, _MOST_COST_PER_ESTIMATE)

    surprise, used = surprises(s, selection, cost(observed))
    groups = age_groups(selection, per_year)

    def group_total(cells: Floats) -> Floats:
        return band_sums(np.where(used, or_nil(cells), 0).sum(1), groups)

    # An estimate feels a group's ratios until it settles, is paid, or grows too old for the group.
    open_estimates = np.abs(s.estimate_1 + s.estimate_2)
    exposure = group_total(open_estimates)
    group_width = band_sums(np.ones(groups.shape), groups)
    settled = group_total(np.abs(s.estimate_2))
    paid = group_total(np.abs(np.roll(s.open_payments, -1, -1)))
    aged_out = np.where(groups == groups[:, -1:], 0, exposure / group_width)
    variance = divide(group_total(surprise**2), (settled + paid + aged_out) ** 2, np.inf)
    claims = group_total(s.settling_count) + divide(aged_out * group_total(s.open_count), exposure, 0.0)
    variance += FEW_CLAIMS_ERROR * np.maximum(divide(1, claims, np.inf) - 1 / least, 0)

    # A book whose estimates are plainly far from face value is not held to the usual development.
    cautious_z = USUAL_DEVELOPMENT**2 / (USUAL_DEVELOPMENT**2 + variance)
    cautious_cost = cost(credible(observed, weights(cautious_z, selection.settlements, least)))
    by_delay = np.where(used, open_estimates, 0).sum(1)
    book_development = divide((by_delay * (cautious_cost - 1)).sum(1), by_delay.sum(1), 0.0)
    prior_variance = USUAL_DEVELOPMENT**2 + book_development[:, None] ** 2
    z: Floats = prior_variance / (prior_variance + variance)
    return z


def weights(z: Floats, settlements: Floats, least: int) -> Ratios:
    """Give credibility to revisions and settlements together, since they often offset each other.

    Args:
        z: `[segment, delay]` The credibility, from `credibility`.
        settlements: `[segment, delay]` The number of settlements in each delay's band.
        least: The number of settlements that is enough experience.

    Returns:
        `[segment, delay]` for "open_liab" and "settle_ratio": the weight of the observed ratio. The settle
        ratio has less weight where settlements are few.

    Source:
        Runoff's own.
    """
    return {"open_liab": z, "settle_ratio": z * np.minimum(settlements / least, 1) ** 0.5}


def side_weights(selection: Selection, typical_claim: Floats, least: int) -> Ratios:
    """Believe each ratio on closed claims as far as its denominator came to enough typical claims.

    Args:
        selection: The selected ratios, from `state_selection.select`.
        typical_claim: `[segment]` The cost of an average claim.
        least: The number of claims that is enough experience.

    Returns:
        `[segment, delay]` for each ratio on closed claims: the weight of the observed ratio.

    Source:
        Runoff's own.
    """
    enough = least * typical_claim[:, None]
    return {
        name: np.minimum(divide(selection.pooled[name].denominator, enough, 1.0), 1).clip(0)
        for name in (*_ON_CLOSED_PAID, "closed_liab")
    }


def credible(ratios: Ratios, weights: Ratios) -> Ratios:
    """Blend each observed ratio with no development, which is 1 for a revision and nil for a flow.

    Args:
        ratios: `[segment, delay]` for each ratio: its observed value.
        weights: `[segment, delay]` for some ratios: the weight of the observed value.

    Returns:
        `[segment, delay]` for each ratio: its blended value.

    Source:
        Runoff's own, with the credibility formula of Bühlmann (1967).
    """
    blended = dict(ratios)
    for name, weight in weights.items():
        neutral = 0.0 if name in _ON_CLOSED_PAID else 1.0
        blended[name] = neutral + weight * (ratios[name] - neutral)
    if weights:
        # No more can be paid, or remain, than the revised estimate holds.
        blended["open_paid"] = np.minimum(blended["open_paid"], blended["open_liab"])
        most_remaining = np.minimum(blended["closed_liab"], 1)
        blended["closed_est"] = np.minimum(blended["closed_est"], most_remaining).clip(0)
        # An estimate on a closed claim costs at most twice its face value, in all.
        blended["closed_liab"] = np.minimum(blended["closed_liab"], 2 - blended["closed_est"])
    return blended


def well_observed(s: States, selection: Selection, least: int) -> Ints:
    """Find the delay at which the experience of open claims runs thin.

    Args:
        s: The state triangles.
        selection: The selected ratios, from `state_selection.select`.
        least: The number of open claims that is enough experience.

    Returns:
        `[segment]` The delay after the last that had enough claims open. It is no earlier than the start of
        the oldest band, and no later than the oldest delay.

    Source:
        Runoff's own.
    """
    open_claims = (or_nil(s.open_count) * selection.recent).sum(1)
    busy_until = np.where(open_claims >= least, np.arange(s.periods) + 1, 0).max(1)
    oldest_band_start = selection.pooled["open_liab"].first_delay[:, -1]
    return np.minimum(np.maximum(busy_until, oldest_band_start), selection.oldest)


def bounded(ratios: Ratios, selection: Selection, observed_until: Ints, per_year: int) -> Ratios:
    """Limit the mark-ups in the oldest band, because that band's ratios apply for ever.

    A mark-up is the part of "open_liab" that nothing offsets. Revisions are offset by what settlements
    release, and by payments that cost as much for each unit of estimate as settlements do.

    Args:
        ratios: `[segment, delay]` for each ratio.
        selection: The selected ratios, from `state_selection.select`, which give the oldest band.
        observed_until: `[segment]` From this delay on, a mark-up is cut to what MARK_UP_YEARS of it comes to.
        per_year: The number of periods in a year.

    Returns:
        `[segment, delay]` for each ratio, with "open_liab" limited.

    Source:
        Runoff's own.
    """
    open_liab = ratios["open_liab"]
    open_paid = ratios["open_paid"]
    next_est = ratios["next_est"]
    settle_ratio = ratios["settle_ratio"]
    delay = np.arange(open_liab.shape[1])

    released = next_est * np.maximum(1 - settle_ratio, 0)
    without_mark_up = 1 + released + open_paid * (1 - 1 / np.maximum(settle_ratio, 1))
    running_off = (open_paid + next_est - released).clip(0)
    lasting_share = running_off / (running_off + 1 / (MARK_UP_YEARS * per_year))
    mark_up = (open_liab - without_mark_up) * np.where(delay >= observed_until[:, None], lasting_share, 1)
    limit = without_mark_up + np.minimum(mark_up, MOST_MARK_UP * running_off)

    in_oldest_band = delay >= selection.pooled["open_liab"].first_delay[:, -1:]
    is_limited = in_oldest_band & (limit < open_liab - _ROUNDING)
    return ratios | {"open_liab": np.where(is_limited, limit, open_liab)}
