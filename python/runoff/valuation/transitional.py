"""The transitional-state reserve for reported claims: today's claims run off, part by part."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from runoff.methods import large_claims, placeholders, state_projection, state_ratios
from runoff.methods.arrays import Flags, Floats, divide, padded
from runoff.methods.development import inflated
from runoff.methods.state_projection import RunOff
from runoff.valuation.claims import Claims
from runoff.valuation.context import Context
from runoff.valuation.moves import REAL, summed
from runoff.valuation.state_fit import StateFit
from runoff.valuation.triangles import Triangles

# Claims on real estimates; on placeholders; estimates held at face; closed claims; claims not yet recorded.
PARTS = ("open", "placeholder", "face", "closed", "late")


@dataclass(frozen=True)
class Loading:
    """[segment]: for large claims that are yet to show themselves."""

    share: Floats  # of a part's reserve
    typical: Floats  # the size of one, weighted by size
    past: Floats  # the excess that it rests on


class Transitional:
    """Amounts are in the money of the valuation date unless said. Each is worked out when first asked for."""

    def __init__(self, context: Context, claims: Claims, t: Triangles) -> None:
        self.context, self.claims, self.cohorts = context, claims, claims.cohorts
        self.fit = StateFit(context, claims, t)
        self.runs = self.fit.runs
        self.rate = context.prices.future_rate(self.cohorts.segments, self.cohorts.valuation)
        self.delay = np.arange(self.cohorts.states.periods)[::-1]  # [cohort]

    @cached_property
    def open_estimates(self) -> Floats:
        """`[segment, cohort, accident origin]`: the estimates that the ratios are applied to."""
        e, large = self.fit.experience, self.fit.large
        m, claims = e.moves, large.latest
        limited = e.held_now(
            e.before.estimate - m.estimate_before,
            e.after.estimate - m.estimate_after,
            self.claims.accident_origins,
        )
        above_limit = claims.estimate_after - claims.estimate_after.clip(-large.limit, large.limit)
        return (
            self.claims.mix("open_estimate")
            + limited
            + self.of_large((above_limit - self.at_face) * claims.is_open * self.is_real)
        )

    @cached_property
    def is_real(self) -> Flags:
        """For each large claim: its estimate is no placeholder, or it is excluded."""
        e = self.fit.experience
        is_real: Flags = (e.moves[e.is_single].latest().kind_after == REAL) | self.fit.large.excluded
        return is_real

    @cached_property
    def at_face(self) -> Floats:
        """For each large claim."""
        return self.fit.large.at_face * self.is_real

    def of_large(self, amounts: Floats) -> Floats:
        """From each large claim to `[segment, cohort, accident origin]`."""
        claims, origins = self.fit.large.latest, self.claims.accident_origins
        at = claims.segment, claims.cohort, np.searchsorted(origins, claims.accident_origin)
        return summed(at, amounts, (len(self.runs), len(self.delay), len(origins)))

    @cached_property
    def placeholder_counts(self) -> Floats:
        """`[kind, segment, cohort, accident origin]`"""
        e = self.fit.experience
        claims = e.moves.claims * (e.limit > 0)
        return np.array(
            [
                e.held_now(
                    claims * (e.moves.kind_before == kind),
                    claims * (e.moves.kind_after == kind),
                    self.claims.accident_origins,
                )
                for kind in range(len(placeholders.KINDS))
            ]
        )

    @cached_property
    def _run_off(self) -> tuple[RunOff, Flags]:
        """Side by side, each of PARTS by cohort and then one new cohort; and which of those hold anything."""
        s, fit = self.fit.states, self.fit
        n = s.periods
        part = {name: slice(i * n, (i + 1) * n) for i, name in enumerate(PARTS)}
        paid, estimate = np.zeros((2, 4, len(self.runs), len(PARTS) * n + 1))
        count, volume = np.zeros((len(placeholders.KINDS), *paid.shape[1:])), np.zeros(paid.shape[1:])
        delay = np.append(np.tile(self.delay, len(PARTS)), 0)

        paid[0, :, part["open"]], estimate[0, :, part["open"]] = (
            s.diagonal(s.paid_1),
            self.open_estimates.sum(-1),
        )
        count[..., part["placeholder"]] = self.placeholder_counts.sum(-1)
        estimate[0, :, part["face"]] = self.of_large(self.at_face).sum(-1)
        paid[2:, :, part["closed"]] = s.diagonal(s.paid_3), s.diagonal(s.paid_4)
        estimate[2:, :, part["closed"]] = s.diagonal(s.estimate_3), s.diagonal(s.estimate_4)
        if any(fit.ratios[name].any() for name in fit.ratios if name.startswith("late")):
            volume[:, part["late"]] = state_ratios.claim_volume(s, self.cohorts.per_year)[:, -1:]

        def on_entry(cells: Floats) -> Floats:
            return np.nansum(cells[..., -fit.window :, 0], -1)

        paid[0, :, -1], estimate[0, :, -1] = on_entry(s.new_open_paid), on_entry(s.new_open_estimate)
        paid[2, :, -1], estimate[2, :, -1] = on_entry(s.new_closed_paid), on_entry(s.new_closed_estimate)
        count[..., -1] = on_entry(fit.experience.placeholders.count)
        # A unit estimate will do where no claim is recorded on time.
        estimate[0, :, -1] += (np.abs(paid) + np.abs(estimate))[..., -1].sum(0) + count[..., -1].sum(0) == 0

        live = fit.projects[:, None]
        paid, estimate, count, volume = paid * live, estimate * live, count.clip(0) * live, volume * live
        # Most books leave most parts empty, and those need no projecting.
        held = paid.any((0, 1)) | estimate.any((0, 1)) | count.any((0, 1)) | volume.any(0)
        arrivals = np.array(placeholders.run_off(count[..., held], delay[held], fit.rates))
        found = state_projection.project(
            paid[..., held],
            estimate[..., held],
            delay[held],
            fit.ratios,
            volume[:, held],
            self.cohorts.per_year,
            arrivals,
        )
        return found, held

    def _columns(self, values: Floats, part: str) -> Floats:
        """From the run-off's `[..., column, step]` to one part's `[..., cohort, step]`."""
        held, n = self._run_off[1], len(self.delay)
        start = (*PARTS, "new").index(part) * n
        own, before = held[start : start + n], held[:start].sum()
        found = np.zeros((*values.shape[:-2], len(own), values.shape[-1]))
        found[..., own, :] = values[..., before : before + own.sum(), :]
        return found

    def run_off(self, part: str) -> RunOff:
        """One of PARTS, or `new`: the claims of one new cohort, which lend unreported claims their timing."""
        found = self._run_off[0]
        return RunOff(self._columns(found.paid, part), self._columns(found.estimate, part))

    @cached_property
    def payments(self) -> dict[str, Floats]:
        """`[segment, cohort, period]` for each of PARTS, before any loading."""
        together = self._run_off[0].payments
        found = {part: self._columns(together, part) for part in PARTS}
        # The ratios lend estimates at face their timing and nothing more.
        timing = np.abs(found["face"])
        timing[..., 0] += ~timing.any(-1)
        found["face"] = self.of_large(self.at_face).sum(-1)[..., None] * divide(
            timing, timing.sum(-1, keepdims=True)
        )
        return found

    @cached_property
    def loadings(self) -> dict[str, Loading]:
        """Each part bears the jumps that claims like its own have made."""
        s, e, seen = self.fit.states, self.fit.experience, self.fit.experience.placeholders
        m = e.moves
        stepped = ~np.isnan(s.paid_1) & ~self.fit.excluded
        counted = (m.delay > 0) & stepped[m.segment, m.cohort, (m.delay - 1).clip(0)]
        sources = {
            "open": (m.was_open & e.was_real, s.open_payments + s.settle_payments),
            "placeholder": (~e.was_real, (seen.payments + seen.estimates_set).sum(0)),
            "closed": (
                np.isin(m.flow, ["reopen", "closed", "closed_nil"]),
                s.reopen_payments + s.reopen_estimate + s.closed_payments + s.nil_payments,
            ),
            "late": (m.flow == "late", s.late_open_paid + s.late_open_estimate + s.late_closed_paid),
        }
        found = {"face": Loading(*np.zeros((3, len(self.runs))))}
        for part, (rows, cost) in sources.items():
            excess, squares = e.past_excess(rows & counted)
            past_cost = np.nansum(state_ratios.following(cost) * stepped, (1, 2))
            share = large_claims.loading(excess, past_cost, self.payments[part].sum((1, 2)))
            found[part] = Loading(share, divide(squares, excess, 0.0), excess)
        return found

    @cached_property
    def cash(self) -> dict[str, Floats]:
        """As `payments`, but loaded and in the money of the day."""
        return {
            part: inflated(
                payments * (1 + self.loadings[part].share[:, None, None]), self.rate, self.cohorts.grain
            )
            for part, payments in self.payments.items()
        }

    @cached_property
    def reported_cash(self) -> Floats:
        return np.sum(list(self.cash.values()), 0)

    @cached_property
    def inflation_uplift(self) -> Floats:
        """[segment]: the reserve in the money of the day paid, over that in today's."""
        real = np.abs(np.sum(list(self.payments.values()), 0).sum(1))
        return divide(inflated(real, self.rate, self.cohorts.grain).sum(1), real.sum(1), 1.0)

    @cached_property
    def large_reserves(self) -> Floats:
        """For each large claim: its estimate, developed as far as the book has experience of its size."""
        claims = self.fit.large.latest
        worth = self.fit.cost_per_estimate[claims.segment, self.delay[claims.cohort]]
        return (claims.estimate_after - self.at_face) * np.where(claims.is_open, worth, 1) + self.at_face

    @cached_property
    def large_excess(self) -> Floats:
        """For each large claim: its ultimate above the threshold."""
        claims, s = self.fit.large.latest, self.cohorts.states
        excess = np.maximum(claims.paid_after + self.large_reserves - self.fit.large.limit, 0)
        to_real = divide(
            s.diagonal(s.paid_1 + s.paid_3 + s.paid_4), s.diagonal(self.cohorts.nominal_paid), 1.0
        )
        return excess + np.minimum(excess, claims.paid_after).clip(0) * (
            to_real[claims.segment, claims.cohort] - 1
        )

    @cached_property
    def cohort_cost(self) -> Floats:
        """[segment, cohort]: the ultimate of its recorded claims, each up to the threshold."""
        s = self.cohorts.states
        reserve = sum(self.payments[part].sum(-1) for part in PARTS if part != "late")
        cost: Floats = (
            s.diagonal(s.paid_1 + s.paid_3 + s.paid_4) + reserve - self.of_large(self.large_excess).sum(-1)
        )
        return cost

    @cached_property
    def accident_shares(self) -> dict[str, Floats]:
        """`[segment, cohort, accident origin]`: where each part's claims lie."""
        count, origins = self.claims.mix("reported_count"), self.claims.accident_origins
        own = np.eye(len(origins))[np.searchsorted(origins, self.cohorts.origins, "right") - 1]

        def shares(amounts: Floats, otherwise: Floats) -> Floats:
            total = amounts.sum(-1, keepdims=True).round(4)
            return np.where(total != 0, divide(amounts, amounts.sum(-1, keepdims=True)), otherwise)

        by_count = shares(count, own)
        worth = self.placeholder_counts * self.fit.value_per_claim[..., self.delay, None]
        return {
            "open": shares(self.open_estimates, by_count),
            "placeholder": shares(worth.sum(0), by_count),
            "face": shares(self.of_large(self.at_face), by_count),
            "closed": by_count,
            "late": by_count,
        }

    def by_origin(self, part: str, values: Floats, t: Triangles) -> Floats:
        """From a part's `[segment, cohort, ...]` to `[segment, origin, ...]`."""
        if t.basis == "report":
            return regrouped(values, self.cohorts.origins, t)
        flat = self.accident_shares[part].transpose(0, 2, 1) @ values.reshape(*values.shape[:2], -1)
        return regrouped(flat.reshape(*flat.shape[:2], *values.shape[2:]), self.claims.accident_origins, t)


def in_blocks(values: Floats, each: int) -> Floats:
    """Sums of `each` periods along the last axis."""
    whole = padded(values, -(-values.shape[-1] // each) * each)
    totals: Floats = whole.reshape(*values.shape[:-1], -1, each).sum(-1)
    return totals


def regrouped(values: Floats, months: np.ndarray, t: Triangles) -> Floats:
    """From `[segment, month, ...]` to `[segment, origin, ...]`."""
    member = (months - t.origins[0]) // t.origin_months == np.arange(len(t.origins))[:, None]
    grouped: Floats = np.einsum("om,sm...->so...", member.astype(float), values, optimize=True)
    return grouped
