"""The selected reserve: the default weights, then the actuary's own, and then their choices."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from runoff.assumptions import Row
from runoff.errors import InputError
from runoff.methods import blending
from runoff.valuation.book import SELECTED, Applied, Context, Output
from runoff.valuation.estimates import Estimates
from runoff.valuation.selection.choices import Choices
from runoff.valuation.selection.weights import Weights, blended, candidates, starting_weights


@dataclass(frozen=True)
class Blend:
    weights: Weights
    rows: dict[str, np.ndarray]  # method -> the actuary's row behind each `[segment, origin]`, or None
    choices: Choices
    outputs: list[Output]  # the judgement that was applied, and what the choices did

    @property
    def reaching(self) -> Weights:
        """How much of a change in each method's reserve would reach the selected one."""
        return {method: weight * self.choices.follows for method, weight in self.weights.items()}


def methods_needed(context: Context) -> frozenset[str]:
    return candidates() | {row["method"] for row in context.assumptions.selection_weights}


def select(now: Estimates, default: Weights, context: Context) -> Blend:
    """Add the selected cash flows to `now`."""
    # Judgement can stop a method, or let one run that could not, as a tail does for a lone origin.
    weights = {m: weight * now.ran(m)[:, None] for m, weight in default.items() if m in now.cash}
    unweighted = sum(weights.values(), np.zeros(now.triangles.to_date.shape)) == 0
    for method, weight in starting_weights(now).items():
        weights[method] = np.where(unweighted, weight, weights.get(method, 0.0))
    weights = blending.normalised(weights)
    rows, applied = _put_own_weights(now, weights, context)
    now.cash[SELECTED] = blended(now, weights)
    choices = Choices(now, context)
    return Blend(weights, rows, choices, [*applied, *choices.outputs])


def _put_own_weights(
    now: Estimates, weights: Weights, context: Context
) -> tuple[dict[str, np.ndarray], list[Applied]]:
    triangles, sets, applied = now.triangles, defaultdict(list), []
    for row in context.assumptions.selection_weights:
        sets[row["segment"], row["basis"], row["origin"]].append(row)
    chosen: dict[str, np.ndarray] = defaultdict(lambda: np.full(triangles.to_date.shape, None))
    for rows in sorted(sets.values(), key=lambda rows: rows[0].narrowness("origin", "segment", "basis")):
        _check_weights(rows)
        first = rows[0]
        hit = triangles.covered_by(first) & triangles.present
        able = np.all([now.ran(row["method"]) for row in rows], 0)[:, None]
        if not first.covers(basis=triangles.basis):
            continue
        for segment in triangles.segments[(hit & ~able).any(1)]:
            why = f"did not run for segment '{segment}' on the {triangles.basis} basis."
            applied.append(
                Applied(
                    first,
                    [segment],
                    None if first["basis"] else triangles.basis,
                    f"{first.location}: these weights name a method that {why}",
                )
            )
        hit &= able
        for method in weights:
            weights[method][hit], chosen[method][hit] = 0.0, None
        total = sum(row["weight"] for row in rows)
        for row in rows if hit.any() else []:
            applied.append(Applied(row, triangles.segments[hit.any(1)], triangles.basis))
            weights.setdefault(row["method"], np.zeros(hit.shape))[hit] = row["weight"] / total
            chosen[row["method"]][hit] = row
    return chosen, applied


def _check_weights(rows: list[Row]) -> None:
    total = sum(row["weight"] for row in rows)
    if abs(total - 1) > 1.5e-3 or len({row["method"] for row in rows}) < len(rows):
        raise InputError(
            f"{rows[0].location}: the weights for this segment, basis and origin add up to {total:g}. "
            "They must add up to 1, with one row for each method."
        )


def weight_rows(now: Estimates, blend: Blend, default_reasons: dict[str, np.ndarray]) -> Iterator[Output]:
    triangles, reserved = now.triangles, ~np.isnan(now.reserve(SELECTED))
    for method, weight in blend.weights.items():
        reason = default_reasons.get(method, np.full(weight.shape, None))
        reason = np.where(reason.astype(bool), reason, "No other method can run.")
        source = np.full(weight.shape, "default", object)
        for at in zip(*np.nonzero(blend.rows[method]), strict=True):
            source[at], reason[at] = (
                f"override: {blend.rows[method][at].location}",
                blend.rows[method][at]["reason"],
            )
        shown = reserved & (weight > 0)
        yield triangles.rows(
            "selection_weights", shown, method=method, weight=weight, source=source, reason=reason
        )
    message = (
        "There is no selected reserve, as neither a chain ladder nor the transitional method can "
        "run. Give selection_weights for a method that can, or choose every origin's ultimate."
    )
    yield from triangles.notes(SELECTED).warn(~reserved.any(1), "no_selected_reserve", message)
