"""A few segments at one date: their triangles and, where there are any, their claims."""

from dataclasses import dataclass, field

import numpy as np

from runoff.valuation.book.cells import Cells, columns_of, only
from runoff.valuation.book.claims import Claims
from runoff.valuation.book.context import Context
from runoff.valuation.book.corrections import corrected, with_volumes, without_claims
from runoff.valuation.book.outputs import Output
from runoff.valuation.book.prices import Prices
from runoff.valuation.book.triangles import Triangles
from runoff.valuation.book.underwriting_years import with_ultimate_premium


@dataclass(frozen=True)
class Book:
    triangles: dict[str, Triangles]  # by basis, with the ledger's own balances
    claims: Claims | None
    corrected: dict[str, Triangles]  # the same with cell_corrections; or empty
    ordinary: dict[str, Triangles]  # those, less the claims of named catastrophes; or empty
    without_excluded: dict[str, Triangles]  # and less the claims that exclusions name; or empty
    judgement: list[Output] = field(default_factory=list)  # the rows that shaped its cells, and findings

    @classmethod
    def from_cells(cls, cells: Cells, context: Context) -> "Book":
        """The segments must share a calendar."""
        segments, calendar = cells["calendars"]["segment"].to_numpy(), cells["calendars"][:1].to_pylist()[0]
        given = columns_of(cells["triangle_cells"], segments)
        bases, whole, mended, judgement = sorted(set(given["basis"])), {}, {}, []
        for basis in bases:
            as_read = Triangles.from_cells(basis, only(given, given["basis"] == basis), segments, calendar)
            if as_read.is_underwriting:
                as_read = with_ultimate_premium(
                    as_read, calendar["is_premium_earned"], context.settings.policy_months
                )
            whole[basis], outputs = with_volumes(as_read, context)
            judgement += outputs
            if context.assumptions.cell_corrections:
                mended[basis], outputs = corrected(whole[basis], context, is_only_basis=len(bases) == 1)
                judgement += outputs
        claims, ordinary, without = None, {}, {}
        if calendar["has_claims"]:
            claims = Claims.from_cells(cells, whole["report"], calendar)
            judgement += claims.exclusions(context)
            if (named := claims.in_catastrophes(context)).any():
                ordinary = without_claims(mended or whole, claims, named, with_counts=True)
            if (left_out := claims.excluded(context)).any():
                without = without_claims(ordinary or mended or whole, claims, left_out)
        whole, mended, ordinary, without = (
            {basis: own.evened() for basis, own in each.items()}
            for each in (whole, mended, ordinary, without)
        )
        return cls(whole, claims, mended, ordinary, without, judgement)

    @property
    def years_of_history(self) -> int:
        """Whole years that it can be cut back by. Between uneven snapshots there is nothing to cut at."""
        valuation, uneven = next((own.valuation, own.uneven) for own in self.triangles.values())
        first = min(own.periods[~np.isnan(own.base).all(0)].min() for own in self.triangles.values())
        years = range(1, (valuation - first) // 12 + 1)
        return next((n - 1 for n in years if uneven and valuation - 12 * n not in uneven), len(years))

    def cut(self, months: int, prices: Prices) -> "Book":
        """As it was known that much earlier."""
        whole, mended, ordinary, without = (
            {basis: own.cut(months) for basis, own in triangles.items()}
            for triangles in (self.triangles, self.corrected, self.ordinary, self.without_excluded)
        )
        return Book(whole, self.claims and self.claims.cut(months, prices), mended, ordinary, without)
