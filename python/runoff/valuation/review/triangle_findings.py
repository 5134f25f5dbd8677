"""Findings about the triangles themselves and what they put at stake."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from runoff.errors import listing
from runoff.findings import Finding
from runoff.methods import snapshots, unreported
from runoff.methods.arrays import Flags, Floats, or_nil
from runoff.methods.link_ratios import link_ratios
from runoff.methods.outliers import effect_on_reserve, outlying_ratios
from runoff.methods.settlement_speed import settling_shift, speed_shift
from runoff.periods import first_day, last_day
from runoff.valuation.book import SELECTED, Context, Notes, Triangles, chain_ladder_of
from runoff.valuation.estimates import MEASURES, Estimates
from runoff.valuation.selection import Weights
from runoff.valuation.triangle_methods import Group

_CLEAR = 3.5  # standard deviations
# Of the reserve. A typed triangle's odd cell may be a slip; in claims it is a real claim.
_MATERIAL = {True: 0.05, False: 0.01}


class Stakes(NamedTuple):
    """What a group of segments' selected reserve rests on."""

    material: Floats  # [segment]: less than this is not worth a warning
    weight: dict[str, Floats]  # [segment, origin] for paid and incurred


def triangle_findings(now: Estimates, weights: Weights, context: Context) -> Iterator[Finding]:
    triangles, on_measure = (
        now.triangles,
        defaultdict[str, Floats](lambda: np.zeros(now.triangles.to_date.shape)),
    )
    material = _MATERIAL[triangles.from_claims] * np.abs(np.nansum(now.reserve(SELECTED), 1))
    for method, weight in weights.items():
        on_measure[now.family(method)] += weight
    for members, origins, group in now.groups:
        stakes = Stakes(material[members], {name: on_measure[name][members, origins] for name in MEASURES})
        yield from _shape(group.triangles, stakes)
        yield from _part_origin(group)
        yield from _tail(group, stakes)
        yield from _outliers(group, stakes)
    yield from _settlement_speed(now, np.nansum(on_measure["paid"] * now.reserve("paid_chain_ladder"), 1))
    yield from _snapshots(now)
    yield from _reporting(now)
    rate = context.future_inflation(triangles.segments, triangles.valuation)
    yield from Notes(triangles.segments).note(
        context.prices.indexed(triangles.segments) & (context.settings.future_inflation is None),
        "future_inflation_assumed",
        lambda i: f"future_inflation is not set, so the index's recent {rate[i]:.2%} a year continues.",
    )


def _shape(triangles: Triangles, stakes: Stakes) -> Iterator[Finding]:
    delay, last, known = triangles.delay, triangles.delays - 1, ~np.isnan(triangles.base)
    material = stakes.material if triangles.from_claims else None

    def origins(where: Flags, code: str, message: str, amount: Floats | None = None) -> Iterator[Finding]:
        named = [listing(map(first_day, triangles.origins[own])) for own in where]
        return triangles.notes().warn(
            np.any(where, 1), code, lambda i: message.format(named[i]), amount, material
        )

    yield from origins(delay < 0, "absent_origin", "There are no cells, and so no reserve, for origin {}.")
    message = "Origin {} stops short of the latest diagonal, and is projected from its last cell."
    yield from origins((delay >= 0) & (delay < np.minimum(triangles.due, last)), "stale_origin", message)
    # The newest accident origin may have claims that are not yet reported.
    is_newest = (triangles.due == 0) & (triangles.basis == "accident")
    nil = (triangles.to_date == 0) & (delay < last) & ((triangles.latest("reported_count") != 0) | is_newest)
    usual = np.nansum(np.abs(triangles.to_date), 1) / np.maximum(triangles.present.sum(1), 1)
    message = "Origin {} has nothing paid to date, so methods that multiply it give it no reserve."
    yield from origins(nil, "nil_on_diagonal", message, usual * (nil * stakes.weight["paid"]).sum(1))
    if not triangles.from_claims:
        is_prior = (np.arange(len(triangles.origins)) == 0) & (known.sum(-1) <= 1)
        message = (
            "Origin {} has blank cells before its latest. They are unknown, not zero, and give no ratios."
        )
        yield from origins((known.sum(-1) <= delay) & ~is_prior, "unknown_cells", message)
        message = "Cumulative paid falls in origin {}. Falls count as recoveries."
        yield from origins(np.any(np.diff(triangles.cells["paid"]) < 0, -1), "falling_paid", message)
        totals = np.array([name.lower() in ("total", "grand total") for name in triangles.segments])
        message = "This segment looks like a total of the others, which sums would count twice."
        yield from Notes(triangles.segments).warn(totals, "total_as_segment", message)
    message = "There is no paid, so only ultimate and ibnr are known, and ranges are of ibnr."
    yield from triangles.notes().warn(~triangles.has("paid"), "no_paid", message)


def _part_origin(group: Group) -> Iterator[Finding]:
    triangles, due, measure = group.triangles, group.triangles.due[-1], group.triangles.base_measure
    if triangles.finished[-1]:
        return
    newest = first_day(triangles.origins[-1])
    share = triangles.exposed(triangles.delays + 1)[:, min(due, triangles.delays)]
    growth = group.pattern(chain_ladder_of(measure)).selected[:, max(due, 0) :].prod(1)

    def doubt(i: int) -> str:
        return (
            f"By this age, earlier origins had paid {1 / growth[i]:.0%} of their cost, though only "
            f"{share[i]:.0%} of their claims should have happened. Origin {newest} has "
            "only the least reserve that fits. Check that the ages are right."
        )

    is_doubtful = (growth >= 1) & (growth * share < 1) & (measure == "paid")
    yield from triangles.notes().warn(is_doubtful, "part_origin_doubtful", doubt)
    message = "Origin {} is unfinished, and is reserved for the {:.0%} of its claims that have happened."
    yield from triangles.notes().note(True, "part_origin", lambda i: message.format(newest, share[i]))


def _tail(group: Group, stakes: Stakes) -> Iterator[Finding]:
    triangles, settings, last = group.triangles, group.context.settings, group.triangles.delays - 1
    if not triangles.has("paid").any() or not last:
        return
    selected = group.pattern("paid_chain_ladder").selected
    last_year = selected[:, max(last - triangles.per_year, 0) : last].prod(1)
    yield from triangles.notes().warn(
        (selected[:, last:].prod(1) == 1) & (last_year > 1.01),
        "no_tail",
        lambda i: (
            f"Paid still grew {last_year[i] - 1:.1%} in the oldest year of development, "
            "but there is no tail, so methods on paid are likely to fall short."
        ),
        (last_year - 1) * np.nansum(triangles.to_date, 1) * stakes.weight["paid"].mean(1),
        stakes.material if triangles.from_claims else None,
    )
    is_shared = triangles.has("incurred") & (settings.tail != 1) & (settings.incurred_tail is None)
    message = "The setting tail also applies to incurred, which usually needs less. Set incurred_tail."
    yield from Notes(triangles.segments).warn(is_shared, "tail_shared", message)


def _outliers(group: Group, stakes: Stakes) -> Iterator[Finding]:
    """Heavy tails make stray ratios common, so only those that move the selected reserve are told."""
    triangles = group.triangles
    for measure in (name for name in MEASURES if triangles.has(name).any() and triangles.delays > 1):
        pattern = group.pattern(chain_ladder_of(measure))
        (flagged, median), ratios = outlying_ratios(pattern.triangle), link_ratios(pattern.triangle)
        effect = effect_on_reserve(pattern.triangle, pattern.used, pattern.factors, stakes.weight[measure])
        size = or_nil(np.abs(effect)) * flagged
        for i, count in enumerate((size > stakes.material[:, None, None]).sum((1, 2))):
            largest, notes = (
                np.argsort(-size[i], axis=None)[: min(count, 3)],
                Notes(triangles.segments[[i]], triangles.basis),
            )
            for origin, delay in zip(*np.unravel_index(largest, size[i].shape), strict=True):
                message = (
                    f"Origin {first_day(triangles.origins[origin])}, delay {delay}: the {measure} link "
                    f"ratio is {ratios[i, origin, delay]:.3f} against a median of {median[i, delay]:.3f}. "
                    "Check that cell and the next."
                )
                yield from notes.warn(True, "outlying_cell", message, effect[[i], origin, delay])


def _settlement_speed(now: Estimates, on_paid: Floats) -> Iterator[Finding]:
    triangles = now.triangles
    if now.states:
        # Months of delay compare like with like, where a year's claims may be young or old for it.
        cohorts = now.states.method.cohorts
        states = snapshots.spread(cohorts.states, cohorts.seen)
        reports = now.states.method.experience.reports
        is_own = ~reports.left_out & (reports.count > 2 / 3 * states.diagonal(states.claim_count))[..., None]
        shift, score = settling_shift(
            states.settling_count * is_own, states.open_count * is_own, states.age, cohorts.per_year
        )
        found = (np.abs(score) > _CLEAR) & (np.abs(shift) > 0.1)
        found &= ~now.states.method.experience.purged.any(1)
        # A claim that came and went between snapshots was never seen open, so rates do not compare.
        found &= cohorts.seen.mean() > 0.9
        evidence = "{:.0%} {} closed in the last year than earlier years imply"
        more_or_fewer = "more", "fewer"
    else:
        given = triangles.cells["reported_count"]
        reported = np.where(np.isnan(given), triangles.cells["ultimate_count"], given)
        on_diagonal = (triangles.periods == triangles.valuation).astype(float)
        shift, score = speed_shift(triangles.cells["closed_count"], reported, on_diagonal)
        found = (np.abs(score) > 2.33) & (np.abs(shift) > 0.03)
        evidence = "{:.0%} {} are open than earlier diagonals imply"
        more_or_fewer = "fewer", "more"

    def message(i: int) -> str:
        slower = int(shift[i] < 0)
        return (
            f"Claims are settling {'more slowly' if slower else 'faster'} than before: "
            f"{evidence.format(abs(shift[i]), more_or_fewer[slower])}. "
            "Methods on paid are distorted; compare settlement_adjusted."
        )

    yield from triangles.notes().warn(found, "settlement_speed", message, shift * on_paid)


def _reporting(now: Estimates) -> Iterator[Finding]:
    if now.states and now.states.unreported:
        late = unreported.share_reported_late(now.states.method.experience.reports.by_lag)
        message = (
            "Claims are still being reported at the longest delays that this book has seen, so every "
            "method is likely to miss some unreported claims, and the range does not allow for them."
        )
        triangles, stake = now.triangles, np.nansum(now.reserve(SELECTED), 1)
        yield from triangles.notes().warn(late > 0.1, "reporting_unfinished", message, stake)


def _snapshots(now: Estimates) -> Iterator[Finding]:
    triangles = now.triangles
    if len(triangles.uneven) > 1:
        message = (
            f"The diagonals are not evenly spaced: the last two are {last_day(triangles.uneven[-2])} and "
            f"{last_day(triangles.uneven[-1])}. For the triangle methods, earlier ones are interpolated to "
            "whole steps before the latest. That smooths their link ratios, and leaves fewer backtests."
        )
        yield from Notes(triangles.segments).warn(True, "uneven_diagonals", message)
    if (
        now.states
        and now.states.method.experience.is_adjusted
        and (gap := now.states.method.cohorts.longest_gap) > 1
    ):
        message = (
            f"Snapshots are up to {gap * now.states.method.cohorts.grain} months apart. The transitional "
            "method spreads each one's movements over the periods since the last."
        )
        yield from Notes(triangles.segments).note(True, "uneven_snapshots", message)
