"""The context that every step of a valuation is given, and how a row of judgement is matched to cells."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from runoff.assumptions import Assumptions, Row, tables_where
from runoff.errors import InputError
from runoff.methods.arrays import Flags, Floats, Ints
from runoff.periods import last_day
from runoff.settings import Settings, settings_where
from runoff.valuation.book.prices import Prices

OVERRIDE_TABLES = tables_where(lambda table: table.role.is_override)
_OVERRIDE_SETTINGS = settings_where(lambda stage: stage.is_override)


class Published(NamedTuple):
    """The last valuation's selected ultimates."""

    month: int
    ultimates: dict[str, dict[int, float]]  # by segment and origin


@dataclass(frozen=True)
class Context:
    settings: Settings
    assumptions: Assumptions
    prices: Prices
    # These two flags are all that a segment may know about the other segments.
    has_index: bool  # some segment has an inflation index
    has_one_segment: bool
    published: Published | None = None  # set only if a row of selected_ultimates holds an ultimate

    def as_at(self, month: int) -> "Context":
        """Return the context for an earlier date, without today's chosen amounts or any later override."""
        return replace(self, assumptions=self.assumptions.for_backtest(last_day(month)))

    def require_segment(self, row: Row, noun: str) -> None:
        """Raise if a row gives an amount but no segment, as an amount cannot belong to every segment."""
        if row["segment"] is None and not self.has_one_segment:
            raise InputError(f"{row.location}: say which segment this {noun} belongs to.")

    def future_inflation(self, segments: np.ndarray, valuation: int) -> Floats:
        """[segment]: the setting future_inflation, or else the index's recent rate."""
        if self.settings.future_inflation is None:
            return self.prices.recent_rate(segments, valuation)
        return np.full(len(segments), self.settings.future_inflation)

    def without_overrides(self) -> "Context":
        """Return the context with none of the judgement that changes a method's answer."""
        assumptions = self.assumptions.without(OVERRIDE_TABLES)
        settings = self.settings.with_defaults(_OVERRIDE_SETTINGS)
        return replace(self, settings=settings, assumptions=assumptions)

    @property
    def has_overrides(self) -> bool:
        return self.without_overrides() != self


def segment_mask(row: Row, segments: np.ndarray) -> Flags:
    """[segment]: whether the row covers the segment."""
    return np.ones(len(segments), bool) if row["segment"] is None else segments == row["segment"]


def within_ages(row: Row, starts: Ints, months: int) -> Flags:
    """Flag the steps that overlap the row's ages. The steps begin at the ages `starts` and last `months`."""
    return (starts < (row["to_age"] or np.inf)) & (starts + months > (row["from_age"] or 0))


def broadest_first(
    rows: Iterable[Row], scope_columns: tuple[str, ...], key_columns: tuple[str, ...]
) -> list[Row]:
    """Sort rows into the order to apply them, so that a narrower row wins.

    A row is narrower if it fills in more of the `scope_columns`. Two rows that agree in those and in the
    `key_columns` are an error.
    """
    row_by_key: dict[tuple[object, ...], Row] = {}
    for row in rows:
        key = tuple(row[column] for column in (*scope_columns, *key_columns))
        first = row_by_key.setdefault(key, row)
        if first is not row:
            raise InputError(f"{row.location}: repeats {first.location}. Keep one of them.")
    return sorted(row_by_key.values(), key=lambda row: row.narrowness(*scope_columns))
