"""The states as the ratios are to see them: large claims limited, and placeholders set apart.

Lovick's own triangles are the start. Each unusual move is taken out as booked and put back as it
should count, so a book with no such moves is left exactly as it was.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from runoff.methods import large_claims, snapshots
from runoff.methods.arrays import Flags, Floats, Ints, divide
from runoff.methods.placeholders import KINDS, Placeholders
from runoff.methods.state_ratios import States, following
from runoff.valuation.claims import Claims
from runoff.valuation.large import LargeClaims
from runoff.valuation.moves import IN_A_CELL, REAL, Moves, summed

_FORMULA = KINDS.index("formula")


@dataclass(frozen=True)
class Position:
    """What the rows count for, before or after their moves."""

    paid: Floats
    estimate: Floats
    claims: Floats


class Experience:
    def __init__(self, claims: Claims, large: LargeClaims, by_count: bool) -> None:
        self.cohorts, self.large = claims.cohorts, large
        cells = claims.moves[claims.moves.claim == IN_A_CELL]
        in_ratios = _one_formula_throughout(cells, len(self.cohorts.segments))
        cells, singly = (_as_real(moves, in_ratios, by_count) for moves in (cells, large.moves))
        # A large claim on a placeholder is in a cell too, so it is first taken out of that.
        twice = singly[singly.on_placeholder]
        m = self.moves = cells.followed_by(twice, singly)
        sizes = [len(part.claim) for part in (cells, twice, singly)]
        self.sign = np.repeat([1.0, -1.0, 1.0], sizes)
        self.is_single = np.repeat([False, False, True], sizes)
        self.limit = np.append(np.full(sizes[0] + sizes[1], np.inf), large.limit[large.position])
        self.was_real, self.is_real = m.kind_before == REAL, m.kind_after == REAL
        self.before = self._position(m.paid_before, m.estimate_before, self.was_real)
        self.after = self._position(m.paid_after, m.estimate_after, self.is_real)
        self.limited = large_claims.limited(
            m.estimate_before * self.was_real, m.payment, m.estimate_after * self.is_real, self.limit
        )

    def _position(self, paid: Floats, estimate: Floats, is_real: Flags) -> Position:
        paid, estimate = (amount.clip(-self.limit, self.limit) for amount in (paid, estimate * is_real))
        return Position(paid, estimate, self.moves.claims * is_real * (self.limit > 0))

    def _cells(self, values: Floats, rows: Flags | bool = True) -> Floats:
        """`[segment, cohort, delay]`, unknown where the states are."""
        m, known = self.moves, self.cohorts.states.claim_count
        return summed((m.segment, m.cohort, m.delay), values * self.sign * rows, known.shape) + 0 * known

    def _balance(self, before: Floats, after: Floats) -> Floats:
        change = self._cells(after - before)
        return np.nancumsum(change, -1).round(6) + 0 * change

    @cached_property
    def placeholders(self) -> Placeholders:
        m, price, seen = self.moves, self.cohorts.price_factor, self.cohorts.seen
        count, leaving, payments, estimates_set = np.zeros((4, len(KINDS), *price.shape))
        changing = np.zeros((len(KINDS), *count.shape))
        count += 0 * self.cohorts.states.claim_count
        claims = m.claims * (self.limit > 0)
        for kind in np.unique(m.kind_after[~self.is_real]):
            was, now = m.kind_before == kind, m.kind_after == kind
            count[kind] = self._balance(claims * was, claims * now)
            leaving[kind] = self._cells(claims, was & ~now)
            # An estimate left on a closed claim is taken as paid.
            payments[kind] = (
                self._cells(self.limited.payment + self.limited.estimate_after * ~m.is_open, was) * price
            )
            estimates_set[kind] = self._cells(self.limited.estimate_after, was & m.is_open) * price
            for other in np.unique(m.kind_after[was & ~now & ~self.is_real]):
                changing[kind, other] = self._cells(claims, was & (m.kind_after == other))
        if seen.all():
            return Placeholders(count, leaving, payments, estimates_set, changing)
        flows = (snapshots.flows(cells, seen) for cells in (leaving, payments, estimates_set, changing))
        return Placeholders(snapshots.balances(count, seen), *flows)

    def states(self, face_value: Floats) -> States:
        """A claim that takes a placeholder leaves the states at its `face_value[kind, segment, delay]`."""
        s = self.cohorts.states
        if not len(self.sign):
            return s
        m, price = self.moves, self.cohorts.price_factor
        handed_over = np.where(self.is_real, 0, face_value[m.kind_after, m.segment, m.delay] * m.claims)
        handed_over *= self.limited.weight / price[m.segment, m.cohort, m.delay]
        payment = (self.limited.payment + handed_over * (m.flow != "new")) * self.was_real
        kept = self.limited.estimate_after * self.was_real

        more_paid, more_kept = payment - m.payment, kept - m.estimate_after
        more_held = self.after.estimate - m.estimate_after
        late, new = m.flow == "late", m.flow == "new"
        flows = {
            "open_payments": (more_paid, m.flow == "open"),
            "settle_payments": (more_paid, m.flow == "settle"),
            "settle_estimate": (more_kept, m.flow == "settle"),
            "closed_payments": (more_paid, m.flow == "closed"),
            "nil_payments": (more_paid, m.flow == "closed_nil"),
            "nil_estimate": (more_held, m.flow == "closed_nil"),
            "reopen_payments": (more_paid, m.flow == "reopen"),
            "reopen_estimate": (more_kept, m.flow == "reopen"),
            "reopen_released": (self.before.estimate - m.estimate_before, m.flow == "reopen"),
            "late_open_paid": (more_paid, late & m.is_open),
            "late_open_estimate": (more_kept, late & m.is_open),
            "late_closed_paid": (more_paid, late & ~m.is_open),
            "late_closed_estimate": (more_kept, late & ~m.is_open),
            "new_open_paid": (more_paid, new & m.is_open),
            "new_closed_paid": (more_paid, new & ~m.is_open),
            # What a claim holds beyond what it kept is no revision: it joins as a new estimate does.
            "new_open_estimate": (np.where(new, more_held, more_held - more_kept), m.is_open),
        }
        changes = {name: self._cells(*flow) * price for name, flow in flows.items()} | self._balances()
        for name, change in changes.items():
            # Rounded where amounts cancel, so that no dust passes for an estimate.
            booked = getattr(s, name)
            changes[name] = np.where(change != 0, (booked + change).round(6), booked)
        return replace(s, **changes)

    def _balances(self) -> dict[str, Floats]:
        m, s = self.moves, self.cohorts.states
        settles = m.flow == "settle"
        newly_closed = ~m.is_open & np.isin(m.flow, ["settle", "new", "late"])
        real_paid = divide(s.paid_1 + s.paid_2 + s.paid_3 + s.paid_4, self.cohorts.nominal_paid, 1.0)
        more_paid = self.before.paid - m.paid_before
        changes = {"reopen_carried": self._cells(more_paid, m.flow == "reopen") * real_paid}
        for name, to_real in (("paid", real_paid), ("estimate", self.cohorts.price_factor)):
            before = getattr(self.before, name) - getattr(m, f"{name}_before")
            after = getattr(self.after, name) - getattr(m, f"{name}_after")
            state_2 = np.nan_to_num(following(self._cells(before, settles)))
            state_3 = self._cells(after, newly_closed)
            state_1 = self._balance(before * m.was_open, after * m.is_open) - state_2
            state_4 = self._balance(before * ~m.was_open, after * ~m.is_open) - state_3
            for state, change in enumerate((state_1, state_2, state_3, state_4), 1):
                changes[f"{name}_{state}"] = change * to_real
        before, after = self.before.claims - m.claims, self.after.claims - m.claims
        changes["open_count"] = self._balance(before * m.was_open, after * m.is_open)
        changes["settling_count"] = np.nan_to_num(following(self._cells(before, settles)))
        return changes

    def held_now(self, before: Floats, after: Floats, origins: Ints) -> Floats:
        """`[segment, cohort, accident origin]`: today's total of some amount that open claims hold."""
        m, shape = self.moves, (*self.cohorts.price_factor.shape[:2], len(origins))
        at = m.segment, m.cohort, np.searchsorted(origins, m.accident_origin)
        return summed(at, self.sign * (after * m.is_open - before * m.was_open), shape).round(6)

    def prior_cost(self) -> Floats:
        """`[kind, segment]`: a placeholder's worth with no experience: the average claim, unless spent."""
        m, s = self.moves, self.cohorts.states

        def total(values: Floats) -> Floats:
            return summed((m.segment,), values * self.sign, (len(self.cohorts.segments),))

        def holding(before: Floats, after: Floats) -> Floats:
            return total(after * ~self.is_real - before * ~self.was_real)

        incurred = s.diagonal(
            s.paid_1 + s.paid_3 + s.paid_4 + s.estimate_1 + s.estimate_3 + s.estimate_4
        ).sum(1)
        claims = self.large.latest
        above = np.maximum(claims.paid_after + claims.estimate_after - self.large.limit, 0)
        incurred -= summed((claims.segment,), above, incurred.shape)
        # Today's placeholders count as one claim, at their average as booked.
        count = holding(m.claims, m.claims).round(6)
        booked = holding(m.paid_before + m.estimate_before, m.paid_after + m.estimate_after)
        others = s.diagonal(s.claim_count).sum(1) - count
        average = divide(incurred - booked + divide(booked, count, 0.0), others + (count > 0), 0.0)
        return np.array([np.maximum(average, 0) * (kind != "spent") for kind in KINDS])

    def left_out(self, cost_per_estimate: Floats) -> Floats:
        """For each large claim's move: the gain in its expected cost that the limit kept from the ratios.

        Over a claim's life these add up to its net surprise, so a slip that was put right comes to nil.
        """
        m, limited = self.moves, self.limited
        ceiling = self.large.ceiling[m.segment]
        before = np.where(m.was_open, cost_per_estimate[m.segment, (m.delay - 1).clip(0)], 1) * self.was_real
        after = np.where(m.is_open, cost_per_estimate[m.segment, m.delay], 1) * self.is_real

        def worth(estimate: Floats, each: Floats, is_real: Flags) -> Floats:
            developed = estimate.clip(-ceiling, ceiling)
            return developed * each + (estimate - developed) * is_real

        gain = (
            m.payment
            + worth(m.estimate_after, after, self.is_real)
            - worth(m.estimate_before, before, self.was_real)
        )
        counted = limited.payment + limited.estimate_after * after - self.before.estimate * before
        return ((gain - counted) * self.cohorts.price_factor[m.segment, m.cohort, m.delay])[self.is_single]


def _one_formula_throughout(cells: Moves, segments: int) -> Flags:
    """[segment]: its formula has one amount and is never replaced, so a ratio to it is a count already."""
    was, now = cells.kind_before == _FORMULA, cells.kind_after == _FORMULA
    replaced = summed((cells.segment,), was & ~now & cells.is_open, (segments,)) > 0
    amount = divide(cells.estimate_after, cells.claims)[now].round(3)
    least, most = np.full(segments, np.inf), np.full(segments, -np.inf)
    np.minimum.at(least, cells.segment[now], amount)
    np.maximum.at(most, cells.segment[now], amount)
    found: Flags = ~replaced & (least == most)
    return found


def _as_real(moves: Moves, formula_in_ratios: Flags, by_count: bool) -> Moves:
    before, after = (
        np.where((formula_in_ratios[moves.segment] & (kind == _FORMULA)) | (not by_count), REAL, kind)
        for kind in (moves.kind_before, moves.kind_after)
    )
    return replace(moves, kind_before=before, kind_after=after)
