"""Methods that lean on premium. All arrays are `[segment, origin]`.

`developed` is the share of ultimate that the pattern says has emerged: 1 / factor to ultimate.
"""

import numpy as np

from runoff.methods import cost_trend
from runoff.methods.arrays import Floats, divide, or_nil


def bornhuetter_ferguson(latest: Floats, developed: Floats, expected: Floats) -> Floats:
    """Ultimate = latest + (1 - developed) * expected (Bornhuetter and Ferguson, 1972)."""
    return latest + (1 - developed) * expected


def cape_cod_loss_ratio(latest: Floats, developed: Floats, premium: Floats) -> Floats:
    """sum latest / sum (premium * developed), as `[segment, 1]` (Bühlmann; Stanard)."""
    used = ~np.isnan(latest)
    used_up = np.where(used, premium * developed, 0).sum(1, keepdims=True)
    return divide(np.nansum(latest, 1, keepdims=True), used_up)


def cape_cod_on_counts(latest: Floats, developed: Floats, claims: Floats, per_year: int) -> Floats:
    """Each origin's expected ultimate: its ultimate `claims` at the book's cost per claim, with trend."""
    used_up = or_nil(claims * developed)
    trend = cost_trend.rate(or_nil(latest), used_up, per_year)
    exposure = claims * np.exp(trend[:, None] * (np.arange(claims.shape[1]) - claims.shape[1]))
    return exposure * cape_cod_loss_ratio(latest, developed, exposure)
