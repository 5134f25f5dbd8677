"""Combining several segments into one total, from the correlations between them.

The first segments are "named": `matrix` holds their correlations. Every other pair of segments has the
correlation `default`.
"""

from collections.abc import Iterator
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from runoff.methods.arrays import Floats

_DRAWS_CACHED = 5_000_000
_NEGATIVE_EIGENVALUE = -1e-9  # an eigenvalue above this is negative only by rounding
_ZERO_EIGENVALUE = 1e-10


def covariances(errors: Floats, matrix: Floats, default: float) -> Floats:
    """Find each segment's covariance with the total of all segments.

    Args:
        errors: `[segment]` Standard errors, with the named segments first.
        matrix: `[named segment, named segment]` The correlations between the named segments.
        default: The correlation of every other pair.

    Returns:
        `[segment]` The covariances. They add up to the variance of the total.

    Example:
        Errors of 3 and 4 with a correlation of 0.5 give 3 * (3 + 0.5 * 4) and 4 * (4 + 0.5 * 3).

        >>> covariances(np.array([3.0, 4.0]), np.array([[1, 0.5], [0.5, 1]]), default=0).tolist()
        [15.0, 22.0]

    Source:
        Textbook arithmetic: the variance of a sum.
    """
    named = len(matrix)
    correlated_errors = default * errors.sum() + (1 - default) * errors
    correlated_errors[:named] = matrix @ errors[:named] + default * errors[named:].sum()
    return errors * correlated_errors


def _with_others(matrix: Floats, others: int, default: float) -> Floats:
    """Add a row and a column for the unnamed segments. They are alike, so their mean stands for them all."""
    if others:
        matrix = np.pad(matrix, (0, 1), constant_values=default)
        matrix[-1, -1] = (1 + (others - 1) * default) / others
    return matrix


def is_valid(matrix: Floats, others: int, default: float) -> bool:
    """Check that the correlations can all hold at once.

    Args:
        matrix: `[named segment, named segment]` The correlations between the named segments.
        others: The number of segments that are not named.
        default: The correlation of every other pair.

    Returns:
        True if no mix of the segments has a negative variance.

    Source:
        Textbook linear algebra: a correlation matrix is positive semi-definite.
    """
    eigenvalues = np.linalg.eigvalsh(_with_others(matrix, others, default))
    return bool(eigenvalues.min(initial=0) > _NEGATIVE_EIGENVALUE)


def _symmetric_root(matrix: Floats) -> Floats:
    """The symmetric root is unique. Eigenvectors alone are not, and differ from one processor to another."""
    eigenvalues, eigenvectors = np.linalg.eigh(matrix)
    # A zero eigenvalue comes out as rounding error, which its square root would magnify.
    eigenvalues[eigenvalues < _ZERO_EIGENVALUE] = 0
    root: Floats = (eigenvectors * np.sqrt(eigenvalues)) @ eigenvectors.T
    return root


def normal_scores(
    matrix: Floats, others: int, default: float, draws: int, seed: int, symmetric: bool = True
) -> Iterator[Floats]:
    """Draw standard normal scores with the stated correlations.

    Args:
        matrix: `[named segment, named segment]` The correlations between the named segments.
        others: The number of segments that are not named.
        default: The correlation of every other pair.
        draws: The number of scores for each segment.
        seed: The seed of the random numbers.
        symmetric: Whether to use the matrix's symmetric root. If not, the scores are mixed by its scaled
            eigenvectors, as up to Runoff 0.3, and may differ from one processor to another.

    Yields:
        `[draw]` The scores of each segment in turn, with the named segments first.

    Source:
        The textbook normal copula.
    """
    levels = (np.arange(draws) + 0.5) / draws
    quantiles = np.array(list(map(NormalDist().inv_cdf, levels.tolist())))
    rng = np.random.default_rng(seed)
    correlations = _with_others(matrix, others, default)
    independent = np.array([rng.permutation(quantiles) for _ in correlations])
    if symmetric:
        mixed = _symmetric_root(correlations) @ independent
        # Each row takes the evenly spaced quantiles in the mix's order, so its own percentiles stay exact.
        ranks = mixed.argsort(1).argsort(1)
        scores = np.sqrt(np.diag(correlations))[:, None] * quantiles[ranks]
    else:
        eigenvalues, eigenvectors = np.linalg.eigh(correlations)
        scores = eigenvectors * np.sqrt(eigenvalues.clip(0)) @ independent
    yield from scores[: len(matrix)]

    @lru_cache(_DRAWS_CACHED // draws)  # each segment's noise is needed twice
    def noise(segment: int) -> Floats:
        return np.random.default_rng([seed, segment + 1]).standard_normal(draws)

    # The last row of the scores is the unnamed segments' mean. Each segment scatters about that mean.
    mean_noise = sum(map(noise, range(others))) / max(others, 1)
    for segment in range(others):
        yield scores[-1] + np.sqrt(1 - default) * (noise(segment) - mean_noise)
