"""Every method's estimate for a book at one date."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from runoff.assumptions import tables_where
from runoff.methods import development
from runoff.methods.arrays import Flags, Floats, Ints, divide, in_blocks, or_nil, padded
from runoff.valuation.book import TRANSITIONAL, Book, Context, Output, Triangles, chain_ladder_of
from runoff.valuation.transitional import ClaimRisk, Experience, StateReserve, Transitional, on_basis
from runoff.valuation.triangle_methods import Group, Method, cash_flows, group_of, methods_of, on_premium


@dataclass
class Estimates:
    """One basis at one date. Arrays are NaN for a segment or origin that has no estimate."""

    triangles: Triangles
    projected: Triangles  # as the triangle methods see it: corrected, less catastrophes and excluded claims
    left_out: Floats  # [segment, origin]: the ultimate of those claims
    is_booked: bool  # this is the basis of reserve_summary
    methods: dict[str, Method]  # the triangle methods, whether or not they run
    cash: dict[str, Floats] = field(default_factory=dict)  # method -> [segment, origin, period]
    groups: list[tuple[Ints, slice, Group]] = field(default_factory=list)
    states: StateReserve | None = None
    at_face: Floats | float = 0.0  # [segment, origin]: giant estimates, as they stand in the reserve
    # [segment]: what the transitional method holds for events that the triangles miss, and what it might.
    for_events: Floats | float = 0.0
    in_doubt: Floats | float = 0.0
    has_lifetime_claims: Flags | bool = False
    workings: list[Iterable[Output]] = field(default_factory=list)  # of the triangle methods
    errors: dict[str, Floats] = field(default_factory=dict)  # these two are from standard_errors.py
    claim_risk: ClaimRisk | None = None
    usual_cash: Floats | None = None  # on the starting weights, kept as each later date tests against it

    def reserve(self, method: str) -> Floats:
        if method not in self.cash:
            return np.full(self.triangles.to_date.shape, np.nan)
        total: Floats = self.cash[method].sum(-1)
        return total

    def family(self, method: str) -> str:
        """Whose standard error a method shares: paid, incurred or transitional."""
        return "transitional" if method in TRANSITIONAL.values() else self.methods[method].measure

    def ran(self, method: str) -> np.ndarray:
        """[segment]"""
        return ~np.all(np.isnan(self.reserve(method)), 1)

    @cached_property
    def developed(self) -> dict[str, Floats]:
        """The share of ultimate `[segment, origin]` that each chain ladder says has emerged."""
        shares = {name: np.full(self.triangles.to_date.shape, np.nan) for name in ("paid", "incurred")}
        for members, origins, group in self.groups:
            for name in (name for name in shares if group.triangles.has(name).any()):
                shares[name][members, origins] = divide(1, group.pattern(chain_ladder_of(name)).to_ultimate)
        return shares

    @cached_property
    def drift(self) -> dict[str, Floats]:
        """[segment]: the yearly drift in the loss ratio that each measure clearly shows; or nil."""
        drifts = {name: np.zeros(len(self.triangles.segments)) for name in ("paid", "incurred")}
        for members, _, group in self.groups:
            for name, own in drifts.items():
                own[members] = np.multiply(*on_premium.drift_in(group, name))
        return drifts


def fit_states(
    book: Book, context: Context, like: Transitional | None = None, by_state: bool = False
) -> Transitional | None:
    """The transitional method. `like` is its fit under other judgement, and is reused as far as it holds."""
    if not book.claims:
        return None
    if not like or _learns_from(like.context) != _learns_from(context):
        return Transitional(
            context, book.claims, Experience(context, book.claims, book.triangles["report"]), by_state
        )
    if _projects_on(like.context) != _projects_on(context):
        return Transitional(context, book.claims, like.experience, by_state)
    return like


def _learns_from(context: Context) -> list[object]:
    """What the transitional ratios are learnt under. An override counts unless it is known to act later."""
    tables = tables_where(lambda table: table.role.is_override)
    acting_later = ("factor_overrides", "method_variants", "state_overrides")
    return [
        *(getattr(context.assumptions, table) for table in tables if table not in acting_later),
        context.settings.with_defaults(["tail", "incurred_tail", "last_n", "future_inflation"]),
    ]


def _projects_on(context: Context) -> list[object]:
    return [context.assumptions.state_overrides, context.settings.future_inflation]


def estimate(
    book: Book, context: Context, transitional: Transitional | None, only: Collection[str] | None = None
) -> dict[str, Estimates]:
    """Every method, or `only` some, on each basis."""
    results = {}
    for basis, triangles in book.triangles.items():
        happened = (
            book.claims.happened(triangles)
            if book.claims and not triangles.finished[triangles.due >= 0].all()
            else None
        )
        corrected = book.corrected.get(basis, triangles)
        projected = book.ordinary.get(basis, corrected)
        projected = (
            book.without_excluded.get(basis, projected) if context.assumptions.named_claims else projected
        )
        found = results[basis] = Estimates(
            replace(triangles, happened=happened),
            replace(projected, happened=happened),
            or_nil(corrected.to_date - projected.to_date)
            + or_nil(corrected.case_reserve - projected.case_reserve),
            basis == min(book.triangles),
            methods_of(context),
        )
        if transitional:
            found.states = on_basis(transitional, triangles)
            found.left_out += found.states.catastrophes(triangles)
            found.for_events, found.in_doubt = found.states.for_events()
            found.has_lifetime_claims = np.isin(
                np.arange(len(triangles.segments)),
                [own.segment for own in transitional.experience.lifetime.events],
            )
            found.at_face = transitional.by_origin("face", transitional.loaded["face"], triangles)
        _add_triangle_methods(found, context, only)
        if found.states and found.states.method.runs.any():
            reserved = found.states.method.runs[:, None] & triangles.present
            cash = in_blocks(found.states.cash, triangles.step // found.states.method.cohorts.grain)
            found.cash[TRANSITIONAL[basis]] = np.where(reserved[..., None], cash, np.nan)
    return results


def _add_triangle_methods(found: Estimates, context: Context, only: Collection[str] | None) -> None:
    # Claims that were left out keep their own reserves. A corrected cell moves the ultimate, and not paid.
    apart = found.left_out + or_nil(found.projected.to_date - found.triangles.to_date)
    for members, origins, alike in found.projected.groups():
        group = group_of(context, alike)
        found.groups.append((members, origins, group))
        held = np.zeros(1)
        if apart[members].any():
            held = development.by_period(group.timed(apart[members, origins], is_whole=False), alike.due)
        for name, (cash, workings) in cash_flows(group, only).items():
            found.workings.append(workings)
            if cash is not None:
                whole = found.cash.get(name, np.full((*apart.shape, 1), np.nan))
                whole = found.cash[name] = padded(whole, max(cash.shape[-1], held.shape[-1]))
                whole[members, origins] = padded(cash, whole.shape[-1]) + padded(held, whole.shape[-1])
