"""The actuary's changes to the methods' figure: chosen ultimates, a tail on the rest, then adjustments."""

import numpy as np

from runoff.assumptions import CHOICES, Row
from runoff.methods import development
from runoff.methods.arrays import Flags, Floats, divide, or_nil, padded
from runoff.periods import last_day
from runoff.valuation.book import HALF_A_CENT, SELECTED, Applied, Context, Output, Where, broadest_first
from runoff.valuation.estimates import Estimates
from runoff.valuation.patterns import Picks, stated_tail, tail_warnings

COMPONENTS = ("selected_tail", "chosen_ultimates", "adjustments")  # of the build-up, in order
NOTHING_BOOKED = "without paid there is no booked reserve to put a margin on"
_FAR_RATIO = 2  # a chosen ultimate is implausible at over twice, or under half, the methods' figure


class Choices:
    """Changes the selected cash flows in `estimates`. Amounts are `[segment, origin]`."""

    def __init__(self, estimates: Estimates, context: Context) -> None:
        self.estimates = estimates
        self.triangles = estimates.triangles
        self.context = context
        self.method_reserve = estimates.reserve(SELECTED)  # before any choice
        # The share of a change in the methods' figure that reaches the selected reserve. It is 0 where the
        # ultimate is chosen, 1.02 under a tail of 1.02, and otherwise 1.
        self.pass_through = np.ones(self.method_reserve.shape)
        self.effects: dict[str, Floats] = {}  # by component of the build-up
        self.outputs: list[Output] = []

        is_chosen = np.zeros(self.method_reserve.shape, bool)
        if estimates.is_booked:
            is_chosen = self._choose_ultimates()
        self._add_tails(~is_chosen & ~np.isnan(self.method_reserve))
        if estimates.is_booked:
            self._add_adjustments(is_chosen)

    def _choose_ultimates(self) -> Flags:
        """Apply the table selected_ultimates, and flag the origins whose ultimate it sets."""
        triangles = self.triangles
        rows = np.full(self.method_reserve.shape, None)
        chosen = np.full(rows.shape, np.nan)
        for row in broadest_first(self.context.assumptions.selected_ultimates, ("segment",), ("origin",)):
            if row["ultimate"] or row["ibnr"]:
                self.context.require_segment(row, "amount")
            covered = triangles.covered_by(row) & triangles.present
            rows[covered] = row
            chosen[covered] = self._ultimate(row, covered)[covered]
            self.outputs.append(Applied(row, triangles.segments[covered.any(1)]))
        is_chosen = ~np.isnan(chosen)
        if not is_chosen.any():
            return is_chosen

        # Where no method runs, the actuary's figures can stand alone, so long as every origin has one.
        has_methods = self.estimates.ran(SELECTED)
        is_complete = has_methods | (is_chosen | ~triangles.present).all(1)
        stands_alone = (is_complete & ~has_methods)[:, None] & triangles.present
        self.estimates.cash[SELECTED][stands_alone] = 0.0

        method_ultimate = triangles.to_date + self.estimates.reserve(SELECTED)
        change = chosen - method_ultimate
        self._add_to_cash(or_nil(change))
        self.pass_through[is_chosen] = 0.0
        for row in dict.fromkeys(rows[is_chosen]):
            covered = (rows == row) & is_chosen
            kind = next(column for column in CHOICES if row[column] is not None)
            self._add_error(
                row, covered.any(1) & ~is_complete, "no method can run, so every origin needs a chosen figure"
            )
            self._record("chosen_ultimates", kind, row, covered & is_complete[:, None], change)
            self._add_ultimate_warnings(row, covered & ~stands_alone, chosen, method_ultimate)
        return is_chosen

    def _ultimate(self, row: Row, covered: Flags) -> Floats:
        triangles = self.triangles
        if row["ultimate"] is not None:
            return np.full(covered.shape, row["ultimate"])
        if row["ibnr"] is not None:
            ultimate = triangles.latest("incurred") + row["ibnr"]
            needed = "case reserves for IBNR to add to"
        elif row["loss_ratio"] is not None:
            ultimate = triangles.latest("premium") * row["loss_ratio"]
            needed = "premium"
        else:
            ultimate = self._held_ultimate(row, covered)
            needed = "ultimate published at an earlier valuation"
        self._add_error(row, (covered & np.isnan(ultimate)).any(1), f"origin {row['origin']} has no {needed}")
        return ultimate

    def _held_ultimate(self, row: Row, covered: Flags) -> Floats:
        triangles = self.triangles
        published = self.context.published
        ultimates = np.full(covered.shape, np.nan)
        if not published:
            return ultimates
        was_unfinished = triangles.origins + triangles.origin_months - 1 > published.month
        message = (
            f"origin {row['origin']} was unfinished at {last_day(published.month)}, so the "
            "ultimate that is held leaves out the claims that have happened since."
        )
        self.outputs += triangles.notes(SELECTED).implausible((covered & was_unfinished).any(1), row, message)
        for i, segment in enumerate(triangles.segments):
            by_origin = published.ultimates.get(segment, {})
            ultimates[i] = [by_origin.get(origin, np.nan) for origin in triangles.origins]
        return ultimates

    def _add_ultimate_warnings(
        self, row: Row, covered: Flags, chosen: Floats, method_ultimate: Floats
    ) -> None:
        paid = self.triangles.latest("paid")
        is_below_paid = (chosen < paid - HALF_A_CENT) & (method_ultimate >= paid)
        is_far = (chosen > _FAR_RATIO * method_ultimate) | (chosen < method_ultimate / _FAR_RATIO)
        is_far &= method_ultimate > 0

        def message(i: int) -> str:
            origin = covered[i].argmax()
            start = f"an ultimate of {chosen[i, origin]:,.0f} for {row['origin']} is"
            if is_below_paid[i, origin]:
                return f"{start} less than the {paid[i, origin]:,.0f} that is already paid."
            return f"{start} far from the methods' {method_ultimate[i, origin]:,.0f}."

        is_implausible = (covered & (is_below_paid | is_far)).any(1)
        change = np.where(covered, chosen - method_ultimate, 0).sum(1)
        self.outputs += self.triangles.notes(SELECTED).implausible(is_implausible, row, message, change)

    def _add_tails(self, takes_tail: Flags) -> None:
        """Apply any tail on the method `selected`. An origin pays it after passing its triangle's edge."""
        triangles = self.triangles
        rows = np.full(self.method_reserve.shape, None)
        tails = np.ones(rows.shape)
        for row, covers, _ in Picks(SELECTED, triangles, self.context).tails:
            covered = covers[:, :-1] & ~np.isnan(self.estimates.reserve(SELECTED))
            rows[covered & takes_tail] = row
            tails[covered & takes_tail] = row["factor"]
            self.outputs.append(Applied(row, triangles.segments[covered.any(1)]))
            self.outputs += tail_warnings(row, covered.any(1), triangles)
        if not rows.any():
            return

        ultimate = or_nil(triangles.to_date + self.method_reserve)
        self.pass_through *= tails
        for members, origins, group in self.estimates.groups:
            group_tails = tails[members, origins]
            within_triangle = np.ones((*group_tails.shape, group.triangles.delays - 1))
            beyond_edge = stated_tail(self.context, group.triangles, group_tails.ravel())
            factors = np.concatenate([within_triangle, beyond_edge.reshape(*group_tails.shape, -1)], -1)
            by_delay = development.develop(ultimate[members, origins], factors, group.triangles.delay)
            tail_cash = development.by_period(by_delay, group.triangles.due)
            cash = padded(self.estimates.cash[SELECTED], tail_cash.shape[-1])
            cash[members, origins] += padded(tail_cash, cash.shape[-1])
            self.estimates.cash[SELECTED] = cash
        for row in dict.fromkeys(rows[rows.astype(bool)]):
            self._record("selected_tail", "tail", row, rows == row, ultimate * (tails - 1))

    def _add_adjustments(self, is_chosen: Flags) -> None:
        """An adjustment with no origin is shared by reserve, over the origins that have no chosen figure."""
        triangles = self.triangles
        notes = triangles.notes(SELECTED)
        reserve = self.estimates.reserve(SELECTED)
        for row in self.context.assumptions.adjustments:
            covered = triangles.covered_by(row) & ~np.isnan(reserve)
            self.outputs.append(Applied(row, triangles.segments[covered.any(1)]))
            is_large = covered.any(1) & (abs(row["amount"]) > np.abs(or_nil(reserve)).sum(1))
            too_large = f"{row['amount']:,.0f} is more than the segment's whole reserve."
            if row["kind"] == "margin":
                # A margin is no part of the estimate. The mart `choices` shares it out.
                self._add_error(row, covered.any(1) & ~triangles.has("paid"), NOTHING_BOOKED)
                if row["segment"]:
                    self.outputs += notes.implausible(is_large, row, too_large)
                continue

            self.context.require_segment(row, "amount")
            self.outputs += notes.implausible(is_large, row, too_large)
            self._check_not_held(row, covered)
            unchosen = covered & ~is_chosen
            shares = _shares_by_reserve(reserve, np.where(unchosen.any(1, keepdims=True), unchosen, covered))
            self._add_to_cash(row["amount"] * shares)
            self._record("adjustments", "best_estimate", row, shares > 0, row["amount"] * shares)

    def _check_not_held(self, adjustment: Row, covered: Flags) -> None:
        """An adjustment on top of a held ultimate is an error, as it could be counted twice."""
        for held in self.context.assumptions.selected_ultimates:
            if held["hold"] and held["origin"] == adjustment["origin"]:
                cause = (
                    f"the ultimate that {held.location} holds may have this in it already. Type that ultimate"
                )
                self._add_error(adjustment, (covered & self.triangles.covered_by(held)).any(1), cause)

    def _add_to_cash(self, amount: Floats) -> None:
        """Pay an amount as the origin's reserve is paid or, if it has no reserve, in the next period."""
        cash = self.estimates.cash[SELECTED]
        timing = np.abs(or_nil(cash))
        timing[~timing.any(-1), 0] = 1.0
        cash += timing * (amount / timing.sum(-1))[..., None]

    def _record(self, component: str, kind: str, row: Row, covered: Flags, amount: Floats) -> None:
        """Add a choice's effect to the build-up, and to the table `choices`."""
        self.effects[component] = self.effects.get(component, 0.0) + np.where(covered, amount, 0.0)
        labels = {"kind": kind, "source": row.location, "reason": row["reason"]}
        if row["name"]:
            labels["name"] = row["name"]
        step = COMPONENTS.index(component) + 1
        self.outputs.append(self.triangles.rows("choices", covered, step=step, amount=amount, **labels))

    def _add_error(self, row: Row, segments: Where, cause: str) -> None:
        for segment in self.triangles.segments[segments]:
            message = f"{row.location}: {cause} (segment '{segment}')."
            self.outputs.append(Applied(row, [segment], unmet=message))


def _shares_by_reserve(reserve: Floats, among: Flags) -> Floats:
    """Share out by the size of each origin's reserve. If all are zero, the newest origin takes everything."""
    size = np.abs(or_nil(reserve)) * among
    is_newest = among & (np.cumsum(among, 1) == among.sum(1, keepdims=True))
    size = np.where(size.sum(1, keepdims=True) > HALF_A_CENT, size, is_newest)
    return divide(size, size.sum(1, keepdims=True), 0.0)
