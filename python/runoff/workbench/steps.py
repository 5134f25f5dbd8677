"""A step is what one request changes, and what one Undo takes back."""

from collections import defaultdict
from dataclasses import dataclass, replace

from runoff.assumptions import TABLES, Assumptions, Row
from runoff.errors import InputError
from runoff.workbench import edits
from runoff.workbench.edits import Change
from runoff.workbench.form import Form
from runoff.workbench.judgement import UNSAVED
from runoff.workbench.what_ifs import WhatIfs, editable_rows

# These kinds of edit need only the form. The other kinds also depend on the rows that are in force.
_PLAIN_EDITS = {
    "link_ratio": edits.link_ratio,
    "rule": edits.rule,
    "factor": edits.factor,
    "curve": edits.curve,
    "ultimate": edits.ultimate,
    "adjustment": edits.adjustment,
    "ratio": edits.state_ratio,
    "claim": edits.claim,
    "event": edits.event,
}
_KINDS = (*_PLAIN_EDITS, "method", "premium", "weight", "remove", "renew")
_LONGEST_ENTRY = 4000  # characters


@dataclass(frozen=True)
class Step:
    segment: str
    changes: list[Change]

    @property
    def excluded_claim(self) -> str | None:
        """The claim that this step excludes, if it excludes a claim."""
        first = self.changes[0]
        return first.key.get("claim_id") if first.rows else None


def changes_from(form: Form, in_force: Assumptions, earlier: list[Change], what_ifs: WhatIfs) -> list[Change]:
    """The changes that one edit asks for, checked and dated. `earlier` holds the unsaved changes so far."""
    kind = form.text("kind", _KINDS)
    if kind == "weight":
        changes = edits.weight(form, _current_weights(form, in_force, what_ifs), earlier)
    elif kind == "remove":
        changes = edits.removal(*_named_row(form, in_force, what_ifs))
    elif kind == "renew":
        changes = edits.renewal(*_named_row(form, in_force, what_ifs))
    elif kind == "method":
        changes = edits.method(form, in_force)
    elif kind == "premium":
        changes = edits.premium(form, in_force)
    else:
        changes = _PLAIN_EDITS[kind](form)

    dated_changes = []
    for change in changes:
        rows = [row | {"decided_at": what_ifs.build.date} for row in change.rows]
        dated_changes.append(replace(change, rows=rows))
    for change in dated_changes:
        _check_rows(change)
    return dated_changes


def _check_rows(change: Change) -> None:
    for values in change.rows:
        faults = TABLES[change.table].faults_in(Row("", values | {"reason": UNSAVED}))
        if fault := next(faults, None):
            raise InputError(fault[0].upper() + fault[1:])


def _current_weights(form: Form, in_force: Assumptions, what_ifs: WhatIfs) -> dict[str, float]:
    """Each method's weight in the form's origin. Without an origin, the weights of all origins are added."""
    key = form.where() | {"origin": form.origin()}
    stated_rows = [row for row in in_force.selection_weights if edits.has_key(row, key)]
    if stated_rows:
        return {row["method"]: row["weight"] for row in stated_rows}
    weights: dict[str, float] = defaultdict(float)
    details = what_ifs.details(key["segment"], in_force)
    for row in what_ifs.build.rows(details, "weights"):
        if row["basis"] == key["basis"] and form.text("origin") in ("", row["origin"]):
            weights[row["method"]] += row["weight"]
    return weights


def _named_row(form: Form, in_force: Assumptions, what_ifs: WhatIfs) -> tuple[str, Row]:
    """The row that the form names by its table and entry, with the name of that table."""
    for table, row in editable_rows(in_force, form.text("segment")):
        if (table, row.entry) == (form.text("table"), form.text("entry", longest=_LONGEST_ENTRY)):
            is_for_other_segments = row["segment"] is None and len(what_ifs.build.segments) > 1
            if is_for_other_segments and row["kind"] != "margin":
                raise InputError(f"This row is for every segment, so change it in {row.location}.")
            return table, row
    raise InputError("That row is no longer there.")
