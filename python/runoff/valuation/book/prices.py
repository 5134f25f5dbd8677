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
        series = {}
        for segment, months, factors in by_segment.fetchall():
            series[segment] = (np.array(months), np.array(factors))
        return cls(series)

    def indexed(self, segments: np.ndarray) -> Flags:
        """[segment]: whether the segment has an inflation index."""
        return np.array([segment in self.factors for segment in segments])

    def factor(self, segments: np.ndarray, months: Ints | int, to_month: int) -> Floats:
        """[segment, ...]: the factor that turns the money of `months` into the money of `to_month`."""
        level_prices = ([0], [1.0])
        series = [self.factors.get(segment, level_prices) for segment in segments]
        return np.array([np.interp(months, *points) / np.interp(to_month, *points) for points in series])

    def recent_rate(self, segments: np.ndarray, valuation: int) -> Floats:
        """[segment]: the index's yearly rate over the last three years, or over all of a shorter index."""
        rates = np.zeros(len(segments))
        for i in np.flatnonzero(self.indexed(segments)):
            index_months, _ = self.factors[segments[i]]
            months = min(RECENT_MONTHS, valuation - index_months[0])
            if months > 0:
                growth = self.factor(segments[[i]], valuation - months, valuation)[0]
                rates[i] = growth ** (12 / months) - 1
        return rates
