"""What a stated shift in each assumption would do to the selected reserve, with its weights held."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from runoff.methods import discounting, mack
from runoff.methods.arrays import Floats, divide, or_nil, padded
from runoff.valuation.book import SELECTED, TRANSITIONAL, Rows, chain_ladder_of
from runoff.valuation.estimates import Estimates
from runoff.valuation.selection import Blend, Weights
from runoff.valuation.transitional import Transitional, on_basis
from runoff.valuation.triangle_methods import Group, cash_flows

Shift = tuple[str, str, Floats]  # the assumption, the shift in words, and its effect [segment, origin]


def sensitivity_rows(now: Estimates, blend: Blend) -> Iterator[Rows]:
    weights = blend.reaching
    triangles, base = now.triangles, np.nansum(now.reserve(SELECTED), 1)
    for assumption, shift, effect in (
        *_of_triangles(now, weights),
        *_of_claims(now, weights),
        *_of_all(now, blend),
    ):
        change = np.nansum(effect, 1)
        shown = now.ran(SELECTED) & triangles.has("paid") & (np.abs(change) >= 0.005)
        columns = {"assumption": assumption, "shift": shift, "base_reserve": base, "change": change}
        yield triangles.rows("sensitivities", shown, **columns)


def _of_triangles(now: Estimates, weights: Weights) -> Iterator[Shift]:
    def reserves(group: Group, members: np.ndarray, origins: slice) -> Floats:
        total = np.zeros(group.triangles.to_date.shape)
        for method, (cash, _) in cash_flows(group, weights).items():
            if cash is not None:
                total += weights[method][members, origins] * or_nil(cash.sum(-1))
        return total

    before = [reserves(group, members, origins) for members, origins, group in now.groups]

    def effect(shifted: Callable[[Group], Group | None]) -> Floats:
        found = np.zeros(now.triangles.to_date.shape)
        for (members, origins, group), standing in zip(now.groups, before, strict=True):
            if other := shifted(group):
                found[members, origins] = reserves(other, members, origins) - standing
        return found

    for measure in ("paid", "incurred"):
        yield f"{measure}_factors", "each one standard error higher", effect(partial(_steeper, measure))
        yield f"{measure}_tail", "2% higher", effect(partial(_longer, measure))
    yield "expected_loss_ratio", "5 points higher", effect(_dearer)


def _steeper(measure: str, group: Group) -> Group | None:
    if not group.triangles.has(measure).any() or group.triangles.delays < 2:
        return None
    pattern = group.pattern(chain_ladder_of(measure))
    sigma2 = group.variances(pattern)
    volume = mack.column_sums(pattern.triangle, pattern.used)
    error = padded(np.sqrt(or_nil(divide(sigma2, volume, 0.0))), pattern.factors.shape[-1])
    return group.with_factors(chain_ladder_of(measure), pattern.factors + error[:, None])


def _longer(measure: str, group: Group) -> Group | None:
    if not group.triangles.has(measure).any():
        return None
    factors = group.pattern(chain_ladder_of(measure)).factors
    return group.with_factors(chain_ladder_of(measure), padded(factors, factors.shape[-1] + 1, 1.02))


def _dearer(group: Group) -> Group | None:
    triangles, stated = group.triangles, group.context.settings.expected_loss_ratio
    if np.isnan(triangles.latest("premium")).all():
        return None
    cells = triangles.cells | {"expected_loss_ratio": triangles.cells["expected_loss_ratio"] + 0.05}
    settings = replace(group.context.settings, expected_loss_ratio=None if stated is None else stated + 0.05)
    return Group(replace(group.context, settings=settings), replace(triangles, cells=cells), group.variants)


def _of_claims(now: Estimates, weights: Weights) -> Iterator[Shift]:
    weight = weights.get(TRANSITIONAL[now.triangles.basis])
    if not now.states or weight is None:
        return
    method, standing = now.states.method, now.states.cash.sum(-1)
    ratios = method.overridden.ratios
    for name, shift, values in (
        ("settle_ratio", "5% higher at every delay", ratios["settle_ratio"] * 1.05),
        ("open_liab", "5 points a year higher", ratios["open_liab"] + 0.05 / method.cohorts.per_year),
    ):
        shifted = Transitional(method.context, method.claims, method.experience, shifted={name: values})
        yield name, shift, weight * (on_basis(shifted, now.triangles).cash.sum(-1) - standing)
    yield "unreported_claims", "10% more of them", weight * 0.1 * now.states.unreported_cash.sum(-1)


def _of_all(now: Estimates, blend: Blend) -> Iterator[Shift]:
    triangles, cash = now.triangles, now.cash[SELECTED]
    years = discounting.mid_period_years(cash.shape[-1], triangles.step)
    yield "future_inflation", "2 points a year higher", (cash * (1.02**years - 1)).sum(-1)
    for method in (TRANSITIONAL[triangles.basis], "paid_chain_ladder", "incurred_chain_ladder"):
        distance = (now.reserve(method) - blend.choices.by_methods) * blend.choices.follows
        yield "weights", f"a tenth moved to {method}", 0.1 * distance
