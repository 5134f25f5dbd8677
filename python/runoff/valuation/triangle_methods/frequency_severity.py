"""Claim counts and the average cost of a reported claim, each developed by its own factors."""

from itertools import chain

from runoff.methods import link_ratios
from runoff.methods.arrays import divide
from runoff.valuation.triangle_methods.group import Group, Projection
from runoff.valuation.triangle_methods.method import Method


def project(group: Group, method: Method) -> Projection:
    measure = "incurred" if group.triangles.has("incurred").any() else "paid"
    counts = group.measure("reported_count")
    amounts = group.measure(measure)
    severity = divide(amounts, counts)
    variant = group.variant_on(measure, method.name)
    excluded, _, applied = group.exclusions(method.name, amounts)
    count_steps = link_ratios.usable_steps(counts, excluded, variant.last_n, "volume")
    severity_steps = link_ratios.usable_steps(severity, excluded, variant.last_n, "volume")
    factors = link_ratios.volume(counts, count_steps) * link_ratios.volume(severity, severity_steps)
    pattern = group.completed(variant, amounts, factors, severity_steps, "counts times average cost")
    future = group.as_payments(measure, pattern.to_date, pattern.develop(pattern.to_date))
    return Projection(future, chain(applied, pattern.workings()))


METHODS = [Method("frequency_severity", project, "incurred")]
