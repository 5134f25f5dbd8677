"""Each method's own standard error, `[segment, origin + 1]`, with the segment's total last."""

from collections.abc import Collection

import numpy as np

from runoff.methods import mack
from runoff.methods.arrays import Floats, at_delay, latest, latest_delay
from runoff.valuation.book import Context, chain_ladder_of
from runoff.valuation.estimates.every_method import Estimates
from runoff.valuation.transitional import claim_risks

MEASURES = ("paid", "incurred")


def add_errors(bases: Collection[Estimates], context: Context) -> None:
    """For paid, incurred and, given claims, the transitional method."""
    risks = claim_risks((found.states, found.triangles) for found in bases if found.states)
    for found in bases:
        found.errors = {measure: mack_errors(found, measure, context, one_year=False) for measure in MEASURES}
        if found.states:
            found.claim_risk = next(risks)
            found.errors["transitional"] = np.where(
                found.states.method.runs[:, None], found.claim_risk.errors, np.nan
            )


def mack_errors(found: Estimates, measure: str, context: Context, one_year: bool) -> Floats:
    errors = np.full((len(found.triangles.segments), len(found.triangles.origins) + 1), np.nan)
    for members, origins, methods in found.groups:
        triangles = methods.triangles
        if not triangles.has(measure).any() or triangles.delays < 2:
            continue
        pattern = methods.pattern(chain_ladder_of(measure))
        triangle, delay = pattern.triangle, latest_delay(pattern.triangle)
        start = latest(triangle) * np.where(
            triangles.finished, 1, at_delay(triangles.exposed(triangles.delays)[:, None], delay)
        )
        sigma2 = mack.variances(triangle, pattern.used, context.settings.mack_sigma)
        within = triangles.per_year if one_year else None
        has_tail = not one_year and (pattern.selected[:, triangles.delays - 1 :] != 1).any()
        tail = mack.tail_doubt(triangle, pattern.used, pattern.selected, sigma2) if has_tail else None
        result = mack.standard_errors(
            triangle, pattern.used, pattern.selected, start, delay, sigma2, within, tail
        )
        errors[members, :-1] = 0.0
        errors[members, origins], errors[members, -1] = result.by_origin, result.total
    return errors
