"""Case reserves as they stand, timed by the paid chain ladder (Bølviken's equation 7)."""

import numpy as np

from runoff.methods import development
from runoff.methods.arrays import Floats, latest
from runoff.valuation.triangle_methods.group import Group

NAMES = ("case_anchored",)


def project(group: Group, method: str) -> Floats:
    paid, incurred = latest(group.measure("paid")), latest(group.measure("incurred"))
    factors = np.nan_to_num(group.pattern("paid_chain_ladder").factors, nan=1.0)
    return development.case_anchored(paid, incurred, factors, group.triangles.delay)
