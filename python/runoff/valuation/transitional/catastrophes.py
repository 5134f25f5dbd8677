"""Claims that are unlike their cohort's past: a surge's, a named catastrophe's, and renumbered ones."""

from dataclasses import dataclass

import numpy as np

from runoff.methods import surges
from runoff.methods.arrays import Floats, Ints, divide, or_nil
from runoff.methods.state_ratios import following
from runoff.valuation.book import REAL, Claims, summed
from runoff.valuation.transitional.experience import Experience

_FEW = 10  # claims with a real estimate, for which the book's average counts


def relativities(experience: Experience, per_estimate: Floats) -> Floats:
    """`[segment, cohort]`: the factor on what the ratios make of its estimates, at `per_estimate`."""
    found, reports, states = np.ones(per_estimate.shape), experience.reports, experience.states
    for moved in reports.moved:  # they develop as claims of their real age do
        own = per_estimate[moved.segment]
        found[moved.segment, moved.cohort] += moved.share * (
            divide(moved.origins @ own, own[moved.cohort], 1.0) - 1
        )
    for event in reports.surges:
        i, claims = event.segment, reports.surge_claims([event])[event.segment]
        own, others = reports.in_surges[i] & (claims > 0), ~reports.in_surges[i]
        if not own.any():
            continue
        # Without the ratios, a claim's size is what it opened at.
        opened = or_nil(
            sum(
                getattr(states, f"new_{x}_{y}")[i, :, 0]
                for x in ("open", "closed")
                for y in ("paid", "estimate")
            )
        )
        others &= experience.cohorts.delay < experience.window
        size, usual = (
            float(divide(opened[at].sum(), reports.count[i, at].sum(), 0.0)) for at in (own, others)
        )
        saving = surges.no_savings(per_estimate[i, own]) - 1
        prior = 1 + saving * surges.is_unlike(size, usual) * divide(claims, reports.count[i], 0.0)[own]
        actual = following(states.settle_payments + states.settle_estimate)[i, own]
        expected = states.estimate_2[i, own] * experience.selected["settle_ratio"][i]
        settled = np.nansum(states.settling_count[i, own])
        found[i, own] = surges.own_revision(
            np.nansum(actual), np.nansum(expected + 0 * actual), settled, prior
        )
    return found


@dataclass(frozen=True)
class Catastrophes:
    """Those that the column event names, in today's money. Each stands apart in each of its segments."""

    segment: Ints
    name: np.ndarray
    cost: Floats  # of one of its claims
    claims: Floats  # [catastrophe, accident month]: reported
    # For each large claim:
    number: Ints  # its catastrophe's position, or -1
    reserve: Floats


def named(
    claims: Claims, experience: Experience, per_estimate: Floats, per_placeholder: Floats
) -> Catastrophes:
    large, listed, limited = experience.large, claims.listed, experience.limited
    own = large.latest[large.in_catastrophe]
    names, by_name = np.unique(listed.event[own.claim].astype(str), return_inverse=True)
    keys, number = np.unique(own.segment * len(names) + by_name, return_inverse=True)
    segment, shape = keys // max(len(names), 1), keys.shape

    # Real estimates develop by the ratios, and by how its own claims have settled against those.
    moves = limited.moves[limited.in_catastrophe]
    settled = moves[(moves.flow == "settle") & (moves.kind_before == REAL)]
    at = (number[np.searchsorted(own.claim, settled.claim)],)
    ratio = experience.selected["settle_ratio"][settled.segment, settled.delay - 1]
    evidence = (settled.payment + settled.estimate_after, ratio * settled.estimate_before, settled.claims)
    usual = per_estimate[own.segment, own.cohort]
    actual, expected, settlements = (summed(at, amounts, shape)[number] for amounts in evidence)
    revision = surges.own_revision(actual, expected, settlements, surges.no_savings(usual))
    reserve = own.estimate_after * np.where(own.is_open, usual * revision, 1)

    # A placeholder is worth what the book's are, scaled to the size of the catastrophe's other claims.
    kind = moves.latest().kind_after
    average, is_real = experience.prior_cost.max(0)[segment], kind == REAL
    cost = summed((number,), (own.paid_after + reserve) * is_real, shape) + _FEW * average
    size = divide(cost / (summed((number,), is_real, shape) + _FEW), average, 1.0)
    reserve = np.where(is_real, reserve, per_placeholder[kind, own.segment, own.cohort] * size[number])

    months = claims.accident_months
    count = summed(
        (number, listed.accident_month[own.claim] - months[0]), np.ones(len(number)), (*shape, len(months))
    )
    cost = divide(summed((number,), own.paid_after + reserve, shape), count.sum(1))
    of_large, reserves = np.full(len(large.peak), -1), np.zeros(len(large.peak))
    of_large[large.in_catastrophe], reserves[large.in_catastrophe] = number, reserve
    return Catastrophes(segment, names[keys % max(len(names), 1)], cost, count, of_large, reserves)
