"""Findings about the triangles themselves with the amount of reserve that each affects."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from runoff.errors import listing
from runoff.findings import Finding
from runoff.methods import unreported
from runoff.methods.arrays import Flags, Floats, or_nil
from runoff.methods.link_ratios import link_ratios
from runoff.methods.outliers import effect_on_reserve, outlying_ratios
from runoff.periods import first_day, last_day
from runoff.valuation.book import SELECTED, Context, Notes, Triangles, chain_ladder_of
from runoff.valuation.estimates import MEASURES, Estimates
from runoff.valuation.review.settlement_speed import settlement_speed_findings
from runoff.valuation.selection import Weights
from runoff.valuation.triangle_methods import Group

# The share of the reserve that is worth a warning. It is lower for a triangle, where an odd cell may be a
# typing error. In claims, an odd cell is a real claim.
_MATERIAL_WITH_CLAIMS = 0.05
_MATERIAL_WITHOUT_CLAIMS = 0.01
_STILL_GROWING = 1.01  # paid that grows by more than this in its oldest year needs a tail
_MAX_OUTLIERS = 3  # reported for each segment and measure
_MAX_SHARE_REPORTED_LATE = 0.1


class Reliance(NamedTuple):
    """What the selected reserve of a group of segments rests on."""

    material: Floats  # [segment]: a smaller amount is not worth a warning
    weight: dict[str, Floats]  # measure -> the weight `[segment, origin]` of the methods on it


def triangle_findings(estimates: Estimates, weights: Weights, context: Context) -> Iterator[Finding]:
    triangles = estimates.triangles
    material_share = _MATERIAL_WITH_CLAIMS if triangles.from_claims else _MATERIAL_WITHOUT_CLAIMS
    material = material_share * np.abs(np.nansum(estimates.reserve(SELECTED), 1))
    family_weights: dict[str, Floats] = defaultdict(lambda: np.zeros(triangles.to_date.shape))
    for method, weight in weights.items():
        family_weights[estimates.family(method)] += weight

    for members, origins, group in estimates.groups:
        group_weights = {measure: family_weights[measure][members, origins] for measure in MEASURES}
        reliance = Reliance(material[members], group_weights)
        yield from _shape_findings(group.triangles, reliance)
        yield from _unfinished_origin_findings(group)
        yield from _tail_findings(group, reliance)
        for measure in MEASURES:
            yield from _outlier_findings(group, measure, reliance)
    reserve_on_paid = np.nansum(family_weights["paid"] * estimates.reserve("paid_chain_ladder"), 1)
    yield from settlement_speed_findings(estimates, reserve_on_paid)
    yield from _snapshot_findings(estimates)
    yield from _reporting_findings(estimates)
    yield from _inflation_findings(triangles, context)


def _shape_findings(triangles: Triangles, reliance: Reliance) -> Iterator[Finding]:
    delay = triangles.delay
    last_delay = triangles.delays - 1
    material = reliance.material if triangles.from_claims else None

    def warn_of_origins(
        where: Flags, code: str, template: str, amount: Floats | None = None
    ) -> Iterator[Finding]:
        def message(i: int) -> str:
            return template.format(listing(map(first_day, triangles.origins[where[i]])))

        return triangles.notes().warn(np.any(where, 1), code, message, amount, material)

    message = "There are no cells, and so no reserve, for origin {}."
    yield from warn_of_origins(~triangles.present, "absent_origin", message)

    is_stale = triangles.present & (delay < np.minimum(triangles.due, last_delay))
    message = "Origin {} stops short of the latest diagonal, and is projected from its last cell."
    yield from warn_of_origins(is_stale, "stale_origin", message)

    may_have_claims = triangles.latest("reported_count") != 0
    if triangles.basis == "accident":
        # The newest accident origin may have claims that are not yet reported.
        may_have_claims |= triangles.due == 0
    nothing_paid = (triangles.to_date == 0) & (delay < last_delay) & may_have_claims
    average_paid = np.nansum(np.abs(triangles.to_date), 1) / np.maximum(triangles.present.sum(1), 1)
    amount = average_paid * (nothing_paid * reliance.weight["paid"]).sum(1)
    message = "Origin {} has nothing paid to date, so methods that multiply it give it no reserve."
    yield from warn_of_origins(nothing_paid, "nil_on_diagonal", message, amount)

    if not triangles.from_claims:
        known_cells = (~np.isnan(triangles.base)).sum(-1)
        is_prior = (np.arange(len(triangles.origins)) == 0) & (known_cells <= 1)
        message = (
            "Origin {} has blank cells before its latest. They are unknown, not zero, and give no ratios."
        )
        yield from warn_of_origins((known_cells <= delay) & ~is_prior, "unknown_cells", message)

        paid_falls = np.any(np.diff(triangles.cells["paid"]) < 0, -1)
        message = "Cumulative paid falls in origin {}. Falls count as recoveries."
        yield from warn_of_origins(paid_falls, "falling_paid", message)

        is_total = np.array([name.lower() in ("total", "grand total") for name in triangles.segments])
        message = "This segment looks like a total of the others, which sums would count twice."
        yield from Notes(triangles.segments).warn(is_total, "total_as_segment", message)

    message = "There is no paid, so only ultimate and ibnr are known, and ranges are of ibnr."
    yield from triangles.notes().warn(~triangles.has("paid"), "no_paid", message)


def _unfinished_origin_findings(group: Group) -> Iterator[Finding]:
    triangles = group.triangles
    if triangles.finished[-1]:
        return
    origin = first_day(triangles.origins[-1])
    share = triangles.newest_origin_exposed
    selected = group.pattern(chain_ladder_of(triangles.base_measure)).selected
    to_ultimate = selected[:, max(triangles.due[-1], 0) :].prod(1)

    def paid_too_soon(i: int) -> str:
        return (
            f"By this age, earlier origins had paid {1 / to_ultimate[i]:.0%} of their cost, though only "
            f"{share[i]:.0%} of their claims should have happened. Origin {origin} has "
            "only the least reserve that fits. Check that the ages are right."
        )

    def unfinished(i: int) -> str:
        return (
            f"Origin {origin} is unfinished, and is reserved for the {share[i]:.0%} of its claims "
            "that have happened."
        )

    if triangles.base_measure == "paid":
        is_paid_too_soon = (to_ultimate >= 1) & (to_ultimate * share < 1)
        yield from triangles.notes().warn(is_paid_too_soon, "part_origin_doubtful", paid_too_soon)
    yield from triangles.notes().note(True, "part_origin", unfinished)


def _tail_findings(group: Group, reliance: Reliance) -> Iterator[Finding]:
    triangles = group.triangles
    settings = group.context.settings
    steps = triangles.delays - 1
    if not triangles.has("paid").any() or not steps:
        return
    selected = group.pattern("paid_chain_ladder").selected
    oldest_year_factor = selected[:, max(steps - triangles.per_year, 0) : steps].prod(1)
    has_no_tail = selected[:, steps:].prod(1) == 1

    def still_growing(i: int) -> str:
        return (
            f"Paid still grew {oldest_year_factor[i] - 1:.1%} in the oldest year of development, "
            "but there is no tail, so methods on paid are likely to fall short."
        )

    needs_tail = has_no_tail & (oldest_year_factor > _STILL_GROWING)
    amount = (oldest_year_factor - 1) * np.nansum(triangles.to_date, 1) * reliance.weight["paid"].mean(1)
    material = reliance.material if triangles.from_claims else None
    yield from triangles.notes().warn(needs_tail, "no_tail", still_growing, amount, material)

    if settings.tail != 1 and settings.incurred_tail is None:
        message = "The setting tail also applies to incurred, which usually needs less. Set incurred_tail."
        yield from Notes(triangles.segments).warn(triangles.has("incurred"), "tail_shared", message)


def _outlier_findings(group: Group, measure: str, reliance: Reliance) -> Iterator[Finding]:
    """Heavy tails make stray ratios common, so only those that move the selected reserve are reported."""
    triangles = group.triangles
    if not triangles.has(measure).any() or triangles.delays < 2:
        return
    pattern = group.pattern(chain_ladder_of(measure))
    is_outlier, median = outlying_ratios(pattern.triangle)
    ratios = link_ratios(pattern.triangle)
    effect = effect_on_reserve(pattern.triangle, pattern.used, pattern.factors, reliance.weight[measure])
    size = or_nil(np.abs(effect)) * is_outlier
    material_counts = (size > reliance.material[:, None, None]).sum((1, 2))
    for i, count in enumerate(material_counts):
        notes = Notes(triangles.segments[[i]], triangles.basis)
        largest = np.argsort(-size[i], axis=None)[: min(count, _MAX_OUTLIERS)]
        for origin, delay in zip(*np.unravel_index(largest, size[i].shape), strict=True):
            message = (
                f"Origin {first_day(triangles.origins[origin])}, delay {delay}: the {measure} link "
                f"ratio is {ratios[i, origin, delay]:.3f} against a median of {median[i, delay]:.3f}. "
                "Check that cell and the next."
            )
            yield from notes.warn(True, "outlying_cell", message, effect[[i], origin, delay])


def _reporting_findings(estimates: Estimates) -> Iterator[Finding]:
    if not (estimates.states and estimates.states.unreported):
        return
    late_share = unreported.share_reported_late(estimates.states.method.experience.reports.by_lag)
    message = (
        "Claims are still being reported at the longest delays that this book has seen, so every "
        "method is likely to miss some unreported claims, and the range does not allow for them."
    )
    reserve = np.nansum(estimates.reserve(SELECTED), 1)
    is_unfinished = late_share > _MAX_SHARE_REPORTED_LATE
    yield from estimates.triangles.notes().warn(is_unfinished, "reporting_unfinished", message, reserve)


def _snapshot_findings(estimates: Estimates) -> Iterator[Finding]:
    triangles = estimates.triangles
    if len(triangles.uneven) > 1:
        message = (
            f"The diagonals are not evenly spaced: the last two are {last_day(triangles.uneven[-2])} and "
            f"{last_day(triangles.uneven[-1])}. For the triangle methods, earlier ones are interpolated to "
            "whole steps before the latest. That smooths their link ratios, and leaves fewer backtests."
        )
        yield from Notes(triangles.segments).warn(True, "uneven_diagonals", message)
    if not (estimates.states and estimates.states.method.experience.is_adjusted):
        return
    cohorts = estimates.states.method.cohorts
    if cohorts.longest_gap > 1:
        message = (
            f"Snapshots are up to {cohorts.longest_gap * cohorts.grain} months apart. The transitional "
            "method spreads each one's movements over the periods since the last."
        )
        yield from Notes(triangles.segments).note(True, "uneven_snapshots", message)


def _inflation_findings(triangles: Triangles, context: Context) -> Iterator[Finding]:
    if context.settings.future_inflation is not None:
        return
    rate = context.future_inflation(triangles.segments, triangles.valuation)

    def message(i: int) -> str:
        return f"future_inflation is not set, so the index's recent {rate[i]:.2%} a year continues."

    has_index = context.prices.indexed(triangles.segments)
    yield from Notes(triangles.segments).note(has_index, "future_inflation_assumed", message)
