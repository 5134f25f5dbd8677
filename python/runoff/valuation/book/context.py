"""What every step of a valuation is given, and how a row of judgement finds its place."""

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

_OVERRIDE_TABLES = tables_where(lambda table: table.role.is_override)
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
    # All that a segment may know of the others:
    has_index: bool  # any has an inflation index
    has_one_segment: bool
    published: Published | None = None  # given only where a row holds an ultimate

    def as_at(self, month: int) -> "Context":
        """For an earlier date: without the amounts chosen for today, or the overrides decided since."""
        return replace(self, assumptions=self.assumptions.for_backtest(last_day(month)))

    def needs_segment(self, row: Row, what: str) -> None:
        """An amount cannot belong to every segment."""
        if row["segment"] is None and not self.has_one_segment:
            raise InputError(f"{row.location}: say which segment this {what} belongs to.")

    def future_inflation(self, segments: np.ndarray, valuation: int) -> Floats:
        """[segment]: the setting, or else the index's recent rate."""
        stated = self.settings.future_inflation
        return (
            self.prices.recent_rate(segments, valuation) if stated is None else np.full(len(segments), stated)
        )

    def without_overrides(self) -> "Context":
        """With none of the judgement that changes a method's answer."""
        assumptions = self.assumptions.without(_OVERRIDE_TABLES)
        settings = self.settings.with_defaults(_OVERRIDE_SETTINGS)
        return replace(self, settings=settings, assumptions=assumptions)

    @property
    def has_overrides(self) -> bool:
        return self.without_overrides() != self


def segment_mask(row: Row, segments: np.ndarray) -> Flags:
    return np.ones(len(segments), bool) if row["segment"] is None else segments == row["segment"]


def within_ages(row: Row, starts: Ints, months: int) -> Flags:
    """Which of the steps that begin at these ages, and last `months`, overlap the row's ages."""
    return (starts < (row["to_age"] or np.inf)) & (starts + months > (row["from_age"] or 0))


def broadest_first(rows: Iterable[Row], keys: tuple[str, ...], same: tuple[str, ...]) -> list[Row]:
    """In the order to apply them, so that a narrower row wins. Two for one place are refused."""
    seen: dict[tuple[object, ...], Row] = {}
    for row in rows:
        first = seen.setdefault(tuple(row[column] for column in (*keys, *same)), row)
        if first is not row:
            raise InputError(f"{row.location}: repeats {first.location}. Keep one of them.")
    return sorted(seen.values(), key=lambda row: row.narrowness(*keys))
