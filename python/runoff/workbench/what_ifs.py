"""A draft's segments under whatever judgement is tried, remembered so that undoing is at once."""

from collections import defaultdict
from collections.abc import Collection
from typing import Any

import pyarrow as pa

from runoff.assumptions import TABLES, Assumptions, Row
from runoff.errors import InputError
from runoff.workbench import booking
from runoff.workbench.build_copy import BuildCopy, Details
from runoff.workbench.judgement import UNSAVED
from runoff.workbench.live_models import booking_parts

_REMEMBERED = 64


def own_rows(assumptions: Assumptions, segment: str) -> list[tuple[str, Row]]:
    return [
        (table, row)
        for table, row in assumptions.rows()
        if TABLES[table].is_editable and row.covers(segment=segment)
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


class WhatIfs:
    def __init__(self, build: BuildCopy) -> None:
        self.build, self.judged_as_built = build, build.assumptions.in_force(build.date)
        self._as_built: dict[str, Details] = {}
        self._valued: dict[
            str, Details
        ] = {}  # by fingerprint, with the latest of each segment never forgotten
        self._latest: dict[str, str] = {}
        self._for_booking: dict[str, tuple[str, pa.Table]] = {}  # by segment, with its fingerprint

    def as_built(self, segment: str) -> Details:
        if segment not in self._as_built:
            self._as_built[segment] = self.build.as_built(segment)
        return self._as_built[segment]

    def has_edits(self, segment: str, assumptions: Assumptions) -> bool:
        return fingerprint(assumptions, segment) != fingerprint(self.judged_as_built, segment)

    def details(self, segment: str, assumptions: Assumptions) -> Details:
        if not self.has_edits(segment, assumptions):
            return self.as_built(segment)
        key = fingerprint(assumptions, segment)
        self._valued[key] = self._valued.pop(key, {}) or self._revalued(segment, assumptions)
        self._latest[segment] = key
        for old in [own for own in self._valued if own not in self._latest.values()][:-_REMEMBERED]:
            del self._valued[old]
        return self._valued[key]

    def _revalued(self, segment: str, assumptions: Assumptions) -> Details:
        rows = [row for _, row in own_rows(assumptions, segment)]
        unsaved = [row for row in rows if row["reason"] == UNSAVED]
        entries = {row.entry for row in rows}
        removed = [row for _, row in own_rows(self.judged_as_built, segment) if row.entry not in entries]
        try:
            return self.as_built(segment) | self.build.revalued(segment, assumptions, unsaved, removed)
        except InputError as error:
            message = str(error)
            for row in unsaved:  # it is on no line yet, so none is named
                message = message.removeprefix(f"{row.location}: ")
            raise InputError(message) from None

    def reserves(self, details: Details) -> dict[str, float]:
        """The selected reserve on each basis."""
        totals: dict[str, float] = defaultdict(float)
        for row in self.build.rows(details, "reserves"):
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
                    outcome = self.build.what_if(segment, assumptions).outcome(assumptions)
                    self._for_booking[segment] = key, outcome.row(booking_parts())
                changed.append(self._for_booking[segment][1])
        return booking.booked(self.build, assumptions, changed) if changed else booking.totals(self.build.con)
