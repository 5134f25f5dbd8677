"""Which reserve is selected, how does it build up, and is it to be believed?"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from runoff.errors import Refusal
from runoff.tables import long_form
from runoff.valuation import plausibility, reserves, timing
from runoff.valuation.blend import Blend, methods_needed, select
from runoff.valuation.book import Estimates, estimate
from runoff.valuation.build_up import build_up
from runoff.valuation.cells import Cells, books
from runoff.valuation.context import Context
from runoff.valuation.diagnostics import diagnose
from runoff.valuation.outputs import Output, Rows, Tables, gathered, notes
from runoff.valuation.sensitivities import sensitivity_rows
from runoff.valuation.stresses import stress_rows
from runoff.valuation.triangle_methods import SELECTED
from runoff.valuation.volumes import unused_exposures, volume_rows
from runoff.valuation.weights import from_rows

COLUMNS = reserves.COLUMNS | {
    "selection_weights": "segment varchar, basis varchar, method varchar, origin_month integer, "
    "weight double, source varchar, reason varchar",
    "build_up": "segment varchar, basis varchar, origin_month integer, component varchar, step integer, "
    "amount double",
    "expected_payments": "segment varchar, basis varchar, origin_month integer, period integer, "
    "amount double",
    "stresses": "segment varchar, basis varchar, method varchar, stress varchar, base_reserve double, "
    "reserve double",
    "sensitivities": "segment varchar, basis varchar, assumption varchar, shift varchar, "
    "base_reserve double, change double",
    "volumes": "segment varchar, basis varchar, origin_month integer, premium double, exposure double, "
    "claim_count double",
    "stressed_patterns": "segment varchar, basis varchar, stress varchar, delay integer, base_share double, "
    "paid_share double",
}


def selection(cells: Cells, context: Context, default_weights: pd.DataFrame) -> Tables:
    """`default_weights` is the table of that name from `hindsight`."""
    judgement = context.must_apply("selection_weights")
    return gathered(
        _outputs(cells, context, default_weights), COLUMNS, judgement if len(cells.calendars) else []
    )


def _outputs(cells: Cells, context: Context, default_weights: pd.DataFrame) -> Iterator[Output]:
    yield from unused_exposures(cells.calendars, cells.triangle_cells, context)
    for book in books(cells, context):
        for now in estimate(book, context, methods_needed(context)).values():
            blend = select(now, from_rows(default_weights, now.triangles), context)
            if blend.unmet:
                raise Refusal(blend.unmet[0])
            yield from blend.applied
            yield from _weights(now, blend, from_rows(default_weights, now.triangles, "reason", None))
            yield from reserves.reserve_rows(now, SELECTED, context)
            yield from build_up(now)
            yield from timing.expected_payments(now)
            yield from stress_rows(now)
            yield from volume_rows(now)
            if now.triangles.basis == min(book.triangles):  # the basis of reserve_summary
                yield from _handling(now, context)
                yield from sensitivity_rows(now, blend.weights)
            yield from diagnose(now, blend.weights, context)
            yield from plausibility.doubts(now)


def _handling(now: Estimates, context: Context) -> Iterator[Output]:
    t, message = (
        now.triangles,
        "With no case reserves, handling expense is charged in full on the whole reserve.",
    )
    charged = ~t.has("incurred") & bool(context.settings.handling_expense_rate)
    return notes(t.segments, charged, "warning", "handling_on_whole_reserve", message)


def _weights(now: Estimates, blend: Blend, default_reasons: dict[str, np.ndarray]) -> Iterator[Output]:
    t = now.triangles
    reserved = ~np.isnan(now.reserve(SELECTED))
    for method, weight in blend.weights.items():
        reason = default_reasons.get(method, np.full(weight.shape, None))
        reason = np.where(reason.astype(bool), reason, "No other method can run.")
        source = np.full(weight.shape, "default", object)
        for at in zip(*np.nonzero(blend.rows[method]), strict=True):
            row = blend.rows[method][at]
            source[at], reason[at] = f"override: {row.place}", row["reason"]
        rows = long_form(
            t.axes,
            reserved & (weight > 0),
            basis=t.basis,
            method=method,
            weight=weight,
            source=source,
            reason=reason,
        )
        yield Rows("selection_weights", rows)
    message = (
        "There is no selected reserve, as neither a chain ladder nor the transitional method can "
        "run. Give selection_weights for a method that can."
    )
    yield from notes(
        t.segments, ~reserved.any(1), "warning", "no_selected_reserve", message, t.basis, SELECTED
    )
