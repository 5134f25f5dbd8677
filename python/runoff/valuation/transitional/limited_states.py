"""The states as the ratios are to see them: large claims limited, and placeholders set apart.

Lovick's triangles are the start. Each unusual move is taken out as booked and put back as it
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
_SPENT = KINDS.index("spent")
# Amounts that should cancel are rounded to these decimals, so that no rounding error passes for an estimate.
DECIMALS = 6


class Position(NamedTuple):
    """For each move: what its claims count for in the states, or how far that is from what was booked."""

    paid: Floats
    estimate: Floats
    claims: Floats


class LimitedStates:
    """Arrays have one entry for each of `moves`, unless noted."""

    def __init__(self, claims: Claims, large: LargeClaims, by_count: bool) -> None:
        self.cohorts = claims.cohorts
        self.large = large
        cell_moves = claims.moves[claims.moves.claim == IN_A_CELL]
        formula_in_ratios = _has_one_lasting_formula(cell_moves, len(self.cohorts.segments))
        cell_moves = _reclassified(cell_moves, formula_in_ratios, by_count)
        large_moves = _reclassified(large.moves, formula_in_ratios, by_count)

        # A large claim on a placeholder is also counted in a cell, so that move is first reversed.
        reversed_moves = large_moves[large_moves.on_placeholder]
        moves = self.moves = cell_moves.followed_by(reversed_moves, large_moves)
        lengths = [len(part.claim) for part in (cell_moves, reversed_moves, large_moves)]
        self.sign = np.repeat([1.0, -1.0, 1.0], lengths)
        self.is_large = np.repeat([False, False, True], lengths)
        self.limit = np.full(len(self.sign), np.inf)
        self.limit[self.is_large] = large.limit[large.claim_of_move]
        self.in_catastrophe = self.is_large.copy()
        self.in_catastrophe[self.is_large] = large.in_catastrophe[large.claim_of_move]

        self.was_real = moves.kind_before == REAL
        self.is_real = moves.kind_after == REAL
        self.before = self._position(moves.paid_before, moves.estimate_before, self.was_real)
        self.after = self._position(moves.paid_after, moves.estimate_after, self.is_real)
        real_estimate_before = moves.estimate_before * self.was_real
        real_estimate_after = moves.estimate_after * self.is_real
        self.limited_move = large_claims.limited(
            real_estimate_before, moves.payment, real_estimate_after, self.limit
        )
        self.price = self.cohorts.price_factor[moves.segment, moves.cohort, moves.delay]

    def _position(self, paid: Floats, estimate: Floats, is_real: Flags) -> Position:
        return Position(
            paid=paid.clip(-self.limit, self.limit),
            estimate=(estimate * is_real).clip(-self.limit, self.limit),
            claims=self.moves.claims * is_real * (self.limit > 0),
        )

    def _cells(self, amounts: Floats) -> Floats:
        """`[segment, cohort, delay]`: the amounts, added up in the cell that each move arrives at."""
        moves = self.moves
        shape = self.cohorts.price_factor.shape
        return summed((moves.segment, moves.cohort, moves.delay), amounts * self.sign, shape)

    def _balance(self, before: Floats, after: Floats) -> Floats:
        """`[segment, cohort, delay]`: the running balance, from the amounts before and after each move."""
        return np.cumsum(self._cells(after - before), -1).round(DECIMALS)

    def _about_to_settle(self, before: Floats) -> Floats:
        """`[segment, cohort, delay]`: what settling claims held, in the cell before they settled."""
        return or_nil(following(self._cells(before * (self.moves.flow == "settle"))))

    @cached_property
    def placeholders(self) -> Placeholders:
        """The claims that are valued by count, and how they moved on."""
        moves = self.moves
        is_unknown = np.isnan(self.cohorts.states.claim_count)

        def known_cells(amounts: Floats) -> Floats:
            cells = self._cells(amounts)
            cells[is_unknown] = np.nan
            return cells

        count, leaving, payments, estimates_set = np.zeros((4, len(KINDS), *is_unknown.shape))
        changing = np.zeros((len(KINDS), *count.shape))
        np.copyto(count, np.nan, where=is_unknown)
        claims = moves.claims * (self.limit > 0)
        new_estimate = self.limited_move.estimate_after * self.price
        # An estimate that is left on a closed claim counts as paid.
        paid = self.limited_move.payment * self.price + new_estimate * ~moves.is_open
        for kind in np.unique(moves.kind_after[~self.is_real]):
            was_kind = moves.kind_before == kind
            is_kind = moves.kind_after == kind
            has_left = was_kind & ~is_kind
            count[kind] += self._balance(claims * was_kind, claims * is_kind)
            leaving[kind] = known_cells(claims * has_left)
            payments[kind] = known_cells(paid * was_kind)
            estimates_set[kind] = known_cells(new_estimate * (was_kind & moves.is_open))
            for new_kind in np.unique(moves.kind_after[has_left & ~self.is_real]):
                changing[kind, new_kind] = known_cells(claims * (was_kind & (moves.kind_after == new_kind)))

        seen = self.cohorts.seen
        if seen.all():
            return Placeholders(count, leaving, payments, estimates_set, changing)
        flows = [snapshots.flows(cells, seen) for cells in (leaving, payments, estimates_set, changing)]
        return Placeholders(snapshots.balances(count, seen), *flows)

    def states(self, face_value: Floats) -> States:
        """A claim that takes a placeholder leaves the states at its `face_value[kind, segment, delay]`."""
        booked = self.cohorts.states
        changes = self._changes_to_flows(face_value) | self._changes_to_balances()
        restated = {}
        for name, change in changes.items():
            is_changed = change != 0
            cells = getattr(booked, name).copy()
            cells[is_changed] = (cells[is_changed] + change[is_changed]).round(DECIMALS)
            restated[name] = cells
        return replace(booked, **restated)

    def _changes_to_flows(self, face_value: Floats) -> dict[str, Floats]:
        """What to add to each flow of the booked states, `[segment, cohort, delay]`."""
        moves = self.moves
        flow = moves.flow
        is_late = flow == "late"
        is_new = flow == "new"
        at_face = face_value[moves.kind_after, moves.segment, moves.delay] * moves.claims / self.price
        # A claim that moves to a placeholder counts as paying the placeholder's face value.
        exit_payment = np.where(self.is_real | is_new, 0, at_face * self.limited_move.weight)
        payment_change = (self.limited_move.payment + exit_payment) * self.was_real - moves.payment
        # The revised estimate ends this step, and the held estimate starts the next step.
        revised_change = self.limited_move.estimate_after * self.was_real - moves.estimate_after
        held_change = self.after.estimate - moves.estimate_after
        changes = {
            "open_payments": payment_change * (flow == "open"),
            "settle_payments": payment_change * (flow == "settle"),
            "settle_estimate": revised_change * (flow == "settle"),
            "closed_payments": payment_change * (flow == "closed"),
            "nil_payments": payment_change * (flow == "closed_nil"),
            "nil_estimate": held_change * (flow == "closed_nil"),
            "reopen_payments": payment_change * (flow == "reopen"),
            "reopen_estimate": revised_change * (flow == "reopen"),
            "reopen_released": (self.before.estimate - moves.estimate_before) * (flow == "reopen"),
            "late_open_paid": payment_change * (is_late & moves.is_open),
            "late_open_estimate": revised_change * (is_late & moves.is_open),
            "late_closed_paid": payment_change * (is_late & ~moves.is_open),
            "late_closed_estimate": revised_change * (is_late & ~moves.is_open),
            "new_open_paid": payment_change * (is_new & moves.is_open),
            "new_closed_paid": payment_change * (is_new & ~moves.is_open),
            # What a claim holds beyond its revised estimate is no revision, so it joins as a new estimate.
            "new_open_estimate": np.where(is_new, held_change, held_change - revised_change) * moves.is_open,
        }
        return {name: self._cells(change * self.price) for name, change in changes.items() if change.any()}

    def _changes_to_balances(self) -> dict[str, Floats]:
        """What to add to each balance of the booked states, `[segment, cohort, delay]`."""
        moves = self.moves
        states = self.cohorts.states
        before = Position(*np.subtract(self.before, [moves.paid_before, moves.estimate_before, moves.claims]))
        after = Position(*np.subtract(self.after, [moves.paid_after, moves.estimate_after, moves.claims]))
        all_paid = states.paid_1 + states.paid_2 + states.paid_3 + states.paid_4
        paid_to_real = or_nil(divide(all_paid, self.cohorts.nominal_paid, 1.0))
        changes = {
            "reopen_carried": self._cells(before.paid * (moves.flow == "reopen")) * paid_to_real,
            "open_count": self._balance(before.claims * moves.was_open, after.claims * moves.is_open),
            "settling_count": self._about_to_settle(before.claims),
        }
        is_newly_closed = ~moves.is_open & np.isin(moves.flow, ["settle", "new", "late"])
        for measure, amount_before, amount_after, to_real in (
            ("paid", before.paid, after.paid, paid_to_real),
            ("estimate", before.estimate, after.estimate, self.cohorts.price_factor),
        ):
            state_2 = self._about_to_settle(amount_before)
            state_1 = self._balance(amount_before * moves.was_open, amount_after * moves.is_open) - state_2
            state_3 = self._cells(amount_after * is_newly_closed)
            state_4 = self._balance(amount_before * ~moves.was_open, amount_after * ~moves.is_open) - state_3
            for state, change in enumerate((state_1, state_2, state_3, state_4), 1):
                changes[f"{measure}_{state}"] = change * to_real
        if self.in_catastrophe.any():
            count_change = -self._cells(moves.claims * (self.in_catastrophe & moves.is_entering))
            changes["claim_count"] = np.cumsum(count_change, -1)
            # No claim counts as entering at a system conversion, so there may be none to take away.
            changes["entered_count"] = np.maximum(count_change, -or_nil(states.entered_count))
        return changes

    def open_total_today(self, before: Floats, after: Floats, accident_origins: Ints) -> Floats:
        """`[segment, cohort, accident origin]`: today's total of an amount that open claims hold.

        `before` and `after` give that amount on each side of each move.
        """
        moves = self.moves
        shape = (*self.cohorts.price_factor.shape[:2], len(accident_origins))
        cells = moves.segment, moves.cohort, np.searchsorted(accident_origins, moves.accident_origin)
        change = self.sign * (after * moves.is_open - before * moves.was_open)
        return summed(cells, change, shape).round(DECIMALS)

    def prior_cost(self, claim_count: Floats) -> Floats:
        """`[kind, segment]`: a placeholder's value without any experience.

        That is the average claim, or nil for a spent estimate. `claim_count[segment]` omits named
        catastrophes and renumbered claims.
        """
        moves = self.moves
        states = self.cohorts.states
        large = self.large.latest
        shape = self.cohorts.segments.shape

        def on_placeholders_today(before: Floats, after: Floats) -> Floats:
            change = (after * ~self.is_real - before * ~self.was_real) * self.sign
            return summed((moves.segment,), change, shape)

        above_limit = np.maximum(large.paid_after + large.estimate_after - self.large.limit, 0)
        incurred = (states.paid_today + states.estimate_today).sum(1)
        limited_incurred = incurred - summed((large.segment,), above_limit, shape)

        # Today's placeholders count as one claim, at their average as booked.
        placeholder_count = on_placeholders_today(moves.claims, moves.claims).round(DECIMALS)
        placeholder_incurred = on_placeholders_today(
            moves.paid_before + moves.estimate_before, moves.paid_after + moves.estimate_after
        )
        placeholder_average = divide(placeholder_incurred, placeholder_count, 0.0)
        cost = limited_incurred - placeholder_incurred + placeholder_average
        count = claim_count - placeholder_count + (placeholder_count > 0)
        prior_cost = np.tile(np.maximum(divide(cost, count, 0.0), 0), (len(KINDS), 1))
        prior_cost[_SPENT] = 0
        return prior_cost

    def gain_beyond_limit(self, cost_per_estimate: Floats) -> Floats:
        """For each large claim's move: the gain in its expected cost that the limit hid from the ratios.

        Over a claim's life these add up to its net surprise, so a corrected keying error nets to nil.
        """
        moves = self.moves
        limited_move = self.limited_move
        ceiling = self.large.ceiling[moves.segment]
        previous_delay = (moves.delay - 1).clip(0)
        factor_before = np.where(moves.was_open, cost_per_estimate[moves.segment, previous_delay], 1)
        factor_after = np.where(moves.is_open, cost_per_estimate[moves.segment, moves.delay], 1)

        def expected_cost(estimate: Floats, factor: Floats) -> Floats:
            developed = estimate.clip(-ceiling, ceiling)
            return developed * factor + (estimate - developed)

        gain = moves.payment + expected_cost(moves.estimate_after, factor_after) * self.is_real
        gain -= expected_cost(moves.estimate_before, factor_before) * self.was_real
        gain_in_ratios = limited_move.payment + limited_move.estimate_after * factor_after * self.is_real
        gain_in_ratios -= self.before.estimate * factor_before
        return ((gain - gain_in_ratios) * self.price)[self.is_large]


def _has_one_lasting_formula(cell_moves: Moves, segment_count: int) -> Flags:
    """`[segment]`: its formula has one amount and is never replaced, so a ratio to it is a count already."""
    was_formula = cell_moves.kind_before == _FORMULA
    is_formula = cell_moves.kind_after == _FORMULA
    is_replacement = was_formula & ~is_formula & cell_moves.is_open
    is_ever_replaced = summed((cell_moves.segment,), is_replacement, (segment_count,)) > 0
    amount = divide(cell_moves.estimate_after, cell_moves.claims)[is_formula].round(3)
    smallest = np.full(segment_count, np.inf)
    largest = np.full(segment_count, -np.inf)
    np.minimum.at(smallest, cell_moves.segment[is_formula], amount)
    np.maximum.at(largest, cell_moves.segment[is_formula], amount)
    has_one_formula: Flags = ~is_ever_replaced & (smallest == largest)
    return has_one_formula


def _reclassified(moves: Moves, formula_in_ratios: Flags, by_count: bool) -> Moves:
    """The moves, with each placeholder that stays in the ratios marked as a real estimate."""

    def new_kind(kind: Ints) -> Ints:
        if not by_count:
            return np.full_like(kind, REAL)
        return np.where(formula_in_ratios[moves.segment] & (kind == _FORMULA), REAL, kind)

    return replace(moves, kind_before=new_kind(moves.kind_before), kind_after=new_kind(moves.kind_after))
