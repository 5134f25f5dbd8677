"""A book's claim cells as arrays: the states, and how cohorts spread over accident origins."""

from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from runoff.methods.arrays import Floats, Ints, divide
from runoff.methods.state_ratios import States
from runoff.valuation.prices import Prices
from runoff.valuation.triangles import Triangles

_FEW_CLAIMS = 30


@dataclass(frozen=True)
class Cohorts:
    """The state triangles and their calendar."""

    segments: np.ndarray
    origins: Ints  # first months of the report cohorts
    valuation: int
    grain: int
    states: States
    nominal_paid: Floats  # [segment, cohort, delay]

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, segments: np.ndarray, grid: dict[str, int]) -> "Cohorts":
        grain, valuation = grid["grain"], grid["valuation_month"]
        origins = np.arange(frame.report_origin.min(), valuation + 1, grain)
        segment = pd.Index(segments).get_indexer(frame.segment)
        at = segment, (frame.report_origin.to_numpy() - origins[0]) // grain, frame.delay.to_numpy()
        # A cohort without claims is known to be empty from its segment's first valuation on.
        first = frame.groupby(segment)[["period", "report_origin"]].min().to_numpy()[..., None, None]
        steps = np.arange(len(origins))
        period = valuation - (len(origins) - 1 - np.add.outer(steps, steps)) * grain
        known = (period <= valuation) & (period >= first[:, 0]) & (origins[:, None] >= first[:, 1])

        def dense(column: str) -> Floats:
            cells = np.where(known, 0.0, np.nan)
            cells[at] = frame[column].to_numpy(float)
            return cells

        states = States(**{field.name: dense(field.name) for field in fields(States)})
        return cls(segments, origins, valuation, grain, states, dense("nominal_paid"))

    @property
    def per_year(self) -> int:
        return 12 // self.grain

    def cut(self, months: int, prices: Prices) -> "Cohorts | None":
        keep = len(self.origins) - months // self.grain
        if keep < 1:
            return None
        then = self.valuation - months
        states = self.states.cut(months // self.grain, prices.factor(self.segments, then, self.valuation))
        return replace(
            self,
            origins=self.origins[:keep],
            valuation=then,
            states=states,
            nominal_paid=self.nominal_paid[:, :keep, :keep],
        )


@dataclass(frozen=True)
class Claims:
    cohorts: Cohorts
    movements: pd.DataFrame  # origin_movements, with each segment as its position
    delays: pd.DataFrame  # reporting_delays, likewise

    def cut(self, months: int, prices: Prices) -> "Claims | None":
        cohorts = self.cohorts.cut(months, prices)
        if cohorts is None:
            return None
        movements, delays = (f[f.period <= cohorts.valuation] for f in (self.movements, self.delays))
        return Claims(cohorts, movements, delays)

    def mix(self, column: str, accident: Triangles) -> Floats:
        """[segment, cohort, accident origin] at the valuation."""
        c, rows = self.cohorts, self.movements
        shape = len(c.segments), len(c.origins), len(accident.origins)
        at = (
            rows.segment.to_numpy(),
            (rows.report_origin.to_numpy() - c.origins[0]) // c.grain,
            (rows.accident_origin.to_numpy() - accident.origins[0]) // accident.origin_months,
        )
        return _summed(at, rows[column].to_numpy(float), shape).round(4)

    def by_lag(self) -> tuple[Ints, Floats]:
        """Accident months, and counts `[segment, accident month, reporting lag]`."""
        rows, c = self.delays, self.cohorts
        months = np.arange(rows.accident_month.min() if len(rows) else c.valuation, c.valuation + 1)
        accident = rows.accident_month.to_numpy()
        at = rows.segment.to_numpy(), accident - months[0], rows.report_month.to_numpy() - accident
        return months, _summed(at, rows.claims.to_numpy(float), (len(c.segments), len(months), len(months)))

    def happened(self, t: Triangles) -> Floats:
        """[segment]: the share of earlier origins' claims that fell this early in their period.

        It follows seasons and growth, which a share of the calendar would miss.
        """
        month = self.delays[f"{t.basis}_month"].to_numpy()
        into, elapsed = ((m - t.origins[0]) % t.origin_months for m in (month, t.valuation))
        past = self.delays.claims.to_numpy(float) * (month - into < t.valuation - elapsed)
        at, shape = (self.delays.segment.to_numpy(),), (len(t.segments),)
        early, total = _summed(at, past * (into <= elapsed), shape), _summed(at, past, shape)
        return np.where((total >= _FEW_CLAIMS) & (early > 0), divide(early, total), np.nan)


def _summed(at: tuple[np.ndarray, ...], values: Floats, shape: tuple[int, ...]) -> Floats:
    flat = np.ravel_multi_index(at, shape)
    return np.bincount(flat, values, int(np.prod(shape))).reshape(shape).astype(float)
