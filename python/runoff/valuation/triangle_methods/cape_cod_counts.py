"""Cape Cod with claim counts for premium. It adds to an origin's amount, and never multiplies it."""

import numpy as np

from runoff.methods import development, expected_losses
from runoff.methods.arrays import Floats, latest, latest_delay
from runoff.valuation.book import chain_ladder_of
from runoff.valuation.triangle_methods.group import CannotRun, Group

NAMES = ("cape_cod_counts", "incurred_cape_cod_counts")


def project(group: Group, method: str) -> Floats:
    triangles, measure = group.triangles, "incurred" if method.startswith("incurred_") else "paid"
    pattern, claims = group.pattern(chain_ladder_of(measure)), group.counts_so_far()
    if np.isnan(claims).all():
        raise CannotRun("there is no ultimate_count or reported_count")
    to_date, delay = latest(pattern.triangle), latest_delay(pattern.triangle)
    developed = 1 / development.to_ultimate(pattern.factors, delay)
    developed[developed <= 0] = np.nan
    expected = expected_losses.cape_cod_on_counts(to_date, developed, claims, 12 // triangles.origin_months)
    future = development.develop(expected * developed, pattern.factors, delay)
    return group.from_measure(measure, pattern.triangle, future, triangles.base)
