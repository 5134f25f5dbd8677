"""Every method's estimate for a book at one date."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from runoff.methods import development
from runoff.methods.arrays import Flags, Floats, Ints, divide, in_blocks, or_nil, padded
from runoff.valuation.book import (
    OVERRIDE_TABLES,
    TRANSITIONAL,
    Book,
    Context,
    Output,
    Triangles,
    chain_ladder_of,
)
from runoff.valuation.transitional import ClaimRisk, Experience, StateReserve, Transitional, on_basis
from runoff.valuation.triangle_methods import Group, Method, cash_flows, group_of, methods_of, on_premium

MEASURES = ("paid", "incurred")


@dataclass
class Estimates:
    """Every method's answer on one basis at one date. Arrays are NaN where there is no estimate."""

    triangles: Triangles
    projected: Triangles  # as the triangle methods see them: corrected, less catastrophes and excluded claims
    left_out: Floats  # [segment, origin]: the ultimate of the catastrophes and excluded claims
    is_booked: bool  # this is the basis of reserve_summary
    methods: dict[str, Method]  # the triangle methods, whether or not they run
    cash: dict[str, Floats] = field(default_factory=dict)  # method -> [segment, origin, period]
    groups: list[tuple[Ints, slice, Group]] = field(default_factory=list)  # as from Triangles.groups
    states: StateReserve | None = None
    # [segment, origin]: the reserve for the part of very large case estimates that no ratio develops.
    undeveloped_large_reserve: Floats | float = 0.0
    # [segment]: what the transitional method holds for events that the triangles miss.
    event_reserve: Floats | float = 0.0
    # [segment]: what the events that are still undecided would add to that.
    undecided_event_reserve: Floats | float = 0.0
    has_lifetime_claims: Flags | bool = False
    workings: list[Iterable[Output]] = field(default_factory=list)  # of the triangle methods
    # The next two are filled in by standard_errors.add_errors.
    errors: dict[str, Floats] = field(default_factory=dict)
    claim_risk: ClaimRisk | None = None
    # The blend on the starting weights. It is cached, as each later date tests against it.
    starting_blend: Floats | None = None

    def reserve(self, method: str) -> Floats:
        """[segment, origin]: the method's reserve, or NaN where it did not run."""
        if method not in self.cash:
            return np.full(self.triangles.to_date.shape, np.nan)
        total: Floats = self.cash[method].sum(-1)
        return total

    def family(self, method: str) -> str:
        """Name the family whose standard error a method shares: paid, incurred or transitional."""
        return "transitional" if method in TRANSITIONAL.values() else self.methods[method].measure

    def ran(self, method: str) -> np.ndarray:
        """[segment]: whether the method gave a reserve."""
        return ~np.all(np.isnan(self.reserve(method)), 1)

    @cached_property
    def developed(self) -> dict[str, Floats]:
        """The share of ultimate `[segment, origin]` that each measure's chain ladder says has emerged."""
        shares = {measure: np.full(self.triangles.to_date.shape, np.nan) for measure in MEASURES}
        for members, origins, group in self.groups:
            for measure in MEASURES:
                if group.triangles.has(measure).any():
                    to_ultimate = group.pattern(chain_ladder_of(measure)).to_ultimate
                    shares[measure][members, origins] = divide(1, to_ultimate)
        return shares

    @cached_property
    def drift(self) -> dict[str, Floats]:
        """The yearly drift `[segment]` in each measure's loss ratio, or zero where no drift is clear."""
        drifts = {measure: np.zeros(len(self.triangles.segments)) for measure in MEASURES}
        for members, _, group in self.groups:
            for measure in MEASURES:
                drift, is_clear = on_premium.loss_ratio_drift(group, measure)
                drifts[measure][members] = drift * is_clear
        return drifts


def fit_states(
    book: Book, context: Context, reuse: Transitional | None = None, by_state: bool = False
) -> Transitional | None:
    """Fit the transitional method. `reuse` is a fit under other judgement, and is used as far as it holds."""
    if not book.claims:
        return None
    if not reuse or _experience_inputs(reuse.context) != _experience_inputs(context):
        experience = Experience(context, book.claims, book.triangles["report"])
        return Transitional(context, book.claims, experience, by_state)
    if _projection_inputs(reuse.context) != _projection_inputs(context):
        return Transitional(context, book.claims, reuse.experience, by_state)
    return reuse


def _experience_inputs(context: Context) -> list[object]:
    """List the judgement that the transitional ratios depend on.

    Every override counts, unless it is known to act only after the ratios are measured.
    """
    acting_later = ("factor_overrides", "method_variants", "state_overrides")
    return [
        *(getattr(context.assumptions, table) for table in OVERRIDE_TABLES if table not in acting_later),
        context.settings.with_defaults(["tail", "incurred_tail", "last_n", "future_inflation"]),
    ]


def _projection_inputs(context: Context) -> list[object]:
    """List the judgement that changes the transitional projection but not the measured ratios."""
    return [context.assumptions.state_overrides, context.settings.future_inflation]


def estimate(
    book: Book, context: Context, transitional: Transitional | None, only: Collection[str] | None = None
) -> dict[str, Estimates]:
    """Run every method on each basis. `only` limits the triangle methods to those named."""
    by_basis = {}
    for basis, triangles in book.triangles.items():
        estimates = _empty_estimates(book, basis, context)
        if transitional:
            _add_states(estimates, transitional, triangles)
        _add_triangle_methods(estimates, context, only)
        states = estimates.states
        if states and states.method.runs.any():
            has_reserve = states.method.runs[:, None] & triangles.present
            cash = in_blocks(states.cash, triangles.step // states.method.cohorts.grain)
            estimates.cash[TRANSITIONAL[basis]] = np.where(has_reserve[..., None], cash, np.nan)
        by_basis[basis] = estimates
    return by_basis


def _empty_estimates(book: Book, basis: str, context: Context) -> Estimates:
    triangles = book.triangles[basis]
    occurred_share = None
    if book.claims and not triangles.finished[triangles.due >= 0].all():
        occurred_share = book.claims.occurred_share(triangles)

    corrected = book.corrected.get(basis, triangles)
    projected = book.without_catastrophes.get(basis, corrected)
    if context.assumptions.named_claims:
        projected = book.without_excluded.get(basis, projected)
    left_out_paid = or_nil(corrected.to_date - projected.to_date)
    left_out_case = or_nil(corrected.case_reserve - projected.case_reserve)
    return Estimates(
        triangles=replace(triangles, occurred_share=occurred_share),
        projected=replace(projected, occurred_share=occurred_share),
        left_out=left_out_paid + left_out_case,
        is_booked=basis == ("accident" if "accident" in book.triangles else "report"),
        methods=methods_of(context),
    )


def _add_states(estimates: Estimates, transitional: Transitional, triangles: Triangles) -> None:
    states = on_basis(transitional, triangles)
    estimates.states = states
    estimates.left_out += states.catastrophes(triangles)
    estimates.event_reserve, estimates.undecided_event_reserve = states.event_reserve()
    lifetime_segments = [event.segment for event in transitional.experience.lifetime.events]
    estimates.has_lifetime_claims = np.isin(np.arange(len(triangles.segments)), lifetime_segments)
    undeveloped = transitional.by_origin("face", transitional.loaded["face"], triangles)
    estimates.undeveloped_large_reserve = undeveloped


def _add_triangle_methods(estimates: Estimates, context: Context, only: Collection[str] | None) -> None:
    # Every method gets this on top of its projection. Claims that were left out keep their reserves, and a
    # corrected cell moves the ultimate but not the paid.
    extra_reserve = estimates.left_out + or_nil(estimates.projected.to_date - estimates.triangles.to_date)
    for members, origins, triangles in estimates.projected.groups():
        group = group_of(context, triangles)
        estimates.groups.append((members, origins, group))
        extra_cash = np.zeros(1)
        if extra_reserve[members].any():
            by_delay = group.timed(extra_reserve[members, origins], is_whole=False)
            extra_cash = development.by_period(by_delay, triangles.due)

        for method, (group_cash, workings) in cash_flows(group, only).items():
            estimates.workings.append(workings)
            if group_cash is None:
                continue
            cash = estimates.cash.get(method, np.full((*extra_reserve.shape, 1), np.nan))
            periods = max(cash.shape[-1], group_cash.shape[-1], extra_cash.shape[-1])
            cash = padded(cash, periods)
            cash[members, origins] = padded(group_cash, periods) + padded(extra_cash, periods)
            estimates.cash[method] = cash
