"""A few segments at one date: their triangles and, where there are any, their claims."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from runoff.valuation.book.cells import Cells, columns_of, rows_where
from runoff.valuation.book.claims import Claims
from runoff.valuation.book.context import Context
from runoff.valuation.book.corrections import with_corrections, with_volumes, without_claims
from runoff.valuation.book.outputs import Output
from runoff.valuation.book.prices import Prices
from runoff.valuation.book.triangles import Triangles
from runoff.valuation.book.underwriting_years import with_ultimate_premium


@dataclass(frozen=True)
class Book:
    """Each dictionary of triangles is keyed by basis, and builds on the last one above it that is filled.

    A dictionary is empty if its step has nothing to do, as `corrected` is without any cell_corrections.
    """

    triangles: dict[str, Triangles]  # with the ledger's balances
    claims: Claims | None
    corrected: dict[str, Triangles]  # with cell_corrections
    without_catastrophes: dict[str, Triangles]  # less the claims of named catastrophes
    without_excluded: dict[str, Triangles]  # less the claims that exclusions name
    # The rows of judgement that shaped the cells, and the findings about those rows.
    outputs: list[Output] = field(default_factory=list)

    @classmethod
    def from_cells(cls, cells: Cells, context: Context) -> "Book":
        """Build the book of some segments, which must share a calendar."""
        segments = cells["calendars"]["segment"].to_numpy()
        calendar = cells["calendars"][:1].to_pylist()[0]
        triangle_cells = columns_of(cells["triangle_cells"], segments)
        bases = sorted(set(triangle_cells["basis"]))

        triangles, corrected, outputs = {}, {}, []
        for basis in bases:
            basis_cells = rows_where(triangle_cells, triangle_cells["basis"] == basis)
            as_read = Triangles.from_cells(basis, basis_cells, segments, calendar)
            if as_read.is_underwriting:
                as_read = with_ultimate_premium(
                    as_read, calendar["is_premium_earned"], context.settings.policy_months
                )
            triangles[basis], volume_outputs = with_volumes(as_read, context)
            outputs += volume_outputs
            if context.assumptions.cell_corrections:
                corrected[basis], correction_outputs = with_corrections(
                    triangles[basis], context, is_only_basis=len(bases) == 1
                )
                outputs += correction_outputs

        claims = None
        without_catastrophes, without_excluded = {}, {}
        if calendar["has_claims"]:
            claims = Claims.from_cells(cells, triangles["report"], calendar)
            outputs += claims.exclusions(context)
            in_catastrophe = claims.in_catastrophes(context)
            if in_catastrophe.any():
                without_catastrophes = without_claims(
                    corrected or triangles, claims, in_catastrophe, with_counts=True
                )
            is_excluded = claims.excluded(context)
            if is_excluded.any():
                without_excluded = without_claims(
                    without_catastrophes or corrected or triangles, claims, is_excluded
                )

        book = cls(triangles, claims, corrected, without_catastrophes, without_excluded, outputs)
        return book._map_triangles(Triangles.with_even_diagonals)

    @property
    def years_of_history(self) -> int:
        """The number of whole years that the book can be cut back by.

        Where snapshots are uneven, the count stops before the first anniversary that has no snapshot.
        """
        any_basis = next(iter(self.triangles.values()))
        first_month = min(
            triangles.periods[~np.isnan(triangles.base).all(0)].min() for triangles in self.triangles.values()
        )
        years = int((any_basis.valuation - first_month) // 12)
        if any_basis.uneven:
            for years_ago in range(1, years + 1):
                if any_basis.valuation - 12 * years_ago not in any_basis.uneven:
                    return years_ago - 1
        return years

    def cut(self, months: int, prices: Prices) -> "Book":
        """Return the book as it was known that many months earlier."""
        earlier = self._map_triangles(lambda triangles: triangles.cut(months))
        claims = self.claims.cut(months, prices) if self.claims else None
        return replace(earlier, claims=claims, outputs=[])

    def _map_triangles(self, change: Callable[[Triangles], Triangles]) -> "Book":
        def changed(by_basis: dict[str, Triangles]) -> dict[str, Triangles]:
            return {basis: change(triangles) for basis, triangles in by_basis.items()}

        return replace(
            self,
            triangles=changed(self.triangles),
            corrected=changed(self.corrected),
            without_catastrophes=changed(self.without_catastrophes),
            without_excluded=changed(self.without_excluded),
        )
