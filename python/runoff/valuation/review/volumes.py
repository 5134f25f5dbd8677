"""What an ultimate is set against: its premium, exposure and number of claims."""

from collections.abc import Iterator

import numpy as np

from runoff.errors import listing
from runoff.findings import Finding
from runoff.methods.arrays import Floats, or_nil
from runoff.periods import first_day, month_of
from runoff.valuation.book import SELECTED, Context, Models, Output, earned_share
from runoff.valuation.estimates import Estimates
from runoff.valuation.triangle_methods import applied_rate_changes, on_premium

_UNDERWRITING_MESSAGE = (
    "The origins are underwriting years, so about {:,.0f} of the reserve is for accidents yet to happen. "
    "That is reserve_summary.unearned. The methods on premium use ultimate premium. If they are accident "
    "years, set origins=accident."
)


def volume_rows(estimates: Estimates, context: Context) -> Iterator[Output]:
    triangles = estimates.triangles
    present = triangles.present
    exposure = triangles.latest("exposure")
    ratio, on_level, trend = np.full((3, *present.shape), np.nan)
    for members, origins, group in estimates.groups:
        ratio[members, origins] = on_premium.expected_ratios(group, "expected_loss_ratio")
        on_level[members, origins], trend[members, origins] = group.once(on_premium.on_level_and_trend)
    earned = earned_share(triangles, context.settings.policy_months)
    ibnr = or_nil(estimates.reserve(SELECTED) - or_nil(triangles.case_reserve)).clip(0)
    unearned = or_nil((triangles.to_date + estimates.reserve(SELECTED)) * (1 - earned)).clip(0, ibnr)
    yield triangles.rows(
        "volumes",
        present,
        premium=triangles.latest("premium"),
        exposure=exposure,
        claim_count=_claim_counts(estimates),
        expected_loss_ratio=ratio,
        on_level_factor=on_level,
        trend_factor=trend,
        unearned=unearned,
    )
    yield from applied_rate_changes(triangles, context)
    yield from triangles.notes().warn(
        triangles.is_underwriting,
        "underwriting_years",
        lambda i: _UNDERWRITING_MESSAGE.format(unearned[i].sum()),
        unearned.sum(1),
    )
    lacking = present & np.isnan(exposure)

    def message(i: int) -> str:
        origins = listing(map(first_day, triangles.origins[lacking[i]]))
        return f"There is no exposure for the origins from {origins}."

    lacks_some = lacking.any(1) & ~np.isnan(exposure).all(1)
    yield from triangles.notes().warn(lacks_some, "exposure_missing", message)


def unused_exposures(models: Models, context: Context) -> Iterator[Finding]:
    """Warn of rows of exposures that match no origin. Rows for origins that have yet to begin are fine.

    By default exposures move no reserve, so such a row does not stop the run.
    """
    if not context.assumptions.exposures:
        return
    origins = set(
        models["triangle_cells"]
        .filter("basis = 'accident'")
        .select("segment, origin_month")
        .distinct()
        .fetchall()
    )
    if context.has_one_segment:  # a row may then leave its segment blank
        origins |= {(None, origin) for _, origin in origins}
    valuation = models["calendars"].max("valuation_month").fetchall()[0][0]
    unused = []
    for row in context.assumptions.exposures:
        origin = month_of(row["origin"])
        if origin <= valuation and (row["segment"], origin) not in origins:
            unused.append(row.location)
    if unused:
        message = f"These name no segment's accident origin, and were not used: {listing(unused)}."
        yield Finding("warning", "exposure_not_used", message, affected_count=len(unused))


def _claim_counts(estimates: Estimates) -> Floats:
    """[segment, origin]: the number of claims that have happened, whether or not they are reported yet."""
    triangles = estimates.triangles
    counts = triangles.latest("reported_count")
    if estimates.states:
        return counts + estimates.states.unreported_counts(triangles)
    for members, origins, group in estimates.groups:
        counts[members, origins] = group.counts_so_far()
    return counts
