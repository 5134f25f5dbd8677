"""The standard error of each family of methods, `[segment, origin + 1]`, with the segment's total last."""

from collections.abc import Collection

import numpy as np

from runoff.methods import mack
from runoff.methods.arrays import Floats, at_delay
from runoff.valuation.book import chain_ladder_of
from runoff.valuation.estimates.every_method import MEASURES, Estimates
from runoff.valuation.transitional import claim_risks


def add_errors(bases: Collection[Estimates]) -> None:
    """Fill in the errors of paid, of incurred and, if there are claims, of the transitional method."""
    risks = claim_risks((estimates.states, estimates.triangles) for estimates in bases if estimates.states)
    for estimates in bases:
        estimates.errors = {measure: mack_errors(estimates, measure, one_year=False) for measure in MEASURES}
        if estimates.states:
            estimates.claim_risk = next(risks)
            runs = estimates.states.method.runs[:, None]
            estimates.errors["transitional"] = np.where(runs, estimates.claim_risk.errors, np.nan)


def mack_errors(estimates: Estimates, measure: str, one_year: bool) -> Floats:
    """Return a chain ladder's standard errors, to ultimate or over the next year."""
    errors = np.full((len(estimates.triangles.segments), len(estimates.triangles.origins) + 1), np.nan)
    for members, origins, group in estimates.groups:
        triangles = group.triangles
        if not triangles.has(measure).any() or triangles.delays < 2:
            continue
        pattern = group.pattern(chain_ladder_of(measure))
        sigma2 = group.variances(pattern)
        occurred_share = at_delay(triangles.exposed(triangles.delays)[:, None], pattern.delay)
        start = pattern.to_date * np.where(triangles.finished, 1, occurred_share)

        horizon = triangles.per_year if one_year else None
        tail = None
        if not one_year and (pattern.selected[:, triangles.delays - 1 :] != 1).any():
            tail = mack.tail_doubt(pattern.triangle, pattern.used, pattern.selected, sigma2)
        result = mack.standard_errors(
            pattern.triangle, pattern.used, pattern.selected, start, pattern.delay, sigma2, horizon, tail
        )
        errors[members, :-1] = 0.0
        errors[members, origins] = result.by_origin
        errors[members, -1] = result.total
    return errors
