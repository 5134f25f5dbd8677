"""Ordinary triangles as arrays, with the calendar that dates their cells."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from runoff.assumptions import Row
from runoff.methods.arrays import Flags, Floats, Ints, at_delay, divide, latest, latest_delay, or_nil
from runoff.methods.snapshots import at_ages
from runoff.periods import month_of
from runoff.tables import ORIGIN_VALUES, TRIANGLE_VALUES
from runoff.valuation.book.cells import Columns
from runoff.valuation.book.context import segment_mask
from runoff.valuation.book.outputs import Notes, Rows

COMPONENTS = ("expense_paid", "expense_case", "recovery_paid", "recovery_case")
# Few books have these measures, so an array is made only if the input gives values.
_RARE_MEASURES = (*COMPONENTS, "open_count")
# These accrue over an origin's period.
_EARNED_MEASURES = ("premium", "exposure", "ultimate_count")


@dataclass(frozen=True)
class Triangles:
    basis: str
    segments: np.ndarray
    origins: Ints  # first months
    valuation: int
    origin_months: int
    step: int  # months between diagonals
    cells: dict[str, Floats]  # [segment, origin, delay]
    from_claims: bool
    uneven: tuple[int, ...]  # the months of the diagonals, if they are not whole steps apart
    is_underwriting: bool = False  # origins are when policies began, and not when accidents happened
    # [segment]: the share of an unfinished origin's claims that have happened, where the claims show it.
    occurred_share: Floats | None = None

    @classmethod
    def from_cells(
        cls, basis: str, rows: Columns, segments: np.ndarray, calendar: dict[str, Any]
    ) -> "Triangles":
        """Build from the rows of triangle_cells for one basis."""
        origin_months = calendar["triangle_grain"]
        first_origin = rows["origin_month"].min()
        origins = np.arange(first_origin, rows["origin_month"].max() + 1, origin_months)
        origin = (rows["origin_month"] - first_origin) // origin_months

        # A prior row is as developed as the oldest origin, and must not lengthen the triangle.
        last_delay = np.zeros(len(segments), int)
        np.maximum.at(last_delay, rows["segment"], np.where(rows["is_prior"], 0, rows["delay"]))
        delay = np.minimum(rows["delay"], last_delay[rows["segment"]])

        cells = {}
        for name in (*TRIANGLE_VALUES, *ORIGIN_VALUES, *COMPONENTS):
            if name in _RARE_MEASURES and (name not in rows or np.isnan(rows[name]).all()):
                continue
            cells[name] = np.full((len(segments), len(origins), delay.max() + 1), np.nan)
            cells[name][rows["segment"], origin, delay] = rows[name]
        return cls(
            basis=basis,
            segments=segments,
            origins=origins,
            valuation=int(rows["period"].max()),
            origin_months=origin_months,
            step=calendar["development_months"],
            cells=cells,
            from_claims=bool(calendar["has_claims"]),
            uneven=tuple(np.unique(rows["period"])) if calendar["uneven"] else (),
            is_underwriting=bool(calendar.get("is_underwriting")),
        )

    @property
    def delays(self) -> int:
        return self.cells["paid"].shape[-1]

    @property
    def per_year(self) -> int:
        return 12 // self.step

    @cached_property
    def due(self) -> Ints:
        """[origin]: the origin's delay at the valuation, whether or not it has a cell there."""
        return (self.valuation - self.origins) // self.step

    @cached_property
    def periods(self) -> Ints:
        """[origin, delay]: the month of each cell."""
        return self.valuation + (np.arange(self.delays) - self.due[:, None]) * self.step

    def ages(self, delays: int) -> Ints:
        """[delay]: the months since the origin began."""
        return (self.valuation - self.origins[0]) % self.step + 1 + self.step * np.arange(delays)

    @cached_property
    def dates(self) -> Ints:
        """[origin, delay]: the month that each cell was really valued in."""
        dates = self.periods.copy()
        for month in self.uneven:
            dates[np.arange(self.delays) == (month - self.origins[:, None]) // self.step] = month
        return dates

    def next_diagonal(self, months: Ints) -> Ints:
        """Return the month of the first diagonal at or after each month."""
        if not self.uneven:
            return months + (self.valuation - months) % self.step
        return np.array(self.uneven)[np.searchsorted(self.uneven, months).clip(max=len(self.uneven) - 1)]

    def with_even_diagonals(self) -> "Triangles":
        """Interpolate earlier diagonals to whole steps before the latest, so that all steps are as long."""
        if not self.uneven:
            return self
        cells = {name: values.copy() for name, values in self.cells.items()}
        actual_ages = (self.dates - self.origins[:, None] + 1).astype(float)
        even_ages = (self.periods - self.origins[:, None] + 1).astype(float)
        for name in (*TRIANGLE_VALUES, *COMPONENTS):
            if name not in cells:
                continue
            for segment, origin in np.argwhere((~np.isnan(cells[name])).any(-1)):
                values = cells[name][segment, origin]
                known = np.flatnonzero(~np.isnan(values))
                earlier = slice(known[-1])
                values[earlier] = at_ages(
                    actual_ages[origin, known], values[known], even_ages[origin, earlier], self.origin_months
                )
        return replace(self, cells=cells)

    @cached_property
    def finished(self) -> Flags:
        """[origin]: whether the origin's period is over."""
        return self.origins + self.origin_months - 1 <= self.valuation

    def has(self, name: str) -> Flags:
        """[segment]: whether the segment has any value of this measure."""
        return self._has[name] if name in self.cells else np.zeros(len(self.segments), bool)

    @cached_property
    def _has(self) -> dict[str, Flags]:
        return {name: ~np.all(np.isnan(values), (1, 2)) for name, values in self.cells.items()}

    def notes(self, method: str | None = None) -> Notes:
        return Notes(self.segments, self.basis, method)

    def rows(self, table: str, keep: Flags, along: Columns | None = None, **columns: Any) -> Rows:
        """Make a row of `table` for each cell that `keep` flags.

        `keep` is `[segment]` or `[segment, origin]`. It has one more axis if `along` gives labels for it.
        """
        axes = {"segment": self.segments}
        leading_axes = keep.ndim - 1 if along else keep.ndim
        if leading_axes > 1:
            axes["origin_month"] = self.origins
        return Rows.of(table, axes | (along or {}), keep, basis=self.basis, **columns)

    def covered_by(self, row: Row) -> Flags:
        """[segment, origin]: whether a row of judgement covers the origin."""
        is_origin = np.ones(len(self.origins), bool)
        if row["origin"]:
            is_origin = self.origins == month_of(row["origin"])
        return segment_mask(row, self.segments)[:, None] & is_origin

    @cached_property
    def present(self) -> Flags:
        """[segment, origin]: whether the origin has a cell."""
        return self.delay >= 0

    def latest(self, name: str) -> Floats:
        """[segment, origin]: the latest known value of a measure."""
        return latest(self.cell(name))

    def regrouped(self, values: Floats, months: Ints) -> Floats:
        """Sum values from `[segment, month, ...]` to `[segment, origin, ...]`."""
        in_origin = (months - self.origins[0]) // self.origin_months == np.arange(len(self.origins))[:, None]
        grouped: Floats = in_origin.astype(float) @ values.reshape(*values.shape[:2], -1)
        return grouped.reshape(*grouped.shape[:2], *values.shape[2:])

    def cell(self, name: str) -> Floats:
        """Return a measure's cells. They are all NaN for a rare measure that the input does not give."""
        return self.cells[name] if name in self.cells else np.full(self.cells["paid"].shape, np.nan)

    @property
    def base_measure(self) -> str:
        """The name of the measure in `base`. It is meaningful only if the segments have the same measures."""
        return "paid" if self.has("paid").any() else "incurred"

    @cached_property
    def base(self) -> Floats:
        """The cells that reserves are measured from: paid, or incurred for a segment that has no paid."""
        return np.where(self.has("paid")[:, None, None], self.cells["paid"], self.cells["incurred"])

    @cached_property
    def to_date(self) -> Floats:
        """[segment, origin]: the latest value of `base`, or NaN for an origin that has no cell."""
        return latest(self.base)

    @cached_property
    def case_reserve(self) -> Floats:
        """[segment, origin]: incurred less paid, or NaN if either is missing."""
        return self.latest("incurred") - self.latest("paid")

    @cached_property
    def oldest_paid_share(self) -> Floats:
        """[segment]: paid over incurred in the oldest origin that has any cost, or 1 if that is unknown."""
        incurred = self.latest("incurred")
        oldest = np.argmax(incurred > 0, 1)
        return or_nil(at_delay(divide(self.to_date, incurred), oldest), 1.0)

    @cached_property
    def delay(self) -> Ints:
        """[segment, origin]: the delay of the origin's latest cell, or -1 if it has none."""
        return latest_delay(self.base)

    def cut(self, months: int) -> "Triangles":
        """Return the triangles as they stood that many months earlier, on the same axes."""
        valuation = self.valuation - months
        known = self.periods <= valuation
        cells = {name: np.where(known, values, np.nan) for name, values in self.cells.items()}

        # An origin that was then unfinished had earned only part of a figure that is given once for it.
        elapsed_at_cut = self._elapsed_share(valuation)
        if ((elapsed_at_cut > 0) & (elapsed_at_cut < 1)).any():
            earned_at_cut = divide(elapsed_at_cut, self._elapsed_share(self.valuation), 1.0)
            for name in _EARNED_MEASURES:
                if name in cells:
                    is_todays_figure = latest(cells[name]) == self.latest(name)
                    cells[name] = cells[name] * np.where(is_todays_figure, earned_at_cut, 1)[..., None]

        if self.from_claims:
            # Triangles start at the first origin with a claim, and have incurred only given estimates.
            started = np.cumsum(or_nil(latest(cells["reported_count"])), 1) > 0
            cells = {name: np.where(started[..., None], values, np.nan) for name, values in cells.items()}
            has_estimates = np.nansum(np.abs(cells["incurred"] - cells["paid"]), (1, 2)) > 0
            cells["incurred"][~has_estimates] = np.nan
        return replace(self, valuation=valuation, cells=cells, occurred_share=None)

    def _elapsed_share(self, month: int) -> Floats:
        """[origin]: the share of the origin's period that had passed by the end of that month."""
        return np.clip((month - self.origins + 1) / self.origin_months, 0, 1)

    def groups(self) -> Iterator[tuple[Ints, slice, "Triangles"]]:
        """Group the segments that have the same shape and measures, so that no edge is ragged.

        Yields the positions of each group's segments, the slice of its origins, and its trimmed triangles.
        """
        known = ~np.isnan(self.base)
        has_origin = np.any(known, 2)
        has_delay = np.any(known, 1)
        has_cells = has_origin.any(1)
        first_origin = has_origin.argmax(1)
        origin_end = has_origin.shape[1] - has_origin[:, ::-1].argmax(1)
        delay_end = has_delay.shape[1] - has_delay[:, ::-1].argmax(1)
        shapes = np.column_stack([first_origin, origin_end, delay_end, *map(self.has, self.cells)])

        for shape in np.unique(shapes[has_cells], axis=0):
            members = np.flatnonzero((shapes == shape).all(1) & has_cells)
            origins = slice(first_origin[members[0]], origin_end[members[0]])
            delays = slice(delay_end[members[0]])
            trimmed = replace(
                self,
                segments=self.segments[members],
                origins=self.origins[origins],
                cells={name: values[members, origins, delays] for name, values in self.cells.items()},
                occurred_share=None if self.occurred_share is None else self.occurred_share[members],
            )
            yield members, origins, trimmed

    def exposed(self, delays: int) -> Floats:
        """[segment, delay]: the share of an origin's claims that have happened by each delay."""
        by_calendar = np.minimum(self.ages(delays) / self.origin_months, 1.0)
        shares = np.tile(by_calendar, (len(self.segments), 1))
        if self.occurred_share is not None:
            shares[:, 0] = or_nil(self.occurred_share, shares[:, 0])
        return shares

    @property
    def newest_origin_exposed(self) -> Floats:
        """[segment]: the share of the newest origin's claims that have happened by the valuation."""
        return self.exposed(self.delays + 1)[:, min(self.due[-1], self.delays)]
