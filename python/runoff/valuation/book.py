"""A book of segments valued at one date, and every method's estimate for it."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from runoff.methods import development
from runoff.methods.arrays import Floats, Ints, divide, latest_delay, padded
from runoff.valuation.claims import Claims
from runoff.valuation.context import Context
from runoff.valuation.outputs import Output
from runoff.valuation.state_fit import StateFit
from runoff.valuation.transitional import Transitional, in_blocks
from runoff.valuation.triangle_methods import TRANSITIONAL, cash_flows, group_of
from runoff.valuation.triangle_methods.group import Group
from runoff.valuation.triangles import Triangles
from runoff.valuation.unreported import StateReserve, on_basis
from runoff.valuation.variants import chain_ladder_of


@dataclass(frozen=True)
class Book:
    triangles: dict[str, Triangles]  # by basis
    claims: Claims | None
    without_excluded: dict[str, Triangles]  # the same, less the claims that exclusions name; or empty
    judgement: list[Output] = field(default_factory=list)  # the rows that shaped its cells, and findings

    @property
    def years_of_history(self) -> int:
        """Whole years that it can be cut back by. Between uneven snapshots there is nothing to cut at."""
        t = next(iter(self.triangles.values()))
        first = min(own.periods[~np.isnan(own.base).all(0)].min() for own in self.triangles.values())
        years = range(1, (t.valuation - first) // 12 + 1)
        return next((n - 1 for n in years if t.uneven and t.valuation - 12 * n not in t.uneven), len(years))

    def cut(self, months: int, context: Context) -> "Book":
        whole, without = (
            {basis: t.cut(months) for basis, t in triangles.items()}
            for triangles in (self.triangles, self.without_excluded)
        )
        return Book(whole, self.claims and self.claims.cut(months, context.prices), without)


@dataclass
class Estimates:
    """One basis at one date. Arrays are NaN for a segment or origin that has no estimate."""

    triangles: Triangles
    cash: dict[str, Floats] = field(default_factory=dict)  # method -> [segment, origin, period]
    groups: list[tuple[Ints, slice, Group]] = field(default_factory=list)
    states: StateReserve | None = None
    at_face: Floats | float = 0.0  # [segment, origin]: giant estimates, as they stand in the reserve
    workings: list[Iterable[Output]] = field(default_factory=list)  # of the triangle methods
    errors: dict[str, Floats] = field(default_factory=dict)  # see runoff.valuation.errors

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
    transitional = claims and Transitional(
        context, claims, StateFit(context, claims, book.triangles["report"])
    )
    results = {}
    for basis, t in book.triangles.items():
        happened = claims.happened(t) if claims and not t.finished[t.due >= 0].all() else None
        found = results[basis] = Estimates(replace(t, happened=happened))
        projected = book.without_excluded.get(basis, t) if context.assumptions.named_claims else t
        # Excluded claims stay in the reserve, at their case estimates.
        apart = np.nan_to_num(t.case_reserve - projected.case_reserve)
        for members, origins, group in replace(projected, happened=happened).groups():
            methods = group_of(context, group)
            found.groups.append((members, origins, methods))
            held = methods.timed_by_period(apart[members, origins]) if apart[members].any() else np.zeros(1)
            for name, (cash, workings) in cash_flows(methods, only).items():
                found.workings.append(workings)
                if cash is None:
                    continue
                whole = found.cash.get(name, np.full((*t.to_date.shape, 1), np.nan))
                whole = found.cash[name] = padded(whole, max(cash.shape[-1], held.shape[-1]))
                whole[members, origins] = padded(cash, whole.shape[-1]) + padded(held, whole.shape[-1])
        if transitional:
            found.states = on_basis(transitional, t)
            found.at_face = transitional.by_origin("face", transitional.cash["face"].sum(-1), t)
        if found.states and found.states.method.runs.any():
            reserved = found.states.method.runs[:, None] & (t.delay >= 0)
            cash = in_blocks(found.states.cash, t.step // found.states.method.cohorts.grain)
            found.cash[TRANSITIONAL[basis]] = np.where(reserved[..., None], cash, np.nan)
    return results
