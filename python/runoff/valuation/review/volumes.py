"""What an ultimate is set against: its premium, exposure and number of claims."""

from collections.abc import Iterator

import numpy as np

from runoff.errors import listing
from runoff.findings import Finding
from runoff.methods.arrays import Floats, or_nil
from runoff.periods import first_day, month_of
from runoff.valuation.book import SELECTED, Context, Models, Output, earned_share
from runoff.valuation.estimates import Estimates
from runoff.valuation.triangle_methods import applied_changes, on_premium

_UNDERWRITING = (
    "The origins are underwriting years, so about {:,.0f} of the reserve is for accidents yet to happen. "
    "That is reserve_summary.unearned. The methods on premium use ultimate premium. If they are accident "
    "years, set origins=accident."
)


def volume_rows(now: Estimates, context: Context) -> Iterator[Output]:
    triangles, present = now.triangles, now.triangles.present
    premium, exposure = triangles.latest("premium"), triangles.latest("exposure")
    ratio, on_level, trend = np.full((3, *present.shape), np.nan)
    for members, origins, group in now.groups:
        ratio[members, origins] = on_premium.expected_ratios(group, "expected_loss_ratio")
        on_level[members, origins], trend[members, origins] = group.once(on_premium.levels)
    earned = earned_share(triangles, context.settings.policy_months)
    ibnr = or_nil(now.reserve(SELECTED) - or_nil(triangles.case_reserve)).clip(0)
    unearned = or_nil((triangles.to_date + now.reserve(SELECTED)) * (1 - earned)).clip(0, ibnr)
    yield triangles.rows(
        "volumes",
        present,
        premium=premium,
        exposure=exposure,
        claim_count=_claim_counts(now),
        expected_loss_ratio=ratio,
        on_level_factor=on_level,
        trend_factor=trend,
        unearned=unearned,
    )
    yield from applied_changes(triangles, context)
    yield from triangles.notes().warn(
        triangles.is_underwriting,
        "underwriting_years",
        lambda i: _UNDERWRITING.format(unearned[i].sum()),
        unearned.sum(1),
    )
    lacking = present & np.isnan(exposure)

    def message(i: int) -> str:
        origins = listing(map(first_day, triangles.origins[lacking[i]]))
        return f"There is no exposure for the origins from {origins}."

    partly = lacking.any(1) & ~np.isnan(exposure).all(1)
    yield from triangles.notes().warn(partly, "exposure_missing", message)


def unused_exposures(models: Models, context: Context) -> Iterator[Finding]:
    """By default they move no reserve, so they do not stop a run. Later origins' are no slip."""
    if not context.assumptions.exposures:
        return
    origins = set(
        models["triangle_cells"]
        .filter("basis = 'accident'")
        .select("segment, origin_month")
        .distinct()
        .fetchall()
    )
    origins |= {(None, origin) for _, origin in origins if context.has_one_segment}
    valuation = models["calendars"].max("valuation_month").fetchall()[0][0]
    begun = (row for row in context.assumptions.exposures if month_of(row["origin"]) <= valuation)
    if unused := [row.location for row in begun if (row["segment"], month_of(row["origin"])) not in origins]:
        message = f"These name no segment's accident origin, and were not used: {listing(unused)}."
        yield Finding("warning", "exposure_not_used", message, affected_count=len(unused))


def _claim_counts(now: Estimates) -> Floats:
    """[segment, origin]: reported and yet to be, of the claims that have happened."""
    triangles = now.triangles
    counts = triangles.latest("reported_count")
    if now.states:
        return counts + now.states.unreported_counts(triangles)
    for members, origins, group in now.groups:
        counts[members, origins] = group.counts_so_far()
    return counts
