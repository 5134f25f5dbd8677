"""Case reserves as they stand, timed by the paid chain ladder (Bølviken's equation 7)."""

from runoff.methods import development
from runoff.methods.arrays import Floats, latest, or_nil
from runoff.valuation.triangle_methods.group import Group
from runoff.valuation.triangle_methods.method import Method


def project(group: Group, method: Method) -> Floats:
    paid = latest(group.measure("paid"))
    incurred = latest(group.measure("incurred"))
    factors = or_nil(group.pattern("paid_chain_ladder").factors, 1.0)
    return development.case_anchored(paid, incurred, factors, group.triangles.delay)


METHODS = [Method("case_anchored", project, "incurred")]
