"""Running off each part of a book by the same ratios. The parts stand side by side in one projection."""

import numpy as np

from runoff.methods import placeholders, state_projection, state_ratios
from runoff.methods.arrays import Floats, divide
from runoff.methods.state_projection import RunOff
from runoff.valuation.holdings import Holdings
from runoff.valuation.state_fit import StateFit

# Claims on real estimates; on placeholders; estimates held at face; closed claims; claims not yet recorded.
PARTS = ("open", "placeholder", "face", "closed", "late")
NEW = "new"  # the claims of one new cohort, which lend unreported claims their timing


class RunOffs:
    """A column for each part and cohort, and a last one for NEW."""

    def __init__(self, fit: StateFit, held: Holdings) -> None:
        self._cohorts = fit.states.periods
        self._at_face = held.of_large(held.at_face).sum(-1)
        paid, estimate, count, volume = (
            amounts * fit.projects[:, None] for amounts in self._start(fit, held)
        )
        # Most books leave most columns empty, and those need no projecting.
        self._used = used = np.asarray(np.concatenate([paid, estimate, count, volume[None]]).any((0, 1)))
        delay = np.append(np.tile(np.arange(self._cohorts)[::-1], len(PARTS)), 0)[used]
        arrivals = np.array(placeholders.run_off(count[..., used].clip(0), delay, fit.rates))
        self._found = state_projection.project(
            paid[..., used],
            estimate[..., used],
            delay,
            fit.ratios,
            volume[:, used],
            fit.cohorts.per_year,
            arrivals,
        )

    def _columns(self, part: str) -> slice:
        first = (*PARTS, NEW).index(part) * self._cohorts
        return slice(first, first + self._cohorts)

    def _start(self, fit: StateFit, held: Holdings) -> tuple[Floats, Floats, Floats, Floats]:
        """Paid and estimates by state, placeholders by kind, and the base of the late flows."""
        s, shape = fit.states, (len(fit.runs), len(PARTS) * self._cohorts + 1)
        paid, estimate = np.zeros((2, 4, *shape))
        count, volume = np.zeros((len(placeholders.KINDS), *shape)), np.zeros(shape)

        paid[0, :, self._columns("open")] = s.diagonal(s.paid_1)
        estimate[0, :, self._columns("open")] = held.estimates.sum(-1)
        count[..., self._columns("placeholder")] = held.placeholders.sum(-1)
        estimate[0, :, self._columns("face")] = self._at_face
        paid[2:, :, self._columns("closed")] = s.diagonal(s.paid_3), s.diagonal(s.paid_4)
        estimate[2:, :, self._columns("closed")] = s.diagonal(s.estimate_3), s.diagonal(s.estimate_4)
        if any(fit.ratios[name].any() for name in fit.ratios if name.startswith("late")):
            volume[:, self._columns("late")] = state_ratios.claim_volume(s, fit.cohorts.per_year)[:, -1:]

        def on_entry(cells: Floats) -> Floats:
            return np.nansum(cells[..., -fit.window :, 0], -1)

        paid[0, :, -1], estimate[0, :, -1] = on_entry(s.new_open_paid), on_entry(s.new_open_estimate)
        paid[2, :, -1], estimate[2, :, -1] = on_entry(s.new_closed_paid), on_entry(s.new_closed_estimate)
        count[..., -1] = on_entry(fit.experience.placeholders.count)
        # A unit estimate will do where no claim is recorded on time.
        estimate[0, :, -1] += ~(paid[..., -1].any(0) | estimate[..., -1].any(0) | count[..., -1].any(0))
        return paid, estimate, count, volume

    def _own(self, values: Floats, part: str) -> Floats:
        """From the projection's `[..., column, step]` to one part's `[..., cohort, step]`."""
        columns = self._columns(part)
        used, first = self._used[columns], self._used[: columns.start].sum()
        found = np.zeros((*values.shape[:-2], len(used), values.shape[-1]))
        found[..., used, :] = values[..., first : first + used.sum(), :]
        return found

    def __getitem__(self, part: str) -> RunOff:
        return RunOff(self._own(self._found.paid, part), self._own(self._found.estimate, part))

    def payments(self) -> dict[str, Floats]:
        """`[segment, cohort, period]` for each of PARTS."""
        together = self._found.payments
        found = {part: self._own(together, part) for part in PARTS}
        # The ratios lend estimates at face their timing and nothing more.
        timing = np.abs(found["face"])
        timing[..., 0] += ~timing.any(-1)
        found["face"] = self._at_face[..., None] * divide(timing, timing.sum(-1, keepdims=True))
        return found
