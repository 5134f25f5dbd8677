"""Past price levels and future inflation, by segment."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from runoff.methods.arrays import Flags, Floats, Ints

RECENT_MONTHS = 36


@dataclass(frozen=True)
class Prices:
    factors: dict[str, tuple[Ints, Floats]]  # segment -> months, and their factors
    future_inflation: float | None

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, future_inflation: float | None) -> "Prices":
        by_segment = frame.sort_values("period").groupby("segment")
        factors = {str(s): (rows.period.to_numpy(), rows.factor.to_numpy()) for s, rows in by_segment}
        return cls(factors, future_inflation)

    def indexed(self, segments: np.ndarray) -> Flags:
        return np.array([segment in self.factors for segment in segments])

    def factor(self, segments: np.ndarray, months: Ints | int, to_month: int) -> Floats:
        """[segment, ...]: what turns the money of `months` into that of `to_month`."""
        series = [self.factors.get(segment, ([0], [1.0])) for segment in segments]
        return np.array([np.interp(months, *known) / np.interp(to_month, *known) for known in series])

    def future_rate(self, segments: np.ndarray, valuation: int) -> Floats:
        """The setting, or else the index's own rate over the last three years."""
        if self.future_inflation is not None:
            return np.full(len(segments), self.future_inflation)
        rates = np.zeros(len(segments))
        for i in np.flatnonzero(self.indexed(segments)):
            months = min(RECENT_MONTHS, valuation - self.factors[segments[i]][0][0])
            if months > 0:
                rates[i] = self.factor(segments[[i]], valuation - months, valuation)[0] ** (12 / months) - 1
        return rates
