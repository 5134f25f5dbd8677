"""One standard error for several segments, from the correlations between them.

`matrix` is for the first segments in `errors`. Every other pair has the correlation `default`.
"""

import numpy as np

from runoff.methods.arrays import Floats


def covariances(errors: Floats, matrix: Floats, default: float) -> Floats:
    """[segment]: each one's covariance with the total. They add up to its variance."""
    named = len(matrix)
    with_total = default * errors.sum() + (1 - default) * errors
    with_total[:named] = matrix @ errors[:named] + default * errors[named:].sum()
    return errors * with_total


def is_valid(matrix: Floats, others: int, default: float) -> bool:
    """No mix of segments has a negative variance. The `others` are alike, so their mean stands for them."""
    if others:
        matrix = np.pad(matrix, (0, 1), constant_values=default)
        matrix[-1, -1] = (1 + (others - 1) * default) / others
    return bool(np.linalg.eigvalsh(matrix).min(initial=0) > -1e-9)
