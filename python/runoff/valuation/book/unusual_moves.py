"""The moves that a plain ratio would misread: listed claims singly, and placeholders in cells."""

import math
from dataclasses import dataclass, fields

import numpy as np

from runoff.methods.arrays import Flags, Floats, Ints, or_nil
from runoff.methods.placeholders import KINDS
from runoff.valuation.book.cells import Columns, only

REAL = -1  # the kind of an estimate that is no placeholder
IN_A_CELL = -1  # the claim of a row that adds up several


@dataclass(frozen=True)
class Listed:
    """One entry for each claim that is known singly. Dates are months."""

    ids: np.ndarray
    segment: Ints
    accident_month: Ints  # these two are nil in cells that were exported before format 3
    report_month: Ints
    entered: Ints  # the period of its first row
    event: np.ndarray  # its catastrophe's name, or None
    regular_from: Floats  # the year end at which it was seen to pay regularly, or infinity


@dataclass(frozen=True)
class Moves:
    """One entry a row, in the money of the day and in order of claim and period."""

    segment: Ints  # its position
    claim: Ints  # its position in the book's listed claims
    cohort: Ints
    delay: Ints
    period: Ints
    accident_origin: Ints
    flow: np.ndarray
    was_open: Flags
    is_open: Flags
    kind_before: Ints  # its position in KINDS
    kind_after: Ints
    claims: Floats
    paid_before: Floats
    paid_after: Floats
    estimate_before: Floats
    estimate_after: Floats

    @classmethod
    def from_cells(cls, rows: Columns, first_cohort: int, grain: int) -> tuple["Moves", Listed]:
        """From unusual_moves, in order of claim and period. It also gives the listed claims."""
        is_listed = rows["claim_id"].astype(bool)
        is_first = is_listed & (rows["claim_id"] != np.append("", rows["claim_id"])[:-1])
        as_given = (
            "segment period accident_origin claims paid_before paid_after estimate_before estimate_after"
        )
        moves = cls(
            claim=np.where(is_listed, np.cumsum(is_first) - 1, IN_A_CELL),
            cohort=(rows["report_origin"] - first_cohort) // grain,
            delay=(rows["period"] - rows["report_origin"]) // grain,
            flow=rows["flow"].astype(str),
            was_open=np.isin(rows["flow"], ["open", "settle"]),
            is_open=rows["is_closed"] == 0,
            kind_before=_kinds(rows["placeholder_before"]),
            kind_after=_kinds(rows["placeholder_after"]),
            **{name: rows[name] for name in as_given.split()},
        )
        # A notebook may be given an earlier release's build, which lacks some of these.
        first = dict.fromkeys(
            ("accident_month", "report_month", "regular_from"), np.full(is_first.sum(), np.nan)
        )
        first |= {"event_name": np.full(is_first.sum(), None)} | only(rows, is_first)
        happened, reported = (or_nil(first[name]).astype(int) for name in ("accident_month", "report_month"))
        regular_from = or_nil(first["regular_from"], np.inf)
        return moves, Listed(
            first["claim_id"],
            first["segment"],
            happened,
            reported,
            first["period"],
            first["event_name"],
            regular_from,
        )

    def __getitem__(self, rows: Flags | Ints) -> "Moves":
        return Moves(**{field.name: getattr(self, field.name)[rows] for field in fields(self)})

    def followed_by(self, *others: "Moves") -> "Moves":
        every = (self, *others)
        return Moves(**{f.name: np.concatenate([getattr(m, f.name) for m in every]) for f in fields(self)})

    @property
    def payment(self) -> Floats:
        return self.paid_after - self.paid_before

    @property
    def is_entering(self) -> Flags:
        return np.isin(self.flow, ["new", "late"])

    @property
    def on_placeholder(self) -> Flags:
        touching: Flags = (self.kind_before != REAL) | (self.kind_after != REAL)
        return touching

    def latest(self) -> "Moves":
        """Each listed claim's last row."""
        return self[(self.claim != np.append(self.claim[1:], IN_A_CELL)) & (self.claim != IN_A_CELL)]


def summed(at: tuple[np.ndarray, ...], values: Floats | Flags, shape: tuple[int, ...]) -> Floats:
    """An array of `shape` with each value added in at its place."""
    flat = np.ravel_multi_index(at, shape)
    return np.bincount(flat, values, math.prod(shape)).reshape(shape).astype(float, copy=False)


def _kinds(names: np.ndarray) -> Ints:
    return np.select([names == kind for kind in KINDS], list(range(len(KINDS))), REAL)
