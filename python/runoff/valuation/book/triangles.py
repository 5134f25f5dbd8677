"""Ordinary triangles as arrays, with the calendar that places their cells."""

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
_SELDOM = (*COMPONENTS, "open_count")
_EARNED = ("premium", "exposure", "ultimate_count")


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
    is_underwriting: bool = False  # its origins are when policies began, and not when accidents happened
    happened: Floats | None = None  # [segment]: the share of an unfinished origin's claims

    @classmethod
    def from_cells(
        cls, basis: str, rows: Columns, segments: np.ndarray, calendar: dict[str, Any]
    ) -> "Triangles":
        """From one basis of triangle_cells."""
        months, first = calendar["triangle_grain"], rows["origin_month"].min()
        origins = np.arange(first, rows["origin_month"].max() + 1, months)
        # A prior row is as developed as the oldest origin, and must not lengthen the triangle.
        oldest = np.zeros(len(segments), int)
        np.maximum.at(oldest, rows["segment"], rows["delay"] * ~rows["is_prior"])
        delay = np.minimum(rows["delay"], oldest[rows["segment"]])
        cells = {}
        for name in (*TRIANGLE_VALUES, *ORIGIN_VALUES, *COMPONENTS):
            if name not in _SELDOM or (name in rows and not np.isnan(rows[name]).all()):
                cells[name] = np.full((len(segments), len(origins), delay.max() + 1), np.nan)
                cells[name][rows["segment"], (rows["origin_month"] - first) // months, delay] = rows[name]
        valuation, step = int(rows["period"].max()), calendar["development_months"]
        uneven = tuple(np.unique(rows["period"])) if calendar["uneven"] else ()
        return cls(
            basis,
            segments,
            origins,
            valuation,
            months,
            step,
            cells,
            bool(calendar["has_claims"]),
            uneven,
            bool(calendar.get("is_underwriting")),
        )

    @property
    def delays(self) -> int:
        return self.cells["paid"].shape[-1]

    @property
    def per_year(self) -> int:
        return 12 // self.step

    @cached_property
    def due(self) -> Ints:
        """[origin]: its delay at the valuation."""
        return (self.valuation - self.origins) // self.step

    @cached_property
    def periods(self) -> Ints:
        """[origin, delay]: the month of each cell."""
        return self.valuation + (np.arange(self.delays) - self.due[:, None]) * self.step

    def ages(self, delays: int) -> Ints:
        """[delay]: months since the origin began."""
        return (self.valuation - self.origins[0]) % self.step + 1 + self.step * np.arange(delays)

    @cached_property
    def dates(self) -> Ints:
        """[origin, delay]: the month that each cell was really valued in."""
        dates = self.periods.copy()
        for month in self.uneven:
            dates[np.arange(self.delays) == (month - self.origins[:, None]) // self.step] = month
        return dates

    def next_diagonal(self, months: Ints) -> Ints:
        """The first diagonal at or after each month."""
        if not self.uneven:
            return months + (self.valuation - months) % self.step
        return np.array(self.uneven)[np.searchsorted(self.uneven, months).clip(max=len(self.uneven) - 1)]

    def evened(self) -> "Triangles":
        """Earlier diagonals moved to whole steps before the latest, so that all steps are of one length."""
        if not self.uneven:
            return self
        cells = {name: values.copy() for name, values in self.cells.items()}
        ages, wanted = (
            (months - self.origins[:, None] + 1).astype(float) for months in (self.dates, self.periods)
        )
        for values in (cells[name] for name in (*TRIANGLE_VALUES, *COMPONENTS) if name in cells):
            for s, o in zip(*np.nonzero((~np.isnan(values)).any(-1)), strict=True):
                known = np.flatnonzero(~np.isnan(values[s, o]))
                earlier = slice(known[-1])
                values[s, o, earlier] = at_ages(
                    ages[o, known], values[s, o, known], wanted[o, earlier], self.origin_months
                )
        return replace(self, cells=cells)

    @cached_property
    def finished(self) -> Flags:
        """[origin]: its period is over."""
        return self.origins + self.origin_months - 1 <= self.valuation

    def has(self, name: str) -> Flags:
        """[segment]"""
        return self._has[name] if name in self.cells else np.zeros(len(self.segments), bool)

    @cached_property
    def _has(self) -> dict[str, Flags]:
        return {name: ~np.all(np.isnan(values), (1, 2)) for name, values in self.cells.items()}

    def notes(self, method: str | None = None) -> Notes:
        return Notes(self.segments, self.basis, method)

    def rows(self, table: str, keep: Flags, along: Columns | None = None, **columns: Any) -> Rows:
        """`keep` is `[segment]` or `[segment, origin]`, with one more axis if that is labelled in `along`."""
        axes = [("segment", self.segments), ("origin_month", self.origins)][: keep.ndim - bool(along)]
        return Rows.of(table, dict(axes) | (along or {}), keep, basis=self.basis, **columns)

    def covered_by(self, row: Row) -> Flags:
        """[segment, origin]"""
        origins = (
            self.origins == month_of(row["origin"]) if row["origin"] else np.ones(len(self.origins), bool)
        )
        return segment_mask(row, self.segments)[:, None] & origins

    @cached_property
    def present(self) -> Flags:
        """[segment, origin]: it has a cell."""
        return self.delay >= 0

    def latest(self, name: str) -> Floats:
        """[segment, origin]"""
        return latest(self.cell(name))

    def regrouped(self, values: Floats, months: Ints) -> Floats:
        """From `[segment, month, ...]` to `[segment, origin, ...]`."""
        member = (months - self.origins[0]) // self.origin_months == np.arange(len(self.origins))[:, None]
        grouped: Floats = member.astype(float) @ values.reshape(*values.shape[:2], -1)
        return grouped.reshape(*grouped.shape[:2], *values.shape[2:])

    def cell(self, name: str) -> Floats:
        """For a measure that few books have, and that is held only where it is given."""
        return self.cells[name] if name in self.cells else np.full(self.cells["paid"].shape, np.nan)

    @property
    def base_measure(self) -> str:
        """The name of `base`, for a group whose segments are alike."""
        return "paid" if self.has("paid").any() else "incurred"

    @cached_property
    def base(self) -> Floats:
        """What reserves are measured from: paid or, for a segment without it, incurred."""
        return np.where(self.has("paid")[:, None, None], self.cells["paid"], self.cells["incurred"])

    @cached_property
    def to_date(self) -> Floats:
        """[segment, origin]: the base's latest value; NaN for an origin that has no cell."""
        return latest(self.base)

    @cached_property
    def case_reserve(self) -> Floats:
        """[segment, origin]; NaN without both paid and incurred."""
        return self.latest("incurred") - self.latest("paid")

    @cached_property
    def paid_reach(self) -> Floats:
        """[segment]: paid over incurred in the oldest origin that has any cost; 1 if that is unknown."""
        incurred = self.latest("incurred")
        oldest = np.argmax(incurred > 0, 1)
        return or_nil(at_delay(divide(self.to_date, incurred), oldest), 1.0)

    @cached_property
    def delay(self) -> Ints:
        return latest_delay(self.base)

    def cut(self, months: int) -> "Triangles":
        """As they stood that much earlier, on the same axes."""
        known = self.periods <= self.valuation - months
        cells = {name: np.where(known, values, np.nan) for name, values in self.cells.items()}
        # An origin that was then unfinished had earned only part of a figure that is given once for it.
        now, then = (
            np.clip((month - self.origins + 1) / self.origin_months, 0, 1)
            for month in (self.valuation, self.valuation - months)
        )
        for name in (name for name in _EARNED if name in cells and (then % 1).any()):
            is_todays = latest(cells[name]) == self.latest(name)
            cells[name] = cells[name] * np.where(is_todays, divide(then, now, 1.0), 1)[..., None]
        if self.from_claims:
            # Triangles start at the first origin with a claim, and have incurred only given estimates.
            started = np.cumsum(or_nil(latest(cells["reported_count"])), 1) > 0
            cells = {name: np.where(started[..., None], v, np.nan) for name, v in cells.items()}
            estimated = np.nansum(np.abs(cells["incurred"] - cells["paid"]), (1, 2)) > 0
            cells["incurred"][~estimated] = np.nan
        return replace(self, valuation=self.valuation - months, cells=cells, happened=None)

    def groups(self) -> Iterator[tuple[Ints, slice, "Triangles"]]:
        """Segments of one shape and with the same measures, trimmed to that, so that no edge is ragged."""
        known = ~np.isnan(self.base)
        rows, columns = np.any(known, 2), np.any(known, 1)
        shapes = np.column_stack(
            [
                rows.argmax(1),
                rows.shape[1] - rows[:, ::-1].argmax(1),
                columns.shape[1] - columns[:, ::-1].argmax(1),
                *map(self.has, self.cells),
            ]
        )
        for shape in np.unique(shapes[rows.any(1)], axis=0):
            members = np.flatnonzero((shapes == shape).all(1) & rows.any(1))
            origins = slice(shape[0], shape[1])
            yield (
                members,
                origins,
                replace(
                    self,
                    segments=self.segments[members],
                    origins=self.origins[origins],
                    cells={name: v[members, origins, : shape[2]] for name, v in self.cells.items()},
                    happened=None if self.happened is None else self.happened[members],
                ),
            )

    def exposed(self, length: int) -> Floats:
        """[segment, delay]: the share of an origin's claims that have happened by each delay."""
        shares = np.tile(np.minimum(self.ages(length) / self.origin_months, 1.0), (len(self.segments), 1))
        if self.happened is not None:
            shares[:, 0] = np.where(np.isnan(self.happened), shares[:, 0], self.happened)
        return shares
