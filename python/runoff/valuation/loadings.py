"""What limiting large claims took out of the ratios, put back as a loading that cannot compound."""

from dataclasses import dataclass

import numpy as np

from runoff.methods import large_claims
from runoff.methods.arrays import Floats, divide
from runoff.methods.state_ratios import following
from runoff.valuation.moves import REAL, summed
from runoff.valuation.state_fit import StateFit


@dataclass(frozen=True)
class Loading:
    """[segment]: for large claims that are yet to show themselves."""

    share: Floats  # of a part's reserve
    typical: Floats  # the size of one, weighted by size
    past: Floats  # the excess that it rests on


def loadings(fit: StateFit, reserves: dict[str, Floats], estimates_to_come: Floats) -> dict[str, Loading]:
    """Each part of the reserve bears the jumps that claims like its own have made, over all history.

    `estimates_to_come[segment]` is the open claims' estimates, added up over all future periods.
    """
    s, large, experience = fit.states, fit.large, fit.experience
    stepped = ~np.isnan(s.paid_1 + following(s.paid_1)) & ~fit.excluded
    m = experience.moves[experience.is_single]
    counted = (m.delay > 0) & stepped[m.segment, m.cohort, (m.delay - 1).clip(0)]
    left_out = experience.left_out(fit.cost_per_estimate) * counted
    surprise = summed((large.position,), left_out, large.peak.shape)
    # A claim's whole surprise goes to the part in which it made its largest move.
    largest, order = np.zeros(len(surprise), int), np.argsort(np.abs(left_out), kind="stable")
    largest[large.position[order]] = order
    part_of_move = np.select(
        [~experience.was_real[experience.is_single], m.was_open, m.flow == "late"],
        ["placeholder", "open", "late"],
        "closed",
    )

    def past(cells: Floats) -> Floats:
        return np.abs(np.nansum(cells * stepped, (1, 2)))

    # Open claims are exposed by their estimates and by time; closed and late ones by their cost.
    exposures = {"open": (past(np.abs(s.estimate_1 + s.estimate_2)), estimates_to_come)}
    exposures["placeholder"] = _placeholder_exposure(fit, surprise * (part_of_move[largest] == "placeholder"))
    for part, cost in {
        "closed": s.reopen_payments + s.reopen_estimate + s.closed_payments + s.nil_payments,
        "late": s.late_open_paid + s.late_open_estimate + s.late_closed_paid,
    }.items():
        # Claims that are still to pay have been at risk too, and count for half.
        exposures[part] = past(following(cost)) + reserves[part] / 2, reserves[part]

    found = {"face": Loading(*np.zeros((3, len(estimates_to_come))))}
    for part, exposure in exposures.items():
        excess, squares = large.excess_by_segment(surprise * (part_of_move[largest] == part))
        excess = np.maximum(excess, 0)
        share = divide(large_claims.future_excess(excess, *exposure), reserves[part], 0.0)
        found[part] = Loading(share, np.minimum(divide(squares, excess, 0.0), np.sqrt(squares)), excess)
    return found


def _placeholder_exposure(fit: StateFit, surprise: Floats) -> tuple[Floats, Floats]:
    """Past and future exposure, in periods of waiting.

    Large claims wait longest for a real estimate, so today's placeholders hold more than their share
    of them. A past claim's chance of being caught waiting on any one day goes by how long it waited.
    """
    large, count = fit.large, fit.experience.placeholders.count.sum(0)
    m = fit.experience.moves[fit.experience.is_single]
    waited = summed((large.position,), np.diff(m.delay, prepend=0) * (m.kind_before != REAL), surprise.shape)
    segment, shape = large.latest.segment, large.threshold.shape
    excess = large_claims.recurring(np.maximum(surprise, 0) * ~large.excluded, segment, large.threshold)
    usual_wait = divide(summed((segment,), excess * waited, shape), summed((segment,), excess, shape), 0.0)
    waiting = fit.states.diagonal(count)
    all_waits = np.nansum(count * (fit.states.age > 0), (1, 2))
    unfinished = waiting @ np.arange(waiting.shape[1])[::-1]
    return np.maximum(all_waits - unfinished, all_waits / 2), waiting.sum(1) * usual_wait
