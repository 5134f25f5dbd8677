"""Each method's past reserves, beside what has happened since."""

from collections.abc import Iterator, Sequence

import numpy as np

from runoff.valuation.book import SELECTED, Rows
from runoff.valuation.estimates import Estimates
from runoff.valuation.selection.weights import comparable, forecast_paid, paid_since


def backtest_rows(history: Sequence[Estimates]) -> Iterator[Rows]:
    """`history` runs back from today, a year at a time."""
    today = history[0]
    triangles = today.triangles
    for past in history[1:]:
        methods = list(past.cash)
        is_comparable = comparable(past)
        actual_paid = paid_since(past, today)
        past_reserve = np.array([past.reserve(method) for method in methods])
        todays_reserve = np.array([today.reserve(method) for method in methods])
        by_origin = {  # each is [method, segment, origin], or the same for all methods
            "tested_reserve": past_reserve,
            "forecast_paid": np.array([forecast_paid(past.cash[method], past, today) for method in methods]),
            "actual_paid": actual_paid,
            "reestimate": actual_paid + todays_reserve,
            "hindsight_reserve": actual_paid + today.reserve(SELECTED),
        }
        yield Rows.of(
            "backtest",
            {"method": np.array(methods), "segment": triangles.segments},
            ~np.isnan(past_reserve).all(-1) & is_comparable.any(1) & triangles.has("paid"),
            basis=triangles.basis,
            cut_month=past.triangles.valuation,
            reserve=np.nansum(past_reserve, -1),
            **{name: np.where(is_comparable, values, 0).sum(-1) for name, values in by_origin.items()},
        )


def opening_rows(opening: Estimates, today: Estimates) -> Iterator[Rows]:
    """Yield the selected reserve at an earlier date, for a roll-forward with no stored valuation."""
    triangles = opening.triangles
    cash = opening.cash[SELECTED]
    reserve = cash.sum(-1)
    periods = (today.triangles.valuation - triangles.valuation) // triangles.step
    yield triangles.rows(
        "opening",
        ~np.isnan(reserve) & triangles.has("paid")[:, None],
        opening_month=triangles.valuation,
        paid=triangles.to_date,
        reserve=reserve,
        expected_paid=cash[..., :periods].sum(-1),
    )
