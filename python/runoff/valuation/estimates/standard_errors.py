"""Each method's own standard error, `[segment, origin + 1]`, with the segment's total last."""

from collections.abc import Collection

import numpy as np

from runoff.methods import mack
from runoff.methods.arrays import Floats, at_delay
from runoff.valuation.book import chain_ladder_of
from runoff.valuation.estimates.every_method import Estimates
from runoff.valuation.transitional import claim_risks

MEASURES = ("paid", "incurred")


def add_errors(bases: Collection[Estimates]) -> None:
    """For paid, incurred and, given claims, the transitional method."""
    risks = claim_risks((found.states, found.triangles) for found in bases if found.states)
    for found in bases:
        found.errors = {measure: mack_errors(found, measure, one_year=False) for measure in MEASURES}
        if found.states:
            found.claim_risk = next(risks)
            found.errors["transitional"] = np.where(
                found.states.method.runs[:, None], found.claim_risk.errors, np.nan
            )


def mack_errors(found: Estimates, measure: str, one_year: bool) -> Floats:
    errors = np.full((len(found.triangles.segments), len(found.triangles.origins) + 1), np.nan)
    for members, origins, group in found.groups:
        triangles = group.triangles
        if not triangles.has(measure).any() or triangles.delays < 2:
            continue
        pattern = group.pattern(chain_ladder_of(measure))
        fit, sigma2 = (pattern.triangle, pattern.used, pattern.selected), group.variances(pattern)
        happened = at_delay(triangles.exposed(triangles.delays)[:, None], pattern.delay)
        start = pattern.to_date * np.where(triangles.finished, 1, happened)
        has_tail = not one_year and (pattern.selected[:, triangles.delays - 1 :] != 1).any()
        tail, within = (
            mack.tail_doubt(*fit, sigma2) if has_tail else None,
            triangles.per_year if one_year else None,
        )
        result = mack.standard_errors(*fit, start, pattern.delay, sigma2, within, tail)
        errors[members, :-1] = 0.0
        errors[members, origins], errors[members, -1] = result.by_origin, result.total
    return errors
