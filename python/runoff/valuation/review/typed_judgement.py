"""Findings that the actuary's judgement may not do what was intended."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from runoff.assumptions import TAIL
from runoff.findings import Finding
from runoff.methods.arrays import Floats, divide, or_nil
from runoff.valuation.book import HALF_A_UNIT, SELECTED, Context, Notes, Output, chain_ladder_of, segment_mask
from runoff.valuation.estimates import MEASURES, Estimates
from runoff.valuation.events import LATE_REPORT_RATIOS
from runoff.valuation.selection import Blend
from runoff.valuation.triangle_methods import cash_flows, group_of

_LITTLE_SHARE = 1 / 3  # of an override's effect on the method that it names
_MATERIAL_SHARE = 0.01  # of the reserve
_USUAL_LOSS_RATIOS = (0.05, 3)
_MAX_COST_TO_PREMIUM = 10
_LEVEL_RATIOS = ("open_liab", "settle_ratio", "closed_liab")  # the ratios for which 1 is no change
_USUAL_LEVEL_RATIOS = (0.25, 4)
_USUAL_OTHER_RATIOS = (-2, 2)


def judgement_findings(estimates: Estimates, blend: Blend, context: Context) -> Iterator[Output]:
    yield from _reaches_little(estimates, blend, context)
    yield from _two_tails(estimates, blend, context)
    yield from _premium_warnings(estimates, context)
    for row in context.assumptions.state_overrides:
        low, high = _USUAL_LEVEL_RATIOS if row["ratio"] in _LEVEL_RATIOS else _USUAL_OTHER_RATIOS
        is_odd = not low <= row["value"] <= high and row["ratio"] not in LATE_REPORT_RATIOS
        message = f"{row['value']:g} is unusual for {row['ratio']}."
        segments = estimates.triangles.segments
        yield from Notes(segments).implausible(segment_mask(row, segments) & is_odd, row, message)


def _reaches_little(estimates: Estimates, blend: Blend, context: Context) -> Iterator[Finding]:
    """Warn where picks and tails move their method much more than they move the selected reserve."""
    methods = sorted(_methods_with_picks_or_tails(blend, context) & set(estimates.cash))
    if not methods:
        return
    effects = _effects_of_picks_and_tails(estimates, {*methods, *blend.weights}, context)

    on_methods = np.array([effects[method].sum(1) for method in methods])  # [method, segment]
    most_moved = np.abs(on_methods).argmax(0)
    largest = np.abs(on_methods).max(0)
    by_origin = np.zeros(estimates.triangles.to_date.shape)
    for method, weight in blend.effective_weights.items():
        by_origin += weight * effects[method]
    on_selected = by_origin.sum(1)
    share = divide(np.abs(on_selected), largest, 1.0)

    def message(i: int) -> str:
        return (
            f"Your factors and tails move {methods[most_moved[i]]} by {on_methods[most_moved[i], i]:+,.0f}, "
            f"but the selected reserve by only {on_selected[i]:+z,.0f}, or {share[i]:.0%} of that. "
            "To make them count, give that method more weight, put the tail on the method 'selected', "
            "or choose the ultimates."
        )

    is_little = (share < _LITTLE_SHARE) & (largest >= HALF_A_UNIT)
    material = _MATERIAL_SHARE * np.nansum(estimates.reserve(SELECTED), 1)
    notes = estimates.triangles.notes(SELECTED)
    yield from notes.warn(is_little, "reaches_little", message, largest * (1 - share), material)


def _methods_with_picks_or_tails(blend: Blend, context: Context) -> set[str]:
    methods = {row["method"] for row in context.assumptions.factor_overrides} - {SELECTED}
    for row in context.assumptions.method_variants:
        if row["tail"] and row["method"] in blend.weights:
            methods.add(row["method"])
    if context.settings.tail != 1 or context.settings.incurred_tail:
        methods.update(map(chain_ladder_of, MEASURES))
    return methods


def _effects_of_picks_and_tails(
    estimates: Estimates, methods: set[str], context: Context
) -> dict[str, Floats]:
    """Run the methods again without picks and tails, to find what those add `[segment, origin]` to each."""
    assumptions = context.assumptions
    variants = [replace(row, values=row.values | {"tail": None}) for row in assumptions.method_variants]
    without_overrides = replace(
        context,
        assumptions=replace(assumptions, factor_overrides=[], method_variants=variants),
        settings=replace(context.settings, tail=1.0, incurred_tail=None),
    )
    effects: dict[str, Floats] = {method: np.zeros(estimates.triangles.to_date.shape) for method in methods}
    for members, origins, group in estimates.groups:
        flows_without = cash_flows(group_of(without_overrides, group.triangles), methods)
        for method, (cash, _) in cash_flows(group, methods).items():
            if cash is None:
                continue
            cash_without = flows_without[method].cash
            if cash_without is not None:
                effects[method][members, origins] = or_nil(cash.sum(-1) - cash_without.sum(-1))
    return effects


def _two_tails(estimates: Estimates, blend: Blend, context: Context) -> Iterator[Finding]:
    """Warn where a tail on the method `selected` comes on top of the tails of the methods in the blend."""
    overrides = context.assumptions.factor_overrides
    if not any(row["method"] == SELECTED and row["delay"] == TAIL for row in overrides):
        return
    triangles = estimates.triangles
    has_selected_tail = ~np.isin(blend.choices.pass_through, (0, 1))
    in_method_tails = np.zeros(len(triangles.segments))
    for members, origins, group in estimates.groups:
        for method in sorted(set(blend.weights) & set(group.variants)):
            if not group.triangles.has(group.variants[method].measure).any():
                continue
            tail = group.pattern(method).selected[:, group.triangles.delays - 1 :].prod(1, keepdims=True)
            ultimate = (triangles.to_date + estimates.reserve(method)) * blend.weights[method]
            under_selected_tail = (ultimate * has_selected_tail)[members, origins]
            in_method_tails[members] += np.nansum(under_selected_tail * (1 - 1 / tail), 1)

    def message(i: int) -> str:
        return (
            "The tail on 'selected' is on top of its methods' own tails, "
            f"which already add {in_method_tails[i]:,.0f}."
        )

    has_two_tails = np.abs(in_method_tails) >= HALF_A_UNIT
    yield from triangles.notes(SELECTED).warn(has_two_tails, "two_tails", message, in_method_tails)


def _premium_warnings(estimates: Estimates, context: Context) -> Iterator[Output]:
    """Catch a premium that was typed in thousands, or a loss ratio of 7.5 for 75%."""
    if not context.assumptions.premiums:
        return
    triangles = estimates.triangles
    low, high = _USUAL_LOSS_RATIOS
    cost = np.fmax(triangles.to_date, triangles.latest("incurred"))
    for row in context.assumptions.premiums:
        covered = triangles.covered_by(row)
        ratio = row["expected_loss_ratio"]
        if ratio is not None and not low <= ratio <= high:
            message = f"an expected loss ratio of {ratio:.0%} is unusual."
            yield from triangles.notes().implausible(covered.any(1), row, message)
        if row["premium"] is not None:
            is_too_small = (covered & (cost > _MAX_COST_TO_PREMIUM * row["premium"])).any(1)
            message = "that origin has already cost over ten times this premium."
            yield from triangles.notes().implausible(is_too_small, row, message)
