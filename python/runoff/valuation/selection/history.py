"""The book at today's date and at earlier year ends. Each date is fitted once, here."""

from collections.abc import Collection

from runoff.periods import month_of
from runoff.settings import Settings
from runoff.valuation.book import Book, Cells, Context
from runoff.valuation.estimates import Estimates, add_errors, estimate, fit_states
from runoff.valuation.selection.blend import methods_needed
from runoff.valuation.selection.weights import Evidence, candidate_methods, weigh

ByBasis = dict[str, list[Estimates]]  # each list runs back from today, a year at a time


def opening_month(valuation: int, settings: Settings) -> int:
    """Return the month at which a roll-forward opens if no valuation is stored."""
    return month_of(settings.opening_date) if settings.opening_date else valuation - 12


class History:
    """The estimates at each date, with and without the actuary's overrides.

    The marts show `with_overrides`. The default weights come from `without_overrides`, so that no override
    can move a weight. With `is_shown` false, only what today's selected reserve needs is fitted.
    """

    def __init__(self, cells: Cells, context: Context, is_shown: bool = True) -> None:
        book = Book.from_cells(cells, context)
        valuation = next(iter(book.triangles.values())).valuation
        self.book = book
        self.backtests = context.settings.backtests
        months_since_opening = valuation - opening_month(valuation, context.settings)
        # This is 0 if the opening is not a whole number of years ago.
        self.opening_years_ago = 0 if months_since_opening % 12 else months_since_opening // 12
        self.with_overrides: ByBasis = {basis: [] for basis in book.triangles}
        self.without_overrides: ByBasis = {basis: [] for basis in book.triangles}

        # A backtest that is shown selects its reserve with still earlier backtests, as a run at that date
        # would have. So with 2 backtests, 2 earlier years have a selected reserve and 4 are fitted.
        years_selected = max(self.backtests, self.opening_years_ago) if is_shown else 0
        years_fitted = min(years_selected + self.backtests, book.years_of_history)
        self.contexts = [context]
        for years_ago in range(1, years_fitted + 1):
            self.contexts.append(context.as_at(valuation - 12 * years_ago))

        named_claims = context.assumptions.named_claims
        for years_ago, dated_context in enumerate(self.contexts):
            if dated_context.assumptions.named_claims != named_claims:
                named_claims = dated_context.assumptions.named_claims
                book = Book.from_cells(cells, dated_context)
            shows_every_method = is_shown and years_ago <= self.backtests
            self._fit(
                book.cut(12 * years_ago, context.prices) if years_ago else book,
                dated_context,
                only=None if shows_every_method else methods_needed(context),
                is_today=years_ago == 0,
                is_selected=years_ago <= years_selected,
            )

    def _fit(
        self, book: Book, context: Context, only: Collection[str] | None, is_today: bool, is_selected: bool
    ) -> None:
        """Fit one date. Only a date that has a selected reserve needs estimates with the overrides."""
        states = None
        with_overrides = {}
        if is_selected:
            states = fit_states(book, context, by_state=is_today)
            with_overrides = estimate(book, context, states, only)

        without_overrides = with_overrides
        if context.has_overrides or not is_selected:
            default_context = context.without_overrides()
            default_states = fit_states(book, default_context, reuse=states)
            without_overrides = estimate(book, default_context, default_states, candidate_methods())

        add_errors(without_overrides.values())
        if is_today and with_overrides is not without_overrides:
            add_errors(with_overrides.values())

        for basis, estimates in with_overrides.items():
            self.with_overrides[basis].append(estimates)
        for basis, estimates in without_overrides.items():
            self.without_overrides[basis].append(estimates)
        if not is_today:
            # The states and the workings are large, and no backtest shows them.
            for estimates in (*with_overrides.values(), *without_overrides.values()):
                estimates.states = None
                estimates.workings = []

    @property
    def today(self) -> dict[str, Estimates]:
        """Today's estimates with the overrides, by basis."""
        return {basis: dates[0] for basis, dates in self.with_overrides.items()}

    def evidence(self, basis: str) -> list[Evidence]:
        """Return the default weights, and the evidence for them, at each date that has a selected reserve."""
        dates = self.without_overrides[basis]
        evidence = []
        for years_ago in range(len(self.with_overrides[basis])):
            backtests = dates[years_ago + 1 : years_ago + 1 + self.backtests]
            evidence.append(weigh(dates[years_ago], backtests))
        return evidence
