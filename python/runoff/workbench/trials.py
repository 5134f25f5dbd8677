"""A draft's segments under whatever judgement is tried, remembered so that undoing is at once."""

import re
from collections import defaultdict
from collections.abc import Collection
from typing import Any

import pyarrow as pa

from runoff.assumptions import Assumptions, Row
from runoff.errors import InputError
from runoff.workbench import booking
from runoff.workbench.draft import Details, Draft
from runoff.workbench.edits import PLACE
from runoff.workbench.judgement import UNSAVED

_REMEMBERED = 64
_OF_BUILT_ROWS = (
    "ages_have_moved",
    "amount_carried_on",
    "premium_carried_on",
)  # findings that only a build makes


def own_rows(assumptions: Assumptions, segment: str) -> list[tuple[str, Row]]:
    return [
        (table, row) for table, row in assumptions.rows() if table in PLACE and row.covers(segment=segment)
    ]


def fingerprint(assumptions: Assumptions, segment: str) -> str:
    return repr(
        [segment, *((table, row.entry, row["reason"]) for table, row in own_rows(assumptions, segment))]
    )


def shown(table: str, row: Row) -> dict[str, Any]:
    is_saved = row["reason"] not in (None, UNSAVED)
    return {
        "table": table,
        "entry": row.entry,
        "reason": row["reason"],
        "place": row.location if is_saved else None,
    }


class Trials:
    def __init__(self, draft: Draft) -> None:
        self.draft, self.judged_as_built = draft, draft.assumptions.in_force(draft.date)
        self._as_built: dict[str, Details] = {}
        self._valued: dict[
            str, Details
        ] = {}  # by fingerprint, with the latest of each segment never forgotten
        self._latest: dict[str, str] = {}
        self._for_booking: dict[str, tuple[str, pa.Table]] = {}  # by segment, with its fingerprint

    def as_built(self, segment: str) -> Details:
        if segment not in self._as_built:
            self._as_built[segment] = self.draft.as_built(segment)
        return self._as_built[segment]

    def details(self, segment: str, assumptions: Assumptions) -> Details:
        key = fingerprint(assumptions, segment)
        if key == fingerprint(self.judged_as_built, segment):
            return self.as_built(segment)
        self._valued[key] = self._valued.pop(key, {}) or self._revalued(segment, assumptions)
        self._latest[segment] = key
        for old in [own for own in self._valued if own not in self._latest.values()][:-_REMEMBERED]:
            del self._valued[old]
        return self._valued[key]

    def _revalued(self, segment: str, assumptions: Assumptions) -> Details:
        rows = [row for _, row in own_rows(assumptions, segment)]
        unsaved = [row for row in rows if row["reason"] == UNSAVED]
        try:
            found = self.as_built(segment) | self.draft.revalued(segment, assumptions, unsaved)
        except InputError as refusal:  # an unsaved row has no line to be named by
            places = "|".join(re.escape(row.location) for row in unsaved)
            raise InputError(re.sub(rf"^({places}): ", "", str(refusal))) from None
        entries = {row.entry for row in rows}
        gone = tuple(
            f"{row.location}: "
            for _, row in own_rows(self.judged_as_built, segment)
            if row.entry not in entries
        )
        findings = zip(found["findings"], self.draft.rows(found, "findings"), strict=True)
        kept = [
            own
            for own, row in findings
            if not (row["code"] in _OF_BUILT_ROWS and row["message"].startswith(gone))
        ]
        return found | {"findings": kept}

    def reserves(self, details: Details) -> dict[str, float]:
        """The selected reserve on each basis."""
        totals: dict[str, float] = defaultdict(float)
        for row in self.draft.rows(details, "reserves"):
            if row["method"] == "selected":
                totals[row["basis"]] += row["reserve"] or 0
        return totals

    def reserve(self, details: Details) -> float:
        """On the basis that is booked."""
        by_basis = self.reserves(details)
        return by_basis[min(by_basis)] if by_basis else 0.0

    def booked(self, assumptions: Assumptions, touched: Collection[str]) -> dict[str, float]:
        """The whole book's totals, as a run would publish them. No other segment has changed."""
        changed = []
        for segment in sorted(touched):
            if (key := fingerprint(assumptions, segment)) != fingerprint(self.judged_as_built, segment):
                if self._for_booking.get(segment, (None,))[0] != key:
                    trial = self.draft.what_if(segment, assumptions).trial(assumptions)
                    self._for_booking[segment] = key, trial.row(booking.PARTS)
                changed.append(self._for_booking[segment][1])
        return booking.booked(self.draft, assumptions, changed) if changed else booking.totals(self.draft.con)
