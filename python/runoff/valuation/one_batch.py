"""The valuation of a few segments, from their cells to their tables. Read this module first."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from runoff.tables import by_segment
from runoff.valuation.book import SELECTED, Book, Cells, Context, Output, gather_outputs
from runoff.valuation.columns import COLUMNS
from runoff.valuation.estimates import (
    Estimates,
    cash_flow_rows,
    expected_payments,
    origin_factors,
    origin_months,
    projected_cells,
    reserve_rows,
)
from runoff.valuation.ranges import range_rows, widening
from runoff.valuation.review import (
    as_judged_before,
    event_rows,
    handling_findings,
    judgement_findings,
    negative_ibnr,
    reserve_warnings,
    sensitivity_rows,
    stress_rows,
    triangle_findings,
    volume_rows,
    weight_findings,
)
from runoff.valuation.selection import (
    Blend,
    DefaultWeights,
    History,
    backtest_rows,
    build_up,
    opening_rows,
    select,
    weight_rows,
)
from runoff.valuation.transitional import claims_to_come, observed_ratios, projected_states, state_workings


def value_batch(cells: Cells, context: Context, earlier_context: Context | None) -> pa.Table:
    """Return a row for each segment. `earlier_context` is the last valuation's judgement, if it differed."""
    tables = gather_outputs(_outputs(cells, context, earlier_context), COLUMNS)
    return by_segment(tables, cells["calendars"]["segment"].to_pylist())


def _outputs(cells: Cells, context: Context, earlier_context: Context | None) -> Iterator[Output]:
    history = History(cells, context)
    yield from history.book.outputs
    shown_dates = history.backtests + 1
    todays_weights = {}
    for basis, dates in history.with_overrides.items():
        # Select a reserve at each date. These lists all run back from today.
        evidence = history.evidence(basis)
        weights = [dated_evidence.weights for dated_evidence in evidence]
        blends = [select(dates[i], weights[i], history.contexts[i]) for i in range(len(dates))]
        today = dates[0]
        default_weights = evidence[0].explained()
        todays_weights[basis] = weights[0]

        yield from todays_tables(today, history.book, context, blends[0], default_weights)
        yield from default_weights.rows(today.triangles)
        yield from cash_flow_rows(today, [method for method in today.cash if method != SELECTED], context)
        yield from projected_cells(today)
        if today.is_booked:
            yield from sensitivity_rows(today, blends[0])

        yield from backtest_rows(dates[:shown_dates])
        if 0 < history.opening_years_ago < len(dates):
            yield from opening_rows(dates[history.opening_years_ago], today)
        factor = widening(history.without_overrides[basis], weights[:shown_dates])
        yield today.triangles.rows("widening", np.ones(len(factor), bool), factor=factor)
        yield from range_rows(today, context, blends[0].weights, factor)

        yield from expected_payments(today)
        yield from origin_months(today)
        yield from stress_rows(today)
        if today.states and basis == "report":
            yield from observed_ratios(today.states.method.cohorts)
            yield from projected_states(today.states.method)
    yield from as_judged_before(cells, context, earlier_context, history, todays_weights)


def todays_tables(
    estimates: Estimates, book: Book, context: Context, blend: Blend, default_weights: DefaultWeights
) -> Iterator[Output]:
    """Yield, for one basis, each method's reserve and workings, the selected reserve, and its warnings."""
    for workings in estimates.workings:
        yield from workings
    if estimates.states:
        yield from claims_to_come(estimates.states, estimates.triangles)
    if estimates.states and estimates.triangles.basis == "report":
        yield from state_workings(estimates.states.method)
    for method in estimates.cash:
        yield from reserve_rows(estimates, method)
    yield from cash_flow_rows(estimates, [SELECTED], context)

    yield from blend.outputs
    yield from weight_rows(estimates, blend, default_weights.reasons)
    yield from build_up(estimates, blend.choices)
    yield from volume_rows(estimates, context)
    if estimates.is_booked:
        yield from judgement_findings(estimates, blend, context)
        yield from event_rows(estimates, blend, book, context)
        yield from negative_ibnr(estimates)
        yield from weight_findings(estimates, blend)
        yield from origin_factors(estimates)
        yield from handling_findings(estimates.triangles, context)
    yield from triangle_findings(estimates, blend.effective_weights, context)
    yield from reserve_warnings(estimates)
