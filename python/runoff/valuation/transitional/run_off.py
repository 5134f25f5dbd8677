"""Running off each part of a book by the same ratios."""

from dataclasses import dataclass

import numpy as np

from runoff.methods import placeholders, state_projection, state_ratios
from runoff.methods.arrays import Floats, Ints
from runoff.methods.state_projection import RunOff
from runoff.methods.state_selection import Ratios
from runoff.valuation.transitional.experience import Experience
from runoff.valuation.transitional.todays_claims import TodaysClaims

# Claims on real estimates; on placeholders; estimates held at face; closed claims; claims not yet recorded.
PARTS = ("open", "placeholder", "face", "closed", "late")
CATASTROPHE, LIFETIME = "catastrophe", "lifetime"  # parts that are there only if a book has such claims
NEW = "new"  # the claims of one new cohort, which lend unreported claims their timing


class Start:
    """Where a part stands today. Each array ends in `[segment, cohort]`."""

    def __init__(self, segments: int, delay: Ints) -> None:
        self.delay, self.amounts = delay, np.zeros((9 + len(placeholders.KINDS), segments, len(delay)))
        # By state; by state; the base of the late flows; and placeholders by kind.
        self.paid, self.estimate, self.volume, self.waiting = np.split(self.amounts, [4, 8, 9])


@dataclass(frozen=True)
class Part:
    cohorts: Ints  # those that hold any of it
    size: int  # the number of all cohorts
    run_off: RunOff  # of `cohorts`

    def by_cohort(self, values: Floats) -> Floats:
        """From the run-off's `[..., cohort, step]` to the same for all cohorts."""
        found = np.zeros((*values.shape[:-2], self.size, values.shape[-1]))
        found[..., self.cohorts, :] = values
        return found


def starts(experience: Experience, held: TodaysClaims, ratios: Ratios) -> dict[str, Start]:
    states, cohorts = experience.today, experience.cohorts
    parts = {part: Start(len(cohorts.segments), cohorts.delay) for part in PARTS}
    parts["open"].paid[0], parts["open"].estimate[0] = states.diagonal(states.paid_1), held.estimates.sum(-1)
    parts["placeholder"].waiting[:] = held.placeholders.sum(-1)
    parts["face"].estimate[0] = held.of_large(held.at_face).sum(-1)
    parts["closed"].paid[2:] = states.diagonal(states.paid_3), states.diagonal(states.paid_4)
    parts["closed"].estimate[2:] = states.diagonal(states.estimate_3), states.diagonal(states.estimate_4)
    if any(ratios[name].any() for name in ratios if name.startswith("late")):
        parts["late"].volume[:] = state_ratios.claim_volume(experience.states, cohorts.per_year)[:, -1:]

    if (large := experience.large).in_catastrophe.any():  # they take only their timing from the ratios
        parts[CATASTROPHE] = Start(len(cohorts.segments), cohorts.delay)
        parts[CATASTROPHE].estimate[0] = held.of_large(large.in_catastrophe * large.latest.is_open).sum(-1)

    def on_entry(cells: Floats) -> Floats:
        return np.nansum(cells[..., -experience.window :, :1], -2)

    new = parts[NEW] = Start(len(cohorts.segments), np.zeros(1, int))
    new.paid[0], new.estimate[0] = (
        on_entry(experience.states.new_open_paid),
        on_entry(experience.states.new_open_estimate),
    )
    new.paid[2], new.estimate[2] = (
        on_entry(experience.states.new_closed_paid),
        on_entry(experience.states.new_closed_estimate),
    )
    new.waiting[:] = on_entry(experience.limited.placeholders.count)
    new.estimate[0] += ~new.amounts.any(0)  # a unit estimate will do where no claim is recorded on time
    return parts


def run_off(experience: Experience, held: TodaysClaims, ratios: Ratios, by_state: bool) -> dict[str, Part]:
    """The parts stand side by side in one projection, less the cohorts that hold nothing of them."""
    parts = starts(experience, held, ratios)
    used = {
        name: np.flatnonzero(start.amounts[:, experience.projects].any((0, 1)))
        for name, start in parts.items()
    }
    used[NEW] = np.zeros(1, int)
    delay = np.concatenate([parts[name].delay[cohorts] for name, cohorts in used.items()])
    every = Start(len(experience.projects), delay)
    every.amounts[:] = np.concatenate(
        [parts[name].amounts[..., cohorts] for name, cohorts in used.items()], -1
    )
    every.amounts[:, ~experience.projects] = 0

    waits = every.waiting.any((0, 1))
    assessed = np.array(
        placeholders.run_off(every.waiting[..., waits].clip(0), delay[waits], experience.rates)
    )
    arrivals = np.zeros((2, *every.volume[0].shape, assessed.shape[-1]))
    arrivals[:, :, waits] = assessed
    per_year = experience.cohorts.per_year
    found = state_projection.project(
        every.paid, every.estimate, delay, ratios, every.volume[0], per_year, arrivals, by_state
    )

    ends = np.cumsum([len(cohorts) for cohorts in used.values()])[:-1]
    each = zip(np.split(found.paid, ends, 2), np.split(found.estimate, ends, 2), strict=True)
    return {
        name: Part(used[name], len(parts[name].delay), RunOff(*own))
        for name, own in zip(used, each, strict=True)
    }
