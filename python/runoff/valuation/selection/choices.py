"""From the methods' figure to the actuary's: chosen ultimates, a tail on the others, then adjustments."""

import numpy as np

from runoff.assumptions import CHOICES, Row
from runoff.methods import development
from runoff.methods.arrays import Flags, Floats, divide, or_nil, padded
from runoff.periods import last_day
from runoff.valuation.book import SELECTED, Applied, Context, Output, Where, broadest_first
from runoff.valuation.estimates import Estimates
from runoff.valuation.patterns import Picks, doubt_of_tail, stated_tail

COMPONENTS = ("selected_tail", "chosen_ultimates", "adjustments")  # of the build-up, in order
NOTHING_BOOKED = "without paid there is no booked reserve to put a margin on"


class Choices:
    """Changes the selected cash flows of `now`. Amounts are `[segment, origin]`."""

    def __init__(self, now: Estimates, context: Context) -> None:
        self.now, self.triangles, self.context = now, now.triangles, context
        self.by_methods = now.reserve(SELECTED)
        self.follows = np.ones(self.by_methods.shape)  # how much of a change in the methods' figure counts
        self.effects: dict[str, Floats] = {}  # by component of the build-up
        self.outputs: list[Output] = []
        is_chosen = self._choose_ultimates() if now.is_booked else np.zeros(self.follows.shape, bool)
        self._add_tails(~is_chosen & ~np.isnan(self.by_methods))
        if now.is_booked:
            self._add_adjustments(is_chosen)

    def _add_tails(self, is_free: Flags) -> None:
        """Each origin's tail is paid once it has passed its triangle's edge."""
        triangles, rows = self.triangles, np.full(self.by_methods.shape, None)
        tails = np.ones(rows.shape)
        for row, hit, _ in Picks(SELECTED, triangles, self.context).tails:
            hit = hit[:, :-1] & ~np.isnan(self.now.reserve(SELECTED))
            rows[hit & is_free], tails[hit & is_free] = row, row["factor"]
            self.outputs += [
                Applied(row, triangles.segments[hit.any(1)]),
                *doubt_of_tail(row, hit.any(1), triangles),
            ]
        if not rows.any():
            return
        ultimate, self.follows = or_nil(triangles.to_date + self.by_methods), self.follows * tails
        for members, origins, group in self.now.groups:
            own, factors = group.triangles, tails[members, origins]
            tail = stated_tail(self.context, own, factors.ravel()).reshape(*factors.shape, -1)
            pattern = np.concatenate([np.ones((*factors.shape, own.delays - 1)), tail], -1)
            extra = development.by_period(
                development.develop(ultimate[members, origins], pattern, own.delay), own.due
            )
            cash = self.now.cash[SELECTED] = padded(self.now.cash[SELECTED], extra.shape[-1])
            cash[members, origins] += padded(extra, cash.shape[-1])
        for row in dict.fromkeys(rows[rows.astype(bool)]):
            self._record("selected_tail", "tail", row, rows == row, ultimate * (tails - 1))

    def _choose_ultimates(self) -> Flags:
        triangles, rows = self.triangles, np.full(self.by_methods.shape, None)
        wanted = np.full(rows.shape, np.nan)
        for row in broadest_first(self.context.assumptions.selected_ultimates, ("segment",), ("origin",)):
            if row["ultimate"] or row["ibnr"]:
                self.context.needs_segment(row, "amount")
            hit = triangles.covered_by(row) & triangles.present
            rows[hit], wanted[hit] = row, self._ultimate(row, hit)[hit]
            self.outputs.append(Applied(row, triangles.segments[hit.any(1)]))
        is_chosen = ~np.isnan(wanted)
        if not is_chosen.any():
            return is_chosen

        # Where no method runs, the actuary's figures can stand alone, so long as every origin has one.
        is_whole = self.now.ran(SELECTED) | (is_chosen | ~triangles.present).all(1)
        is_new = (is_whole & ~self.now.ran(SELECTED))[:, None] & triangles.present
        self.now.cash[SELECTED][is_new] = 0.0
        before = triangles.to_date + self.now.reserve(SELECTED)
        self._pay(or_nil(wanted - before))
        self.follows[is_chosen] = 0.0
        for row in dict.fromkeys(rows[is_chosen]):
            hit, kind = (rows == row) & is_chosen, next(name for name in CHOICES if row[name] is not None)
            self._refuse(
                row, hit.any(1) & ~is_whole, "no method can run, so every origin needs a chosen figure"
            )
            self._record("chosen_ultimates", kind, row, hit & is_whole[:, None], wanted - before)
            self._doubt_ultimate(row, hit & ~is_new, wanted, before)
        return is_chosen

    def _ultimate(self, row: Row, hit: Flags) -> Floats:
        triangles = self.triangles
        if row["ultimate"] is not None:
            return np.full(hit.shape, row["ultimate"])
        if row["ibnr"] is not None:
            found, lacking = triangles.latest("incurred") + row["ibnr"], "case reserves for IBNR to add to"
        elif row["loss_ratio"] is not None:
            found, lacking = triangles.latest("premium") * row["loss_ratio"], "premium"
        else:
            found, lacking = self._held(row, hit), "ultimate published at an earlier valuation"
        self._refuse(row, (hit & np.isnan(found)).any(1), f"origin {row['origin']} has no {lacking}")
        return found

    def _held(self, row: Row, hit: Flags) -> Floats:
        triangles, published = self.triangles, self.context.published
        if not published:
            return np.full(hit.shape, np.nan)
        has_grown = triangles.origins + triangles.origin_months - 1 > published.month
        message = (
            f"origin {row['origin']} was unfinished at {last_day(published.month)}, so the "
            "ultimate that is held leaves out the claims that have happened since."
        )
        self.outputs += triangles.notes(SELECTED).implausible((hit & has_grown).any(1), row, message)
        ultimates = (published.ultimates.get(segment, {}) for segment in triangles.segments)
        return np.array([[own.get(origin, np.nan) for origin in triangles.origins] for own in ultimates])

    def _doubt_ultimate(self, row: Row, hit: Flags, wanted: Floats, before: Floats) -> None:
        paid = self.triangles.latest("paid")
        is_under_paid = (wanted < paid - 0.005) & (before >= paid)
        is_far = (before > 0) & ((wanted > 2 * before) | (wanted < before / 2))

        def message(i: int) -> str:
            origin = hit[i].argmax()
            start = f"an ultimate of {wanted[i, origin]:,.0f} for {row['origin']} is"
            if is_under_paid[i, origin]:
                return f"{start} less than the {paid[i, origin]:,.0f} that is already paid."
            return f"{start} far from the methods' {before[i, origin]:,.0f}."

        where, stake = (hit & (is_under_paid | is_far)).any(1), np.where(hit, wanted - before, 0).sum(1)
        self.outputs += self.triangles.notes(SELECTED).implausible(where, row, message, stake)

    def _add_adjustments(self, is_chosen: Flags) -> None:
        """One with no origin is shared by reserve, over the origins that have no chosen figure."""
        triangles, reserve = self.triangles, self.now.reserve(SELECTED)
        held = [row for row in self.context.assumptions.selected_ultimates if row["hold"]]
        for row in self.context.assumptions.adjustments:
            hit = triangles.covered_by(row) & ~np.isnan(reserve)
            size = np.abs(or_nil(reserve)).sum(1)
            message = f"{row['amount']:,.0f} is more than the segment's whole reserve."
            is_large = hit.any(1) & (abs(row["amount"]) > size)
            self.outputs.append(Applied(row, triangles.segments[hit.any(1)]))
            if row["kind"] == "margin":  # it is no part of the estimate, so the mart choices shares it out
                self._refuse(row, hit.any(1) & ~triangles.has("paid"), NOTHING_BOOKED)
                self.outputs += triangles.notes(SELECTED).implausible(
                    is_large & bool(row["segment"]), row, message
                )
                continue
            self.context.needs_segment(row, "amount")
            self.outputs += triangles.notes(SELECTED).implausible(is_large, row, message)
            for other in (own for own in held if row["origin"] == own["origin"]):
                why = (
                    f"the ultimate that {other.location} holds may have this in it already. "
                    "Type that ultimate"
                )
                self._refuse(row, (hit & triangles.covered_by(other)).any(1), why)
            free = hit & ~is_chosen
            shares = _shares(reserve, np.where(free.any(1, keepdims=True), free, hit))
            self._pay(row["amount"] * shares)
            self._record("adjustments", "best_estimate", row, shares > 0, row["amount"] * shares)

    def _pay(self, amount: Floats) -> None:
        """As the origin's reserve is paid or, if it has none, in the next period."""
        cash = self.now.cash[SELECTED]
        timing = np.abs(or_nil(cash))
        timing[..., 0] += ~timing.any(-1)
        cash += timing * (amount / timing.sum(-1))[..., None]

    def _record(self, component: str, kind: str, row: Row, hit: Flags, amount: Floats) -> None:
        self.effects[component] = self.effects.get(component, 0.0) + np.where(hit, amount, 0.0)
        words = {"kind": kind, "source": row.location, "reason": row["reason"]}
        words |= {"name": row["name"]} if row["name"] else {}
        step = COMPONENTS.index(component) + 1
        self.outputs.append(self.triangles.rows("choices", hit, step=step, amount=amount, **words))

    def _refuse(self, row: Row, segments: Where, why: str) -> None:
        for segment in self.triangles.segments[segments]:
            self.outputs.append(
                Applied(row, [segment], unmet=f"{row.location}: {why} (segment '{segment}').")
            )


def _shares(reserve: Floats, among: Flags) -> Floats:
    """By the size of the reserve. Where all are nil, the newest origin takes it."""
    size = np.abs(or_nil(reserve)) * among
    newest = among & (np.cumsum(among, 1) == among.sum(1, keepdims=True))
    size = np.where(size.sum(1, keepdims=True) > 0.005, size, newest)
    return divide(size, size.sum(1, keepdims=True), 0.0)
