"""Recoveries as a share of cost. They start from nil and come late, so no factor can be applied to them."""

import numpy as np

from runoff.methods.arrays import Floats, divide, increments, latest_delay, or_nil


def future(recoveries: Floats, cost: Floats) -> Floats:
    """Expect each origin to recover what earlier origins did at each delay, for each unit of cost.

    Args:
        recoveries: `[segment, origin, delay]` Cumulative recoveries, with either sign.
        cost: `[segment, origin]` The ultimate cost.

    Returns:
        `[segment, origin, delay]` The increments to come, and zero at the delays already reached.

    Example:
        The older origin recovered 10 of 100 at delay 1, so the newer origin will recover a tenth of 200.

        >>> future(np.array([[[0, 10], [0, np.nan]]]), cost=np.array([[100.0, 200.0]])).tolist()
        [[[0.0, 0.0], [0.0, 20.0]]]

    Source:
        The textbook additive method.
    """
    recovered = increments(recoveries)
    exposure = or_nil(cost).clip(0)[..., None]
    rate = divide(np.nansum(recovered, 1), (exposure * ~np.isnan(recovered)).sum(1), 0.0)
    is_future = np.arange(recovered.shape[-1]) > latest_delay(recoveries)[..., None]
    to_come: Floats = exposure * rate[:, None] * is_future
    return to_come
