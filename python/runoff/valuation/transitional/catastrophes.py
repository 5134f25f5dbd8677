"""Claims that are unlike their cohort's past: a surge's, a named catastrophe's, and renumbered claims."""

from dataclasses import dataclass

import numpy as np

from runoff.methods import surges
from runoff.methods.arrays import Flags, Floats, Ints, divide, or_nil
from runoff.methods.state_ratios import following
from runoff.valuation.book import REAL, Claims, summed
from runoff.valuation.transitional.experience import Experience

_PRIOR_CLAIMS = (
    10  # The book's average claim counts as this many of a catastrophe's claims on real estimates.
)


def relativities(experience: Experience, per_estimate: Floats) -> Floats:
    """`[segment, cohort]`: a factor on `per_estimate`, the reserve that the ratios give a unit estimate."""
    reports = experience.reports
    relativity = np.ones(per_estimate.shape)
    # Renumbered claims develop as claims of their real age do.
    for renumbered in reports.renumbered_cohorts:
        by_cohort = per_estimate[renumbered.segment]
        at_real_age = divide(renumbered.source_shares @ by_cohort, by_cohort[renumbered.cohort], 1.0)
        relativity[renumbered.segment, renumbered.cohort] += renumbered.share * (at_real_age - 1)
    for event in reports.surges:
        i = event.segment
        surge_claims = reports.surge_claims([event])[i]
        in_surge = reports.is_surge_cohort[i] & (surge_claims > 0)
        if in_surge.any():
            relativity[i, in_surge] = _surge_relativity(
                experience, i, in_surge, surge_claims, per_estimate[i]
            )
    return relativity


def _surge_relativity(
    experience: Experience, i: int, in_surge: Flags, surge_claims: Floats, per_estimate: Floats
) -> Floats:
    """The factor for each cohort of the segment `i` that is `in_surge`. The arrays are `[cohort]`."""
    reports, states = experience.reports, experience.states

    # A claim's size is taken from what it opened at, which does not depend on the ratios.
    opening_incurred = or_nil(
        states.new_open_paid[i, :, 0]
        + states.new_open_estimate[i, :, 0]
        + states.new_closed_paid[i, :, 0]
        + states.new_closed_estimate[i, :, 0]
    )

    def average_size(cohorts: Flags) -> float:
        return float(divide(opening_incurred[cohorts].sum(), reports.count[i, cohorts].sum(), 0.0))

    # If the surge's claims are of an unusual size, the book's savings on estimates are not assumed of them.
    is_recent_and_ordinary = ~reports.is_surge_cohort[i] & (experience.cohorts.delay < experience.window)
    prior = np.ones(in_surge.sum())
    if surges.is_unlike(average_size(in_surge), average_size(is_recent_and_ordinary)):
        saving = surges.no_savings(per_estimate[in_surge]) - 1
        prior += saving * divide(surge_claims, reports.count[i], 0.0)[in_surge]

    # The factor moves from that prior towards what the surge's claims have settled at.
    actual = following(states.settle_payments + states.settle_estimate)[i, in_surge]
    expected = states.estimate_2[i, in_surge] * experience.selected_ratios["settle_ratio"][i]
    expected[np.isnan(actual)] = np.nan
    settlements = np.nansum(states.settling_count[i, in_surge])
    return surges.own_revision(np.nansum(actual), np.nansum(expected), settlements, prior)


@dataclass(frozen=True)
class Catastrophes:
    """The catastrophes that the column `event` names, in today's money.

    A catastrophe has a separate entry for each segment that it struck.
    """

    segment: Ints
    name: np.ndarray
    cost_per_claim: Floats
    reported_claims: Floats  # [catastrophe, accident month]
    # These have an entry for each large claim.
    catastrophe_of_claim: Ints  # the index of the claim's catastrophe, or -1
    reserve: Floats


def named_catastrophes(
    claims: Claims, experience: Experience, per_estimate: Floats, per_placeholder: Floats
) -> Catastrophes:
    large, limited = experience.large, experience.limited
    latest = large.latest[large.in_catastrophe]

    # Number each pair of a segment and a name.
    names, name_of_claim = np.unique(claims.listed.event[latest.claim].astype(str), return_inverse=True)
    keys, catastrophe = np.unique(latest.segment * len(names) + name_of_claim, return_inverse=True)
    segment, name_index = np.divmod(keys, max(len(names), 1))

    def by_catastrophe(amounts: Floats | Flags) -> Floats:
        return summed((catastrophe,), amounts, keys.shape)

    # Real estimates develop by the ratios, and by how the catastrophe's claims have settled against them.
    moves = limited.moves[limited.in_catastrophe]
    settled = moves[(moves.flow == "settle") & (moves.kind_before == REAL)]
    catastrophe_of_settled = (catastrophe[np.searchsorted(latest.claim, settled.claim)],)
    settle_ratio = experience.selected_ratios["settle_ratio"][settled.segment, settled.delay - 1]
    actual = summed(catastrophe_of_settled, settled.payment + settled.estimate_after, keys.shape)
    expected = summed(catastrophe_of_settled, settle_ratio * settled.estimate_before, keys.shape)
    settlements = summed(catastrophe_of_settled, settled.claims, keys.shape)
    usual_factor = per_estimate[latest.segment, latest.cohort]
    revision = surges.own_revision(
        actual[catastrophe], expected[catastrophe], settlements[catastrophe], surges.no_savings(usual_factor)
    )
    reserve = latest.estimate_after * np.where(latest.is_open, usual_factor * revision, 1)

    # A placeholder has the value of the book's placeholders, scaled to the catastrophe's other claims.
    kind = moves.latest().kind_after
    is_real = kind == REAL
    book_average = experience.prior_cost.max(0)[segment]
    blended_cost = by_catastrophe((latest.paid_after + reserve) * is_real) + _PRIOR_CLAIMS * book_average
    blended_average = blended_cost / (by_catastrophe(is_real) + _PRIOR_CLAIMS)
    relative_size = divide(blended_average, book_average, 1.0)
    placeholder_reserve = per_placeholder[kind, latest.segment, latest.cohort] * relative_size[catastrophe]
    reserve = np.where(is_real, reserve, placeholder_reserve)

    months = claims.accident_months
    cells = catastrophe, claims.listed.accident_month[latest.claim] - months[0]
    reported_claims = summed(cells, np.ones(len(catastrophe)), (len(keys), len(months)))
    catastrophe_of_large_claim = np.full(len(large.peak), -1)
    catastrophe_of_large_claim[large.in_catastrophe] = catastrophe
    reserve_of_large_claim = np.zeros(len(large.peak))
    reserve_of_large_claim[large.in_catastrophe] = reserve
    return Catastrophes(
        segment=segment,
        name=names[name_index],
        cost_per_claim=divide(by_catastrophe(latest.paid_after + reserve), reported_claims.sum(1)),
        reported_claims=reported_claims,
        catastrophe_of_claim=catastrophe_of_large_claim,
        reserve=reserve_of_large_claim,
    )
