"""What an ultimate is set against: its premium, exposure and number of claims."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from runoff.errors import listing
from runoff.findings import Finding
from runoff.methods.arrays import Floats, latest
from runoff.periods import first_day, month_of
from runoff.tables import long_form
from runoff.valuation.book import Estimates
from runoff.valuation.context import Context
from runoff.valuation.outputs import Output, Rows, notes
from runoff.valuation.transitional import regrouped


def volume_rows(now: Estimates) -> Iterator[Output]:
    t, present = now.triangles, now.triangles.delay >= 0
    premium, exposure = latest(t.cells["premium"]), latest(t.cell("exposure"))
    rows = long_form(
        t.axes, present, basis=t.basis, premium=premium, exposure=exposure, claim_count=_claim_counts(now)
    )
    yield Rows("volumes", rows)
    lacking = present & np.isnan(exposure)

    def message(i: int) -> str:
        return f"There is no exposure for the origins from {listing(map(first_day, t.origins[lacking[i]]))}."

    partly = lacking.any(1) & ~np.isnan(exposure).all(1)
    yield from notes(t.segments, partly, "warning", "exposure_missing", message, t.basis)


def unused_exposures(calendars: pd.DataFrame, cells: pd.DataFrame, context: Context) -> Iterator[Finding]:
    """By default they move no reserve, so they do not stop a run. Later origins' are no slip."""
    if not context.assumptions.exposures or calendars.empty:
        return
    own = cells[cells.basis == "accident"].drop_duplicates(["segment", "origin_month"])
    names = [None] * len(own) if len(calendars) == 1 else own.segment
    origins = {*zip(own.segment, own.origin_month, strict=True), *zip(names, own.origin_month, strict=True)}
    unused = [
        row.place
        for row in context.assumptions.exposures
        if (row["segment"], month_of(row["origin"])) not in origins
        and month_of(row["origin"]) <= calendars.valuation_month.max()
    ]
    if unused:
        message = f"These name no segment's accident origin, and were not used: {listing(unused)}."
        yield Finding("warning", "exposure_not_used", message, affected_count=len(unused))


def _claim_counts(now: Estimates) -> Floats:
    """[segment, origin]: reported and yet to be, of the claims that have happened."""
    t = now.triangles
    counts = latest(t.cells["reported_count"])
    if now.states:
        late = now.states.unreported
        return counts + regrouped(late.count.sum(-1), late.months, t) if late else counts
    for members, origins, group in now.groups:
        counts[members, origins] = group.counts_so_far()
    return counts
