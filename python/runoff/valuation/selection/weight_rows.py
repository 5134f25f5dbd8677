"""The weights in the selected reserve, each with its source and reason."""

from collections.abc import Iterator

import numpy as np

from runoff.tables import long_form
from runoff.valuation.book import SELECTED, Output, Rows
from runoff.valuation.estimates import Estimates
from runoff.valuation.selection.blend import Blend


def weight_rows(now: Estimates, blend: Blend, default_reasons: dict[str, np.ndarray]) -> Iterator[Output]:
    triangles = now.triangles
    reserved = ~np.isnan(now.reserve(SELECTED))
    for method, weight in blend.weights.items():
        reason = default_reasons.get(method, np.full(weight.shape, None))
        reason = np.where(reason.astype(bool), reason, "No other method can run.")
        source = np.full(weight.shape, "default", object)
        for at in zip(*np.nonzero(blend.rows[method]), strict=True):
            row = blend.rows[method][at]
            source[at], reason[at] = f"override: {row.place}", row["reason"]
        rows = long_form(
            triangles.axes,
            reserved & (weight > 0),
            basis=triangles.basis,
            method=method,
            weight=weight,
            source=source,
            reason=reason,
        )
        yield Rows("selection_weights", rows)
    message = (
        "There is no selected reserve, as neither a chain ladder nor the transitional method can "
        "run. Give selection_weights for a method that can."
    )
    yield from triangles.notes(SELECTED).warn(~reserved.any(1), "no_selected_reserve", message)
