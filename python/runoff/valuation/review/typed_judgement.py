"""Does what the actuary typed do what they will think it does?"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from runoff.assumptions import TAIL
from runoff.findings import Finding
from runoff.methods.arrays import Floats, divide, or_nil
from runoff.valuation.book import SELECTED, Context, Notes, Output, chain_ladder_of, segment_mask
from runoff.valuation.estimates import MEASURES, Estimates
from runoff.valuation.selection import Blend
from runoff.valuation.triangle_methods import cash_flows, group_of

_LITTLE = 1 / 3  # of an override's effect on its own method
_USUAL_LOSS_RATIOS = (0.05, 3)
_LEVELS = ("open_liab", "settle_ratio", "closed_liab")  # the ratios for which 1 is no change


def judgement_findings(now: Estimates, blend: Blend, context: Context) -> Iterator[Output]:
    yield from _reach(now, blend, context)
    yield from _two_tails(now, blend, context)
    yield from _premiums(now, context)
    for row in context.assumptions.state_overrides:
        low, high = (0.25, 4) if row["ratio"] in _LEVELS else (-2, 2)
        is_odd = not low <= row["value"] <= high and not row["ratio"].startswith("late")
        message = f"{row['value']:g} is unusual for {row['ratio']}."
        segments = now.triangles.segments
        yield from Notes(segments).implausible(segment_mask(row, segments) & is_odd, row, message)


def _reach(now: Estimates, blend: Blend, context: Context) -> Iterator[Finding]:
    """The methods are run again without their picks and tails, to see how much those move `selected`."""
    own, settings = context.assumptions, context.settings
    typed = {row["method"] for row in own.factor_overrides} - {SELECTED}
    typed |= {row["method"] for row in own.method_variants if row["tail"]} & set(blend.weights)
    typed |= set(map(chain_ladder_of, MEASURES)) if settings.tail != 1 or settings.incurred_tail else set()
    if not (methods := sorted(typed & set(now.cash))):
        return
    variants = [replace(row, values=row.values | {"tail": None}) for row in own.method_variants]
    bare = replace(
        context,
        assumptions=replace(own, factor_overrides=[], method_variants=variants),
        settings=replace(settings, tail=1.0, incurred_tail=None),
    )
    wanted, shape = {*methods, *blend.weights}, now.triangles.to_date.shape
    effects: dict[str, Floats] = {method: np.zeros(shape) for method in wanted}
    for members, origins, group in now.groups:
        without = cash_flows(group_of(bare, group.triangles), wanted)
        for method, (cash, _) in cash_flows(group, wanted).items():
            if cash is not None and (before := without[method].cash) is not None:
                effects[method][members, origins] = or_nil(cash.sum(-1) - before.sum(-1))

    on_own = np.array([effects[method].sum(1) for method in methods])
    most, largest = np.abs(on_own).argmax(0), np.abs(on_own).max(0)
    on_selected = sum((weight * effects[m] for m, weight in blend.reaching.items()), np.zeros(shape)).sum(1)
    share = divide(np.abs(on_selected), largest, 1.0)

    def message(i: int) -> str:
        return (
            f"Your factors and tails move {methods[most[i]]} by {on_own[most[i], i]:+,.0f}, but the selected "
            f"reserve by only {on_selected[i]:+z,.0f}, or {share[i]:.0%} of that. To make them count, give "
            "that method more weight, put the tail on the method 'selected', or choose the ultimates."
        )

    where, material = (share < _LITTLE) & (largest >= 0.5), 0.01 * np.nansum(now.reserve(SELECTED), 1)
    yield from now.triangles.notes(SELECTED).warn(
        where, "reaches_little", message, largest * (1 - share), material
    )


def _two_tails(now: Estimates, blend: Blend, context: Context) -> Iterator[Finding]:
    if not any(
        row["method"] == SELECTED and row["delay"] == TAIL for row in context.assumptions.factor_overrides
    ):
        return
    beneath = np.zeros(len(now.triangles.segments))
    for members, origins, group in now.groups:
        for method in set(blend.weights) & set(group.variants):
            if group.triangles.has(group.variants[method].measure).any():
                tail = group.pattern(method).selected[:, group.triangles.delays - 1 :].prod(1, keepdims=True)
                ultimate = (now.triangles.to_date + now.reserve(method)) * blend.weights[method]
                is_tailed = ~np.isin(blend.choices.follows, (0, 1))
                beneath[members] += np.nansum((ultimate * is_tailed)[members, origins] * (1 - 1 / tail), 1)
    message = "The tail on 'selected' is on top of its methods' own tails, which already add {:,.0f}."
    yield from now.triangles.notes(SELECTED).warn(
        np.abs(beneath) >= 0.5, "two_tails", lambda i: message.format(beneath[i]), beneath
    )


def _premiums(now: Estimates, context: Context) -> Iterator[Output]:
    """A premium in thousands, or a loss ratio of 7.5 for 75%."""
    triangles, (low, high) = now.triangles, _USUAL_LOSS_RATIOS
    if not context.assumptions.premiums:
        return
    cost = np.fmax(triangles.to_date, triangles.latest("incurred"))
    for row in context.assumptions.premiums:
        hit, ratio = triangles.covered_by(row), row["expected_loss_ratio"]
        if ratio is not None and not low <= ratio <= high:
            message = f"an expected loss ratio of {ratio:.0%} is unusual."
            yield from triangles.notes().implausible(hit.any(1), row, message)
        if row["premium"] is not None:
            message = "that origin has already cost over ten times this premium."
            yield from triangles.notes().implausible(
                (hit & (cost > 10 * row["premium"])).any(1), row, message
            )
