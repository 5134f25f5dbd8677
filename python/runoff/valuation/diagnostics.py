"""Findings about the triangles themselves and the reserves made from them."""

import numpy as np

from runoff.errors import listing
from runoff.methods.arrays import Flags, divide, latest
from runoff.methods.link_ratios import link_ratios
from runoff.methods.outliers import outlying_ratios
from runoff.methods.settlement_speed import speed_shift
from runoff.periods import first_day
from runoff.valuation.book import Estimates
from runoff.valuation.context import Context
from runoff.valuation.triangle_methods import SELECTED, TriangleMethods


def diagnose(now: Estimates, context: Context) -> None:
    t = now.triangles
    for _, _, methods in now.groups:
        _shape(methods, context)
        _development(methods, context)
    reserve = np.nansum(now.reserve(SELECTED), 1)
    context.note(
        t.segments,
        (reserve < -0.005) & t.has("paid"),
        "warning",
        "negative_reserve",
        lambda i: f"The selected reserve is negative: {reserve[i]:,.2f}.",
        t.basis,
        SELECTED,
    )
    if context.settings.future_inflation is None:
        rate = context.prices.future_rate(t.segments, t.valuation)
        context.note(
            t.segments,
            context.prices.indexed(t.segments),
            "info",
            "future_inflation_assumed",
            lambda i: f"future_inflation is not set, so the index's recent {rate[i]:.2%} a year continues.",
        )


def _shape(methods: TriangleMethods, context: Context) -> None:
    t = methods.t

    def origins(where: Flags, code: str, message: str) -> None:
        context.note(
            t.segments,
            np.any(where, 1),
            "warning",
            code,
            lambda i: message.format(listing(map(first_day, t.origins[where[i]]))),
            t.basis,
        )

    origins(t.delay < 0, "absent_origin", "There are no cells, and so no reserve, for origin {}.")
    origins(
        (t.delay >= 0) & (t.delay < np.minimum(t.due, t.delays - 1)),
        "stale_origin",
        "Origin {} stops short of the latest diagonal, and is projected from its last cell.",
    )
    # The newest accident origin may have claims that are not yet reported.
    has_claims = (latest(t.cells["reported_count"]) != 0) | ((t.due == 0) & (t.basis == "accident"))
    origins(
        (t.to_date == 0) & (t.delay < t.delays - 1) & has_claims,
        "nil_on_diagonal",
        "Origin {} has nothing paid to date, so methods that multiply it give it no reserve.",
    )
    if not t.from_claims:
        origins(
            np.any(np.isnan(t.base) & (np.arange(t.delays) < t.delay[..., None]), -1),
            "unknown_cells",
            "Origin {} has blank cells before its latest. They are unknown, not zero, and give no ratios.",
        )
        origins(
            np.any(np.diff(t.cells["paid"]) < 0, -1),
            "falling_paid",
            "Cumulative paid falls in origin {}. Falls count as recoveries.",
        )
        totals = np.array([name.lower() in ("total", "grand total") for name in t.segments])
        context.note(
            t.segments,
            totals,
            "warning",
            "total_as_segment",
            "This segment looks like a total of the others, which sums would count twice.",
        )
    context.note(
        t.segments,
        ~t.has("paid"),
        "warning",
        "no_paid",
        "There is no paid, so only ultimate and ibnr are known, and ranges are of ibnr.",
        t.basis,
    )
    if not t.finished[-1]:
        share = t.exposed(t.delays + 1)[:, min(t.due[-1], t.delays)]
        context.note(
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


def _development(methods: TriangleMethods, context: Context) -> None:
    t, settings = methods.t, context.settings
    if t.has("paid").any() and t.delays > 1:
        selected = methods.pattern("paid_chain_ladder").selected
        last_year = selected[:, max(t.delays - 1 - t.per_year, 0) : t.delays - 1].prod(1)
        untailed = selected[:, t.delays - 1 :].prod(1) == 1
        context.note(
            t.segments,
            untailed & (last_year > 1.01),
            "warning",
            "no_tail",
            lambda i: (
                f"Paid still grew {last_year[i] - 1:.1%} in the oldest year of development, "
                "but there is no tail, so methods on paid are likely to fall short."
            ),
            t.basis,
        )
        context.note(
            t.segments,
            t.has("incurred") & (settings.tail != 1) & (settings.incurred_tail is None),
            "warning",
            "tail_shared",
            "The setting tail also applies to incurred, which usually needs less. Set incurred_tail.",
        )
    for measure in ("paid", "incurred"):
        flagged, median = outlying_ratios(t.cells[measure])
        ratios = link_ratios(t.cells[measure])
        distance = np.where(flagged, np.abs(divide(ratios, median[:, None]) - 1), 0)
        for s in np.flatnonzero(flagged.any((1, 2))):
            furthest = np.argsort(-np.nan_to_num(distance[s]), axis=None)[: min(flagged[s].sum(), 3)]
            for o, d in zip(*np.unravel_index(furthest, distance[s].shape), strict=True):
                message = (
                    f"Origin {first_day(t.origins[o])}, delay {d}: the {measure} link ratio is "
                    f"{ratios[s, o, d]:.3f} against a median of {median[s, d]:.3f}. "
                    "Check that cell and the next."
                )
                context.note(t.segments[[s]], True, "warning", "outlying_cell", message, t.basis)
    reported = np.where(
        np.isnan(t.cells["reported_count"]), t.cells["ultimate_count"], t.cells["reported_count"]
    )
    shift, score = speed_shift(t.cells["closed_count"], reported, (t.periods == t.valuation).astype(float))
    context.note(
        t.segments,
        (np.abs(score) > 2.33) & (np.abs(shift) > 0.03),
        "warning",
        "settlement_speed",
        lambda i: (
            f"Claims are settling {'faster' if shift[i] > 0 else 'more slowly'} than before: "
            f"{abs(shift[i]):.0%} {'fewer' if shift[i] > 0 else 'more'} are open than earlier "
            "diagonals imply. "
            "Methods on paid are distorted; compare settlement_adjusted."
        ),
        t.basis,
    )
