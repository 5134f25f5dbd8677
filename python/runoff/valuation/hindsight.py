"""How did each method do at earlier dates, and what weight does that earn it?"""

from collections.abc import Iterator, Sequence

import numpy as np

from runoff.methods.arrays import Floats
from runoff.periods import month_of
from runoff.tables import long_form
from runoff.valuation.blend import methods_needed, select
from runoff.valuation.book import Book, Estimates, estimate
from runoff.valuation.cells import Cells, books
from runoff.valuation.context import Context
from runoff.valuation.errors import own_errors
from runoff.valuation.outputs import Output, Rows, Tables, gathered
from runoff.valuation.risk import widening
from runoff.valuation.triangle_methods import SELECTED
from runoff.valuation.triangles import Triangles
from runoff.valuation.weights import Evidence, comparable, paid_by, paid_since, weigh

COLUMNS = {
    "backtest": "segment varchar, basis varchar, method varchar, cut_month integer, reserve double, "
    "tested_reserve double, forecast_paid double, actual_paid double, reestimate double, "
    "hindsight_reserve double",
    "default_weights": "segment varchar, basis varchar, method varchar, origin_month integer, "
    "weight double, reason varchar",
    "widening": "segment varchar, basis varchar, factor double",
    "opening": "segment varchar, basis varchar, origin_month integer, opening_month integer, paid double, "
    "reserve double, expected_paid double",
}


def hindsight(cells: Cells, context: Context) -> Tables:
    return gathered((rows for book in books(cells, context) for rows in _look_back(book, context)), COLUMNS)


def _look_back(book: Book, context: Context) -> Iterator[Output]:
    settings, first = context.settings, next(iter(book.triangles.values()))
    shown = settings.backtests
    since = first.valuation - month_of(settings.opening_date) if settings.opening_date else 12
    opening = 0 if since % 12 else since // 12  # cuts are whole years apart
    selecting = max(shown, opening)
    # A shown backtest selects with its own backtests, as a run at that date would have.
    if bare := context.without_overrides():
        judged, unjudged = _dates(book, context, selecting, shown), _dates(book, bare, selecting + shown, -1)
    else:
        judged = unjudged = _dates(book, context, selecting + shown, shown)
    for basis, t in book.triangles.items():
        history, record = ([date[basis] for date in dates] for dates in (judged[: selecting + 1], unjudged))
        evidence = [weigh(record[k], record[k + 1 : k + 1 + shown]) for k in range(len(history))]
        for then, known in zip(history, evidence, strict=True):
            select(then, known.weights, context)
        yield from _default_weights(t, evidence[0])
        yield from _backtests(history[: shown + 1])
        if 0 < opening < len(history):
            yield from _opening(history[opening], history[0])
        factor = widening(record, [known.weights for known in evidence[: shown + 1]], bare or context)
        every = np.ones(len(t.segments), bool)
        yield Rows("widening", long_form({"segment": t.segments}, every, basis=basis, factor=factor))


def _dates(book: Book, context: Context, years: int, with_every_method: int) -> list[dict[str, Estimates]]:
    """Estimates for today, and then for up to `years` earlier. The oldest need only the blend's methods."""
    dates = []
    for ago in range(min(years, book.years_of_history) + 1):
        then = book.cut(12 * ago, context) if ago else book
        dates.append(estimate(then, context, None if ago <= with_every_method else methods_needed(context)))
        for found in dates[-1].values():
            found.errors = own_errors(found, context)
            found.states, found.workings = None, []  # they are large, and no backtest shows them
    return dates


def _default_weights(t: Triangles, evidence: Evidence) -> Iterator[Rows]:
    for method, weight in evidence.weights.items():
        considered, reason = evidence.start[method] != 0, np.full(weight.shape, None)
        for segment, origin in zip(*np.nonzero(considered), strict=True):
            reason[segment, origin] = evidence.reason(method, segment, origin)
        rows = long_form(
            t.axes, considered | (weight != 0), basis=t.basis, method=method, weight=weight, reason=reason
        )
        yield Rows("default_weights", rows)


def _backtests(history: Sequence[Estimates]) -> Iterator[Rows]:
    now = history[0]
    t, standing = now.triangles, now.reserve(SELECTED)
    for then in history[1:]:
        counted, actual = comparable(then), paid_since(then, now)

        def total(values: Floats, counted: np.ndarray = counted) -> Floats:
            summed: Floats = np.where(counted, values, 0).sum(1)
            return summed

        for method, cash in then.cash.items():
            reserve = then.reserve(method)
            forecast = paid_by(cash, then, now)
            yield Rows(
                "backtest",
                long_form(
                    {"segment": t.segments},
                    then.ran(method) & counted.any(1) & t.has("paid"),
                    basis=t.basis,
                    method=method,
                    cut_month=then.triangles.valuation,
                    reserve=np.nansum(reserve, 1),
                    tested_reserve=total(reserve),
                    forecast_paid=total(forecast),
                    actual_paid=total(actual),
                    reestimate=total(actual + now.reserve(method)),
                    hindsight_reserve=total(actual + standing),
                ),
            )


def _opening(then: Estimates, now: Estimates) -> Iterator[Rows]:
    """The selected reserve at an earlier cut, for a roll-forward with no stored valuation."""
    t, cash = then.triangles, then.cash[SELECTED]
    periods = (now.triangles.valuation - t.valuation) // t.step
    yield Rows(
        "opening",
        long_form(
            t.axes,
            ~np.isnan(cash.sum(-1)) & t.has("paid")[:, None],
            basis=t.basis,
            opening_month=t.valuation,
            paid=t.to_date,
            reserve=cash.sum(-1),
            expected_paid=cash[..., :periods].sum(-1),
        ),
    )
