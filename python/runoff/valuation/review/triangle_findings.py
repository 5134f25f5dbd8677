"""Findings about the triangles themselves and what they put at stake."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from runoff.errors import listing
from runoff.findings import Finding
from runoff.methods import snapshots, unreported
from runoff.methods.arrays import Flags, Floats, latest, or_nil
from runoff.methods.link_ratios import link_ratios
from runoff.methods.outliers import effect_on_reserve, outlying_ratios
from runoff.methods.settlement_speed import settling_shift, speed_shift
from runoff.periods import first_day, last_day
from runoff.valuation.book import SELECTED, Context, Notes, chain_ladder_of
from runoff.valuation.estimates import Estimates
from runoff.valuation.selection import Weights, family
from runoff.valuation.triangle_methods import Group

_CLEAR = 3.5  # standard deviations
# Of the reserve. A typed triangle's odd cell may be a slip; in claims it is a real claim.
_MATERIAL = {True: 0.05, False: 0.01}


@dataclass(frozen=True)
class Stakes:
    """What a group of segments' selected reserve rests on."""

    material: Floats  # [segment]: less than this is not worth a warning
    weight: dict[str, Floats]  # [segment, origin] for paid and incurred

    def share(self, measure: str) -> Floats:
        """[segment]"""
        share: Floats = self.weight[measure].mean(1)
        return share


def triangle_findings(now: Estimates, weights: Weights, context: Context) -> Iterator[Finding]:
    triangles = now.triangles
    reserve = np.nansum(now.reserve(SELECTED), 1)
    on_measure = {
        measure: sum(
            (w for method, w in weights.items() if family(method) == measure),
            np.zeros(triangles.to_date.shape),
        )
        for measure in ("paid", "incurred")
    }
    for members, origins, methods in now.groups:
        stakes = Stakes(
            _MATERIAL[triangles.from_claims] * np.abs(reserve[members]),
            {name: w[members, origins] for name, w in on_measure.items()},
        )
        yield from _shape(methods, stakes)
        yield from _tail(methods, stakes, context)
        yield from _outliers(methods, stakes)
    yield from _settlement_speed(now, np.nansum(on_measure["paid"] * now.reserve("paid_chain_ladder"), 1))
    yield from _snapshots(now)
    yield from _reporting(now)
    if context.settings.future_inflation is None:
        rate = context.future_inflation(triangles.segments, triangles.valuation)
        yield from Notes(triangles.segments).note(
            context.prices.indexed(triangles.segments),
            "future_inflation_assumed",
            lambda i: f"future_inflation is not set, so the index's recent {rate[i]:.2%} a year continues.",
        )


def _shape(methods: Group, stakes: Stakes) -> Iterator[Finding]:
    triangles = methods.triangles

    def origins(where: Flags, code: str, message: str, amount: Floats | None = None) -> Iterator[Finding]:
        yield from triangles.notes().warn(
            np.any(where, 1),
            code,
            lambda i: message.format(listing(map(first_day, triangles.origins[where[i]]))),
            amount,
            stakes.material if triangles.from_claims else None,
        )

    yield from origins(
        triangles.delay < 0, "absent_origin", "There are no cells, and so no reserve, for origin {}."
    )
    yield from origins(
        (triangles.delay >= 0) & (triangles.delay < np.minimum(triangles.due, triangles.delays - 1)),
        "stale_origin",
        "Origin {} stops short of the latest diagonal, and is projected from its last cell.",
    )
    # The newest accident origin may have claims that are not yet reported.
    has_claims = (latest(triangles.cells["reported_count"]) != 0) | (
        (triangles.due == 0) & (triangles.basis == "accident")
    )
    nil = (triangles.to_date == 0) & (triangles.delay < triangles.delays - 1) & has_claims
    usual = np.nansum(np.abs(triangles.to_date), 1) / np.maximum((triangles.delay >= 0).sum(1), 1)
    yield from origins(
        nil,
        "nil_on_diagonal",
        "Origin {} has nothing paid to date, so methods that multiply it give it no reserve.",
        usual * (nil * stakes.weight["paid"]).sum(1),
    )
    if not triangles.from_claims:
        yield from origins(
            np.any(np.isnan(triangles.base) & (np.arange(triangles.delays) < triangles.delay[..., None]), -1)
            & (
                (np.arange(len(triangles.origins)) > 0) | ((~np.isnan(triangles.base)).sum(-1) > 1)
            ),  # but for a prior row
            "unknown_cells",
            "Origin {} has blank cells before its latest. They are unknown, not zero, and give no ratios.",
        )
        yield from origins(
            np.any(np.diff(triangles.cells["paid"]) < 0, -1),
            "falling_paid",
            "Cumulative paid falls in origin {}. Falls count as recoveries.",
        )
        totals = np.array([name.lower() in ("total", "grand total") for name in triangles.segments])
        yield from Notes(triangles.segments).warn(
            totals,
            "total_as_segment",
            "This segment looks like a total of the others, which sums would count twice.",
        )
    yield from triangles.notes().warn(
        ~triangles.has("paid"),
        "no_paid",
        "There is no paid, so only ultimate and ibnr are known, and ranges are of ibnr.",
    )
    if not triangles.finished[-1]:
        newest, share = (
            first_day(triangles.origins[-1]),
            triangles.exposed(triangles.delays + 1)[:, min(triangles.due[-1], triangles.delays)],
        )
        growth = (
            methods.pattern(chain_ladder_of(triangles.base_measure))
            .selected[:, max(triangles.due[-1], 0) :]
            .prod(1)
        )
        yield from triangles.notes().warn(
            (growth >= 1) & (growth * share < 1) & (triangles.base_measure == "paid"),
            "part_origin_doubtful",
            lambda i: (
                f"By this age, earlier origins had paid {1 / growth[i]:.0%} of their cost, though only "
                f"{share[i]:.0%} of their claims should have happened. Origin {newest} has "
                "only the least reserve that fits. Check that the ages are right."
            ),
        )
        yield from triangles.notes().note(
            True,
            "part_origin",
            lambda i: (
                f"Origin {newest} is unfinished, and is reserved for the "
                f"{share[i]:.0%} of its claims that have happened."
            ),
        )


def _tail(methods: Group, stakes: Stakes, context: Context) -> Iterator[Finding]:
    triangles, settings = methods.triangles, context.settings
    if triangles.has("paid").any() and triangles.delays > 1:
        selected = methods.pattern("paid_chain_ladder").selected
        last_year = selected[
            :, max(triangles.delays - 1 - triangles.per_year, 0) : triangles.delays - 1
        ].prod(1)
        untailed = selected[:, triangles.delays - 1 :].prod(1) == 1
        yield from triangles.notes().warn(
            untailed & (last_year > 1.01),
            "no_tail",
            lambda i: (
                f"Paid still grew {last_year[i] - 1:.1%} in the oldest year of development, "
                "but there is no tail, so methods on paid are likely to fall short."
            ),
            (last_year - 1) * np.nansum(triangles.to_date, 1) * stakes.share("paid"),
            stakes.material if triangles.from_claims else None,
        )
        yield from Notes(triangles.segments).warn(
            triangles.has("incurred") & (settings.tail != 1) & (settings.incurred_tail is None),
            "tail_shared",
            "The setting tail also applies to incurred, which usually needs less. Set incurred_tail.",
        )


def _outliers(methods: Group, stakes: Stakes) -> Iterator[Finding]:
    """Heavy tails make stray ratios common, so only those that move the selected reserve are told."""
    triangles = methods.triangles
    for measure in (
        name for name in ("paid", "incurred") if triangles.has(name).any() and triangles.delays > 1
    ):
        pattern = methods.pattern(chain_ladder_of(measure))
        (flagged, median), ratios = outlying_ratios(pattern.triangle), link_ratios(pattern.triangle)
        effect = effect_on_reserve(pattern.triangle, pattern.used, pattern.factors, stakes.weight[measure])
        size = or_nil(np.abs(effect)) * flagged
        flagged = size > stakes.material[:, None, None]
        for s in np.flatnonzero(flagged.any((1, 2))):
            largest = np.argsort(-size[s], axis=None)[: min(flagged[s].sum(), 3)]
            for o, d in zip(*np.unravel_index(largest, size[s].shape), strict=True):
                message = (
                    f"Origin {first_day(triangles.origins[o])}, delay {d}: the {measure} link ratio is "
                    f"{ratios[s, o, d]:.3f} against a median of {median[s, d]:.3f}. "
                    "Check that cell and the next."
                )
                yield from Notes(triangles.segments[[s]], triangles.basis).warn(
                    True, "outlying_cell", message, effect[[s], o, d]
                )


def _settlement_speed(now: Estimates, on_paid: Floats) -> Iterator[Finding]:
    triangles = now.triangles
    if now.states:
        # Months of delay compare like with like, where a year's claims may be young or old for it.
        cohorts = now.states.method.cohorts
        states = snapshots.spread(cohorts.states, cohorts.seen)
        shift, score = settling_shift(states.settling_count, states.open_count, states.age, cohorts.per_year)
        found = (np.abs(score) > _CLEAR) & (np.abs(shift) > 0.1) & ~now.states.method.experience.purged.any(1)
        # A claim that came and went between snapshots was never seen open, so rates do not compare.
        found &= cohorts.seen.mean() > 0.9
        evidence = "{:.0%} {} closed in the last year than earlier years imply"
        more_or_fewer = "more", "fewer"
    else:
        given = triangles.cells["reported_count"]
        reported = np.where(np.isnan(given), triangles.cells["ultimate_count"], given)
        shift, score = speed_shift(
            triangles.cells["closed_count"],
            reported,
            (triangles.periods == triangles.valuation).astype(float),
        )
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
        late = unreported.share_reported_late(now.states.method.claims.by_lag)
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
