"""The selected reserve: default weights from maturity and hindsight, then the actuary's own."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from runoff.assumptions import Row
from runoff.errors import Refusal
from runoff.methods import blending
from runoff.methods.arrays import Flags, Floats, divide, padded
from runoff.tables import long_form
from runoff.valuation.book import Estimates
from runoff.valuation.context import Context, origin_mask, segment_mask
from runoff.valuation.triangle_methods import SELECTED, TRANSITIONAL

# The methods that can play each role in the blend, in order of preference.
ROLES = {
    "paid": ("paid_chain_ladder",),
    "incurred": ("incurred_chain_ladder",),
    "paid_premium": ("bornhuetter_ferguson", "cape_cod"),
    "incurred_premium": ("incurred_bornhuetter_ferguson", "incurred_cape_cod"),
    "transitional": tuple(TRANSITIONAL.values()),
}
CANDIDATES = frozenset(method for methods in ROLES.values() for method in methods)
Weights = dict[str, Floats]  # method -> [segment, origin]


@dataclass(frozen=True)
class Hindsight:
    errors: dict[str, Floats]  # method -> [segment], relative to the payments
    tests: Floats  # [segment]


def comparable(then: Estimates) -> Flags:
    """[segment, origin]: an unfinished origin has since gained claims that no reserve was for."""
    return (then.triangles.delay >= 0) & then.triangles.finished


def paid_since(then: Estimates, now: Estimates) -> Floats:
    return now.triangles.to_date - then.triangles.to_date


def paid_by(cash: Floats, then: Estimates, now: Estimates) -> Floats:
    """[segment, origin]: the part of an earlier forecast that today's cells can check."""
    periods = now.triangles.delay - then.triangles.due
    forecast: Floats = (cash * (np.arange(cash.shape[-1]) < periods[..., None])).sum(-1)
    return forecast


def starting_weights(now: Estimates) -> Weights:
    players = {}
    for role, methods in ROLES.items():
        taken = np.zeros(len(now.triangles.segments), bool)
        for method in methods:
            players[method] = role, (now.ran(method) & ~taken)[:, None]
            taken = taken | now.ran(method)
    ran = {role: sum(mask for own, mask in players.values() if own == role) for role in ROLES}
    by_role = blending.maturity_weights(now.developed["paid"], now.developed["incurred"], ran)  # type: ignore[arg-type]
    return {method: by_role[role] * mask for method, (role, mask) in players.items() if mask.any()}


def blended(now: Estimates, weights: Weights) -> Floats:
    length = max((now.cash[method].shape[-1] for method in weights), default=1)
    cash = np.zeros((*now.triangles.to_date.shape, length))
    for method, weight in weights.items():
        cash += weight[..., None] * padded(np.nan_to_num(now.cash[method]), length)
    weighted = sum(weights.values(), np.zeros(cash.shape[:2])) > 0
    present = now.triangles.delay >= 0
    whole = (weighted | ~present).all(1, keepdims=True)  # some origins alone would be a wrong total
    return np.where((whole & present)[..., None], cash, np.nan)


def hindsight(now: Estimates, earlier: Sequence[Estimates], weights: Weights) -> Hindsight:
    """Each method's past reserves against what was then paid, which no method can flatter.

    All are paid out on one pattern, so that the test is of their size and not their timing.
    """
    size, tests = np.zeros((2, len(now.triangles.segments)))
    missed = {method: np.zeros(len(size)) for method in weights}
    for then in earlier:
        # Only a date at which all of today's methods ran compares them fairly.
        fair = np.all([then.ran(m) | ~weight.any(1) for m, weight in weights.items()], 0)
        counted = comparable(then) & np.reshape(fair, (-1, 1))
        actual = np.nan_to_num(paid_since(then, now)) * counted
        cash = np.nan_to_num(blended(then, starting_weights(then)))
        due = divide(paid_by(cash, then, now), cash.sum(-1), 1.0).clip(0, 1) * counted
        for method in weights:
            missed[method] += np.abs(np.nan_to_num(then.reserve(method)) * due - actual).sum(1)
        size += np.abs(actual).sum(1)
        tests += actual.any(1)
    return Hindsight({method: divide(missed[method], size) for method in weights}, tests)


def select(now: Estimates, earlier: Sequence[Estimates], context: Context) -> Weights:
    """Add the selected cash flows to `now`, using nothing that was not known then."""
    start = starting_weights(now)
    seen = hindsight(now, earlier, start)
    weights = blending.with_hindsight(start, seen.errors, seen.tests)
    rows = _apply_own_weights(now, weights, context)
    now.cash[SELECTED] = blended(now, weights)
    if context.recording:
        _record(now, start, seen, weights, rows, context)
    return weights


def _apply_own_weights(now: Estimates, weights: Weights, context: Context) -> dict[str, np.ndarray]:
    t, sets = now.triangles, defaultdict(list)
    for row in context.assumptions.selection_weights:
        sets[row["segment"], row["basis"], row["origin"]].append(row)
    chosen: dict[str, np.ndarray] = defaultdict(lambda: np.full(t.to_date.shape, None))
    for rows in sorted(sets.values(), key=lambda rows: rows[0].narrowness("origin", "segment", "basis")):
        _check_weights(rows)
        first = rows[0]
        hit = segment_mask(first, t.segments)[:, None] & origin_mask(first, t.origins) & (t.delay >= 0)
        able = np.all([now.ran(row["method"]) for row in rows], 0)[:, None]
        # Without a basis, the rows are for each basis that has those methods at all.
        if not first.covers(basis=t.basis) or not hit.any() or not (first["basis"] or able[hit.any(1)].any()):
            continue
        if context.recording and (hit & ~able).any():
            raise Refusal(
                f"{first.place}: these weights name a method that did not run for segment "
                f"'{t.segments[(hit & ~able).any(1)][0]}' on the {t.basis} basis."
            )
        hit &= able
        for method in weights:
            weights[method][hit], chosen[method][hit] = 0.0, None
        for row in rows if hit.any() else []:
            context.used.add(row)
            weights.setdefault(row["method"], np.zeros(hit.shape))[hit] = row["weight"] / sum(
                r["weight"] for r in rows
            )
            chosen[row["method"]][hit] = row
    return chosen


def _check_weights(rows: list[Row]) -> None:
    total = sum(row["weight"] for row in rows)
    if abs(total - 1) > 1.5e-3 or len({row["method"] for row in rows}) < len(rows):
        raise Refusal(
            f"{rows[0].place}: the weights for this segment, basis and origin add up to {total:g}. "
            "They must add up to 1, with one row for each method."
        )


def _record(
    now: Estimates,
    start: Weights,
    seen: Hindsight,
    weights: Weights,
    rows: dict[str, np.ndarray],
    context: Context,
) -> None:
    t = now.triangles
    reserved = ~np.isnan(now.reserve(SELECTED))
    for method, weight in weights.items():
        shown = reserved & (weight > 0)
        source, reason = np.full((2, *shown.shape), None)
        for s, o in zip(*np.nonzero(shown), strict=True):
            if row := rows[method][s, o]:
                source[s, o], reason[s, o] = f"override: {row.place}", row["reason"]
                continue
            source[s, o] = "default"
            reason[s, o] = f"Starts at {start[method][s, o]:.0%} for an origin this mature. " + (
                f"It missed later payments by {seen.errors[method][s]:.0%} over {seen.tests[s]:.0f} "
                "backtests."
                if seen.tests[s]
                else "There is no backtest to move it."
            )
        context.frames["selection_weights"].append(
            long_form(
                t.axes, shown, basis=t.basis, method=method, weight=weight, source=source, reason=reason
            )
        )
    context.note(
        t.segments,
        ~np.any(reserved, 1),
        "warning",
        "no_selected_reserve",
        "There is no selected reserve, as neither a chain ladder nor the transitional method can "
        "run. Give selection_weights for a method that can.",
        t.basis,
        SELECTED,
    )
