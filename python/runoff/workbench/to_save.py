"""What the Save dialog shows: each decision, the value that it replaces, and its effect on the reserve."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from runoff.assumptions import TABLES, TAIL, Row
from runoff.errors import InputError
from runoff.workbench.edits import Change
from runoff.workbench.judgement import Judgement
from runoff.workbench.what_ifs import WhatIfs, row_for_page

Records = list[dict[str, Any]]
RowsOf = Callable[[str], Records]  # gives a segment's rows, from the name of the report's query

_SMALLEST_WEIGHT_SHOWN = 0.005
# How each figure of an origin is written. The first figure is shown if the change gives none of them.
_PREMIUM_FORMATS = {"premium": ",.0f", "expected_loss_ratio": ".1%"}
_ULTIMATE_FORMATS = {"ultimate": ",.0f", "ibnr": ",.0f", "loss_ratio": ".1%"}


def to_save(
    decisions: Sequence[tuple[str, Change]], judgement: Judgement, what_ifs: WhatIfs
) -> Iterator[dict[str, Any]]:
    """Describe each decision. `decisions` pairs each change with the segment that it was made in.

    A decision's effect is measured after the decisions before it, so the effects add up.
    """
    changes = [change for _, change in decisions]
    last_valued = judgement.assumptions([])
    for count, (segment, change) in enumerate(decisions, 1):
        details_before = what_ifs.details(segment, last_valued)
        removed = judgement.pending([change])[change.table].removed
        effect = None
        # A decision may need a later decision before it can be valued. The later effect then includes both.
        with suppress(InputError):
            assumptions = judgement.assumptions(changes[:count])
            details_after = what_ifs.details(segment, assumptions)
            effect = what_ifs.reserve(details_after) - what_ifs.reserve(details_before)
            last_valued = assumptions
        if change.key.get("kind") == "margin":
            effect = sum(row["amount"] for row in change.rows) - sum(row["amount"] for row in removed)

        describe_old_value = _OLD_VALUES.get(change.table, _removed_values)
        old_value = describe_old_value(change, partial(what_ifs.build.rows, details_before), removed)
        yield {
            "table": change.table,
            "adding": [Row("", row).entry for row in change.rows],
            "removing": [
                row_for_page(change.table, row) | {"is_ended": judgement.is_ended(row)} for row in removed
            ],
            "was": old_value or "none",
            "effect": effect,
        }


def _matching(change: Change, rows: Records, *columns: str) -> Records:
    """The rows that match the change's key in these columns, on the booked basis unless the key has one."""
    wanted = {name: str(change.key[name]) for name in columns if change.key.get(name) is not None}
    matches = [row for row in rows if all(str(row[name]) == value for name, value in wanted.items())]
    basis = min((row.get("basis", "") for row in matches), default="")  # accident comes before report
    return [row for row in matches if row.get("basis", "") == basis]


def _old_factor(change: Change, rows_of: RowsOf, removed: list[Row]) -> str:
    is_tail = change.key["delay"] == TAIL
    columns = ["basis", "method"]
    if not is_tail:
        columns += ["delay", "from_age"]
    steps = _matching(change, rows_of("factors"), *columns)
    values = [row["factor"] for row in removed if row["factor"]]
    values += [row["factor"] for row in steps if row["is_tail"] == is_tail]
    return f"{values[0]:.4f}" if values else ""


def _old_state_ratio(change: Change, rows_of: RowsOf, removed: list[Row]) -> str:
    first = change.key["delay"]
    last = change.key["to_delay"] or first
    ratios = _matching(change, rows_of("ratios"), "ratio")
    values = [row["value"] for row in ratios if first is None or first <= row["delay"] <= last]
    if not values:
        return ""
    lowest = f"{min(values):.4f}"
    highest = f"{max(values):.4f}"
    return lowest if lowest == highest else f"{lowest} to {highest}"


def _old_event_status(change: Change, rows_of: RowsOf, removed: list[Row]) -> str:
    events = _matching(change, rows_of("events"), "kind", "from_date")
    return ", ".join(event["status"] for event in events)


def _old_weights(change: Change, rows_of: RowsOf, removed: list[Row]) -> str:
    weights: dict[str, float] = defaultdict(float)
    for row in _matching(change, rows_of("weights"), "basis", "origin"):
        weights[row["method"].replace("_", " ")] += row["weight"]
    total = sum(weights.values())
    return ", ".join(
        f"{method} {weight / total:.0%}"
        for method, weight in weights.items()
        if weight > _SMALLEST_WEIGHT_SHOWN * total
    )


def _old_origin_figures(change: Change, rows_of: RowsOf, removed: list[Row]) -> str:
    """The origin's old figures for the columns that the new row gives."""
    origins = _matching(change, rows_of("ultimates"), "origin")
    old = origins[0] if origins else {}
    new = change.rows[0] if change.rows else {}
    if old.get("incurred") is not None:
        old = old | {"ibnr": old["ultimate"] - old["incurred"]}
    formats = _PREMIUM_FORMATS if change.table == "premiums" else _ULTIMATE_FORMATS
    columns = [name for name in formats if new.get(name) is not None]
    if not columns:
        columns = list(formats)[:1]
    return ", ".join(format(old[name], formats[name]) for name in columns if old.get(name) is not None)


def _old_adjustment(change: Change, rows_of: RowsOf, removed: list[Row]) -> str:
    return ", ".join(f"{row['amount']:,.0f}" for row in removed)


def _old_exclusion(change: Change, rows_of: RowsOf, removed: list[Row]) -> str:
    return "left out" if removed else "used"


def _removed_values(change: Change, rows_of: RowsOf, removed: list[Row]) -> str:
    values = [row[name] for row in removed for name in TABLES[change.table].value_columns]
    return ", ".join(str(value) for value in values if value is not None)


# These describe the old value even where no row gave it, by using the valuation's own figure.
_OLD_VALUES: dict[str, Callable[[Change, RowsOf, list[Row]], str]] = {
    "factor_overrides": _old_factor,
    "state_overrides": _old_state_ratio,
    "event_decisions": _old_event_status,
    "selection_weights": _old_weights,
    "selected_ultimates": _old_origin_figures,
    "premiums": _old_origin_figures,
    "adjustments": _old_adjustment,
    "exclusions": _old_exclusion,
}
