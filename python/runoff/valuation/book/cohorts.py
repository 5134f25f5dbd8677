"""The state triangles as arrays, by report cohort, with the calendar that dates their cells."""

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
    price_factor: Floats  # [segment, cohort, delay]: from the money of a cell's date to that of the valuation
    seen: Flags  # [period]: false between snapshots
    first_period: Ints  # [segment]: the month of its first valuation
    bases: tuple[str, ...]
    has_estimate_history: bool  # the input has past case estimates, and not only today's

    @classmethod
    def from_cells(cls, rows: Columns, triangles: Triangles, calendar: dict[str, Any]) -> "Cohorts":
        """Build from the rows of real_state_cells. The cohorts start when the report `triangles` do."""
        grain = calendar["grain"]
        valuation = calendar["valuation_month"]
        segment = rows["segment"]

        first_period = np.full((len(triangles.segments), 1, 1), valuation)
        np.minimum.at(first_period.ravel(), segment, rows["period"].astype(int))
        first_cohort = np.full((len(triangles.segments), 1, 1), valuation)
        np.minimum.at(first_cohort.ravel(), segment, rows["report_origin"].astype(int))

        first_origin = triangles.origins[0] + (first_cohort.min() - triangles.origins[0]) % grain
        origins = np.arange(first_origin, valuation + 1, grain)
        steps = np.arange(len(origins))
        period = valuation - (len(origins) - 1 - np.add.outer(steps, steps)) * grain  # [cohort, delay]

        # A cohort without claims is known to be empty from its segment's first valuation on.
        known = (period <= valuation) & (period >= first_period) & (origins[:, None] >= first_cohort)
        empty = np.where(known, 0.0, np.nan)
        cohort = (rows["report_origin"] - origins[0]) // grain
        flat_index = np.ravel_multi_index((segment, cohort, rows["delay"]), known.shape)

        def cells(column: str, default: Floats = empty) -> Floats:
            values = default.copy()
            values.ravel()[flat_index] = rows[column]
            return values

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
        """[cohort]: the cohort's delay at the valuation."""
        return np.arange(len(self.origins))[::-1]

    @property
    def ends(self) -> Ints:
        """[period]: the last month of each period, from the first cohort's period to the valuation."""
        return self.valuation - self.delay * self.grain

    @cached_property
    def has_estimates(self) -> Flags:
        """[segment]: whether the segment has a history of case estimates."""
        any_estimate: Flags = np.any(np.abs(self.states.estimate_1 + self.states.estimate_2) > 0, (1, 2))
        return any_estimate & self.has_estimate_history

    @property
    def longest_gap(self) -> int:
        """The most periods between two snapshots."""
        return int(np.diff(np.flatnonzero(self.seen)).max(initial=1))

    def cut(self, months: int, prices: Prices) -> "Cohorts":
        """Return the cohorts as they were known that many months earlier, in the money of that date."""
        periods = len(self.origins) - months // self.grain
        valuation = self.valuation - months
        inflation_since = prices.factor(self.segments, valuation, self.valuation)
        return replace(
            self,
            origins=self.origins[:periods],
            valuation=valuation,
            states=self.states.cut(months // self.grain, inflation_since),
            nominal_paid=self.nominal_paid[:, :periods, :periods],
            price_factor=self.price_factor[:, :periods, :periods] / inflation_since[:, None, None],
            seen=self.seen[:periods],
        )
