"""The valuation of a few segments, from their cells to their tables. Read it first."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from runoff.tables import by_segment
from runoff.valuation.book import SELECTED, Book, Cells, Context, Output, gathered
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
    doubts,
    event_rows,
    handling_findings,
    judgement_findings,
    negative_ibnr,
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


def value_batch(cells: Cells, context: Context, earlier: Context | None) -> pa.Table:
    """A row for each segment. `earlier` is the last valuation's judgement, if that was another."""
    return by_segment(
        gathered(_everything(cells, context, earlier), COLUMNS), cells["calendars"]["segment"].to_pylist()
    )


def _everything(cells: Cells, context: Context, earlier: Context | None) -> Iterator[Output]:
    history, todays_weights = History(cells, context), {}
    yield from history.book.judgement
    for basis, dates in history.judged.items():
        now, evidence, shown = dates[0], history.evidence(basis), history.backtests + 1
        each_date = zip(dates, evidence, history.contexts, strict=False)
        blends = [select(then, own.weights, judgement) for then, own, judgement in each_date]
        default, todays_weights[basis] = evidence[0].explained(), evidence[0].weights
        yield from todays_tables(now, history.book, context, blends[0], default)
        yield from default.rows(now.triangles)
        yield from cash_flow_rows(now, [method for method in now.cash if method != SELECTED], context)
        yield from projected_cells(now)
        if now.is_booked:
            yield from sensitivity_rows(now, blends[0])

        yield from backtest_rows(dates[:shown])
        if 0 < history.opening < len(dates):
            yield from opening_rows(dates[history.opening], now)
        factor = widening(history.unjudged[basis], [own.weights for own in evidence[:shown]])
        yield now.triangles.rows("widening", np.ones(len(factor), bool), factor=factor)
        yield from range_rows(now, context, blends[0].weights, factor)

        yield from expected_payments(now)
        yield from origin_months(now)
        yield from stress_rows(now)
        if now.states and basis == "report":
            yield from observed_ratios(now.states.method.cohorts)
            yield from projected_states(now.states.method)
    yield from as_judged_before(cells, context, earlier, history, todays_weights)


def todays_tables(
    now: Estimates, book: Book, context: Context, blend: Blend, default: DefaultWeights
) -> Iterator[Output]:
    """One basis: each method's reserve and workings, the selected reserve, and any doubts about it."""
    for workings in now.workings:
        yield from workings
    if now.states:
        yield from claims_to_come(now.states, now.triangles)
    if now.states and now.triangles.basis == "report":
        yield from state_workings(now.states.method)
    for method in now.cash:
        yield from reserve_rows(now, method)
    yield from cash_flow_rows(now, [SELECTED], context)

    yield from blend.outputs
    yield from weight_rows(now, blend, default.reasons)
    yield from build_up(now, blend.choices)
    yield from volume_rows(now, context)
    if now.is_booked:
        yield from judgement_findings(now, blend, context)
        yield from event_rows(now, blend, book, context)
        yield from negative_ibnr(now)
        yield from weight_findings(now, blend)
        yield from origin_factors(now)
        yield from handling_findings(now.triangles, context)
    yield from triangle_findings(now, blend.reaching, context)
    yield from doubts(now)
