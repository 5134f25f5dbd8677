"""The selected reserve: the default weights, then the actuary's weights, and then the actuary's choices."""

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
from runoff.valuation.selection.weights import Weights, blended, candidate_methods, starting_weights

_WEIGHT_TOLERANCE = 1.5e-3  # so that three weights of 0.333 count as adding up to 1


@dataclass(frozen=True)
class Blend:
    weights: Weights
    rows: dict[str, np.ndarray]  # method -> the actuary's row behind each `[segment, origin]`, or None
    choices: Choices
    outputs: list[Output]  # the judgement that was applied, and what the choices did

    @property
    def effective_weights(self) -> Weights:
        """The share of a change in each method's reserve that would reach the selected reserve."""
        return {method: weight * self.choices.pass_through for method, weight in self.weights.items()}


def methods_needed(context: Context) -> frozenset[str]:
    """Name the methods that can have a weight, by default or from the actuary."""
    return candidate_methods() | {row["method"] for row in context.assumptions.selection_weights}


def select(estimates: Estimates, default_weights: Weights, context: Context) -> Blend:
    """Blend the methods, and add the selected cash flows to `estimates`."""
    # Judgement can stop a method, or let one run that could not, as a tail does for a lone origin.
    weights = {
        method: weight * estimates.ran(method)[:, None]
        for method, weight in default_weights.items()
        if method in estimates.cash
    }
    unweighted = sum(weights.values(), np.zeros(estimates.triangles.to_date.shape)) == 0
    for method, weight in starting_weights(estimates).items():
        weights[method] = np.where(unweighted, weight, weights.get(method, 0.0))
    weights = blending.normalised(weights)

    rows, applied = _override_weights(estimates, weights, context)
    estimates.cash[SELECTED] = blended(estimates, weights)
    choices = Choices(estimates, context)
    return Blend(weights, rows, choices, [*applied, *choices.outputs])


def _override_weights(
    estimates: Estimates, weights: Weights, context: Context
) -> tuple[dict[str, np.ndarray], list[Applied]]:
    """Write the table selection_weights into `weights`. Return the row behind each weight, and its uses."""
    triangles = estimates.triangles
    row_sets = defaultdict(list)
    for row in context.assumptions.selection_weights:
        row_sets[row["segment"], row["basis"], row["origin"]].append(row)

    source_rows: dict[str, np.ndarray] = defaultdict(lambda: np.full(triangles.to_date.shape, None))
    applied = []
    for rows in sorted(row_sets.values(), key=lambda rows: rows[0].narrowness("origin", "segment", "basis")):
        _check_weights(rows)
        first = rows[0]
        if not first.covers(basis=triangles.basis):
            continue
        covered = triangles.covered_by(first) & triangles.present
        all_ran = np.all([estimates.ran(row["method"]) for row in rows], 0)[:, None]
        for segment in triangles.segments[(covered & ~all_ran).any(1)]:
            message = (
                f"{first.location}: these weights name a method that did not run for segment '{segment}' "
                f"on the {triangles.basis} basis."
            )
            # Rows that name a basis must work on it. check_applied lets the others fail on a whole basis.
            optional_basis = None if first["basis"] else triangles.basis
            applied.append(Applied(first, [segment], optional_basis, unmet=message))
        covered &= all_ran
        if not covered.any():
            continue

        for method in weights:
            weights[method][covered] = 0.0
            source_rows[method][covered] = None
        total = sum(row["weight"] for row in rows)
        for row in rows:
            applied.append(Applied(row, triangles.segments[covered.any(1)], triangles.basis))
            weights.setdefault(row["method"], np.zeros(covered.shape))[covered] = row["weight"] / total
            source_rows[row["method"]][covered] = row
    return source_rows, applied


def _check_weights(rows: list[Row]) -> None:
    total = sum(row["weight"] for row in rows)
    repeats_a_method = len({row["method"] for row in rows}) < len(rows)
    if abs(total - 1) > _WEIGHT_TOLERANCE or repeats_a_method:
        raise InputError(
            f"{rows[0].location}: the weights for this segment, basis and origin add up to {total:g}. "
            "They must add up to 1, with one row for each method."
        )


def weight_rows(
    estimates: Estimates, blend: Blend, default_reasons: dict[str, np.ndarray]
) -> Iterator[Output]:
    triangles = estimates.triangles
    has_reserve = ~np.isnan(estimates.reserve(SELECTED))
    for method, weight in blend.weights.items():
        reason = default_reasons.get(method, np.full(weight.shape, None))
        reason = np.where(reason.astype(bool), reason, "No other method can run.")
        source = np.full(weight.shape, "default", object)
        for segment, origin in np.argwhere(blend.rows[method]):
            row = blend.rows[method][segment, origin]
            source[segment, origin] = f"override: {row.location}"
            reason[segment, origin] = row["reason"]
        shown = has_reserve & (weight > 0)
        yield triangles.rows(
            "selection_weights", shown, method=method, weight=weight, source=source, reason=reason
        )
    message = (
        "There is no selected reserve, as neither a chain ladder nor the transitional method can "
        "run. Give selection_weights for a method that can, or choose every origin's ultimate."
    )
    yield from triangles.notes(SELECTED).warn(~has_reserve.any(1), "no_selected_reserve", message)
