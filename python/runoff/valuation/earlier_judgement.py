"""What would today's reserve be under the judgement of the last valuation?"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from runoff import __version__
from runoff.assumptions import Assumptions, Row
from runoff.errors import Refusal, listing
from runoff.findings import Finding
from runoff.settings import Settings
from runoff.tables import long_form
from runoff.valuation.blend import methods_needed, select
from runoff.valuation.book import estimate
from runoff.valuation.cells import Cells, books
from runoff.valuation.context import Context
from runoff.valuation.hindsight import hindsight
from runoff.valuation.outputs import Output, Rows, Tables, gathered
from runoff.valuation.triangle_methods import SELECTED
from runoff.valuation.weights import from_rows

COLUMNS = {"reserves": "segment varchar, basis varchar, origin_month integer, reserve double"}
# Premiums, exposures and the inflation index are facts, and count as new data.
_TABLES = (
    "reference_patterns method_variants exclusions factor_overrides cell_corrections state_overrides "
    "selection_weights"
).split()
_SETTINGS = (
    "tail incurred_tail tail_years last_n expected_loss_ratio future_inflation state_projection state_window "
    "state_min_claims restate_estimates backtests mack_sigma severity_trend clark_curve clark_years"
).split()
_SHAPE_CELLS = ("claim_cap", "large_claim", "grain", "inflation_method")


@dataclass(frozen=True)
class StoredRun:
    version: str
    settings: Settings
    assumptions: Assumptions


def unchanged(today: pd.DataFrame, *doubts: Finding) -> Tables:
    rows = Rows("reserves", pa.Table.from_pandas(today, preserve_index=False))
    return gathered([*[rows] * (len(today) > 0), *doubts], COLUMNS)


def earlier_judgement(
    cells: Cells, context: Context, run: StoredRun, today: pd.DataFrame, default_weights: pd.DataFrame
) -> Tables:
    """`today` is the selected reserves, and `default_weights` the table of that name from `hindsight`."""
    then = _as_judged(cells, context, run)
    doubts = list(_counted_as_data(cells, context, run))
    if _judgement(then) == _judgement(context):
        return unchanged(today, *doubts)
    try:
        if _judgement(then.without_overrides() or then) != _judgement(context.without_overrides() or context):
            default_weights = hindsight(cells, then)["default_weights"].to_pandas()
        return gathered([*_reserves(cells, then, default_weights), *doubts], COLUMNS)
    except Refusal as refusal:
        message = f"The change in reserve is not split, as the last judgement no longer applies: {refusal}"
        return gathered([Finding("warning", "change_not_split", message)], COLUMNS)


def _as_judged(cells: Cells, context: Context, run: StoredRun) -> Context:
    ratios = {(row["segment"], row["origin"]): row["expected_loss_ratio"] for row in run.assumptions.premiums}
    premiums = [
        Row(row.place, row.values | {"expected_loss_ratio": ratios[key]})
        if (key := (row["segment"], row["origin"])) in ratios
        else row
        for row in context.assumptions.premiums
    ]
    tables = {name: getattr(run.assumptions, name) for name in _TABLES}
    settings = replace(context.settings, **{name: getattr(run.settings, name) for name in _SETTINGS})
    return cells.context(settings, replace(context.assumptions, premiums=premiums, **tables))


def _judgement(context: Context) -> list[object]:
    """Equal for two contexts that give the same reserves, whatever their rows' lines and reasons."""
    rows = [(table, sorted(row.given.items())) for table, row in context.assumptions.rows()]
    return [sorted(map(repr, rows)), *(getattr(context.settings, name) for name in _SETTINGS)]


def _counted_as_data(cells: Cells, context: Context, run: StoredRun) -> Iterator[Finding]:
    """Changes that cannot be undone on today's cells."""
    changes = [
        name for name in _SHAPE_CELLS if getattr(run.settings, name) != getattr(context.settings, name)
    ]
    unlisted = set(run.assumptions.named_claims) - set(cells.unusual_moves.claim_id)
    changes += [f"the exclusion of claim {claim}" for claim in sorted(unlisted)]
    changes += [f"Runoff's version (then {run.version})"] * (run.version != __version__)
    if changes:
        message = (
            f"Changed since the last valuation: {listing(changes)}. The effect of that is shown as new data, "
            "and not as judgement."
        )
        yield Finding("warning", "counted_as_new_data", message)


def _reserves(cells: Cells, context: Context, default_weights: pd.DataFrame) -> Iterator[Output]:
    for book in books(cells, context):
        for basis, now in estimate(book, context, methods_needed(context)).items():
            if unmet := select(now, from_rows(default_weights, now.triangles), context).unmet:
                raise Refusal(unmet[0])
            reserve = now.reserve(SELECTED)
            yield Rows(
                "reserves", long_form(now.triangles.axes, ~np.isnan(reserve), basis=basis, reserve=reserve)
            )
