"""The chain ladder, and every variant that averages link ratios another way."""

from runoff.methods import development
from runoff.methods.arrays import latest, latest_delay
from runoff.valuation.triangle_methods.group import Group, Projection


def project(group: Group, method: str) -> Projection:
    pattern, variant = group.pattern(method), group.variants[method]
    triangle, base = pattern.triangle, group.triangles.base
    future = development.develop(latest(triangle), pattern.factors, latest_delay(triangle))
    if variant.terms == "real":
        base = group.in_real_terms(base)
    return Projection(group.from_measure(variant.measure, triangle, future, base), pattern.workings())
