"""Separation: incremental[i, j] = n[i] r[j] lambda[i + j] (Taylor, 1977; Beard).

n is an origin's number of claims, r is the payment pattern, and lambda is the index of a calendar period.
Origins and delays have the same length of period. Every diagonal that is used must be whole.
"""

from dataclasses import dataclass

import numpy as np

from runoff.methods.arrays import Floats, Ints, divide, or_nil

RECENT = 3  # the number of rates that "recent inflation" averages


@dataclass(frozen=True)
class Separation:
    """A fitted separation model, and its projection.

    Attributes:
        future: `[segment, origin, delay]` The increments to come, and zero at the delays already reached.
        index: `[segment, diagonal]` lambda, scaled to 1 on the latest diagonal.
        pattern: `[segment, delay]` r, which sums to 1.
        z: `[segment]` Beard's z, the sum of the ratios r[j + 1] / r[j]. It is None for Taylor's method.

    Source:
        Taylor (1977); Beard, paragraphs 6 and 7.
    """

    future: Floats
    index: Floats
    pattern: Floats
    z: Floats | None = None


def _diagonal(cells: Floats) -> np.ndarray:
    """`[origin, delay]`: the number of each cell's diagonal."""
    return np.add.outer(np.arange(cells.shape[1]), np.arange(cells.shape[2]))


def whole_diagonals(increments: Floats) -> tuple[Floats, Ints]:
    """Keep only the diagonals after the last diagonal that has an unknown cell.

    Args:
        increments: `[segment, origin, delay]` Incremental payments, with NaN for unknown.

    Returns:
        `[segment, origin, delay]` The increments with NaN on the earlier diagonals, and `[segment]` the
        number of diagonals that are left.

    Source:
        Plain array handling.
    """
    origins = increments.shape[1]
    diagonal = _diagonal(increments)
    last_broken = np.where(np.isnan(increments) & (diagonal < origins), diagonal, -1).max((1, 2))
    return np.where(diagonal > last_broken[:, None, None], increments, np.nan), origins - 1 - last_broken


def separate(cells: Floats, diagonals: int, additive: bool = False) -> tuple[Floats, Floats]:
    """Find column and diagonal effects that reproduce the sum of every column and every diagonal.

    The effects are solved backwards from the last diagonal.

    Args:
        cells: `[segment, origin, delay]` The values to separate, with NaN for unknown.
        diagonals: The number of diagonals up to the valuation.
        additive: True if a cell is the sum of its two effects, and False if it is their product.

    Returns:
        `[segment, delay]` The column effects, which sum to 1, or to 0 if additive; and `[segment, diagonal]`
        the diagonal effects.

    Example:
        The last diagonal's effect is 44 + 66 = 110. So the last column has 44 / 110 = 0.4, which leaves 0.6
        for the first column, and the first diagonal has 60 / 0.6.

        >>> by_delay, by_diagonal = separate(np.array([[[60, 44], [66, np.nan]]]), diagonals=2)
        >>> by_delay.round(6).tolist(), by_diagonal.round(6).tolist()
        ([[0.6, 0.4]], [[100.0, 110.0]])

    Source:
        Taylor (1977); Beard, paragraph 10, for the additive form.
    """
    segments, _, delays = cells.shape
    diagonal = _diagonal(cells)
    known = ~np.isnan(cells)
    values = or_nil(cells)
    column_sum = np.nansum(cells, 1)
    by_delay = np.zeros((segments, delays))
    by_diagonal = np.full((segments, diagonals), np.nan)
    for k in reversed(range(diagonals)):
        on_diagonal = diagonal == k
        later_columns = by_delay[:, k + 1 :].sum(1)
        diagonal_sum = np.where(known[:, on_diagonal].any(1), values[:, on_diagonal].sum(1), np.nan)
        if additive:
            by_diagonal[:, k] = (diagonal_sum + later_columns) / on_diagonal.sum()
        else:
            by_diagonal[:, k] = divide(diagonal_sum, 1 - later_columns)
        if k >= delays:
            continue
        diagonal_effects = np.nansum(by_diagonal[:, k:], 1)
        if additive:
            by_delay[:, k] = divide(column_sum[:, k] - diagonal_effects, known[:, :, k].sum(1))
        else:
            by_delay[:, k] = divide(column_sum[:, k], diagonal_effects)
    return by_delay, by_diagonal


def _recent_mean(rates: Floats) -> Floats:
    """Average the last RECENT rates. The mean is geometric, so that it is the growth over those periods."""
    recent = rates[:, -RECENT:]
    logs = np.log(np.where(recent > 0, recent, np.nan))
    usable = ~(recent <= 0).any(1)
    return np.where(usable, np.exp(divide(np.nansum(logs, 1), (~np.isnan(logs)).sum(1))), np.nan)


def taylor(increments: Floats, claims: Floats, future_growth: float | None) -> Separation:
    """Separate the payments per claim into a pattern and a calendar index, and project both.

    Args:
        increments: `[segment, origin, delay]` Incremental payments, on whole diagonals.
        claims: `[segment, origin]` n: the number of claims, or a proxy such as premium.
        future_growth: The factor on the index in each future period, such as 1.05. With None, the index keeps
            its recent growth.

    Returns:
        The fit and the projection.

    Example:
        This triangle is built from n = 10, r = 0.6 and 0.4, and lambda = 100 and 110. The index goes on to
        121, so the payment to come is 10 * 0.4 * 121.

        >>> increments = np.array([[[600, 440], [660, np.nan]]])
        >>> taylor(increments, np.array([[10.0, 10.0]]), future_growth=None).future.round(6).tolist()
        [[[0.0, 0.0], [0.0, 484.0]]]

    Source:
        Taylor (1977), as described by Beard.
    """
    origins = increments.shape[1]
    pattern, index = separate(divide(increments, claims[..., None]), origins)
    growth = _recent_mean(divide(index[:, 1:], index[:, :-1]))
    if future_growth is not None:
        growth = np.full_like(growth, future_growth)
    periods_ahead = _diagonal(increments) - (origins - 1)
    future_index = index[:, -1, None, None] * growth[:, None, None] ** np.maximum(periods_ahead, 0)
    future = np.where(periods_ahead > 0, claims[..., None] * pattern[:, None] * future_index, 0.0)
    return Separation(future, divide(index, index[:, -1:]), pattern)


def beard(increments: Floats, claims: Floats, future_growth: float | None, logarithmic: bool) -> Separation:
    """Separate the ratios of successive payments into R'[j] L'[i + j], and gross up.

    Args:
        increments: `[segment, origin, delay]` Incremental payments, on whole diagonals. All must be positive.
        claims: `[segment, origin]` The number of claims, which serves only to estimate z. With ones, growth
            in the number of claims stays in the index.
        future_growth: The factor on the index in each future period, such as 1.05. With None, the index keeps
            its recent growth.
        logarithmic: True to separate the logarithms of the ratios.

    Returns:
        The fit and the projection.

    Example:
        This triangle is built from n = 10, r = 0.5, 0.3 and 0.2, and lambda = 100, 110 and 121. The newest
        origin will pay 10 * 0.3 * 133.1 and 10 * 0.2 * 146.41.

        >>> increments = np.array([[[500, 330, 242], [550, 363, np.nan], [605, np.nan, np.nan]]])
        >>> fit = beard(increments, np.ones((1, 3)), future_growth=None, logarithmic=False)
        >>> fit.future[0, -1].round(6).tolist()
        [0.0, 399.3, 292.82]

    Source:
        Beard, paragraphs 7-11. Paragraph 10 gives the logarithmic form, and paragraphs 12-14 give z.
    """
    origins = increments.shape[1]
    ratios = increments[..., 1:] / increments[..., :-1]
    if logarithmic:
        log_by_delay, log_by_diagonal = separate(np.log(ratios), origins - 1, additive=True)
        scale = np.exp(log_by_delay).sum(1, keepdims=True)
        by_delay = np.exp(log_by_delay) / scale
        by_diagonal = np.exp(log_by_diagonal) * scale
    else:
        by_delay, by_diagonal = separate(ratios, origins - 1)
    known = ~np.isnan(increments)
    diagonal = _diagonal(ratios)

    def cohort_terms(future_level: Floats) -> tuple[Floats, Floats]:
        """Return each origin's running products of R'L', and the amount that a product of 1 stands for."""
        past_level = or_nil(by_diagonal, 1.0)[:, np.minimum(diagonal, origins - 2)]
        level = np.where(diagonal < origins - 1, past_level, future_level[:, None, None])
        terms: np.ndarray = np.cumprod(np.insert(by_delay[:, None] * level, 0, 1.0, axis=-1), -1)
        return terms, divide(np.nansum(increments, -1), np.where(known, terms, 0).sum(-1))

    terms, unit = cohort_terms(_recent_mean(by_diagonal))
    # unit / n is r0 lambda[s], so its growth is L' / z.
    first_payments = np.where(known[..., 0], divide(unit, claims), np.nan)
    log_z = np.log(by_diagonal * first_payments[:, :-1] / first_payments[:, 1:])
    z = np.exp(divide(np.nansum(log_z, 1), (~np.isnan(log_z)).sum(1)))
    if future_growth is not None:
        terms, unit = cohort_terms(z * future_growth)
    future = np.where(_diagonal(increments) >= origins, terms * unit[..., None], 0.0)

    index_growth = by_diagonal / z[:, None]
    growth_to_latest = np.cumprod(index_growth[:, ::-1], 1)[:, ::-1]
    index = np.append(1 / growth_to_latest, np.ones((len(z), 1)), axis=1)
    pattern = np.cumprod(np.insert(by_delay * z[:, None], 0, 1.0, axis=1), 1)
    return Separation(future, index, pattern / pattern.sum(1, keepdims=True), z)
