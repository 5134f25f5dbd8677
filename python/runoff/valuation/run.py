"""A whole valuation, from cells to result tables, a few segments at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from runoff.findings import Finding, to_frame
from runoff.periods import last_day, month_of
from runoff.tables import Frames
from runoff.valuation import build_up, plausibility, results, state_tables, timing
from runoff.valuation.book import Book, Estimates, estimate, with_judgement, without_claims
from runoff.valuation.claims import Claims, Cohorts
from runoff.valuation.context import Context
from runoff.valuation.diagnostics import diagnose
from runoff.valuation.errors import own_errors
from runoff.valuation.moves import Moves
from runoff.valuation.risk import Ranges, widening
from runoff.valuation.selection import select
from runoff.valuation.triangles import Triangles
from runoff.valuation.weights import CANDIDATES, weigh

_CHUNK_CELLS = 300_000  # bounds memory whatever the number of segments
_CALENDAR = ("valuation_month", "grain", "development_months", "unseen", "uneven")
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
    "first_delay last_delay settlements credibility",
    "state_projection": (
        "segment origin_month delay period paid_1 paid_2 paid_3 paid_4 estimate_1 estimate_2 estimate_3 "
        "estimate_4"
    ),
    "cohort_reserves": "segment report_origin per_estimate reserve",
    "nominal_claims": "segment report_origin kind claim_count per_claim claims_seen",
    "large_claims": "segment claim_id report_origin origin_month is_open is_excluded peak threshold "
    "paid case_reserve reserve",
    "build_up": "segment basis origin_month component step amount",
    "expected_payments": "segment basis origin_month period amount",
    "origin_months": "segment basis origin_month period paid reserve",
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
    """The tables that a valuation starts from. Those after triangle_cells are empty for a given triangle."""

    grid: dict[str, int]
    calendars: pd.DataFrame
    triangle_cells: pd.DataFrame
    real_state_cells: pd.DataFrame
    origin_movements: pd.DataFrame
    reporting_delays: pd.DataFrame
    unusual_moves: pd.DataFrame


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
        message = "claim_reserves has no row per claim: only cells and large claims came back."
        context.findings.append(Finding("info", "claims_not_listed", message))
    return {**context.frames, "findings": to_frame(context.findings)}


def books(cells: Cells, context: Context) -> Iterator[Book]:
    """Segments that share a calendar, a few at a time."""
    frame, calendars = cells.triangle_cells, cells.calendars.sort_values("segment")
    valued = calendars.valuation_month.to_numpy()
    context.note(
        calendars.segment.to_numpy(),
        valued < valued.max(),
        "warning",
        "valued_earlier",
        lambda i: f"This segment's cells end at {last_day(valued[i])}, so it is valued then.",
    )
    # Uneven diagonals are a segment's own.
    calendars["alone"] = calendars.segment.where(calendars.uneven, "")
    for calendar, together in calendars.groupby([*_CALENDAR, "alone"]):
        grid: dict[str, Any] = cells.grid | dict(zip(_CALENDAR, calendar, strict=False))
        span = int(frame.period.max() - frame.origin_month.min()) // grid["grain"] + 1
        size = max(_CHUNK_CELLS // span**2, 1)
        for start in range(0, len(together), size):
            yield _book(cells, together.segment.iloc[start : start + size].to_numpy(object), grid, context)


def _book(cells: Cells, segments: np.ndarray, grid: dict[str, Any], context: Context) -> Book:
    by_basis = cells.triangle_cells[cells.triangle_cells.segment.isin(segments)].groupby("basis")
    whole = {
        str(basis): with_judgement(
            Triangles.from_frame(rows, segments, grid), context, len(by_basis) == 1, len(cells.calendars) == 1
        )
        for basis, rows in by_basis
    }
    claims, without = _claims(cells, segments, grid) if grid["has_claims"] else None, {}
    if claims and (left_out := claims.excluded(context)).any():
        without = {basis: without_claims(t, claims, left_out).evened() for basis, t in whole.items()}
    return Book({basis: t.evened() for basis, t in whole.items()}, claims, without)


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


def value_book(book: Book, context: Context) -> None:
    settings, first = context.settings, next(iter(book.triangles.values()))
    shown = settings.backtests
    since = first.valuation - month_of(settings.opening_date) if settings.opening_date else 12
    opening = 0 if since % 12 else since // 12  # cuts are whole years apart
    selecting = max(shown, opening)
    # A shown backtest selects with its own backtests, as a run at that date would have.
    if bare := context.without_overrides():
        judged, unjudged = _dates(book, context, selecting, shown), _dates(book, bare, selecting + shown, -1)
    else:
        judged = unjudged = _dates(book, context, selecting + shown, shown)
    for basis in book.triangles:
        history, record = ([date[basis] for date in dates] for dates in (judged[: selecting + 1], unjudged))
        evidence = [weigh(record[k], record[k + 1 : k + 1 + shown]) for k in range(len(history))]
        weights = [
            select(then, evidence[k], context.silent() if k else context) for k, then in enumerate(history)
        ]
        now = history[0]
        if now.states and basis == "report":
            state_tables.record(now.states.method)
        diagnose(now, weights[0], context)
        plausibility.check(now, context)
        results.record_reserves(now, context)
        results.record_unreported(now, context)
        build_up.record_build_up(now, context)
        timing.record_expected_payments(now, context)
        timing.record_origin_months(now, context)
        results.record_backtests(history[: shown + 1], context)
        results.record_stresses(now, context)
        if 0 < opening < len(history):
            results.record_opening(history[opening], now, context)
        ranges = Ranges(now, context)
        ranges.chain_ladders()
        if settings.simulations:
            ranges.claims()
            ranges.bootstrap()
        past_weights = [then.weights for then in evidence[: shown + 1]]
        ranges.calibrated(weights[0], widening(record, past_weights, bare or context.silent()))


def _dates(book: Book, context: Context, years: int, with_every_method: int) -> list[dict[str, Estimates]]:
    """Estimates for today, and then for up to `years` earlier. The oldest need only the blend's methods."""
    blend = CANDIDATES | {row["method"] for row in context.assumptions.selection_weights}
    dates = []
    for ago in range(min(years, book.years_of_history) + 1):
        own = context.silent() if ago else context
        then = book.cut(12 * ago, context) if ago else book
        dates.append(estimate(then, own, None if ago <= with_every_method else blend))
        for found in dates[-1].values():
            found.errors = own_errors(found, own)
            if not own.recording:
                found.states = None  # its workings are large, and only today's are shown
    return dates
