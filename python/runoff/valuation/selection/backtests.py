"""Each method's past reserves, beside what has happened since."""

from collections.abc import Iterator, Sequence

import numpy as np

from runoff.methods.arrays import Floats
from runoff.valuation.book import SELECTED, Rows
from runoff.valuation.estimates import Estimates
from runoff.valuation.selection.weights import comparable, paid_by, paid_since


def backtest_rows(history: Sequence[Estimates]) -> Iterator[Rows]:
    """`history` runs back from today."""
    now = history[0]
    triangles, standing = now.triangles, now.reserve(SELECTED)
    for then in history[1:]:
        counted, actual = comparable(then), paid_since(then, now)

        def total(values: Floats, counted: np.ndarray = counted) -> Floats:
            summed: Floats = np.where(counted, values, 0).sum(1)
            return summed

        for method, cash in then.cash.items():
            reserve = then.reserve(method)
            forecast = paid_by(cash, then, now)
            yield Rows.of(
                "backtest",
                {"segment": triangles.segments},
                then.ran(method) & counted.any(1) & triangles.has("paid"),
                basis=triangles.basis,
                method=method,
                cut_month=then.triangles.valuation,
                reserve=np.nansum(reserve, 1),
                tested_reserve=total(reserve),
                forecast_paid=total(forecast),
                actual_paid=total(actual),
                reestimate=total(actual + now.reserve(method)),
                hindsight_reserve=total(actual + standing),
            )


def opening_rows(then: Estimates, now: Estimates) -> Iterator[Rows]:
    """The selected reserve at an earlier cut, for a roll-forward with no stored valuation."""
    triangles, cash = then.triangles, then.cash[SELECTED]
    periods = (now.triangles.valuation - triangles.valuation) // triangles.step
    yield Rows.of(
        "opening",
        triangles.axes,
        ~np.isnan(cash.sum(-1)) & triangles.has("paid")[:, None],
        basis=triangles.basis,
        opening_month=triangles.valuation,
        paid=triangles.to_date,
        reserve=cash.sum(-1),
        expected_paid=cash[..., :periods].sum(-1),
    )
