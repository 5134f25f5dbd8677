"""Each method's past reserves, beside what has happened since."""

from collections.abc import Iterator, Sequence

import numpy as np

from runoff.valuation.book import SELECTED, Rows
from runoff.valuation.estimates import Estimates
from runoff.valuation.selection.weights import comparable, paid_by, paid_since


def backtest_rows(history: Sequence[Estimates]) -> Iterator[Rows]:
    """`history` runs back from today."""
    now, triangles = history[0], history[0].triangles
    for then in history[1:]:
        methods, counted, actual = list(then.cash), comparable(then), paid_since(then, now)
        reserve, today = (np.array([own.reserve(method) for method in methods]) for own in (then, now))
        tested = {  # each [method, segment, origin], or the same for all methods
            "tested_reserve": reserve,
            "forecast_paid": np.array([paid_by(then.cash[method], then, now) for method in methods]),
            "actual_paid": actual,
            "reestimate": actual + today,
            "hindsight_reserve": actual + now.reserve(SELECTED),
        }
        yield Rows.of(
            "backtest",
            {"method": np.array(methods), "segment": triangles.segments},
            ~np.isnan(reserve).all(-1) & counted.any(1) & triangles.has("paid"),
            basis=triangles.basis,
            cut_month=then.triangles.valuation,
            reserve=np.nansum(reserve, -1),
            **{name: np.where(counted, values, 0).sum(-1) for name, values in tested.items()},
        )


def opening_rows(then: Estimates, now: Estimates) -> Iterator[Rows]:
    """The selected reserve at an earlier cut, for a roll-forward with no stored valuation."""
    triangles, cash = then.triangles, then.cash[SELECTED]
    periods = (now.triangles.valuation - triangles.valuation) // triangles.step
    yield triangles.rows(
        "opening",
        ~np.isnan(cash.sum(-1)) & triangles.has("paid")[:, None],
        opening_month=triangles.valuation,
        paid=triangles.to_date,
        reserve=cash.sum(-1),
        expected_paid=cash[..., :periods].sum(-1),
    )
