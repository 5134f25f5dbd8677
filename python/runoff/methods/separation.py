"""Separation: incremental[i, j] = n[i] r[j] lambda[i + j] (Taylor, 1977; Beard).

Origins and delays have the same length of period. Every diagonal that is used must be whole.
"""

from dataclasses import dataclass

import numpy as np

from runoff.methods.arrays import Floats, Ints, divide, or_nil

RECENT = 3  # the rates that "recent inflation" averages


@dataclass(frozen=True)
class Separation:
    future: Floats  # [segment, origin, delay]
    index: Floats  # [segment, diagonal], 1 on the latest
    pattern: Floats  # r[segment, delay], summing to 1
    z: Floats | None = None  # Beard's [segment]


def _diagonal(cells: Floats) -> np.ndarray:
    return np.add.outer(np.arange(cells.shape[1]), np.arange(cells.shape[2]))


def whole_diagonals(increments: Floats) -> tuple[Floats, Ints]:
    """Only the diagonals after the last that has an unknown cell, and how many they are."""
    origins, diagonal = increments.shape[1], _diagonal(increments)
    broken = np.where(np.isnan(increments) & (diagonal < origins), diagonal, -1).max((1, 2))
    return np.where(diagonal > broken[:, None, None], increments, np.nan), origins - 1 - broken


def separate(cells: Floats, diagonals: int, additive: bool = False) -> tuple[Floats, Floats]:
    """Column effects and diagonal effects that reproduce every column's and diagonal's sum.

    Solved backwards from the last diagonal. Column effects sum to 1, or to 0 if additive.
    """
    segments, _, delays = cells.shape
    diagonal, known = _diagonal(cells), ~np.isnan(cells)
    column_sum, values = np.nansum(cells, 1), or_nil(cells)
    by_delay, by_diagonal = np.zeros((segments, delays)), np.full((segments, diagonals), np.nan)
    for k in reversed(range(diagonals)):
        on, later = diagonal == k, by_delay[:, k + 1 :].sum(1)
        total = np.where(known[:, on].any(1), values[:, on].sum(1), np.nan)
        by_diagonal[:, k] = (total + later) / on.sum() if additive else divide(total, 1 - later)
        if k < delays:
            effects, count = np.nansum(by_diagonal[:, k:], 1), known[:, :, k].sum(1)
            by_delay[:, k] = (
                divide(column_sum[:, k] - effects, count) if additive else divide(column_sum[:, k], effects)
            )
    return by_delay, by_diagonal


def _recent_mean(rates: Floats) -> Floats:
    """Geometric, so that it is the growth over those periods."""
    recent = rates[:, -RECENT:]
    logs = np.log(np.where(recent > 0, recent, np.nan))
    usable = ~(recent <= 0).any(1)
    return np.where(usable, np.exp(divide(np.nansum(logs, 1), (~np.isnan(logs)).sum(1))), np.nan)


def taylor(increments: Floats, claims: Floats, future_growth: float | None) -> Separation:
    """`claims[segment, origin]` is n. By default the index keeps its recent growth."""
    origins, diagonal = increments.shape[1], _diagonal(increments)
    pattern, index = separate(divide(increments, claims[..., None]), origins)
    growth = _recent_mean(divide(index[:, 1:], index[:, :-1]))
    if future_growth is not None:
        growth = np.full_like(growth, future_growth)
    ahead = diagonal - (origins - 1)
    level = index[:, -1, None, None] * growth[:, None, None] ** np.maximum(ahead, 0)
    future = np.where(ahead > 0, claims[..., None] * pattern[:, None] * level, 0.0)
    return Separation(future, divide(index, index[:, -1:]), pattern)


def beard(increments: Floats, claims: Floats, future_growth: float | None, logarithmic: bool) -> Separation:
    """Separate the ratios of successive payments into R'[j] L'[i + j], and gross up (7-11).

    `claims` serves only for z (12-14): with ones, growth in claim numbers stays in the index.
    `logarithmic` is paragraph 10. Payments must be positive.
    """
    origins = increments.shape[1]
    ratios = increments[..., 1:] / increments[..., :-1]
    by_delay, by_diagonal = separate(np.log(ratios) if logarithmic else ratios, origins - 1, logarithmic)
    if logarithmic:
        by_delay, by_diagonal = np.exp(by_delay), np.exp(by_diagonal)
        scale = by_delay.sum(1, keepdims=True)
        by_delay, by_diagonal = by_delay / scale, by_diagonal * scale
    known, diagonal = ~np.isnan(increments), _diagonal(ratios)

    def cohort_terms(future_level: Floats) -> tuple[Floats, Floats]:
        """Each cohort's products of R'L', and the amount that one unit of them stands for."""
        past = or_nil(by_diagonal, 1.0)[:, np.minimum(diagonal, origins - 2)]
        level = np.where(diagonal < origins - 1, past, future_level[:, None, None])
        terms: np.ndarray = np.cumprod(np.insert(by_delay[:, None] * level, 0, 1.0, axis=-1), -1)
        return terms, divide(np.nansum(increments, -1), np.where(known, terms, 0).sum(-1))

    recent = _recent_mean(by_diagonal)
    terms, unit = cohort_terms(recent)
    # unit / n is r0 lambda[s], so its growth is L' / z.
    first_payments = np.where(known[..., 0], divide(unit, claims), np.nan)
    estimates = np.log(by_diagonal * first_payments[:, :-1] / first_payments[:, 1:])
    z = np.exp(divide(np.nansum(estimates, 1), (~np.isnan(estimates)).sum(1)))
    if future_growth is not None:
        terms, unit = cohort_terms(z * future_growth)
    future = np.where(_diagonal(increments) >= origins, terms * unit[..., None], 0.0)
    rates = by_diagonal / z[:, None]
    index = np.append(1 / np.cumprod(rates[:, ::-1], 1)[:, ::-1], np.ones((len(z), 1)), axis=1)
    pattern = np.cumprod(np.insert(by_delay * z[:, None], 0, 1.0, axis=1), 1)
    return Separation(future, index, pattern / pattern.sum(1, keepdims=True), z)
