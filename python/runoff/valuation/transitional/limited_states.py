"""The states as the ratios are to see them: large claims limited, and placeholders set apart.

Lovick's own triangles are the start. Each unusual move is taken out as booked and put back as it
should count, so a book with no such moves is left exactly as it was. With a threshold of 100, a
claim that pays 50 and is revised from 400 to 550 counts as paying 12.5, and going from 100 to 137.5.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from runoff.methods import large_claims, snapshots
from runoff.methods.arrays import Flags, Floats, Ints, divide, or_nil
from runoff.methods.placeholders import KINDS, Placeholders
from runoff.methods.state_ratios import States, following
from runoff.valuation.book import IN_A_CELL, REAL, Claims, Moves, summed
from runoff.valuation.transitional.large_and_excluded import LargeClaims

_FORMULA = KINDS.index("formula")


class Position(NamedTuple):
    """For each move: what its claims count for in the states, or how far that is from what was booked."""

    paid: Floats
    estimate: Floats
    claims: Floats


class LimitedStates:
    """Arrays have one entry for each of `moves`, unless said."""

    def __init__(self, claims: Claims, large: LargeClaims, by_count: bool) -> None:
        self.cohorts, self.large = claims.cohorts, large
        in_cells = claims.moves[claims.moves.claim == IN_A_CELL]
        stays_in_ratios = _one_formula_throughout(in_cells, len(self.cohorts.segments))
        in_cells = _as_real(in_cells, stays_in_ratios, by_count)
        singly = _as_real(large.moves, stays_in_ratios, by_count)
        # A large claim on a placeholder is in a cell too, so it is first taken out of that.
        in_both = singly[singly.on_placeholder]
        moves = self.moves = in_cells.followed_by(in_both, singly)
        sizes = [len(part.claim) for part in (in_cells, in_both, singly)]
        self.sign = np.repeat([1.0, -1.0, 1.0], sizes)
        self.is_single = np.repeat([False, False, True], sizes)
        self.limit = np.full(len(self.sign), np.inf)
        self.limit[self.is_single] = large.limit[large.position]
        self.in_catastrophe = self.is_single.copy()
        self.in_catastrophe[self.is_single] = large.in_catastrophe[large.position]

        self.was_real, self.is_real = moves.kind_before == REAL, moves.kind_after == REAL
        self.before = self._position(moves.paid_before, moves.estimate_before, self.was_real)
        self.after = self._position(moves.paid_after, moves.estimate_after, self.is_real)
        real_before, real_after = moves.estimate_before * self.was_real, moves.estimate_after * self.is_real
        self.limited = large_claims.limited(real_before, moves.payment, real_after, self.limit)
        self.price = self.cohorts.price_factor[moves.segment, moves.cohort, moves.delay]

    def _position(self, paid: Floats, estimate: Floats, is_real: Flags) -> Position:
        paid, estimate = (amount.clip(-self.limit, self.limit) for amount in (paid, estimate * is_real))
        return Position(paid, estimate, self.moves.claims * is_real * (self.limit > 0))

    def _cells(self, amounts: Floats) -> Floats:
        """Added up in the `[segment, cohort, delay]` that each move arrives at."""
        moves, shape = self.moves, self.cohorts.price_factor.shape
        return summed((moves.segment, moves.cohort, moves.delay), amounts * self.sign, shape)

    def _balance(self, before: Floats, after: Floats) -> Floats:
        """`[segment, cohort, delay]`: what is held, from what each move took away and left."""
        return np.cumsum(self._cells(after - before), -1).round(6)

    def _about_to_settle(self, before: Floats) -> Floats:
        """`[segment, cohort, delay]`: what settling claims held, in the cell before they settled."""
        return or_nil(following(self._cells(before * (self.moves.flow == "settle"))))

    @cached_property
    def placeholders(self) -> Placeholders:
        """The claims that are valued by count, and how they moved on."""
        moves, seen, unknown = self.moves, self.cohorts.seen, 0 * self.cohorts.states.claim_count
        count, leaving, payments, estimates_set = np.zeros((4, len(KINDS), *unknown.shape))
        changing = np.zeros((len(KINDS), *count.shape))
        count += unknown
        claims, assessed = moves.claims * (self.limit > 0), self.limited.estimate_after * self.price
        paid = self.limited.payment * self.price + assessed * ~moves.is_open  # a closed claim's estimate too
        for kind in np.unique(moves.kind_after[~self.is_real]):
            was, now = moves.kind_before == kind, moves.kind_after == kind
            count[kind] += self._balance(claims * was, claims * now)
            leaving[kind] = self._cells(claims * (was & ~now)) + unknown
            payments[kind] = self._cells(paid * was) + unknown
            estimates_set[kind] = self._cells(assessed * (was & moves.is_open)) + unknown
            for other in np.unique(moves.kind_after[was & ~now & ~self.is_real]):
                changing[kind, other] = self._cells(claims * (was & (moves.kind_after == other))) + unknown
        if seen.all():
            return Placeholders(count, leaving, payments, estimates_set, changing)
        flows = (snapshots.flows(cells, seen) for cells in (leaving, payments, estimates_set, changing))
        return Placeholders(snapshots.balances(count, seen), *flows)

    def states(self, face_value: Floats) -> States:
        """A claim that takes a placeholder leaves the states at its `face_value[kind, segment, delay]`."""
        booked, restated = self.cohorts.states, {}
        for name, change in (self._changes_to_flows(face_value) | self._changes_to_balances()).items():
            # Rounded where amounts cancel, so that no dust passes for an estimate.
            changed, cells = change != 0, getattr(booked, name).copy()
            cells[changed] = (cells[changed] + change[changed]).round(6)
            restated[name] = cells
        return replace(booked, **restated)

    def _changes_to_flows(self, face_value: Floats) -> dict[str, Floats]:
        moves, flow = self.moves, self.moves.flow
        late, new = flow == "late", flow == "new"
        at_face = face_value[moves.kind_after, moves.segment, moves.delay] * moves.claims / self.price
        handed_over = np.where(self.is_real | new, 0, at_face * self.limited.weight)
        more_paid = (self.limited.payment + handed_over) * self.was_real - moves.payment
        more_kept = self.limited.estimate_after * self.was_real - moves.estimate_after
        more_held = self.after.estimate - moves.estimate_after
        changes = {
            "open_payments": more_paid * (flow == "open"),
            "settle_payments": more_paid * (flow == "settle"),
            "settle_estimate": more_kept * (flow == "settle"),
            "closed_payments": more_paid * (flow == "closed"),
            "nil_payments": more_paid * (flow == "closed_nil"),
            "nil_estimate": more_held * (flow == "closed_nil"),
            "reopen_payments": more_paid * (flow == "reopen"),
            "reopen_estimate": more_kept * (flow == "reopen"),
            "reopen_released": (self.before.estimate - moves.estimate_before) * (flow == "reopen"),
            "late_open_paid": more_paid * (late & moves.is_open),
            "late_open_estimate": more_kept * (late & moves.is_open),
            "late_closed_paid": more_paid * (late & ~moves.is_open),
            "late_closed_estimate": more_kept * (late & ~moves.is_open),
            "new_open_paid": more_paid * (new & moves.is_open),
            "new_closed_paid": more_paid * (new & ~moves.is_open),
            # What a claim holds beyond what it kept is no revision: it joins as a new estimate does.
            "new_open_estimate": np.where(new, more_held, more_held - more_kept) * moves.is_open,
        }
        return {name: self._cells(change * self.price) for name, change in changes.items() if change.any()}

    def _changes_to_balances(self) -> dict[str, Floats]:
        moves, states = self.moves, self.cohorts.states
        before = Position(*np.subtract(self.before, [moves.paid_before, moves.estimate_before, moves.claims]))
        after = Position(*np.subtract(self.after, [moves.paid_after, moves.estimate_after, moves.claims]))
        all_paid = states.paid_1 + states.paid_2 + states.paid_3 + states.paid_4
        paid_to_real = or_nil(divide(all_paid, self.cohorts.nominal_paid, 1.0))
        changes = {
            "reopen_carried": self._cells(before.paid * (moves.flow == "reopen")) * paid_to_real,
            "open_count": self._balance(before.claims * moves.was_open, after.claims * moves.is_open),
            "settling_count": self._about_to_settle(before.claims),
        }
        newly_closed = ~moves.is_open & np.isin(moves.flow, ["settle", "new", "late"])
        for name, was, now, to_real in (
            ("paid", before.paid, after.paid, paid_to_real),
            ("estimate", before.estimate, after.estimate, self.cohorts.price_factor),
        ):
            state_2, state_3 = self._about_to_settle(was), self._cells(now * newly_closed)
            state_1 = self._balance(was * moves.was_open, now * moves.is_open) - state_2
            state_4 = self._balance(was * ~moves.was_open, now * ~moves.is_open) - state_3
            for state, change in enumerate((state_1, state_2, state_3, state_4), 1):
                changes[f"{name}_{state}"] = change * to_real
        if self.in_catastrophe.any():
            entering = -self._cells(moves.claims * (self.in_catastrophe & moves.is_entering))
            changes["claim_count"] = np.cumsum(entering, -1)
            changes["entered_count"] = np.maximum(
                entering, -or_nil(states.entered_count)
            )  # none enters at a conversion
        return changes

    def held_now(self, before: Floats, after: Floats, origins: Ints) -> Floats:
        """`[segment, cohort, accident origin]`: today's total of some amount that open claims hold."""
        moves, shape = self.moves, (*self.cohorts.price_factor.shape[:2], len(origins))
        at = moves.segment, moves.cohort, np.searchsorted(origins, moves.accident_origin)
        return summed(at, self.sign * (after * moves.is_open - before * moves.was_open), shape).round(6)

    def prior_cost(self, count: Floats) -> Floats:
        """`[kind, segment]`: a placeholder's worth with no experience: the average claim, unless spent.

        `count[segment]` is of the book's own claims.
        """
        moves, states, large = self.moves, self.cohorts.states, self.large.latest
        shape = self.cohorts.segments.shape

        def on_placeholders(before: Floats, after: Floats) -> Floats:
            return summed(
                (moves.segment,), (after * ~self.is_real - before * ~self.was_real) * self.sign, shape
            )

        above_limit = np.maximum(large.paid_after + large.estimate_after - self.large.limit, 0)
        incurred = (states.paid_today + states.estimate_today).sum(1) - summed(
            (large.segment,), above_limit, shape
        )
        # Today's placeholders count as one claim, at their average as booked.
        waiting = on_placeholders(moves.claims, moves.claims).round(6)
        booked = on_placeholders(
            moves.paid_before + moves.estimate_before, moves.paid_after + moves.estimate_after
        )
        others = count - waiting
        average = divide(incurred - booked + divide(booked, waiting, 0.0), others + (waiting > 0), 0.0)
        return np.array([np.maximum(average, 0) * (kind != "spent") for kind in KINDS])

    def left_out(self, cost_per_estimate: Floats) -> Floats:
        """For each large claim's move: the gain in its expected cost that the limit kept from the ratios.

        Over a claim's life these add up to its net surprise, so a slip that was put right comes to nil.
        """
        moves, ceiling = self.moves, self.large.ceiling[self.moves.segment]
        each_before = np.where(moves.was_open, cost_per_estimate[moves.segment, (moves.delay - 1).clip(0)], 1)
        each_after = np.where(moves.is_open, cost_per_estimate[moves.segment, moves.delay], 1)

        def worth(estimate: Floats, each: Floats) -> Floats:
            developed = estimate.clip(-ceiling, ceiling)
            return developed * each + (estimate - developed)

        gain = moves.payment + worth(moves.estimate_after, each_after) * self.is_real
        gain -= worth(moves.estimate_before, each_before) * self.was_real
        counted = self.limited.payment + self.limited.estimate_after * each_after * self.is_real
        counted -= self.before.estimate * each_before
        return ((gain - counted) * self.price)[self.is_single]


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
