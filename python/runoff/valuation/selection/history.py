"""The book at today's date and at earlier year ends. This is the one place where it is fitted."""

from collections.abc import Collection

from runoff.periods import month_of
from runoff.settings import Settings
from runoff.valuation.book import Book, Cells, Context
from runoff.valuation.estimates import Estimates, add_errors, estimate, fit_states
from runoff.valuation.selection.blend import methods_needed
from runoff.valuation.selection.weights import Evidence, candidates, weigh

ByBasis = dict[str, list[Estimates]]  # each list runs back from today, a year at a time


def opening_month(valuation: int, settings: Settings) -> int:
    """Where a roll-forward opens if no valuation is stored."""
    return month_of(settings.opening_date) if settings.opening_date else valuation - 12


class History:
    """`judged` estimates are shown. `unjudged` ones have no overrides, so that none can move a weight."""

    def __init__(self, cells: Cells, context: Context, is_shown: bool = True) -> None:
        book = self.book = Book.from_cells(cells, context)
        settings, valuation = context.settings, next(iter(book.triangles.values())).valuation
        since = valuation - opening_month(valuation, settings)
        self.backtests, self.opening = settings.backtests, 0 if since % 12 else since // 12
        # A shown backtest selects with its own backtests, as a run at that date would have.
        selecting = max(self.backtests, self.opening) if is_shown else 0
        self.judged: ByBasis = {basis: [] for basis in book.triangles}
        self.unjudged: ByBasis = {basis: [] for basis in book.triangles}
        years = range(1, min(selecting + self.backtests, book.years_of_history) + 1)
        self.contexts = [context, *(context.as_at(valuation - 12 * ago) for ago in years)]
        for ago, own in enumerate(self.contexts):
            if ago and own.assumptions.named_claims != self.contexts[ago - 1].assumptions.named_claims:
                book = Book.from_cells(cells, own)
            then = book.cut(12 * ago, context.prices) if ago else book
            only = None if is_shown and ago <= self.backtests else methods_needed(context)
            self._fit(then, own, only, is_today=ago == 0, is_judged=ago <= selecting)

    def _fit(
        self, book: Book, context: Context, only: Collection[str] | None, is_today: bool, is_judged: bool
    ) -> None:
        bare, judged, states = context.without_overrides(), {}, None
        if is_judged:
            states = fit_states(book, context, by_state=is_today)
            judged = estimate(book, context, states, only)
        unjudged = judged
        if context.has_overrides or not is_judged:
            unjudged = estimate(book, bare, fit_states(book, bare, like=states), candidates())
        add_errors(unjudged.values())
        if is_today and judged is not unjudged:
            add_errors(judged.values())
        for dates, estimates in ((self.judged, judged), (self.unjudged, unjudged)):
            for basis, found in estimates.items():
                dates[basis].append(found)
                if not is_today:
                    found.states, found.workings = None, []  # they are large, and no backtest shows them

    def evidence(self, basis: str) -> list[Evidence]:
        """For the weights at each date that is judged."""
        record = self.unjudged[basis]
        return [
            weigh(record[ago], record[ago + 1 :][: self.backtests]) for ago in range(len(self.judged[basis]))
        ]
