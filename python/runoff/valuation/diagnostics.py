"""Findings about the triangles themselves and what they put at stake."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from runoff.errors import listing
from runoff.findings import Finding
from runoff.methods import snapshots, unreported
from runoff.methods.arrays import Flags, Floats, latest
from runoff.methods.link_ratios import link_ratios
from runoff.methods.outliers import effect_on_reserve, outlying_ratios
from runoff.methods.settlement_speed import settling_shift, speed_shift
from runoff.periods import first_day, last_day
from runoff.valuation.book import Estimates
from runoff.valuation.context import Context
from runoff.valuation.outputs import notes
from runoff.valuation.triangle_methods import SELECTED
from runoff.valuation.triangle_methods.group import Group
from runoff.valuation.variants import chain_ladder_of
from runoff.valuation.weights import Weights, family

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


def diagnose(now: Estimates, weights: Weights, context: Context) -> Iterator[Finding]:
    t = now.triangles
    reserve = np.nansum(now.reserve(SELECTED), 1)
    on_measure = {
        measure: sum(
            (w for method, w in weights.items() if family(method) == measure), np.zeros(t.to_date.shape)
        )
        for measure in ("paid", "incurred")
    }
    for members, origins, methods in now.groups:
        stakes = Stakes(
            _MATERIAL[t.from_claims] * np.abs(reserve[members]),
            {name: w[members, origins] for name, w in on_measure.items()},
        )
        yield from _shape(methods, stakes)
        yield from _tail(methods, stakes, context)
        yield from _outliers(methods, stakes)
    yield from _settlement_speed(now, np.nansum(on_measure["paid"] * now.reserve("paid_chain_ladder"), 1))
    yield from _snapshots(now)
    yield from _reporting(now)
    if context.settings.future_inflation is None:
        rate = context.prices.future_rate(t.segments, t.valuation)
        yield from notes(
            t.segments,
            context.prices.indexed(t.segments),
            "info",
            "future_inflation_assumed",
            lambda i: f"future_inflation is not set, so the index's recent {rate[i]:.2%} a year continues.",
        )


def _shape(methods: Group, stakes: Stakes) -> Iterator[Finding]:
    t = methods.t

    def origins(where: Flags, code: str, message: str, amount: Floats | None = None) -> Iterator[Finding]:
        yield from notes(
            t.segments,
            np.any(where, 1),
            "warning",
            code,
            lambda i: message.format(listing(map(first_day, t.origins[where[i]]))),
            t.basis,
            amount=amount,
            material=stakes.material if t.from_claims else None,
        )

    yield from origins(t.delay < 0, "absent_origin", "There are no cells, and so no reserve, for origin {}.")
    yield from origins(
        (t.delay >= 0) & (t.delay < np.minimum(t.due, t.delays - 1)),
        "stale_origin",
        "Origin {} stops short of the latest diagonal, and is projected from its last cell.",
    )
    # The newest accident origin may have claims that are not yet reported.
    has_claims = (latest(t.cells["reported_count"]) != 0) | ((t.due == 0) & (t.basis == "accident"))
    nil = (t.to_date == 0) & (t.delay < t.delays - 1) & has_claims
    usual = np.nansum(np.abs(t.to_date), 1) / np.maximum((t.delay >= 0).sum(1), 1)
    yield from origins(
        nil,
        "nil_on_diagonal",
        "Origin {} has nothing paid to date, so methods that multiply it give it no reserve.",
        usual * (nil * stakes.weight["paid"]).sum(1),
    )
    if not t.from_claims:
        yield from origins(
            np.any(np.isnan(t.base) & (np.arange(t.delays) < t.delay[..., None]), -1)
            & ((np.arange(len(t.origins)) > 0) | ((~np.isnan(t.base)).sum(-1) > 1)),  # but for a prior row
            "unknown_cells",
            "Origin {} has blank cells before its latest. They are unknown, not zero, and give no ratios.",
        )
        yield from origins(
            np.any(np.diff(t.cells["paid"]) < 0, -1),
            "falling_paid",
            "Cumulative paid falls in origin {}. Falls count as recoveries.",
        )
        totals = np.array([name.lower() in ("total", "grand total") for name in t.segments])
        yield from notes(
            t.segments,
            totals,
            "warning",
            "total_as_segment",
            "This segment looks like a total of the others, which sums would count twice.",
        )
    yield from notes(
        t.segments,
        ~t.has("paid"),
        "warning",
        "no_paid",
        "There is no paid, so only ultimate and ibnr are known, and ranges are of ibnr.",
        t.basis,
    )
    if not t.finished[-1]:
        share = t.exposed(t.delays + 1)[:, min(t.due[-1], t.delays)]
        growth = methods.pattern(chain_ladder_of(t.base_measure)).selected[:, max(t.due[-1], 0) :].prod(1)
        yield from notes(
            t.segments,
            (growth >= 1) & (growth * share < 1) & (t.base_measure == "paid"),
            "warning",
            "part_origin_doubtful",
            lambda i: (
                f"By this age, earlier origins had paid {1 / growth[i]:.0%} of their cost, though only "
                f"{share[i]:.0%} of their claims should have happened. Origin {first_day(t.origins[-1])} has "
                "only the least reserve that fits. Check that the ages are right."
            ),
            t.basis,
        )
        yield from notes(
            t.segments,
            True,
            "info",
            "part_origin",
            lambda i: (
                f"Origin {first_day(t.origins[-1])} is unfinished, and is reserved for the "
                f"{share[i]:.0%} of its claims that have happened."
            ),
            t.basis,
        )


def _tail(methods: Group, stakes: Stakes, context: Context) -> Iterator[Finding]:
    t, settings = methods.t, context.settings
    if t.has("paid").any() and t.delays > 1:
        selected = methods.pattern("paid_chain_ladder").selected
        last_year = selected[:, max(t.delays - 1 - t.per_year, 0) : t.delays - 1].prod(1)
        untailed = selected[:, t.delays - 1 :].prod(1) == 1
        yield from notes(
            t.segments,
            untailed & (last_year > 1.01),
            "warning",
            "no_tail",
            lambda i: (
                f"Paid still grew {last_year[i] - 1:.1%} in the oldest year of development, "
                "but there is no tail, so methods on paid are likely to fall short."
            ),
            t.basis,
            amount=(last_year - 1) * np.nansum(t.to_date, 1) * stakes.share("paid"),
            material=stakes.material if t.from_claims else None,
        )
        yield from notes(
            t.segments,
            t.has("incurred") & (settings.tail != 1) & (settings.incurred_tail is None),
            "warning",
            "tail_shared",
            "The setting tail also applies to incurred, which usually needs less. Set incurred_tail.",
        )


def _outliers(methods: Group, stakes: Stakes) -> Iterator[Finding]:
    """Heavy tails make stray ratios common, so only those that move the selected reserve are told."""
    t = methods.t
    for measure in (name for name in ("paid", "incurred") if t.has(name).any() and t.delays > 1):
        pattern = methods.pattern(chain_ladder_of(measure))
        (flagged, median), ratios = outlying_ratios(pattern.triangle), link_ratios(pattern.triangle)
        effect = effect_on_reserve(pattern.triangle, pattern.used, pattern.factors, stakes.weight[measure])
        size = np.nan_to_num(np.abs(effect)) * flagged
        flagged = size > stakes.material[:, None, None]
        for s in np.flatnonzero(flagged.any((1, 2))):
            largest = np.argsort(-size[s], axis=None)[: min(flagged[s].sum(), 3)]
            for o, d in zip(*np.unravel_index(largest, size[s].shape), strict=True):
                message = (
                    f"Origin {first_day(t.origins[o])}, delay {d}: the {measure} link ratio is "
                    f"{ratios[s, o, d]:.3f} against a median of {median[s, d]:.3f}. "
                    "Check that cell and the next."
                )
                yield from notes(
                    t.segments[[s]],
                    True,
                    "warning",
                    "outlying_cell",
                    message,
                    t.basis,
                    None,
                    effect[[s], o, d],
                )


def _settlement_speed(now: Estimates, on_paid: Floats) -> Iterator[Finding]:
    t = now.triangles
    if now.states:
        # Months of delay compare like with like, where a year's claims may be young or old for it.
        cohorts = now.states.method.cohorts
        states = snapshots.spread(cohorts.states, cohorts.seen)
        shift, score = settling_shift(states.settling_count, states.open_count, states.age, cohorts.per_year)
        found = (np.abs(score) > _CLEAR) & (np.abs(shift) > 0.1) & ~now.states.method.fit.purged.any(1)
        # A claim that came and went between snapshots was never seen open, so rates do not compare.
        found &= cohorts.seen.mean() > 0.9
        evidence = "{:.0%} {} closed in the last year than earlier years imply"
        more_or_fewer = "more", "fewer"
    else:
        given = t.cells["reported_count"]
        reported = np.where(np.isnan(given), t.cells["ultimate_count"], given)
        shift, score = speed_shift(
            t.cells["closed_count"], reported, (t.periods == t.valuation).astype(float)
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

    yield from notes(
        t.segments, found, "warning", "settlement_speed", message, t.basis, None, shift * on_paid
    )


def _reporting(now: Estimates) -> Iterator[Finding]:
    if now.states and now.states.unreported:
        late = unreported.share_reported_late(now.states.method.claims.by_lag()[1])
        message = (
            "Claims are still being reported at the longest delays that this book has seen, so every "
            "method is likely to miss some unreported claims, and the range does not allow for them."
        )
        t, stake = now.triangles, np.nansum(now.reserve(SELECTED), 1)
        yield from notes(
            t.segments, late > 0.1, "warning", "reporting_unfinished", message, t.basis, None, stake
        )


def _snapshots(now: Estimates) -> Iterator[Finding]:
    t = now.triangles
    if len(t.uneven) > 1:
        message = (
            f"The diagonals are not evenly spaced: the last two are {last_day(t.uneven[-2])} and "
            f"{last_day(t.uneven[-1])}. For the triangle methods, earlier ones are interpolated to whole "
            "steps before the latest. That smooths their link ratios, and leaves fewer backtests."
        )
        yield from notes(t.segments, True, "warning", "uneven_diagonals", message)
    if now.states and now.states.method.fit.adjusted and (gap := now.states.method.cohorts.longest_gap) > 1:
        message = (
            f"Snapshots are up to {gap * now.states.method.cohorts.grain} months apart. The transitional "
            "method spreads each one's movements over the periods since the last."
        )
        yield from notes(t.segments, True, "info", "uneven_snapshots", message)
