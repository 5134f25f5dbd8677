"""The cells that a valuation starts from, as books of a few segments at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import duckdb
import numpy as np
import pandas as pd

from runoff.assumptions import Assumptions
from runoff.errors import Refusal
from runoff.methods.arrays import Flags
from runoff.settings import Settings
from runoff.tables import as_frame
from runoff.valuation.book import Book
from runoff.valuation.claims import Claims, Cohorts
from runoff.valuation.context import Context, broadest_first, origin_mask, segment_mask
from runoff.valuation.moves import Moves
from runoff.valuation.outputs import Output, notes
from runoff.valuation.prices import Prices
from runoff.valuation.triangles import Triangles

_CHUNK_CELLS = 300_000  # bounds memory whatever the number of segments
_ONE_ROW_A_CELL = ("triangle_cells", "real_state_cells")
_CALENDAR = (
    "valuation_month",
    "grain",
    "development_months",
    "unseen",
    "uneven",
    "triangle_grain",
    "has_accident_dates",
    "has_claims",
    "has_estimate_history",
)


@dataclass(frozen=True)
class Cells:
    """The models of these names. Those after triangle_cells are empty for a given triangle."""

    calendars: pd.DataFrame
    price_factors: pd.DataFrame
    triangle_cells: pd.DataFrame
    real_state_cells: pd.DataFrame
    origin_movements: pd.DataFrame
    reporting_delays: pd.DataFrame
    unusual_moves: pd.DataFrame

    def context(self, settings: Settings, assumptions: Assumptions) -> Context:
        return Context(
            settings, assumptions, Prices.from_frame(self.price_factors, settings.future_inflation)
        )

    @classmethod
    def from_models(cls, **models: duckdb.DuckDBPyRelation) -> "Cells":
        # Rows that are added up come in a fixed order, so that sums of floats are the same in every run.
        ordered = {
            name: rows if name in _ONE_ROW_A_CELL else rows.order("all") for name, rows in models.items()
        }
        return cls(**{name: as_frame(rows) for name, rows in ordered.items()})


def chunks(calendars: pd.DataFrame, first_month: int) -> Iterator[tuple[np.ndarray, dict[str, Any]]]:
    """Segments that share a calendar, a few at a time, and that calendar."""
    calendars = calendars.sort_values("segment").assign(
        unseen=lambda rows: rows.unseen.map(tuple),
        alone=lambda rows: rows.segment.where(rows.uneven, ""),  # uneven diagonals are a segment's own
    )
    for calendar, together in calendars.groupby([*_CALENDAR, "alone"]):
        grid: dict[str, Any] = dict(zip(_CALENDAR, calendar, strict=False))
        span = int(calendars.valuation_month.max() - first_month) // int(grid["grain"]) + 1
        size = max(_CHUNK_CELLS // span**2, 1)
        for start in range(0, len(together), size):
            yield together.segment.iloc[start : start + size].to_numpy(object), grid


def books(cells: Cells, context: Context) -> Iterator[Book]:
    for segments, grid in chunks(cells.calendars, cells.triangle_cells.origin_month.min()):
        yield _book(cells, segments, grid, context)


def _book(cells: Cells, segments: np.ndarray, grid: dict[str, Any], context: Context) -> Book:
    by_basis = cells.triangle_cells[cells.triangle_cells.segment.isin(segments)].groupby("basis")
    whole, judgement = {}, []
    for basis, rows in by_basis:
        given = Triangles.from_frame(rows, segments, grid)
        whole[str(basis)], outputs = _with_judgement(
            given, context, len(by_basis) == 1, len(cells.calendars) == 1
        )
        judgement += outputs
    claims, without = _claims(cells, segments, grid) if grid["has_claims"] else None, {}
    if claims and (left_out := claims.excluded(context)).any():
        judgement += claims.exclusions(context)
        without = {basis: _without_claims(t, claims, left_out).evened() for basis, t in whole.items()}
    return Book({basis: t.evened() for basis, t in whole.items()}, claims, without, judgement)


def _claims(cells: Cells, segments: np.ndarray, grid: dict[str, Any]) -> Claims:
    states, *others = (
        frame[frame.segment.isin(segments)]
        for frame in (
            cells.real_state_cells,
            cells.origin_movements,
            cells.reporting_delays,
            cells.unusual_moves,
        )
    )
    movements, delays, moves = (
        frame.assign(segment=pd.Index(segments).get_indexer(frame.segment)) for frame in others
    )
    cohorts, months = Cohorts.from_frame(states, segments, grid), grid["triangle_grain"]
    origins = np.arange(movements.accident_origin.min(), cohorts.valuation + 1, months)
    return Claims(
        cohorts,
        movements,
        delays,
        *Moves.from_frame(moves, cohorts.origins[0], cohorts.grain),
        origins,
        months,
    )


def _without_claims(t: Triangles, claims: Claims, left_out: Flags) -> Triangles:
    """Paid and incurred less those of the listed claims `left_out`."""
    m = claims.moves[np.isin(claims.moves.claim, np.flatnonzero(left_out))]
    month = m.accident_origin if t.basis == "accident" else claims.cohorts.origins[m.cohort]
    origin = (month - t.origins[0]) // t.origin_months
    since = t.dates[origin] >= m.period[:, None]
    cells = {name: values.copy() for name, values in t.cells.items()}
    for name, change in (("paid", m.payment), ("incurred", m.payment + m.estimate_after - m.estimate_before)):
        np.subtract.at(cells[name], (m.segment, origin), since * change[:, None])
        cells[name] = cells[name].round(6)
    return replace(t, cells=cells)


def _with_judgement(
    t: Triangles, context: Context, only_basis: bool, only_segment: bool
) -> tuple[Triangles, list[Output]]:
    """Premiums and exposures from their tables, and the actuary's corrected cells."""
    cells = {name: values.copy() for name, values in t.cells.items()}
    known = ~np.isnan(t.base)
    outputs: list[Output] = []
    for row in broadest_first(context.assumptions.premiums, ("segment",), ("origin",)):
        hit = known & segment_mask(row, t.segments)[:, None, None] & origin_mask(row, t.origins)[:, None]
        if t.basis == "accident" and hit.any():
            if row["segment"] is None and not only_segment:
                raise Refusal(f"{row.place}: say which segment this premium belongs to.")
            outputs.append(row)
            for name in (name for name in ("premium", "expected_loss_ratio") if row[name] is not None):
                cells[name][hit] = row[name]
    for row in broadest_first(context.assumptions.exposures, ("segment",), ("origin",)):
        own = (t.segments == row["segment"]) | (row["segment"] is None and only_segment)
        hit = known & own[:, None, None] & origin_mask(row, t.origins)[:, None] & (t.basis == "accident")
        for name in (name for name in ("exposure", "expected_loss_cost") if row[name] is not None):
            cells.setdefault(name, np.full(known.shape, np.nan))[hit] = row[name]
    keys, place = ("segment", "basis"), ("origin", "delay", "measure")
    for row in broadest_first(context.assumptions.cell_corrections, keys, place):
        hit = segment_mask(row, t.segments)[:, None, None] & origin_mask(row, t.origins)[:, None]
        hit = hit & (np.arange(t.delays) == row["delay"]) & (t.periods <= t.valuation)
        hit &= t.has(row["measure"])[:, None, None] & known.any(-1, keepdims=True)
        if (row["basis"] or (t.basis if only_basis else "accident")) == t.basis and hit.any():
            if row["segment"] is None and not only_segment:
                raise Refusal(f"{row.place}: say which segment this cell belongs to.")
            outputs.append(row)
            cells[row["measure"]][hit] = row["amount"]
            message = (
                f"{row['measure'].capitalize()} for origin {row['origin']} at delay {row['delay']} is "
                f"corrected to {row['amount']:,.2f} for the projections ({row.place}): {row['reason']}"
            )
            outputs += notes(t.segments, hit.any((1, 2)), "info", "cell_corrected", message, t.basis)
    return replace(t, cells=cells), outputs
