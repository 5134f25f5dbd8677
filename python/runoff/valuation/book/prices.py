"""Past price levels and future inflation, by segment."""

from dataclasses import dataclass

import numpy as np

from runoff.methods.arrays import Flags, Floats, Ints
from runoff.tables import Relation

RECENT_MONTHS = 36


@dataclass(frozen=True)
class Prices:
    factors: dict[str, tuple[Ints, Floats]]  # segment -> months, and their factors

    @classmethod
    def from_model(cls, price_factors: Relation) -> "Prices":
        by_segment = price_factors.aggregate(
            "segment, list(period order by period), list(factor order by period)"
        )
        return cls(
            {segment: (np.array(months), np.array(own)) for segment, months, own in by_segment.fetchall()}
        )

    def indexed(self, segments: np.ndarray) -> Flags:
        return np.array([segment in self.factors for segment in segments])

    def factor(self, segments: np.ndarray, months: Ints | int, to_month: int) -> Floats:
        """[segment, ...]: what turns the money of `months` into that of `to_month`."""
        series = [self.factors.get(segment, ([0], [1.0])) for segment in segments]
        return np.array([np.interp(months, *known) / np.interp(to_month, *known) for known in series])

    def recent_rate(self, segments: np.ndarray, valuation: int) -> Floats:
        """[segment]: the index's own rate over the last three years."""
        rates = np.zeros(len(segments))
        for i in np.flatnonzero(self.indexed(segments)):
            months = min(RECENT_MONTHS, valuation - self.factors[segments[i]][0][0])
            if months > 0:
                rates[i] = self.factor(segments[[i]], valuation - months, valuation)[0] ** (12 / months) - 1
        return rates
