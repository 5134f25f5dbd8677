"""What limiting large claims took out of the ratios, put back as a loading that cannot compound."""

from dataclasses import dataclass

import numpy as np

from runoff.methods import large_claims
from runoff.methods.arrays import Flags, Floats, divide
from runoff.methods.state_ratios import following
from runoff.valuation.book import REAL, summed
from runoff.valuation.transitional.experience import Experience


@dataclass(frozen=True)
class Loading:
    """The allowance for large claims that are yet to emerge. Arrays are `[segment]`."""

    share: Floats  # the loading, as a share of a part's reserve
    typical_excess: Floats  # the average excess of such a claim, weighted by size
    past_excess: Floats  # the total excess that the loading rests on


def loadings(
    experience: Experience, cost_per_estimate: Floats, reserves: dict[str, Floats], estimates_to_come: Floats
) -> dict[str, Loading]:
    """Load each part of the reserve for the jumps that claims in that part have made, over all history.

    `estimates_to_come[segment]` is the open claims' estimates, added up over all future periods.
    """
    states = experience.states
    is_counted = experience.has_step & ~experience.excluded
    surprise, part_of_claim = _surprises(experience, cost_per_estimate, is_counted)

    def past_total(cells: Floats) -> Floats:
        return np.abs(np.where(is_counted, cells, 0).sum((1, 2)))

    # Each part has a past exposure and a future exposure. Open claims are exposed by estimates and time.
    exposures = {
        "open": (past_total(np.abs(states.estimate_1 + states.estimate_2)), estimates_to_come),
        "placeholder": _placeholder_exposure(experience, surprise * (part_of_claim == "placeholder")),
    }
    # Closed and late claims are exposed by cost. Their reserves have been at risk too, and count for half.
    closed_cost = (
        states.reopen_payments + states.reopen_estimate + states.closed_payments + states.nil_payments
    )
    late_cost = states.late_open_paid + states.late_open_estimate + states.late_closed_paid
    for part, cost in (("closed", closed_cost), ("late", late_cost)):
        exposures[part] = past_total(following(cost)) + reserves[part] / 2, reserves[part]

    zeros = np.zeros(len(estimates_to_come))
    by_part = dict.fromkeys(reserves, Loading(zeros, zeros, zeros))
    for part, (past_exposure, future_exposure) in exposures.items():
        past_excess, squares = experience.large.excess_by_segment(surprise * (part_of_claim == part))
        past_excess = np.maximum(past_excess, 0)
        future_excess = large_claims.future_excess(past_excess, past_exposure, future_exposure)
        by_part[part] = Loading(
            share=divide(future_excess, reserves[part], 0.0),
            typical_excess=np.minimum(divide(squares, past_excess, 0.0), np.sqrt(squares)),
            past_excess=past_excess,
        )
    return by_part


def _surprises(
    experience: Experience, cost_per_estimate: Floats, is_counted: Flags
) -> tuple[Floats, np.ndarray]:
    """For each large claim: its net gain beyond the limit, and the part in which it made its largest move."""
    limited, large = experience.limited, experience.large
    moves = limited.moves[limited.is_large]
    is_counted_move = (moves.delay > 0) & is_counted[moves.segment, moves.cohort, (moves.delay - 1).clip(0)]
    gain = limited.gain_beyond_limit(cost_per_estimate) * is_counted_move
    in_part = {"placeholder": moves.kind_before != REAL, "open": moves.was_open, "late": moves.flow == "late"}
    part_of_move = np.select(list(in_part.values()), list(in_part), "closed")

    # Each claim's moves are written from the smallest to the largest, so the largest remains.
    smallest_first = np.argsort(np.abs(gain), kind="stable")
    largest_move = np.zeros(len(large.peak), int)
    largest_move[large.claim_of_move[smallest_first]] = smallest_first
    return summed((large.claim_of_move,), gain, large.peak.shape), part_of_move[largest_move]


def _placeholder_exposure(experience: Experience, surprise: Floats) -> tuple[Floats, Floats]:
    """The past and future exposure, in periods of waiting for a real estimate.

    Large claims wait longest for a real estimate, so today's placeholders hold more than their share of
    large claims. The chance that a past claim was waiting on a given day is proportional to its wait.
    """
    states, limited, large = experience.states, experience.limited, experience.large
    moves = limited.moves[limited.is_large]
    segment = large.latest.segment
    shape = large.threshold.shape
    wait_before_move = np.diff(moves.delay, prepend=0) * (moves.kind_before != REAL)
    wait = summed((large.claim_of_move,), wait_before_move, surprise.shape)
    excess = large_claims.recurring(np.maximum(surprise, 0) * ~large.is_excluded, segment, large.threshold)
    average_wait = divide(summed((segment,), excess * wait, shape), summed((segment,), excess, shape), 0.0)

    count = limited.placeholders.count.sum(0)
    all_waits = np.nansum(count * (states.age > 0), (1, 2))
    waiting_today = states.diagonal(count)
    unfinished_waits = waiting_today @ experience.cohorts.delay
    past_exposure = np.maximum(all_waits - unfinished_waits, all_waits / 2)
    return past_exposure, waiting_today.sum(1) * average_wait
