"""The valuation of a few segments, from their cells to their tables. Read it first."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from runoff.tables import by_segment, part_of
from runoff.valuation.book import Book, Cells, Context, Output, Tables, gathered
from runoff.valuation.columns import COLUMNS
from runoff.valuation.estimates import (
    Estimates,
    estimate,
    expected_payments,
    fit_states,
    origin_months,
    reserve_rows,
)
from runoff.valuation.ranges import range_rows, widening
from runoff.valuation.review import (
    as_judged_before,
    doubts,
    handling_findings,
    sensitivity_rows,
    stress_rows,
    triangle_findings,
    volume_rows,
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
from runoff.valuation.transitional import (
    Transitional,
    claims_to_come,
    observed_ratios,
    projected_states,
    state_workings,
)


def value_batch(cells: Cells, context: Context, earlier: Context | None) -> pa.Table:
    """A row for each segment. `earlier` is the last valuation's judgement, if that was another."""
    return by_segment(
        gathered(_everything(cells, context, earlier), COLUMNS), cells["calendars"]["segment"].to_pylist()
    )


@dataclass
class WhatIf:
    """One segment, to be valued again and again under other overrides."""

    cells: Cells
    built: pa.Table  # its row of the model `valuation`
    last_fit: Transitional | None = None

    def today(self, context: Context) -> Tables:
        """What an override changes at once. None moves a default weight, so no earlier date is fitted."""
        book = Book.from_cells(self.cells, context)
        outputs, self.last_fit = [*book.judgement], fit_states(book, context, like=self.last_fit)
        for now in estimate(book, context, self.last_fit).values():
            default = DefaultWeights.from_rows(part_of(self.built, "default_weights"), now.triangles)
            outputs += _today(book, now, context, select(now, default.weights, context), default)
        return gathered(outputs, COLUMNS)


def _everything(cells: Cells, context: Context, earlier: Context | None) -> Iterator[Output]:
    book = Book.from_cells(cells, context)
    yield from book.judgement
    history, todays_weights = History(book, context), {}
    for basis, dates in history.judged.items():
        now, evidence, shown = dates[0], history.evidence(basis), history.backtests + 1
        blends = [select(then, own.weights, context) for then, own in zip(dates, evidence, strict=True)]
        default, todays_weights[basis] = evidence[0].explained(), evidence[0].weights
        yield from _today(book, now, context, blends[0], default)
        yield from default.rows(now.triangles)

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


def _today(
    book: Book, now: Estimates, context: Context, blend: Blend, default: DefaultWeights
) -> Iterator[Output]:
    """One basis: each method's reserve and workings, the selected reserve, and any doubts about it."""
    for workings in now.workings:
        yield from workings
    if now.states:
        yield from claims_to_come(now.states, now.triangles)
    if now.states and now.triangles.basis == "report":
        yield from state_workings(now.states.method)
    for method in now.cash:
        yield from reserve_rows(now, method, context)

    yield from blend.applied
    yield from weight_rows(now, blend, default.reasons)
    yield from build_up(now)
    yield from volume_rows(now)
    if now.triangles.basis == min(book.triangles):  # the basis of reserve_summary
        yield from handling_findings(now.triangles, context)
        yield from sensitivity_rows(now, blend.weights)
    yield from triangle_findings(now, blend.weights, context)
    yield from doubts(now)
