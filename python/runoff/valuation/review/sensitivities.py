"""What a stated shift in each assumption would do to the selected reserve, with its weights held."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from runoff.methods import discounting, mack
from runoff.methods.arrays import Floats, divide, or_nil, padded
from runoff.valuation.book import HALF_A_CENT, SELECTED, TRANSITIONAL, Rows, chain_ladder_of
from runoff.valuation.estimates import MEASURES, Estimates
from runoff.valuation.selection import Blend, Weights
from runoff.valuation.transitional import Transitional, on_basis
from runoff.valuation.triangle_methods import Group, cash_flows

# Each of these is also given in words, in the description of its Shift.
_TAIL_FACTOR = 1.02
_LOSS_RATIO_POINTS = 0.05
_SETTLE_RATIO_FACTOR = 1.05
_OPEN_LIAB_POINTS = 0.05  # a year
_UNREPORTED_SHARE = 0.1
_INFLATION_FACTOR = 1.02  # a year
_WEIGHT_MOVED = 0.1


class Shift(NamedTuple):
    assumption: str
    description: str
    effect: Floats  # [segment, origin]


def sensitivity_rows(estimates: Estimates, blend: Blend) -> Iterator[Rows]:
    triangles = estimates.triangles
    weights = blend.effective_weights
    base_reserve = np.nansum(estimates.reserve(SELECTED), 1)
    has_reserve = estimates.ran(SELECTED) & triangles.has("paid")
    shifts = [
        *_triangle_shifts(estimates, weights),
        *_transitional_shifts(estimates, weights),
        *_selected_shifts(estimates, blend),
    ]
    for shift in shifts:
        change = np.nansum(shift.effect, 1)
        yield triangles.rows(
            "sensitivities",
            has_reserve & (np.abs(change) >= HALF_A_CENT),
            assumption=shift.assumption,
            shift=shift.description,
            base_reserve=base_reserve,
            change=change,
        )


def _triangle_shifts(estimates: Estimates, weights: Weights) -> Iterator[Shift]:
    def weighted_reserve(group: Group, members: np.ndarray, origins: slice) -> Floats:
        total = np.zeros(group.triangles.to_date.shape)
        for method, (cash, _) in cash_flows(group, weights).items():
            if cash is not None:
                total += weights[method][members, origins] * or_nil(cash.sum(-1))
        return total

    base_reserves = [
        weighted_reserve(group, members, origins) for members, origins, group in estimates.groups
    ]

    def effect(shift_group: Callable[[Group], Group | None]) -> Floats:
        """`shift_group` returns None for a group that the shift does not apply to."""
        change = np.zeros(estimates.triangles.to_date.shape)
        for (members, origins, group), base_reserve in zip(estimates.groups, base_reserves, strict=True):
            if shifted := shift_group(group):
                change[members, origins] = weighted_reserve(shifted, members, origins) - base_reserve
        return change

    for measure in MEASURES:
        higher_factors = effect(partial(_with_higher_factors, measure))
        yield Shift(f"{measure}_factors", "each one standard error higher", higher_factors)
        yield Shift(f"{measure}_tail", "2% higher", effect(partial(_with_higher_tail, measure)))
    yield Shift("expected_loss_ratio", "5 points higher", effect(_with_higher_loss_ratio))


def _with_higher_factors(measure: str, group: Group) -> Group | None:
    if not group.triangles.has(measure).any() or group.triangles.delays < 2:
        return None
    pattern = group.pattern(chain_ladder_of(measure))
    sigma2 = group.variances(pattern)
    volume = mack.column_sums(pattern.triangle, pattern.used)
    error = padded(np.sqrt(or_nil(divide(sigma2, volume, 0.0))), pattern.factors.shape[-1])
    return group.with_factors(chain_ladder_of(measure), pattern.factors + error[:, None])


def _with_higher_tail(measure: str, group: Group) -> Group | None:
    if not group.triangles.has(measure).any():
        return None
    factors = group.pattern(chain_ladder_of(measure)).factors
    return group.with_factors(chain_ladder_of(measure), padded(factors, factors.shape[-1] + 1, _TAIL_FACTOR))


def _with_higher_loss_ratio(group: Group) -> Group | None:
    triangles = group.triangles
    if np.isnan(triangles.latest("premium")).all():
        return None
    higher_ratios = triangles.cells["expected_loss_ratio"] + _LOSS_RATIO_POINTS
    cells = triangles.cells | {"expected_loss_ratio": higher_ratios}
    settings = group.context.settings
    if settings.expected_loss_ratio is not None:
        settings = replace(settings, expected_loss_ratio=settings.expected_loss_ratio + _LOSS_RATIO_POINTS)
    return Group(replace(group.context, settings=settings), replace(triangles, cells=cells), group.variants)


def _transitional_shifts(estimates: Estimates, weights: Weights) -> Iterator[Shift]:
    weight = weights.get(TRANSITIONAL[estimates.triangles.basis])
    if not estimates.states or weight is None:
        return
    method = estimates.states.method
    base_reserve = estimates.states.cash.sum(-1)
    ratios = method.overridden.ratios
    higher_settle_ratio = ratios["settle_ratio"] * _SETTLE_RATIO_FACTOR
    higher_open_liab = ratios["open_liab"] + _OPEN_LIAB_POINTS / method.cohorts.per_year
    for ratio, description, values in (
        ("settle_ratio", "5% higher at every delay", higher_settle_ratio),
        ("open_liab", "5 points a year higher", higher_open_liab),
    ):
        shifted = Transitional(method.context, method.claims, method.experience, shifted={ratio: values})
        reserve = on_basis(shifted, estimates.triangles).cash.sum(-1)
        yield Shift(ratio, description, weight * (reserve - base_reserve))
    unreported = estimates.states.unreported_cash.sum(-1)
    yield Shift("unreported_claims", "10% more of them", weight * _UNREPORTED_SHARE * unreported)


def _selected_shifts(estimates: Estimates, blend: Blend) -> Iterator[Shift]:
    triangles = estimates.triangles
    cash = estimates.cash[SELECTED]
    years = discounting.mid_period_years(cash.shape[-1], triangles.step)
    extra_inflation = (cash * (_INFLATION_FACTOR**years - 1)).sum(-1)
    yield Shift("future_inflation", "2 points a year higher", extra_inflation)
    for method in (TRANSITIONAL[triangles.basis], "paid_chain_ladder", "incurred_chain_ladder"):
        distance = (estimates.reserve(method) - blend.choices.method_reserve) * blend.choices.pass_through
        yield Shift("weights", f"a tenth moved to {method}", _WEIGHT_MOVED * distance)
