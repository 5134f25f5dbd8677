"""How far might the outcome fall from each reserve?"""

from collections.abc import Iterator

import pandas as pd

from runoff.valuation.book import estimate
from runoff.valuation.cells import Cells, books
from runoff.valuation.context import Context
from runoff.valuation.errors import own_errors
from runoff.valuation.outputs import Output, Tables, gathered
from runoff.valuation.risk import Ranges
from runoff.valuation.triangle_methods import SELECTED
from runoff.valuation.weights import blended, from_rows

COLUMNS = {
    "ranges": "segment varchar, basis varchar, method varchar, model varchar, origin_month integer, "
    "mean double, standard_error double, p05 double, p50 double, p75 double, p95 double, p995 double, "
    "risk_percentile double, risk_margin double, floor double",
}


def ranges(cells: Cells, context: Context, selection_weights: pd.DataFrame, widening: pd.DataFrame) -> Tables:
    """The last two are the tables of those names from `selection` and `hindsight`."""
    return gathered(_outputs(cells, context, selection_weights, widening), COLUMNS)


def _outputs(
    cells: Cells, context: Context, selection_weights: pd.DataFrame, widening: pd.DataFrame
) -> Iterator[Output]:
    methods = {"paid_chain_ladder", "incurred_chain_ladder", *selection_weights.method}
    for book in books(cells, context):
        for basis, now in estimate(book, context, methods).items():
            weights = from_rows(selection_weights, now.triangles)
            now.cash[SELECTED], now.errors = blended(now, weights), own_errors(now, context)
            models = Ranges(now, context)
            yield from models.chain_ladders()
            if context.settings.simulations:
                yield from models.claims()
                yield from models.bootstrap()
            factors = widening[widening.basis == basis].set_index("segment").factor
            yield from models.calibrated(weights, factors[now.triangles.segments].to_numpy(float))
