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
from runoff.methods.arrays import Flags, Floats, Ints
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

    def without_overrides(self) -> "Context | None":
        """Silent, and with none of the judgement that changes a method's answer. None if there is none."""
        assumptions = replace(
            self.assumptions, exclusions=[], factor_overrides=[], state_overrides=[], method_variants=[]
        )
        settings = replace(self.settings, tail=1.0, incurred_tail=None, last_n=None, future_inflation=None)
        if (settings, assumptions) == (self.settings, self.assumptions):
            return None
        prices = replace(self.prices, future_inflation=None)
        return replace(self.silent(), settings=settings, assumptions=assumptions, prices=prices)

    def note(
        self,
        segments: np.ndarray,
        where: Flags | bool,
        severity: Literal["warning", "info"],
        code: str,
        message: str | Callable[[int], str],
        basis: str | None = None,
        method: str | None = None,
        amount: Floats | None = None,
        material: Floats | None = None,
    ) -> None:
        """A finding for each segment that `where` picks, with the `amount[segment]` at stake.

        A warning about less than the `material[segment]` amount is only a note.
        """
        for i in np.flatnonzero(np.broadcast_to(where, len(segments))) if self.recording else []:
            text = message if isinstance(message, str) else message(int(i))
            stake = None if amount is None or not np.isfinite(amount[i]) else float(amount[i])
            slight = stake is not None and material is not None and abs(stake) < abs(material[i])
            self.findings.append(
                Finding(
                    "info" if slight else severity, code, text, str(segments[i]), basis, method, None, stake
                )
            )

    def refuse_unused(self, tables: Iterable[str]) -> None:
        for table in tables:
            for row in getattr(self.assumptions, table):
                if row not in self.used:
                    keys = ", ".join(
                        f"{key} '{value}'"
                        for key, value in row.values.items()
                        if value is not None and key != "reason"
                    )
                    hint = " Exported cells hold a claim only if it was named before the export." * bool(
                        row["claim_id"]
                    )
                    raise Refusal(f"{row.place}: this row of {table} matches nothing: {keys}.{hint}")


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
