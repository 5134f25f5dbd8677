"""The moves that a plain ratio would misread: listed claims one by one, and placeholders by cell."""

import math
from dataclasses import dataclass, fields

import numpy as np

from runoff.methods.arrays import Flags, Floats, Ints, or_nil
from runoff.methods.placeholders import KINDS
from runoff.valuation.book.cells import Columns, rows_where

REAL = -1  # the kind of an estimate that is not a placeholder
IN_A_CELL = -1  # the claim of a row that adds up several claims


@dataclass(frozen=True)
class ListedClaims:
    """One entry for each claim that is listed individually. Dates are months."""

    ids: np.ndarray
    segment: Ints
    # The next two are zero in cells that were exported before format 3.
    accident_month: Ints
    report_month: Ints
    entered: Ints  # the period of the claim's first row
    event: np.ndarray  # the name of the claim's catastrophe, or None
    regular_from: Floats  # the year end at which the claim was seen to pay regularly, or infinity


@dataclass(frozen=True)
class Moves:
    """One entry for each row, in the money of the day and in order of claim and period."""

    segment: Ints  # a position in the book's segments
    claim: Ints  # a position in the book's listed claims
    cohort: Ints
    delay: Ints
    period: Ints
    accident_origin: Ints
    flow: np.ndarray
    was_open: Flags
    is_open: Flags
    kind_before: Ints  # a position in KINDS
    kind_after: Ints
    claims: Floats
    paid_before: Floats
    paid_after: Floats
    estimate_before: Floats
    estimate_after: Floats

    @classmethod
    def from_cells(cls, rows: Columns, first_cohort: int, grain: int) -> tuple["Moves", ListedClaims]:
        """Build the moves and the listed claims from unusual_moves, in order of claim and period."""
        is_listed = rows["claim_id"].astype(bool)
        previous_claim_id = np.append("", rows["claim_id"])[:-1]
        is_first_row = is_listed & (rows["claim_id"] != previous_claim_id)
        moves = cls(
            segment=rows["segment"],
            claim=np.where(is_listed, np.cumsum(is_first_row) - 1, IN_A_CELL),
            cohort=(rows["report_origin"] - first_cohort) // grain,
            delay=(rows["period"] - rows["report_origin"]) // grain,
            period=rows["period"],
            accident_origin=rows["accident_origin"],
            flow=rows["flow"].astype(str),
            was_open=np.isin(rows["flow"], ["open", "settle"]),
            is_open=rows["is_closed"] == 0,
            kind_before=_placeholder_kinds(rows["placeholder_before"]),
            kind_after=_placeholder_kinds(rows["placeholder_after"]),
            claims=rows["claims"],
            paid_before=rows["paid_before"],
            paid_after=rows["paid_after"],
            estimate_before=rows["estimate_before"],
            estimate_after=rows["estimate_after"],
        )

        first_rows = rows_where(rows, is_first_row)
        # A notebook may be given an earlier release's build, which lacks some of these columns.
        missing = np.full(is_first_row.sum(), np.nan)
        listed = ListedClaims(
            ids=first_rows["claim_id"],
            segment=first_rows["segment"],
            accident_month=or_nil(first_rows.get("accident_month", missing)).astype(int),
            report_month=or_nil(first_rows.get("report_month", missing)).astype(int),
            entered=first_rows["period"],
            event=first_rows.get("event_name", np.full(len(missing), None)),
            regular_from=or_nil(first_rows.get("regular_from", missing), np.inf),
        )
        return moves, listed

    def __getitem__(self, rows: Flags | Ints) -> "Moves":
        return Moves(**{field.name: getattr(self, field.name)[rows] for field in fields(self)})

    def followed_by(self, *others: "Moves") -> "Moves":
        columns = {}
        for field in fields(self):
            columns[field.name] = np.concatenate([getattr(moves, field.name) for moves in (self, *others)])
        return Moves(**columns)

    @property
    def payment(self) -> Floats:
        return self.paid_after - self.paid_before

    @property
    def is_entering(self) -> Flags:
        return np.isin(self.flow, ["new", "late"])

    @property
    def on_placeholder(self) -> Flags:
        before_or_after: Flags = (self.kind_before != REAL) | (self.kind_after != REAL)
        return before_or_after

    def latest(self) -> "Moves":
        """Return each listed claim's last row."""
        next_claim = np.append(self.claim[1:], IN_A_CELL)
        return self[(self.claim != next_claim) & (self.claim != IN_A_CELL)]


def summed(index: tuple[np.ndarray, ...], values: Floats | Flags, shape: tuple[int, ...]) -> Floats:
    """Return an array of `shape` in which each value is added to the cell at its `index`."""
    flat_index = np.ravel_multi_index(index, shape)
    return np.bincount(flat_index, values, math.prod(shape)).reshape(shape).astype(float, copy=False)


def _placeholder_kinds(names: np.ndarray) -> Ints:
    return np.select([names == kind for kind in KINDS], list(range(len(KINDS))), REAL)
