"""What Save shows: each decision, what stood there before, and its effect."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from runoff.assumptions import TABLES, TAIL, Row
from runoff.errors import InputError
from runoff.workbench.edits import Change
from runoff.workbench.judgement import Judgement
from runoff.workbench.what_ifs import WhatIfs, shown

Found = list[dict[str, Any]]
Rows = Callable[[str], Found]  # a segment's rows, by the name of the report's query


def to_save(
    decisions: Sequence[tuple[str, Change]], judgement: Judgement, what_ifs: WhatIfs
) -> Iterator[dict[str, Any]]:
    """Each has the segment that it was made in. An effect is after those before it, so they add up."""
    valued = judgement.assumptions([])
    for count, (segment, change) in enumerate(decisions, 1):
        before, removed, effect = (
            what_ifs.details(segment, valued),
            judgement.pending([change])[change.table].removed,
            None,
        )
        with suppress(InputError):  # it may need a later one, whose effect then includes its own
            after = judgement.assumptions(own for _, own in decisions[:count])
            effect, valued = (
                what_ifs.reserve(what_ifs.details(segment, after)) - what_ifs.reserve(before),
                after,
            )
        if change.key.get("kind") == "margin":
            effect = sum(row["amount"] for row in change.rows) - sum(row["amount"] for row in removed)
        yield {
            "table": change.table,
            "adding": [Row("", row).entry for row in change.rows],
            "removing": [shown(change.table, row) | {"is_ended": judgement.is_ended(row)} for row in removed],
            "was": _OLD_VALUES.get(change.table, _removed_values)(
                change, partial(what_ifs.build.rows, before), removed
            )
            or "none",
            "effect": effect,
        }


def _at(change: Change, rows: Found, *keys: str) -> Found:
    """The rows at the change's place, on the booked basis unless it names another."""
    given = {key: str(change.key[key]) for key in keys if change.key.get(key) is not None}
    found = [row for row in rows if all(str(row[key]) == value for key, value in given.items())]
    basis = min((row.get("basis", "") for row in found), default="")
    return [row for row in found if row.get("basis", "") == basis]


def _factor(change: Change, rows: Rows, removed: list[Row]) -> str:
    is_tail = change.key["delay"] == TAIL
    steps = _at(change, rows("factors"), "basis", "method", *(() if is_tail else ("delay", "from_age")))
    values = [row["factor"] for row in removed if row["factor"]]
    values += [row["factor"] for row in steps if row["is_tail"] == is_tail]
    return f"{values[0]:.4f}" if values else ""


def _state_ratio(change: Change, rows: Rows, removed: list[Row]) -> str:
    first, last = change.key["delay"], change.key["to_delay"] or change.key["delay"]
    own = _at(change, rows("ratios"), "ratio")
    values = [row["value"] for row in own if first is None or first <= row["delay"] <= last]
    return " to ".join(dict.fromkeys(f"{end(values):.4f}" for end in (min, max) if values))


def _weights(change: Change, rows: Rows, removed: list[Row]) -> str:
    shares: dict[str, float] = defaultdict(float)
    for row in _at(change, rows("weights"), "basis", "origin"):
        shares[row["method"].replace("_", " ")] += row["weight"]
    whole = sum(shares.values())
    return ", ".join(f"{method} {own / whole:.0%}" for method, own in shares.items() if own > 0.005 * whole)


def _by_origin(change: Change, rows: Rows, removed: list[Row]) -> str:
    """In the terms of the new row."""
    was, new = next(iter(_at(change, rows("ultimates"), "origin")), {}), next(iter(change.rows), {})
    if was.get("incurred") is not None:
        was = was | {"ibnr": was["ultimate"] - was["incurred"]}
    terms = (
        ("premium", "expected_loss_ratio")
        if change.table == "premiums"
        else ("ultimate", "ibnr", "loss_ratio")
    )
    names = [name for name in terms if new.get(name) is not None] or [terms[0]]
    return ", ".join(
        format(was[name], ".1%" if "ratio" in name else ",.0f") for name in names if was.get(name) is not None
    )


def _removed_values(change: Change, rows: Rows, removed: list[Row]) -> str:
    values = [row[name] for row in removed for name in TABLES[change.table].value_columns]
    return ", ".join(str(value) for value in values if value is not None)


# Where no row stood before, these say what the valuation had in its place.
_OLD_VALUES: dict[str, Callable[[Change, Rows, list[Row]], str]] = {
    "factor_overrides": _factor,
    "state_overrides": _state_ratio,
    "event_decisions": lambda change, rows, removed: ", ".join(
        row["status"] for row in _at(change, rows("events"), "kind", "from_date")
    ),
    "selection_weights": _weights,
    "selected_ultimates": _by_origin,
    "premiums": _by_origin,
    "adjustments": lambda change, rows, removed: ", ".join(f"{row['amount']:,.0f}" for row in removed),
    "exclusions": lambda change, rows, removed: "left out" if removed else "used",
}
