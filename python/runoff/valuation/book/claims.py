"""A book's claims: their states, their unusual moves, and how they spread over accident dates."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from runoff.methods.arrays import Flags, Floats, Ints, divide
from runoff.valuation.book.cells import CELL_MODELS, Cells, Columns, columns_of, only
from runoff.valuation.book.cohorts import Cohorts
from runoff.valuation.book.context import Context, segment_mask
from runoff.valuation.book.outputs import Applied
from runoff.valuation.book.prices import Prices
from runoff.valuation.book.triangles import Triangles
from runoff.valuation.book.unusual_moves import Listed, Moves, summed

_FEW_CLAIMS = 30


@dataclass(frozen=True)
class Claims:
    cohorts: Cohorts
    movements: Columns  # of origin_movements
    delays: Columns  # of reporting_delays
    moves: Moves
    listed: Listed
    accident_origins: Ints  # first months
    origin_months: int

    @classmethod
    def from_cells(cls, cells: Cells, triangles: Triangles, calendar: dict[str, Any]) -> "Claims":
        states, movements, delays, moves = (
            columns_of(cells[name], triangles.segments) for name in CELL_MODELS[3:]
        )
        cohorts = Cohorts.from_cells(states, triangles, calendar)
        origins = np.arange(
            movements["accident_origin"].min(), cohorts.valuation + 1, triangles.origin_months
        )
        each, listed = Moves.from_cells(moves, cohorts.origins[0], cohorts.grain)
        return cls(cohorts, movements, delays, each, listed, origins, triangles.origin_months)

    def cut(self, months: int, prices: Prices) -> "Claims":
        cohorts = self.cohorts.cut(months, prices)
        movements, delays = (
            only(own, own["period"] <= cohorts.valuation) for own in (self.movements, self.delays)
        )
        moves = self.moves[self.moves.period <= cohorts.valuation]
        return replace(self, cohorts=cohorts, movements=movements, delays=delays, moves=moves)

    def excluded(self, context: Context) -> Flags:
        """[listed claim]: an exclusion names it."""
        named = {applied.row["claim_id"] for applied in self.exclusions(context)}
        return np.array([claim in named for claim in self.listed.ids], bool)

    def in_catastrophes(self, context: Context) -> Flags:
        """[listed claim]: the column event names it, and its segment has ratios for it to be kept out of."""
        listed, cohorts = self.listed, self.cohorts
        named = listed.event.astype(bool) & (listed.entered <= cohorts.valuation)
        if not named.any() or context.settings.state_projection == "plain":
            return np.zeros(len(named), bool)
        others = self.mix["reported_count"].sum((1, 2)) - summed(
            (listed.segment,), named, cohorts.segments.shape
        )
        return (
            named
            & (cohorts.has_estimates & (others >= _FEW_CLAIMS))[listed.segment]
            & ~self.excluded(context)
        )

    def exclusions(self, context: Context) -> Iterator[Applied]:
        """The rows that name one of these claims."""
        for row in (row for row in context.assumptions.exclusions if row["claim_id"]):
            own = np.isin(self.moves.claim, np.flatnonzero(self.listed.ids == row["claim_id"]))
            segments = self.cohorts.segments[self.moves.segment[own]]
            if segment_mask(row, segments).any():
                yield Applied(row, segments[:1])

    @cached_property
    def mix(self) -> dict[str, Floats]:
        """Today's totals `[segment, cohort, accident origin]`."""
        cohorts, own = self.cohorts, self.movements
        shape = len(cohorts.segments), len(cohorts.origins), len(self.accident_origins)
        cohort = (own["report_origin"] - cohorts.origins[0]) // cohorts.grain
        at = own["segment"], cohort, (own["accident_origin"] - self.accident_origins[0]) // self.origin_months
        names = ("paid", "estimate", "open_estimate", "reported_count")
        return {name: summed(at, own[name], shape).round(4) for name in names}

    @cached_property
    def accident_months(self) -> Ints:
        return np.arange(self.accident_origins[0], self.cohorts.valuation + 1)

    def happened(self, triangles: Triangles) -> Floats:
        """[segment]: the share of earlier origins' claims that fell this early in their period.

        It follows seasons and growth, which a share of the calendar would miss.
        """
        month = self.delays[f"{triangles.basis}_month"]
        into, elapsed = (
            (own - triangles.origins[0]) % triangles.origin_months for own in (month, triangles.valuation)
        )
        past = self.delays["claims"] * (month - into < triangles.valuation - elapsed)
        at, shape = (self.delays["segment"],), (len(triangles.segments),)
        early, total = summed(at, past * (into <= elapsed), shape), summed(at, past, shape)
        return np.where((total >= _FEW_CLAIMS) & (early > 0), divide(early, total), np.nan)
