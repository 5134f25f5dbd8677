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
    """[segment]: for large claims that are yet to show themselves."""

    share: Floats  # of a part's reserve
    typical: Floats  # the size of one, weighted by size
    past: Floats  # the excess that it rests on


def loadings(
    experience: Experience, cost_per_estimate: Floats, reserves: dict[str, Floats], estimates_to_come: Floats
) -> dict[str, Loading]:
    """Each part of the reserve bears the jumps that claims like its own have made, over all history.

    `estimates_to_come[segment]` is the open claims' estimates, added up over all future periods.
    """
    states, counted = experience.states, experience.stepped & ~experience.excluded
    surprise, part_of_claim = _surprises(experience, cost_per_estimate, counted)

    def past(cells: Floats) -> Floats:
        return np.abs(np.where(counted, cells, 0).sum((1, 2)))

    # Each is the past's exposure and the future's. Open claims are exposed by their estimates and by time.
    exposures = {"open": (past(np.abs(states.estimate_1 + states.estimate_2)), estimates_to_come)}
    exposures["placeholder"] = _placeholder_exposure(experience, surprise * (part_of_claim == "placeholder"))
    # Closed and late claims go by their cost. Those still to pay have been at risk too, and count for half.
    on_closed = states.reopen_payments + states.reopen_estimate + states.closed_payments + states.nil_payments
    on_late = states.late_open_paid + states.late_open_estimate + states.late_closed_paid
    for part, cost in (("closed", on_closed), ("late", on_late)):
        exposures[part] = past(following(cost)) + reserves[part] / 2, reserves[part]

    found = dict.fromkeys(reserves, Loading(*np.zeros((3, len(estimates_to_come)))))
    for part, exposure in exposures.items():
        excess, squares = experience.large.excess_by_segment(surprise * (part_of_claim == part))
        excess = np.maximum(excess, 0)
        share = divide(large_claims.future_excess(excess, *exposure), reserves[part], 0.0)
        found[part] = Loading(share, np.minimum(divide(squares, excess, 0.0), np.sqrt(squares)), excess)
    return found


def _surprises(
    experience: Experience, cost_per_estimate: Floats, counted: Flags
) -> tuple[Floats, np.ndarray]:
    """For each large claim: all that the limit kept out, and the part in which it made its largest move."""
    limited, large = experience.limited, experience.large
    moves = limited.moves[limited.is_single]
    is_counted = (moves.delay > 0) & counted[moves.segment, moves.cohort, (moves.delay - 1).clip(0)]
    left_out = limited.left_out(cost_per_estimate) * is_counted
    parts = {"placeholder": moves.kind_before != REAL, "open": moves.was_open, "late": moves.flow == "late"}
    part_of_move = np.select(list(parts.values()), list(parts), "closed")
    largest_move, smallest_first = np.zeros(len(large.peak), int), np.argsort(np.abs(left_out), kind="stable")
    largest_move[large.position[smallest_first]] = smallest_first  # the last to be written stays
    return summed((large.position,), left_out, large.peak.shape), part_of_move[largest_move]


def _placeholder_exposure(experience: Experience, surprise: Floats) -> tuple[Floats, Floats]:
    """Past and future exposure, in periods of waiting.

    Large claims wait longest for a real estimate, so today's placeholders hold more than their share
    of them. A past claim's chance of being caught waiting on any one day goes by how long it waited.
    """
    states, limited, large = experience.states, experience.limited, experience.large
    moves, segment, shape = limited.moves[limited.is_single], large.latest.segment, large.threshold.shape
    wait_before_move = np.diff(moves.delay, prepend=0) * (moves.kind_before != REAL)
    waited = summed((large.position,), wait_before_move, surprise.shape)
    excess = large_claims.recurring(np.maximum(surprise, 0) * ~large.excluded, segment, large.threshold)
    usual_wait = divide(summed((segment,), excess * waited, shape), summed((segment,), excess, shape), 0.0)

    count = limited.placeholders.count.sum(0)
    all_waits, waiting = np.nansum(count * (states.age > 0), (1, 2)), states.diagonal(count)
    unfinished_waits = waiting @ experience.cohorts.delay
    return np.maximum(all_waits - unfinished_waits, all_waits / 2), waiting.sum(1) * usual_wait
