"""Running off each part of a book by the same ratios."""

from dataclasses import dataclass

import numpy as np

from runoff.methods import placeholders, state_projection, state_ratios
from runoff.methods.arrays import Floats, Ints
from runoff.methods.state_projection import RunOff
from runoff.methods.state_selection import Ratios
from runoff.valuation.events import LATE_REPORT_RATIOS
from runoff.valuation.transitional.experience import Experience
from runoff.valuation.transitional.todays_claims import TodaysClaims

# Every book has these parts.
PARTS = (
    "open",  # open claims on real estimates
    "placeholder",  # open claims on placeholders
    "face",  # estimates that are held at face value
    "closed",  # closed claims
    "late",  # claims that are reported but not yet recorded
)
# A book has these parts only if it has such claims.
CATASTROPHE = "catastrophe"
LIFETIME = "lifetime"
# This part is one new cohort. Unreported claims are paid with its timing.
NEW = "new"

STATE_COUNT = 4  # Arrays by state hold Lovick's states 1 to 4 at the indices 0 to 3.


class OpeningBalances:
    """Where a part stands today. The last two axes of each array are `[segment, cohort]`."""

    def __init__(self, segment_count: int, delay: Ints) -> None:
        self.delay = delay
        # The other arrays are views of `amounts`, so that all of them can be selected or joined at once.
        volume_row = 2 * STATE_COUNT
        self.amounts = np.zeros((volume_row + 1 + len(placeholders.KINDS), segment_count, len(delay)))
        self.paid = self.amounts[:STATE_COUNT]  # by state
        self.estimate = self.amounts[STATE_COUNT:volume_row]  # by state
        self.claim_volume = self.amounts[volume_row]  # the base of the late-report ratios
        self.placeholder_count = self.amounts[volume_row + 1 :]  # by kind


@dataclass(frozen=True)
class Part:
    cohorts: Ints  # the cohorts that hold any of the part
    cohort_count: int  # the number of all cohorts
    run_off: RunOff  # only for `cohorts`

    def by_cohort(self, values: Floats) -> Floats:
        """Widen the run-off's `values[..., cohort, step]` to all cohorts."""
        widened = np.zeros((*values.shape[:-2], self.cohort_count, values.shape[-1]))
        widened[..., self.cohorts, :] = values
        return widened


def _opening_balances(
    experience: Experience, today: TodaysClaims, ratios: Ratios
) -> dict[str, OpeningBalances]:
    states = experience.unrestated_states
    cohorts = experience.cohorts
    parts = {part: OpeningBalances(len(cohorts.segments), cohorts.delay) for part in PARTS}
    parts["open"].paid[0] = states.diagonal(states.paid_1)
    parts["open"].estimate[0] = today.estimates.sum(-1)
    parts["placeholder"].placeholder_count[:] = today.placeholders.sum(-1)
    parts["face"].estimate[0] = today.sum_large(today.at_face).sum(-1)
    parts["closed"].paid[2:] = states.diagonal(states.paid_3), states.diagonal(states.paid_4)
    parts["closed"].estimate[2:] = states.diagonal(states.estimate_3), states.diagonal(states.estimate_4)
    if any(ratios[name].any() for name in LATE_REPORT_RATIOS):
        parts["late"].claim_volume[:] = state_ratios.claim_volume(experience.states, cohorts.per_year)[:, -1:]

    # A catastrophe's claims take only their timing from the ratios, so each open claim has a unit estimate.
    large = experience.large
    if large.in_catastrophe.any():
        parts[CATASTROPHE] = OpeningBalances(len(cohorts.segments), cohorts.delay)
        parts[CATASTROPHE].estimate[0] = today.sum_large(large.in_catastrophe * large.latest.is_open).sum(-1)
    parts[NEW] = _new_cohort(experience)
    return parts


def _new_cohort(experience: Experience) -> OpeningBalances:
    """A cohort at delay 0, made of the claims that recent cohorts had at that delay."""

    def at_first_delay(cells: Floats) -> Floats:
        return np.nansum(cells[..., -experience.window :, :1], -2)

    states = experience.states
    cohort = OpeningBalances(len(experience.cohorts.segments), np.zeros(1, int))
    cohort.paid[0] = at_first_delay(states.new_open_paid)
    cohort.estimate[0] = at_first_delay(states.new_open_estimate)
    cohort.paid[2] = at_first_delay(states.new_closed_paid)
    cohort.estimate[2] = at_first_delay(states.new_closed_estimate)
    cohort.placeholder_count[:] = at_first_delay(experience.limited.placeholders.count)
    # Where no claim is recorded on time, a unit estimate gives the timing.
    is_empty = ~cohort.amounts.any(0)
    cohort.estimate[0, is_empty] = 1
    return cohort


def run_off(experience: Experience, today: TodaysClaims, ratios: Ratios, by_state: bool) -> dict[str, Part]:
    """Project all the parts side by side in one call. Each part omits the cohorts that hold none of it."""
    parts = _opening_balances(experience, today, ratios)
    used_cohorts = {
        name: np.flatnonzero(balances.amounts[:, experience.can_project].any((0, 1)))
        for name, balances in parts.items()
    }
    used_cohorts[NEW] = np.zeros(1, int)
    delay = np.concatenate([parts[name].delay[cohorts] for name, cohorts in used_cohorts.items()])
    amounts = [parts[name].amounts[..., cohorts] for name, cohorts in used_cohorts.items()]
    joined = OpeningBalances(len(experience.can_project), delay)
    joined.amounts[:] = np.concatenate(amounts, -1)
    joined.amounts[:, ~experience.can_project] = 0

    # Placeholders run off by count. Their payments and real estimates then arrive in the states.
    has_placeholders = joined.placeholder_count.any((0, 1))
    placeholder_count = joined.placeholder_count[..., has_placeholders].clip(0)
    from_placeholders = np.array(
        placeholders.run_off(placeholder_count, delay[has_placeholders], experience.placeholder_rates)
    )
    arrivals = np.zeros((2, *joined.claim_volume.shape, from_placeholders.shape[-1]))
    arrivals[:, :, has_placeholders] = from_placeholders
    per_year = experience.cohorts.per_year
    projected = state_projection.project(
        joined.paid, joined.estimate, delay, ratios, joined.claim_volume, per_year, arrivals, by_state
    )

    projected_parts = {}
    start = 0
    for name, cohorts in used_cohorts.items():
        end = start + len(cohorts)
        part_run_off = RunOff(projected.paid[:, :, start:end], projected.estimate[:, :, start:end])
        projected_parts[name] = Part(cohorts, len(parts[name].delay), part_run_off)
        start = end
    return projected_parts
