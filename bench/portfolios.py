"""The books that accuracy is measured on, each with its known outcome."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

from runoff.simulate import Dials, simulate

SIMULATED_VALUATION = "2024-12-31"
_CELLS_IN_A_SQUARE = 10 * 10


def varied_dials(seed: int) -> Dials:
    """A random book, small or large and quick or slow. About half of the books have a change under way."""
    rng = np.random.default_rng([seed, 99])
    years = int(rng.integers(6, 11))

    def sometimes(chance: float, low: float, high: float) -> float:
        applies = rng.random() < chance
        size = rng.uniform(low, high)  # always drawn, so that later draws do not depend on `applies`
        return float(size) if applies else 0.0

    return Dials(
        segment=f"book_{seed}",
        seed=seed,
        claims=int(np.exp(rng.uniform(np.log(800), np.log(6000)))),
        months=12 * years,
        start_year=2025 - years,
        growth=rng.uniform(-0.05, 0.12),
        cost_sigma=rng.uniform(0.8, 1.5),
        report_months=rng.uniform(1, 6),
        settlement_months=rng.uniform(8, 36),
        part_payments=rng.uniform(0.03, 0.2),
        estimate_bias=rng.uniform(-0.4, 0.2),
        estimate_noise=rng.uniform(0.2, 0.7),
        change_month=12 * years - int(rng.integers(6, 60)),
        practice_change=sometimes(0.3, -0.2, 0.3),
        speed_change=sometimes(0.3, -0.25, 0.35),
        inflation=sometimes(0.7, 0, 0.07),
        reopening=sometimes(0.5, 0, 0.1),
        cost_change=sometimes(0.1, -0.1, 0.25),
    )


def kind_of(dials: Dials) -> str:
    changes = {"practice": dials.practice_change, "cost": dials.cost_change, "speed": dials.speed_change}
    for name, size in changes.items():
        if size:
            return f"change of {name}"
    return "steady"


def simulated_books(seeds: range) -> pd.DataFrame:
    return pd.concat([simulate(varied_dials(seed)) for seed in seeds], ignore_index=True)


def later_paid(history: pd.DataFrame, as_of: str, date_column: str = "report_date") -> "pd.Series[float]":
    """By segment: what was paid after `as_of` on the claims whose `date_column` had passed."""
    rows = history[history[date_column] <= as_of].sort_values("valuation_date")
    return _latest_paid(rows) - _latest_paid(rows[rows.valuation_date <= as_of])


def _latest_paid(rows: pd.DataFrame) -> "pd.Series[float]":
    return rows.groupby(["segment", "claim_id"]).paid_to_date.last().groupby("segment").sum()


def peer_data(name: str) -> pd.DataFrame:
    """A data set that the chainladder package ships."""
    spec = find_spec("chainladder")
    assert spec and spec.origin
    return pd.read_csv(Path(spec.origin).parent / "utils" / "data" / f"{name}.csv")


def schedule_p(name: str) -> pd.DataFrame:
    """US Schedule P triangles, compiled by the Casualty Actuarial Society, as Runoff's input."""
    rows = peer_data(name).rename(columns={"IncurLoss": "IncurredLosses"})
    return pd.DataFrame(
        {
            "segment": rows.GRCODE.astype(str) + " " + rows.LOB,
            "origin": rows.AccidentYear,
            "valuation": rows.DevelopmentYear,
            "paid": rows.CumPaidLoss,
            "incurred": rows.IncurredLosses - rows.BulkLoss,
            "premium": rows.EarnedPremNet,
        }
    )


def complete_squares() -> pd.DataFrame:
    """Accident years 1998-2007 to their tenth year, where every amount is positive."""
    rows = schedule_p("clrd2025")
    rows = rows[rows.origin.between(1998, 2007)]
    is_positive = (rows[["paid", "incurred", "premium"]] > 0).all(axis=1)
    positive_cells = is_positive.groupby(rows.segment).transform("sum")
    return rows[positive_cells == _CELLS_IN_A_SQUARE]
