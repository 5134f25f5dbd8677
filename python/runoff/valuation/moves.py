"""The moves that a plain ratio would misread: listed claims singly, and placeholders in cells."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from runoff.methods.arrays import Flags, Floats, Ints
from runoff.methods.placeholders import KINDS

REAL = -1  # the kind of an estimate that is no placeholder
IN_A_CELL = -1  # the claim of a row that adds up several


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
    def from_frame(cls, rows: pd.DataFrame, first_cohort: int, grain: int) -> tuple["Moves", np.ndarray]:
        """With the listed claims' numbers. `rows` is unusual_moves, with each segment as its position."""
        rows = rows.sort_values(["claim_id", "period"], kind="stable")
        claim, claim_ids = pd.factorize(rows.claim_id)
        whole = {name: rows[name].to_numpy(int) for name in ("segment", "period", "accident_origin")}
        amounts = ("claims", "paid_before", "paid_after", "estimate_before", "estimate_after")
        moves = cls(
            claim=claim,
            cohort=(rows.report_origin.to_numpy(int) - first_cohort) // grain,
            delay=(rows.period - rows.report_origin).to_numpy(int) // grain,
            flow=rows.flow.to_numpy(str),
            was_open=rows.flow.isin(["open", "settle"]).to_numpy(),
            is_open=rows.is_closed.to_numpy() == 0,
            kind_before=pd.Index(KINDS).get_indexer(pd.Index(rows.placeholder_before, dtype=object)),
            kind_after=pd.Index(KINDS).get_indexer(pd.Index(rows.placeholder_after, dtype=object)),
            **whole,
            **{name: rows[name].to_numpy(float) for name in amounts},
        )
        return moves, claim_ids.to_numpy(object)

    def __getitem__(self, rows: Flags | Ints) -> "Moves":
        return Moves(**{field.name: getattr(self, field.name)[rows] for field in fields(self)})

    def followed_by(self, *others: "Moves") -> "Moves":
        every = (self, *others)
        return Moves(**{f.name: np.concatenate([getattr(m, f.name) for m in every]) for f in fields(self)})

    @property
    def payment(self) -> Floats:
        return self.paid_after - self.paid_before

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
    return np.bincount(flat, values, int(np.prod(shape))).reshape(shape).astype(float)
