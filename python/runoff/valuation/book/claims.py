"""A book's claims: their states, their unusual moves, and how they spread over accident dates."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from runoff.methods.arrays import Flags, Floats, Ints, divide
from runoff.valuation.book.cells import Cells, Columns, columns_of, rows_where
from runoff.valuation.book.cohorts import Cohorts
from runoff.valuation.book.context import Context, segment_mask
from runoff.valuation.book.outputs import Applied
from runoff.valuation.book.prices import Prices
from runoff.valuation.book.triangles import Triangles
from runoff.valuation.book.unusual_moves import ListedClaims, Moves, summed

_MIN_CLAIMS = 30  # fewer claims than this are too few to learn a ratio or a share from


@dataclass(frozen=True)
class Claims:
    cohorts: Cohorts
    movements: Columns  # the rows of origin_movements
    delays: Columns  # the rows of reporting_delays
    moves: Moves
    listed: ListedClaims
    accident_origins: Ints  # first months
    origin_months: int

    @classmethod
    def from_cells(cls, cells: Cells, triangles: Triangles, calendar: dict[str, Any]) -> "Claims":
        segments = triangles.segments
        cohorts = Cohorts.from_cells(columns_of(cells["real_state_cells"], segments), triangles, calendar)
        movements = columns_of(cells["origin_movements"], segments)
        delays = columns_of(cells["reporting_delays"], segments)
        unusual_moves = columns_of(cells["unusual_moves"], segments)
        moves, listed = Moves.from_cells(unusual_moves, cohorts.origins[0], cohorts.grain)
        first_origin = movements["accident_origin"].min()
        accident_origins = np.arange(first_origin, cohorts.valuation + 1, triangles.origin_months)
        return cls(cohorts, movements, delays, moves, listed, accident_origins, triangles.origin_months)

    def cut(self, months: int, prices: Prices) -> "Claims":
        """Return the claims as they were known that many months earlier."""
        cohorts = self.cohorts.cut(months, prices)
        return replace(
            self,
            cohorts=cohorts,
            movements=rows_where(self.movements, self.movements["period"] <= cohorts.valuation),
            delays=rows_where(self.delays, self.delays["period"] <= cohorts.valuation),
            moves=self.moves[self.moves.period <= cohorts.valuation],
        )

    def excluded(self, context: Context) -> Flags:
        """[listed claim]: whether an exclusion names the claim."""
        excluded_ids = {applied.row["claim_id"] for applied in self.exclusions(context)}
        return np.array([claim_id in excluded_ids for claim_id in self.listed.ids], bool)

    def in_catastrophes(self, context: Context) -> Flags:
        """[listed claim]: whether the claim is kept out of the ratios as part of a named catastrophe.

        The input column `event` must name a catastrophe. The segment must also have case estimates and
        enough other claims to give ratios.
        """
        listed, cohorts = self.listed, self.cohorts
        has_event = listed.event.astype(bool) & (listed.entered <= cohorts.valuation)
        if not has_event.any() or context.settings.state_projection == "plain":
            return np.zeros(len(has_event), bool)
        event_claims = summed((listed.segment,), has_event, cohorts.segments.shape)
        other_claims = self.mix["reported_count"].sum((1, 2)) - event_claims
        has_ratios = cohorts.has_estimates & (other_claims >= _MIN_CLAIMS)
        return has_event & has_ratios[listed.segment] & ~self.excluded(context)

    def exclusions(self, context: Context) -> Iterator[Applied]:
        """Yield the rows of exclusions that name a claim in this book."""
        for row in context.assumptions.exclusions:
            if not row["claim_id"]:
                continue
            is_claims_move = np.isin(self.moves.claim, np.flatnonzero(self.listed.ids == row["claim_id"]))
            segments = self.cohorts.segments[self.moves.segment[is_claims_move]]
            if segment_mask(row, segments).any():
                yield Applied(row, segments[:1])

    @cached_property
    def mix(self) -> dict[str, Floats]:
        """Today's totals, each `[segment, cohort, accident origin]`."""
        cohorts, movements = self.cohorts, self.movements
        shape = (len(cohorts.segments), len(cohorts.origins), len(self.accident_origins))
        cohort = (movements["report_origin"] - cohorts.origins[0]) // cohorts.grain
        accident_origin = (movements["accident_origin"] - self.accident_origins[0]) // self.origin_months
        index = (movements["segment"], cohort, accident_origin)
        names = ("paid", "estimate", "open_estimate", "reported_count")
        return {name: summed(index, movements[name], shape).round(4) for name in names}

    @cached_property
    def accident_months(self) -> Ints:
        return np.arange(self.accident_origins[0], self.cohorts.valuation + 1)

    def occurred_share(self, triangles: Triangles) -> Floats:
        """[segment]: the share of earlier origins' claims that fell this early in their origin period.

        At a June valuation of calendar years, that is the share of past years' claims that fell in January
        to June. It follows seasons and growth, which a share of the calendar would miss.
        """
        month = self.delays[f"{triangles.basis}_month"]
        month_in_origin = (month - triangles.origins[0]) % triangles.origin_months
        valuation_in_origin = (triangles.valuation - triangles.origins[0]) % triangles.origin_months
        is_earlier_origin = month - month_in_origin < triangles.valuation - valuation_in_origin
        past_claims = self.delays["claims"] * is_earlier_origin

        index = (self.delays["segment"],)
        shape = (len(triangles.segments),)
        early = summed(index, past_claims * (month_in_origin <= valuation_in_origin), shape)
        total = summed(index, past_claims, shape)
        return np.where((total >= _MIN_CLAIMS) & (early > 0), divide(early, total), np.nan)
