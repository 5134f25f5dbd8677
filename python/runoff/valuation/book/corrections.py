"""The judgement that changes a triangle's cells: premiums, exposures, corrections and excluded claims."""

from dataclasses import replace

import numpy as np

from runoff.assumptions import Row
from runoff.methods.arrays import Flags
from runoff.valuation.book.claims import Claims
from runoff.valuation.book.context import Context, broadest_first
from runoff.valuation.book.outputs import Applied, Output
from runoff.valuation.book.triangles import Triangles
from runoff.valuation.book.unusual_moves import summed


def with_volumes(triangles: Triangles, context: Context) -> tuple[Triangles, list[Output]]:
    """Add the tables premiums and exposures to the cells. Both apply to the accident basis alone."""
    premium_rows = broadest_first(context.assumptions.premiums, ("segment",), ("origin",))
    exposure_rows = broadest_first(context.assumptions.exposures, ("segment",), ("origin",))
    cells = {name: values.copy() for name, values in triangles.cells.items()}
    outputs: list[Output] = []
    if triangles.basis != "accident":
        return replace(triangles, cells=cells), outputs

    known = ~np.isnan(triangles.base)
    for row in premium_rows:
        covered = known & triangles.covered_by(row)[..., None]
        if not covered.any():
            continue
        outputs.append(_applied(row, covered, "premium", triangles, context))
        for name in ("premium", "expected_loss_ratio"):
            if row[name] is not None:
                cells[name][covered] = row[name]

    for row in exposure_rows:
        if row["segment"] is None and not context.has_one_segment:
            continue
        covered = known & triangles.covered_by(row)[..., None]
        for name in ("exposure", "expected_loss_cost"):
            if row[name] is not None:
                cells.setdefault(name, np.full(known.shape, np.nan))[covered] = row[name]
    return replace(triangles, cells=cells), outputs


def with_corrections(
    triangles: Triangles, context: Context, is_only_basis: bool
) -> tuple[Triangles, list[Output]]:
    """Apply the table cell_corrections to the cells."""
    rows = broadest_first(
        context.assumptions.cell_corrections, ("segment", "basis"), ("origin", "delay", "measure")
    )
    default_basis = triangles.basis if is_only_basis else "accident"
    cells = triangles.cells | {name: triangles.cells[name].copy() for name in ("paid", "incurred")}
    outputs: list[Output] = []
    for row in rows:
        if (row["basis"] or default_basis) != triangles.basis:
            continue
        is_origin = triangles.covered_by(row) & triangles.present
        is_delay = np.arange(triangles.delays) == row["delay"]
        covered = is_origin[..., None] & is_delay
        covered &= triangles.has(row["measure"])[:, None, None] & (triangles.periods <= triangles.valuation)
        if not covered.any():
            continue
        outputs.append(_applied(row, covered, "cell", triangles, context))
        cells[row["measure"]][covered] = row["amount"]
        message = (
            f"{row['measure'].capitalize()} for origin {row['origin']} at delay {row['delay']} is "
            f"corrected to {row['amount']:,.2f} for the projections ({row.location}): {row['reason']}"
        )
        outputs += triangles.notes().note(covered.any((1, 2)), "cell_corrected", message)
    return replace(triangles, cells=cells), outputs


def _applied(row: Row, covered: Flags, noun: str, triangles: Triangles, context: Context) -> Applied:
    context.require_segment(row, noun)
    return Applied(row, triangles.segments[covered.any((1, 2))])


def without_claims(
    by_basis: dict[str, Triangles], claims: Claims, left_out: Flags, with_counts: bool = False
) -> dict[str, Triangles]:
    """Take the listed claims that `left_out` flags out of paid and incurred, and optionally the counts."""
    moves = claims.moves[np.isin(claims.moves.claim, np.flatnonzero(left_out))]
    changes = {
        "paid": moves.payment,
        "incurred": moves.payment + moves.estimate_after - moves.estimate_before,
    }
    if with_counts:
        changes["reported_count"] = moves.is_entering.astype(float)
        changes["closed_count"] = (moves.was_open | moves.is_entering).astype(float) - moves.is_open

    reduced = {}
    for basis, triangles in by_basis.items():
        month = moves.accident_origin if basis == "accident" else claims.cohorts.origins[moves.cohort]
        origin = (month - triangles.origins[0]) // triangles.origin_months
        delay = (triangles.dates[origin] < moves.period[:, None]).sum(1)
        cells = dict(triangles.cells)
        for name, change in changes.items():
            increments = summed((moves.segment, origin, delay), change, cells[name].shape)
            cells[name] = (cells[name] - np.cumsum(increments, -1)).round(6)
        reduced[basis] = replace(triangles, cells=cells)
    return reduced
