"""A build's segments under whatever judgement is tried. Results are cached, so that Undo is immediate."""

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

_MOST_CACHED = 64  # results, besides the latest result of each segment


def editable_rows(assumptions: Assumptions, segment: str) -> list[tuple[str, Row]]:
    """The rows that apply to the segment and that the workbench can edit, each with its table's name."""
    return [
        (table, row)
        for table, row in assumptions.rows()
        if TABLES[table].is_editable and row.covers(segment=segment)
    ]


def fingerprint(assumptions: Assumptions, segment: str) -> str:
    """A text that changes whenever the segment's editable rows do."""
    rows = [(table, row.entry, row["reason"]) for table, row in editable_rows(assumptions, segment)]
    return repr([segment, *rows])


def row_for_page(table: str, row: Row) -> dict[str, Any]:
    is_saved = row["reason"] not in (None, UNSAVED)
    return {
        "table": table,
        "entry": row.entry,
        "reason": row["reason"],
        "place": row.location if is_saved else None,
    }


class WhatIfs:
    def __init__(self, build: BuildCopy) -> None:
        self.build = build
        self._built_assumptions = build.assumptions.in_force(build.date)
        self._as_built: dict[str, Details] = {}  # by segment
        self._cache: dict[str, Details] = {}  # by fingerprint, with the most recently used last
        self._latest_fingerprints: dict[str, str] = {}  # by segment
        self._booking_rows: dict[str, tuple[str, pa.Table]] = {}  # by segment, each with its fingerprint

    def as_built(self, segment: str) -> Details:
        if segment not in self._as_built:
            self._as_built[segment] = self.build.as_built(segment)
        return self._as_built[segment]

    def has_edits(self, segment: str, assumptions: Assumptions) -> bool:
        return fingerprint(assumptions, segment) != fingerprint(self._built_assumptions, segment)

    def details(self, segment: str, assumptions: Assumptions) -> Details:
        if not self.has_edits(segment, assumptions):
            return self.as_built(segment)
        key = fingerprint(assumptions, segment)
        details = self._cache.pop(key, None)
        if details is None:
            details = self._revalued(segment, assumptions)
        self._cache[key] = details
        self._latest_fingerprints[segment] = key
        self._trim_cache()
        return details

    def _trim_cache(self) -> None:
        """Drop the least recently used results, but never the latest result of a segment."""
        latest_keys = set(self._latest_fingerprints.values())
        older_keys = [key for key in self._cache if key not in latest_keys]
        for key in older_keys[:-_MOST_CACHED]:
            del self._cache[key]

    def _revalued(self, segment: str, assumptions: Assumptions) -> Details:
        rows = [row for _, row in editable_rows(assumptions, segment)]
        unsaved = [row for row in rows if row["reason"] == UNSAVED]
        entries = {row.entry for row in rows}
        built_rows = [row for _, row in editable_rows(self._built_assumptions, segment)]
        removed = [row for row in built_rows if row.entry not in entries]
        try:
            return self.as_built(segment) | self.build.revalued(segment, assumptions, unsaved, removed)
        except InputError as error:
            message = str(error)
            for row in unsaved:  # an unsaved row is in no file yet, so the message must not name a line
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
        """The selected reserve on the booked basis, which is the accident basis if the segment has both."""
        by_basis = self.reserves(details)
        return by_basis.get("accident", by_basis.get("report", 0.0))

    def booked(self, assumptions: Assumptions, edited_segments: Collection[str]) -> dict[str, float]:
        """The whole book's totals, as a run would publish them. Only `edited_segments` can have changed."""
        changed_rows = [
            self._booking_row(segment, assumptions)
            for segment in sorted(edited_segments)
            if self.has_edits(segment, assumptions)
        ]
        if not changed_rows:
            return booking.totals(self.build.con)
        return booking.booked(self.build, assumptions, changed_rows)

    def _booking_row(self, segment: str, assumptions: Assumptions) -> pa.Table:
        """The segment's row of the model `valuation`, with the parts that booking reads."""
        key = fingerprint(assumptions, segment)
        cached_key, row = self._booking_rows.get(segment, (None, None))
        if cached_key != key:
            outcome = self.build.what_if(segment, assumptions).outcome(assumptions)
            row = outcome.row(booking_parts())
            self._booking_rows[segment] = key, row
        return row
