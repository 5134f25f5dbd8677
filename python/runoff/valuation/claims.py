"""A book's claim cells as arrays: the states, and how cohorts spread over accident origins."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from runoff.assumptions import Row
from runoff.errors import Refusal
from runoff.methods.arrays import Flags, Floats, Ints, divide
from runoff.methods.state_ratios import States
from runoff.valuation.context import Context, segment_mask
from runoff.valuation.moves import Moves, summed
from runoff.valuation.prices import Prices
from runoff.valuation.triangles import Triangles

_FEW_CLAIMS = 30


@dataclass(frozen=True)
class Cohorts:
    """The state triangles and their calendar."""

    segments: np.ndarray
    origins: Ints  # first months of the report cohorts
    valuation: int
    grain: int
    states: States
    nominal_paid: Floats  # [segment, cohort, delay]
    price_factor: Floats  # likewise: from a cell's own money to that of the valuation date
    seen: Flags  # [period]: false between snapshots
    bases: tuple[str, ...]
    has_estimate_history: bool = True  # and not only today's

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, segments: np.ndarray, grid: dict[str, Any]) -> "Cohorts":
        grain, valuation = grid["grain"], grid["valuation_month"]
        origins = np.arange(frame.report_origin.min(), valuation + 1, grain)
        segment = pd.Index(segments).get_indexer(frame.segment)
        at = segment, (frame.report_origin.to_numpy() - origins[0]) // grain, frame.delay.to_numpy()
        # A cohort without claims is known to be empty from its segment's first valuation on.
        first = frame.groupby(segment)[["period", "report_origin"]].min().to_numpy()[..., None, None]
        steps = np.arange(len(origins))
        period = valuation - (len(origins) - 1 - np.add.outer(steps, steps)) * grain
        known = (period <= valuation) & (period >= first[:, 0]) & (origins[:, None] >= first[:, 1])

        def dense(column: str) -> Floats:
            cells = np.where(known, 0.0, np.nan)
            cells[at] = frame[column].to_numpy(float)
            return cells

        states = States(**{field.name: dense(field.name) for field in fields(States)})
        price_factor = np.ones(known.shape)
        price_factor[at] = frame.factor.to_numpy(float)
        seen = ~np.isin(period[0], grid["unseen"])
        bases = ("accident", "report") if grid["has_accident_dates"] else ("report",)
        return cls(
            segments,
            origins,
            valuation,
            grain,
            states,
            dense("nominal_paid"),
            price_factor,
            seen,
            bases,
            bool(grid["has_estimate_history"]),
        )

    @property
    def per_year(self) -> int:
        return 12 // self.grain

    @property
    def has_estimates(self) -> Flags:
        """[segment]"""
        held: Flags = np.nansum(np.abs(self.states.estimate_1 + self.states.estimate_2), (1, 2)) > 0
        return held & self.has_estimate_history

    @property
    def longest_gap(self) -> int:
        """Periods between two snapshots."""
        return int(np.diff(np.flatnonzero(self.seen)).max(initial=1))

    def cut(self, months: int, prices: Prices) -> "Cohorts | None":
        keep = len(self.origins) - months // self.grain
        if keep < 1:
            return None
        then = self.valuation - months
        since = prices.factor(self.segments, then, self.valuation)
        return replace(
            self,
            origins=self.origins[:keep],
            valuation=then,
            states=self.states.cut(months // self.grain, since),
            nominal_paid=self.nominal_paid[:, :keep, :keep],
            price_factor=self.price_factor[:, :keep, :keep] / since[:, None, None],
            seen=self.seen[:keep],
        )


@dataclass(frozen=True)
class Claims:
    cohorts: Cohorts
    movements: pd.DataFrame  # origin_movements, with each segment as its position
    delays: pd.DataFrame  # reporting_delays, likewise
    moves: Moves
    claim_ids: np.ndarray  # of the listed claims
    accident_origins: Ints  # first months
    origin_months: int

    def cut(self, months: int, prices: Prices) -> "Claims | None":
        cohorts = self.cohorts.cut(months, prices)
        if cohorts is None:
            return None
        movements, delays = (f[f.period <= cohorts.valuation] for f in (self.movements, self.delays))
        moves = self.moves[self.moves.period <= cohorts.valuation]
        return replace(self, cohorts=cohorts, movements=movements, delays=delays, moves=moves)

    def excluded(self, context: Context) -> Flags:
        """[listed claim]: an exclusion names it."""
        named = {row["claim_id"] for row in self.exclusions(context)}
        return np.array([claim in named for claim in self.claim_ids], bool)

    def exclusions(self, context: Context) -> Iterator[Row]:
        """The rows that name one of these claims."""
        for row in (row for row in context.assumptions.exclusions if row["claim_id"]):
            if any(row.narrowness("basis", "method", "origin", "delay", "valuation_date")):
                raise Refusal(
                    f"{row.place}: a claim is excluded from every method throughout, so give only its "
                    "claim_id, a reason and, if you like, its segment."
                )
            named = self.claim_ids == row["claim_id"]
            own = np.isin(self.moves.claim, np.flatnonzero(named))
            if segment_mask(row, self.cohorts.segments)[self.moves.segment[own]].any():
                yield row

    def mix(self, column: str) -> Floats:
        """[segment, cohort, accident origin] at the valuation."""
        c, rows = self.cohorts, self.movements
        shape = len(c.segments), len(c.origins), len(self.accident_origins)
        at = (
            rows.segment.to_numpy(),
            (rows.report_origin.to_numpy() - c.origins[0]) // c.grain,
            np.searchsorted(self.accident_origins, rows.accident_origin.to_numpy()),
        )
        return summed(at, rows[column].to_numpy(float), shape).round(4)

    def by_lag(self) -> tuple[Ints, Floats]:
        """Accident months, and counts `[segment, accident month, reporting lag]`."""
        rows, c = self.delays, self.cohorts
        months = np.arange(rows.accident_month.min() if len(rows) else c.valuation, c.valuation + 1)
        accident = rows.accident_month.to_numpy()
        at = rows.segment.to_numpy(), accident - months[0], rows.report_month.to_numpy() - accident
        return months, summed(at, rows.claims.to_numpy(float), (len(c.segments), len(months), len(months)))

    def happened(self, t: Triangles) -> Floats:
        """[segment]: the share of earlier origins' claims that fell this early in their period.

        It follows seasons and growth, which a share of the calendar would miss.
        """
        month = self.delays[f"{t.basis}_month"].to_numpy()
        into, elapsed = ((m - t.origins[0]) % t.origin_months for m in (month, t.valuation))
        past = self.delays.claims.to_numpy(float) * (month - into < t.valuation - elapsed)
        at, shape = (self.delays.segment.to_numpy(),), (len(t.segments),)
        early, total = summed(at, past * (into <= elapsed), shape), summed(at, past, shape)
        return np.where((total >= _FEW_CLAIMS) & (early > 0), divide(early, total), np.nan)
