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
    """With the premiums and exposures that the tables give."""
    cells, known = (
        {name: values.copy() for name, values in triangles.cells.items()},
        ~np.isnan(triangles.base),
    )
    assumptions, outputs = context.assumptions, list[Output]()
    for row in broadest_first(assumptions.premiums, ("segment",), ("origin",)):
        if triangles.basis == "accident" and (hit := known & triangles.covered_by(row)[..., None]).any():
            outputs.append(_applied(row, hit, "premium", triangles, context))
            for name in (name for name in ("premium", "expected_loss_ratio") if row[name] is not None):
                cells[name][hit] = row[name]
    for row in broadest_first(assumptions.exposures, ("segment",), ("origin",)):
        if triangles.basis == "accident" and (row["segment"] is not None or context.has_one_segment):
            hit = known & triangles.covered_by(row)[..., None]
            for name in (name for name in ("exposure", "expected_loss_cost") if row[name] is not None):
                cells.setdefault(name, np.full(known.shape, np.nan))[hit] = row[name]
    return replace(triangles, cells=cells), outputs


def corrected(triangles: Triangles, context: Context, is_only_basis: bool) -> tuple[Triangles, list[Output]]:
    cells, outputs = (
        triangles.cells | {name: triangles.cells[name].copy() for name in ("paid", "incurred")},
        list[Output](),
    )
    for row in broadest_first(
        context.assumptions.cell_corrections, ("segment", "basis"), ("origin", "delay", "measure")
    ):
        hit = (triangles.covered_by(row) & triangles.present)[..., None] & (
            np.arange(triangles.delays) == row["delay"]
        )
        hit &= triangles.has(row["measure"])[:, None, None] & (triangles.periods <= triangles.valuation)
        if (
            row["basis"] or (triangles.basis if is_only_basis else "accident")
        ) == triangles.basis and hit.any():
            outputs.append(_applied(row, hit, "cell", triangles, context))
            cells[row["measure"]][hit] = row["amount"]
            message = (
                f"{row['measure'].capitalize()} for origin {row['origin']} at delay {row['delay']} is "
                f"corrected to {row['amount']:,.2f} for the projections ({row.location}): {row['reason']}"
            )
            outputs += triangles.notes().note(hit.any((1, 2)), "cell_corrected", message)
    return replace(triangles, cells=cells), outputs


def _applied(row: Row, hit: Flags, what: str, triangles: Triangles, context: Context) -> Applied:
    context.needs_segment(row, what)
    return Applied(row, triangles.segments[hit.any((1, 2))])


def without_claims(
    bases: dict[str, Triangles], claims: Claims, left_out: Flags, with_counts: bool = False
) -> dict[str, Triangles]:
    """Paid and incurred less those of the listed claims `left_out`."""
    moves = claims.moves[np.isin(claims.moves.claim, np.flatnonzero(left_out))]
    changes = {
        "paid": moves.payment,
        "incurred": moves.payment + moves.estimate_after - moves.estimate_before,
    }
    if with_counts:
        changes["reported_count"] = moves.is_entering.astype(float)
        changes["closed_count"] = (moves.was_open | moves.is_entering).astype(float) - moves.is_open
    found = {}
    for basis, triangles in bases.items():
        month = moves.accident_origin if basis == "accident" else claims.cohorts.origins[moves.cohort]
        origin = (month - triangles.origins[0]) // triangles.origin_months
        delay = (triangles.dates[origin] < moves.period[:, None]).sum(1)
        cells = dict(triangles.cells)
        for name, change in changes.items():
            moved = summed((moves.segment, origin, delay), change, cells[name].shape)
            cells[name] = (cells[name] - np.cumsum(moved, -1)).round(6)
        found[basis] = replace(triangles, cells=cells)
    return found
