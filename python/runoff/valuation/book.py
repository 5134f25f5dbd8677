"""A book of segments valued at one date, and every method's estimate for it."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from runoff.errors import Refusal
from runoff.methods import development
from runoff.methods.arrays import Floats, Ints, divide, latest_delay, padded
from runoff.valuation.claims import Claims
from runoff.valuation.context import Context, broadest_first, origin_mask, segment_mask
from runoff.valuation.transitional import Transitional
from runoff.valuation.triangle_methods import TRANSITIONAL, TriangleMethods
from runoff.valuation.triangles import Triangles
from runoff.valuation.variants import chain_ladder_of


@dataclass(frozen=True)
class Book:
    triangles: dict[str, Triangles]  # by basis
    claims: Claims | None

    def cut(self, months: int, context: Context) -> "Book":
        triangles = {basis: t.cut(months) for basis, t in self.triangles.items()}
        return Book(triangles, self.claims and self.claims.cut(months, context.prices))


@dataclass
class Estimates:
    """One basis at one date. Arrays are NaN for a segment or origin that has no estimate."""

    triangles: Triangles
    cash: dict[str, Floats] = field(default_factory=dict)  # method -> [segment, origin, period]
    groups: list[tuple[Ints, slice, TriangleMethods]] = field(default_factory=list)
    transitional: Transitional | None = None

    def reserve(self, method: str) -> Floats:
        if method not in self.cash:
            return np.full(self.triangles.to_date.shape, np.nan)
        total: Floats = self.cash[method].sum(-1)
        return total

    def ran(self, method: str) -> np.ndarray:
        """[segment]"""
        return ~np.all(np.isnan(self.reserve(method)), 1)

    @cached_property
    def developed(self) -> dict[str, Floats]:
        """The share of ultimate `[segment, origin]` that each chain ladder says has emerged."""
        shares = {name: np.full(self.triangles.to_date.shape, np.nan) for name in ("paid", "incurred")}
        for members, origins, methods in self.groups:
            for name in (name for name in shares if methods.t.has(name).any()):
                pattern = methods.pattern(chain_ladder_of(name))
                factor = development.to_ultimate(pattern.factors, latest_delay(pattern.triangle))
                shares[name][members, origins] = divide(1, factor)
        return shares


def estimate(book: Book, context: Context, only: Collection[str] | None = None) -> dict[str, Estimates]:
    """Every method, or `only` some, on each basis."""
    claims = book.claims
    transitional = Transitional(context, claims.cohorts) if claims else None
    results = {}
    for basis, t in book.triangles.items():
        if claims and not t.finished[t.due >= 0].all():
            t = replace(t, happened=claims.happened(t))
        found = results[basis] = Estimates(t, transitional=transitional)
        for members, origins, group in t.groups():
            methods = TriangleMethods(context, group)
            found.groups.append((members, origins, methods))
            for name, cash in methods.cash_flows(only).items():
                whole = found.cash.get(name, np.full((*t.to_date.shape, 1), np.nan))
                whole = found.cash[name] = padded(whole, cash.shape[-1])
                whole[members, origins] = padded(cash, whole.shape[-1])
        if claims and transitional and transitional.runs.any():
            found.cash[TRANSITIONAL[basis]] = (
                transitional.report_cash(t) if basis == "report" else transitional.accident_cash(claims, t)
            )
    return results


def with_judgement(t: Triangles, context: Context, only_basis: bool, only_segment: bool) -> Triangles:
    """Premiums from their table, and the actuary's corrected cells."""
    cells = {name: values.copy() for name, values in t.cells.items()}
    known = ~np.isnan(t.base)
    for row in broadest_first(context.assumptions.premiums, ("segment",), ("origin",)):
        hit = known & segment_mask(row, t.segments)[:, None, None] & origin_mask(row, t.origins)[:, None]
        if t.basis == "accident" and hit.any():
            if row["segment"] is None and not only_segment:
                raise Refusal(f"{row.place}: say which segment this premium belongs to.")
            context.used.add(row)
            for name in (name for name in ("premium", "expected_loss_ratio") if row[name] is not None):
                cells[name][hit] = row[name]
    keys, place = ("segment", "basis"), ("origin", "delay", "measure")
    for row in broadest_first(context.assumptions.cell_corrections, keys, place):
        hit = segment_mask(row, t.segments)[:, None, None] & origin_mask(row, t.origins)[:, None]
        hit = hit & (np.arange(t.delays) == row["delay"]) & (t.periods <= t.valuation)
        hit &= t.has(row["measure"])[:, None, None] & known.any(-1, keepdims=True)
        if (row["basis"] or (t.basis if only_basis else "accident")) == t.basis and hit.any():
            if row["segment"] is None and not only_segment:
                raise Refusal(f"{row.place}: say which segment this cell belongs to.")
            context.used.add(row)
            cells[row["measure"]][hit] = row["amount"]
            message = (
                f"{row['measure'].capitalize()} for origin {row['origin']} at delay {row['delay']} is "
                f"corrected to {row['amount']:,.2f} for the projections ({row.place}): {row['reason']}"
            )
            context.note(t.segments, hit.any((1, 2)), "info", "cell_corrected", message, t.basis)
    return replace(t, cells=cells)
