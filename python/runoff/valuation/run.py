"""A whole valuation, from cells to result tables, a few segments at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from runoff.findings import Finding, to_frame
from runoff.periods import last_day, month_of
from runoff.tables import Frames
from runoff.valuation import results, state_tables
from runoff.valuation.book import Book, estimate, with_judgement
from runoff.valuation.claims import Claims, Cohorts
from runoff.valuation.context import Context
from runoff.valuation.diagnostics import diagnose
from runoff.valuation.risk import Ranges
from runoff.valuation.selection import CANDIDATES, select
from runoff.valuation.transitional import Transitional
from runoff.valuation.triangles import Triangles

_CHUNK_CELLS = 300_000  # bounds memory whatever the number of segments
_KEYS = "segment basis method"
TABLES = {
    "reserves": f"{_KEYS} origin_month valuation_month paid incurred ultimate reserve",
    "cash_flows": f"{_KEYS} origin_month period amount present_value years",
    "link_ratios": "segment basis measure origin_month delay period "
    "numerator denominator value source reason",
    "development_factors": f"{_KEYS} delay is_tail factor to_ultimate source reason",
    "calendar_index": f"{_KEYS} period index inflation z",
    "selection_weights": f"{_KEYS} origin_month weight source reason",
    "backtest": f"{_KEYS} cut_month reserve tested_reserve "
    "forecast_paid actual_paid reestimate hindsight_reserve",
    "opening": "segment basis origin_month opening_month paid reserve expected_paid",
    "ranges": f"{_KEYS} model origin_month mean standard_error p05 p50 p75 p95 p995 "
    "risk_percentile risk_margin",
    "stresses": f"{_KEYS} stress base_reserve reserve",
    "stressed_patterns": "segment basis stress delay base_share paid_share",
    "state_ratios": "segment origin_month delay period ratio numerator denominator",
    "state_selections": "segment delay ratio value source reason numerator denominator "
    "first_delay last_delay settlements",
    "state_projection": (
        "segment origin_month delay period paid_1 paid_2 paid_3 paid_4 estimate_1 estimate_2 estimate_3 "
        "estimate_4"
    ),
    "cohort_reserves": "segment report_origin open_reserve other_reserve",
    "unreported_claims": "segment origin_month claim_count reserve",
    "findings": " ".join(to_frame([]).columns),
}
_MUST_MATCH = (
    "premiums",
    "cell_corrections",
    "exclusions",
    "factor_overrides",
    "state_overrides",
    "reference_patterns",
    "selection_weights",
)


@dataclass(frozen=True)
class Cells:
    """The tables that a valuation starts from. All but the first are empty for a given triangle."""

    grid: dict[str, int]
    triangle_cells: pd.DataFrame
    real_state_cells: pd.DataFrame
    origin_movements: pd.DataFrame
    reporting_delays: pd.DataFrame


def value(cells: Cells, context: Context) -> Frames:
    segments = set(cells.triangle_cells.segment.unique())
    context.used.update(
        row for row in context.assumptions.reference_patterns if row["segment"] in (None, *segments)
    )
    for book in books(cells, context):
        value_book(book, context)
    context.refuse_unused(_MUST_MATCH)
    if not cells.grid["has_claims"]:
        message = "The transitional method cannot run: it needs a claim history, not a triangle."
        context.findings.append(Finding("info", "method_not_run", message, method="transitional_state"))
    elif not cells.grid["list_open_claims"]:
        message = "claim_reserves has no row per claim: only cells came back from where the claims are."
        context.findings.append(Finding("info", "claims_not_listed", message))
    return {**context.frames, "findings": to_frame(context.findings)}


def books(cells: Cells, context: Context) -> Iterator[Book]:
    grid, frame = cells.grid, cells.triangle_cells
    valued = frame.groupby("segment").period.max().sort_index()
    context.note(
        valued.index.to_numpy(),
        valued.to_numpy() < valued.max(),
        "warning",
        "valued_earlier",
        lambda i: f"This segment's cells end at {last_day(valued.iloc[i])}, so it is valued then.",
    )
    span = int(frame.period.max() - frame.origin_month.min()) // grid["grain"] + 1
    size = max(_CHUNK_CELLS // span**2, 1)
    for _, together in valued.groupby(valued):
        for start in range(0, len(together), size):
            segments = together.index[start : start + size].to_numpy(object)
            by_basis = frame[frame.segment.isin(segments)].groupby("basis")
            triangles = {
                str(basis): with_judgement(
                    Triangles.from_frame(rows, segments, grid), context, len(by_basis) == 1, len(valued) == 1
                )
                for basis, rows in by_basis
            }
            yield Book(triangles, _claims(cells, segments) if grid["has_claims"] else None)


def _claims(cells: Cells, segments: np.ndarray) -> Claims:
    states, movements, delays = (
        frame[frame.segment.isin(segments)]
        for frame in (cells.real_state_cells, cells.origin_movements, cells.reporting_delays)
    )
    movements, delays = (
        frame.assign(segment=pd.Index(segments).get_indexer(frame.segment)) for frame in (movements, delays)
    )
    return Claims(Cohorts.from_frame(states, segments, cells.grid), movements, delays)


def value_book(book: Book, context: Context) -> None:
    settings, first = context.settings, next(iter(book.triangles.values()))
    shown = settings.backtests
    since = first.valuation - month_of(settings.opening_date) if settings.opening_date else 12
    opening = 0 if since % 12 else since // 12  # cuts are whole years apart
    years_known = (
        first.valuation - min(t.periods[~np.isnan(t.base).all(0)].min() for t in book.triangles.values())
    ) // 12
    own = {row["method"] for row in context.assumptions.selection_weights}
    dates = [estimate(book, context)]
    if method := dates[0][first.basis].transitional:
        _record_states(method)
    # A shown backtest selects with its own backtests, as a run at that date would have.
    for years in range(1, min(max(shown, opening) + shown, years_known) + 1):
        only = None if years <= shown else CANDIDATES | own
        dates.append(estimate(book.cut(12 * years, context), context.silent(), only))
        for found in dates[-1].values():
            found.transitional = None  # its workings are large, and only today's are shown
    for basis in book.triangles:
        history = [date[basis] for date in dates]
        weights = [
            select(then, history[k + 1 : k + 1 + shown], context.silent() if k else context)
            for k, then in enumerate(history[: max(shown, opening) + 1])
        ]
        now = history[0]
        diagnose(now, context)
        results.record_reserves(now, context)
        results.record_backtests(history[: shown + 1], context)
        results.record_stresses(now, context)
        if 0 < opening < len(history):
            results.record_opening(history[opening], now, context)
        ranges = Ranges(now, context)
        ranges.chain_ladders()
        if book.claims:
            ranges.claims(book.claims, simulate=settings.simulations > 0)
        if settings.simulations:
            ranges.bootstrap()
        ranges.calibrated(history[: shown + 1], weights)


def _record_states(method: Transitional) -> None:
    state_tables.record_ratios(method)
    state_tables.record_selections(method)
    if method.runs.any():
        state_tables.record_projection(method)
        state_tables.record_cohort_reserves(method)
