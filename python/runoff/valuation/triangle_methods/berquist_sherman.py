"""The incurred chain ladder, on past case reserves restated at today's strength (Berquist and Sherman)."""

from itertools import chain

import numpy as np

from runoff.methods import case_adequacy, development
from runoff.methods.arrays import latest, latest_delay
from runoff.valuation.triangle_methods.group import CannotRun, Group, Projection
from runoff.valuation.triangle_methods.method import Method


def project(group: Group, method: Method) -> Projection:
    stated, per_year = group.context.settings.severity_trend, 12 // group.triangles.origin_months
    paid, incurred, cells = group.measure("paid"), group.measure("incurred"), group.triangles.cells
    if "open_count" in cells and not group.triangles.has("closed_count").any():
        if stated is None:
            raise CannotRun("with open counts alone, it needs the setting severity_trend")
        closed, open_claims = cells["closed_count"], cells["open_count"]
    else:
        closed = group.measure("closed_count")
        open_claims = group.measure("reported_count") - closed
    trend = (
        case_adequacy.severity_trend(paid, closed, per_year) if stated is None else np.full(len(paid), stated)
    )
    able = ~np.isnan(trend) & ~np.isnan(open_claims).all((1, 2))
    adjusted = case_adequacy.adjusted_incurred(paid, incurred, open_claims, trend, per_year)
    pattern = group.averaged(group.variant_on("incurred", method.name), adjusted)
    future = development.develop(latest(incurred), pattern.factors, latest_delay(incurred))
    future = np.where(able[:, None, None], group.as_payments("incurred", latest(incurred), future), np.nan)

    def trend_taken(i: int) -> str:
        return (
            f"{method.name} takes a trend of {trend[i]:.1%} a year from payments. "
            "severity_trend sets another."
        )

    taken = group.triangles.notes(method.name).note(able & (stated is None), "severity_trend", trend_taken)
    return Projection(future, chain(pattern.workings(), taken))


METHODS = [Method("berquist_sherman", project, "incurred")]
