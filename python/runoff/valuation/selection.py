"""The selected reserve: the default weights, then the actuary's own."""

from collections import defaultdict

import numpy as np

from runoff.assumptions import Row
from runoff.errors import Refusal
from runoff.methods import blending
from runoff.tables import long_form
from runoff.valuation.book import Estimates
from runoff.valuation.context import Context, origin_mask, segment_mask
from runoff.valuation.triangle_methods import SELECTED
from runoff.valuation.weights import Evidence, Weights, blended, starting_weights


def select(now: Estimates, evidence: Evidence, context: Context) -> Weights:
    """Add the selected cash flows to `now`."""
    # Judgement can stop a method, or let one run that could not, as a tail does for a lone origin.
    weights = {m: weight * now.ran(m)[:, None] for m, weight in evidence.weights.items() if m in now.cash}
    unweighted = sum(weights.values(), np.zeros(now.triangles.to_date.shape)) == 0
    for method, weight in starting_weights(now).items():
        weights[method] = np.where(unweighted, weight, weights.get(method, 0.0))
    weights = blending.normalised(weights)
    rows = _apply_own_weights(now, weights, context)
    now.cash[SELECTED] = blended(now, weights)
    if context.recording:
        _record(now, evidence, weights, rows, context)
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


def _reason(evidence: Evidence, method: str, s: int, o: int) -> str:
    if method not in evidence.start or not evidence.start[method][s, o]:
        return "No other method can run."
    words = [f"Starts at {evidence.start[method][s, o]:.0%} for an origin this mature."]
    if tests := evidence.tests[s]:
        words.append(
            f"It missed later payments by {evidence.missed[method][s]:.0%} over {tests:.0f} backtests."
        )
    else:
        words.append("There is no backtest.")
    words.append(f"Its error in this book is about {evidence.error[method][s]:.0%} of the reserve.")
    if evidence.distance[method][s] > blending.TOLERATED_DISTANCE + 0.5:
        words.append("It stands far from the other methods and from case reserves.")
    return " ".join(words)


def _record(
    now: Estimates,
    evidence: Evidence,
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
            source[s, o], reason[s, o] = "default", _reason(evidence, method, s, o)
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
