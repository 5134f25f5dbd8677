"""The incurred chain ladder, on past case reserves restated at today's strength (Berquist and Sherman)."""

from itertools import chain

import numpy as np

from runoff.methods import case_adequacy, development
from runoff.methods.arrays import latest, latest_delay
from runoff.valuation.triangle_methods.group import CannotRun, Group, Projection
from runoff.valuation.triangle_methods.method import Method


def project(group: Group, method: Method) -> Projection:
    stated_trend = group.context.settings.severity_trend
    per_year = 12 // group.triangles.origin_months
    cells = group.triangles.cells
    paid = group.measure("paid")
    incurred = group.measure("incurred")
    if "open_count" in cells and not group.triangles.has("closed_count").any():
        if stated_trend is None:
            raise CannotRun("with open counts alone, it needs the setting severity_trend")
        closed_claims = cells["closed_count"]
        open_claims = cells["open_count"]
    else:
        closed_claims = group.measure("closed_count")
        open_claims = group.measure("reported_count") - closed_claims
    if stated_trend is None:
        trend = case_adequacy.severity_trend(paid, closed_claims, per_year)
    else:
        trend = np.full(len(paid), stated_trend)

    can_run = ~np.isnan(trend) & ~np.isnan(open_claims).all((1, 2))
    adjusted = case_adequacy.adjusted_incurred(paid, incurred, open_claims, trend, per_year)
    pattern = group.averaged(group.variant_on("incurred", method.name), adjusted)
    future_incurred = development.develop(latest(incurred), pattern.factors, latest_delay(incurred))
    future = group.as_payments("incurred", latest(incurred), future_incurred)
    future = np.where(can_run[:, None, None], future, np.nan)
    if stated_trend is not None:
        return Projection(future, pattern.workings())

    def message(i: int) -> str:
        return (
            f"{method.name} takes a trend of {trend[i]:.1%} a year from payments. "
            "severity_trend sets another."
        )

    trend_notes = group.triangles.notes(method.name).note(can_run, "severity_trend", message)
    return Projection(future, chain(pattern.workings(), trend_notes))


METHODS = [Method("berquist_sherman", project, "incurred")]
