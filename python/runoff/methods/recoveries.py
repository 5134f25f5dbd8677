"""Recoveries as a share of cost. They start from nil and come late, so no factor can be applied to them."""

import numpy as np

from runoff.methods.arrays import Floats, divide, increments, latest_delay, or_nil


def future(recoveries: Floats, cost: Floats) -> Floats:
    """Increments `[segment, origin, delay]` to come, by the additive method.

    At each delay an origin recovers what earlier ones did there, for each unit of their ultimate
    `cost[segment, origin]`. `recoveries` is cumulative, and may have either sign.
    """
    steps = increments(recoveries)
    base = or_nil(cost).clip(0)[..., None]
    rate = divide(np.nansum(steps, 1), (base * ~np.isnan(steps)).sum(1), 0.0)
    to_come: Floats = (
        base * rate[:, None] * (np.arange(steps.shape[-1]) > latest_delay(recoveries)[..., None])
    )
    return to_come
