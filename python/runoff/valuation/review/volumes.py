"""What an ultimate is set against: its premium, exposure and number of claims."""

from collections.abc import Iterator

import numpy as np

from runoff.errors import listing
from runoff.findings import Finding
from runoff.methods.arrays import Floats, or_nil
from runoff.periods import first_day, month_of
from runoff.valuation.book import Context, Models, Output
from runoff.valuation.estimates import Estimates


def volume_rows(now: Estimates, context: Context) -> Iterator[Output]:
    triangles, present = now.triangles, now.triangles.present
    premium, exposure = triangles.latest("premium"), triangles.latest("exposure")
    stated = np.nan if context.settings.expected_loss_ratio is None else context.settings.expected_loss_ratio
    yield triangles.rows(
        "volumes",
        present,
        premium=premium,
        exposure=exposure,
        claim_count=_claim_counts(now),
        expected_loss_ratio=or_nil(triangles.latest("expected_loss_ratio"), stated),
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
    if unused := [row.place for row in begun if (row["segment"], month_of(row["origin"])) not in origins]:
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
