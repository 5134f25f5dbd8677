"""What every step of a valuation is given, and where it leaves its records."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pyarrow as pa

from runoff.assumptions import Assumptions, Row
from runoff.errors import Refusal
from runoff.findings import Finding
from runoff.methods.arrays import Flags, Ints
from runoff.periods import month_of
from runoff.settings import Settings
from runoff.valuation.prices import Prices


@dataclass(frozen=True)
class Context:
    settings: Settings
    assumptions: Assumptions
    prices: Prices
    recording: bool = True  # false in a backtest, which wants only the estimates
    findings: list[Finding] = field(default_factory=list)
    frames: dict[str, list[pa.Table]] = field(default_factory=lambda: defaultdict(list))
    used: set[Row] = field(default_factory=set)

    def silent(self) -> "Context":
        return replace(self, recording=False, used=set())

    def note(
        self,
        segments: np.ndarray,
        where: Flags | bool,
        severity: Literal["warning", "info"],
        code: str,
        message: str | Callable[[int], str],
        basis: str | None = None,
        method: str | None = None,
    ) -> None:
        """A finding for each segment that `where` picks."""
        for i in np.flatnonzero(np.broadcast_to(where, len(segments))) if self.recording else []:
            text = message if isinstance(message, str) else message(int(i))
            self.findings.append(Finding(severity, code, text, str(segments[i]), basis, method))

    def refuse_unused(self, tables: Iterable[str]) -> None:
        for table in tables:
            for row in getattr(self.assumptions, table):
                if row not in self.used:
                    keys = ", ".join(
                        f"{key} '{value}'"
                        for key, value in row.values.items()
                        if value is not None and key != "reason"
                    )
                    raise Refusal(f"{row.place}: this row of {table} matches nothing: {keys}.")


def segment_mask(row: Row, segments: np.ndarray) -> Flags:
    return np.ones(len(segments), bool) if row["segment"] is None else segments == row["segment"]


def origin_mask(row: Row, origins: Ints) -> Flags:
    return np.ones(len(origins), bool) if row["origin"] is None else origins == month_of(row["origin"])


def broadest_first(rows: Iterable[Row], keys: tuple[str, ...], same: tuple[str, ...]) -> list[Row]:
    """In the order to apply them, so that a narrower row wins. Two for one place are refused."""
    seen: dict[tuple[object, ...], Row] = {}
    for row in rows:
        first = seen.setdefault(tuple(row[column] for column in (*keys, *same)), row)
        if first is not row:
            raise Refusal(f"{row.place}: repeats {first.place}. Keep one of them.")
    return sorted(seen.values(), key=lambda row: row.narrowness(*keys))
