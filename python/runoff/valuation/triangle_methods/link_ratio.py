"""The chain ladder, and every variant that averages link ratios another way."""

from runoff.methods.arrays import latest
from runoff.valuation.triangle_methods.group import Group, Projection
from runoff.valuation.triangle_methods.method import Method


def project(group: Group, method: Method) -> Projection:
    pattern = group.pattern(method.name)
    variant = group.variants[method.name]
    real_paid = latest(group.in_real_terms(group.triangles.base)) if variant.terms == "real" else None
    to_date = pattern.to_date
    future = group.as_payments(variant.measure, to_date, pattern.develop(to_date), real_paid)
    return Projection(future, pattern.workings())
