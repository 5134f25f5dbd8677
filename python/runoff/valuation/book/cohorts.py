"""The state triangles as arrays, by report cohort, with the calendar that places their cells."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from runoff.methods.arrays import Flags, Floats, Ints
from runoff.methods.state_ratios import States
from runoff.valuation.book.cells import Columns
from runoff.valuation.book.prices import Prices
from runoff.valuation.book.triangles import Triangles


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
    first_period: Ints  # [segment]: the month of its first valuation
    bases: tuple[str, ...]
    has_estimate_history: bool  # and not only today's

    @classmethod
    def from_cells(cls, rows: Columns, triangles: Triangles, calendar: dict[str, Any]) -> "Cohorts":
        """From real_state_cells. The cohorts start when the `triangles` by report period do."""
        grain, valuation, segment = calendar["grain"], calendar["valuation_month"], rows["segment"]
        first_period, first_cohort = np.full((2, len(triangles.segments), 1, 1), valuation)
        np.minimum.at(first_period.ravel(), segment, rows["period"].astype(int))
        np.minimum.at(first_cohort.ravel(), segment, rows["report_origin"].astype(int))
        origins = np.arange(
            triangles.origins[0] + (first_cohort.min() - triangles.origins[0]) % grain, valuation + 1, grain
        )
        steps = np.arange(len(origins))
        period = valuation - (len(origins) - 1 - np.add.outer(steps, steps)) * grain
        # A cohort without claims is known to be empty from its segment's first valuation on.
        known = (period <= valuation) & (period >= first_period) & (origins[:, None] >= first_cohort)
        empty, cohort = np.where(known, 0.0, np.nan), (rows["report_origin"] - origins[0]) // grain
        places = np.ravel_multi_index((segment, cohort, rows["delay"]), known.shape)

        def cells(column: str, elsewhere: Floats = empty) -> Floats:
            found = elsewhere.copy()
            found.ravel()[places] = rows[column]
            return found

        return cls(
            triangles.segments,
            origins,
            valuation,
            grain,
            States(**{field.name: cells(field.name) for field in fields(States)}),
            nominal_paid=cells("nominal_paid"),
            price_factor=cells("factor", np.ones(known.shape)),
            seen=~np.isin(period[0], calendar["unseen"]),
            first_period=first_period.ravel(),
            bases=("accident", "report") if calendar["has_accident_dates"] else ("report",),
            has_estimate_history=calendar["has_estimate_history"],
        )

    @property
    def per_year(self) -> int:
        return 12 // self.grain

    @property
    def delay(self) -> Ints:
        """[cohort]: at the valuation."""
        return np.arange(len(self.origins))[::-1]

    @property
    def ends(self) -> Ints:
        """[period]: its last month, from the first cohort's to the valuation's."""
        return self.valuation - self.delay * self.grain

    @cached_property
    def has_estimates(self) -> Flags:
        """[segment]"""
        held: Flags = np.any(np.abs(self.states.estimate_1 + self.states.estimate_2) > 0, (1, 2))
        return held & self.has_estimate_history

    @property
    def longest_gap(self) -> int:
        """Periods between two snapshots."""
        return int(np.diff(np.flatnonzero(self.seen)).max(initial=1))

    def cut(self, months: int, prices: Prices) -> "Cohorts":
        keep, then = len(self.origins) - months // self.grain, self.valuation - months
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
