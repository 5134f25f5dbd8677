"""The chain ladder, and every variant that averages link ratios another way."""

from runoff.methods.arrays import latest
from runoff.valuation.triangle_methods.group import Group, Projection
from runoff.valuation.triangle_methods.method import Method


def project(group: Group, method: Method) -> Projection:
    pattern, variant = group.pattern(method.name), group.variants[method.name]
    paid = latest(group.in_real_terms(group.triangles.base)) if variant.terms == "real" else None
    to_date = pattern.to_date
    return Projection(
        group.as_payments(variant.measure, to_date, pattern.develop(to_date), paid), pattern.workings()
    )
