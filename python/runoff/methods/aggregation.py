"""Several segments as one, from the correlations between them.

`matrix` is for the first segments in `errors`. Every other pair has the correlation `default`.
"""

from collections.abc import Iterator
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from runoff.methods.arrays import Floats

_DRAWS_KEPT = 5_000_000


def covariances(errors: Floats, matrix: Floats, default: float) -> Floats:
    """[segment]: each one's covariance with the total. They add up to its variance."""
    named = len(matrix)
    with_total = default * errors.sum() + (1 - default) * errors
    with_total[:named] = matrix @ errors[:named] + default * errors[named:].sum()
    return errors * with_total


def _with_others(matrix: Floats, others: int, default: float) -> Floats:
    """The `others` are alike, so one more row, for their mean, stands for them all."""
    if others:
        matrix = np.pad(matrix, (0, 1), constant_values=default)
        matrix[-1, -1] = (1 + (others - 1) * default) / others
    return matrix


def is_valid(matrix: Floats, others: int, default: float) -> bool:
    """No mix of the segments has a negative variance."""
    return bool(np.linalg.eigvalsh(_with_others(matrix, others, default)).min(initial=0) > -1e-9)


def _symmetric_root(matrix: Floats) -> Floats:
    """This root is unique. Eigenvectors alone are not, and differ from one processor to another."""
    eigenvalues, eigenvectors = np.linalg.eigh(matrix)
    # A zero eigenvalue comes out as rounding error, which its square root would magnify.
    eigenvalues[eigenvalues < 1e-10] = 0
    root: Floats = (eigenvectors * np.sqrt(eigenvalues)) @ eigenvectors.T
    return root


def normal_scores(matrix: Floats, others: int, default: float, draws: int, seed: int) -> Iterator[Floats]:
    """`[draw]` for each segment in turn: standard normal, with these correlations."""
    evenly = np.array(list(map(NormalDist().inv_cdf, ((np.arange(draws) + 0.5) / draws).tolist())))
    rng = np.random.default_rng(seed)
    root = _symmetric_root(_with_others(matrix, others, default))
    scores = root @ np.array([rng.permutation(evenly) for _ in root])
    yield from scores[: len(matrix)]

    @lru_cache(_DRAWS_KEPT // draws)  # each is asked for twice
    def own(segment: int) -> Floats:
        return np.random.default_rng([seed, segment + 1]).standard_normal(draws)

    usual = sum(map(own, range(others))) / max(others, 1)
    for segment in range(others):
        yield scores[-1] + np.sqrt(1 - default) * (own(segment) - usual)
