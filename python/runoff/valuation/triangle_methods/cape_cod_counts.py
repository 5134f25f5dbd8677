"""Cape Cod with claim counts in place of premium. It adds to an origin's amount, and never multiplies it."""

import numpy as np

from runoff.methods import expected_losses
from runoff.methods.arrays import Floats
from runoff.valuation.book import chain_ladder_of
from runoff.valuation.triangle_methods.group import CannotRun, Group
from runoff.valuation.triangle_methods.method import Method, Prior


def project(group: Group, method: Method) -> Floats:
    measure = method.measure
    per_year = 12 // group.triangles.origin_months
    pattern = group.pattern(chain_ladder_of(measure))
    claims = group.counts_so_far()
    if np.isnan(claims).all():
        raise CannotRun("there is no ultimate_count or reported_count")
    developed = 1 / pattern.to_ultimate
    developed[developed <= 0] = np.nan
    expected = expected_losses.cape_cod_on_counts(pattern.to_date, developed, claims, per_year)
    return group.as_payments(measure, pattern.to_date, pattern.develop(expected * developed))


_PRIOR = Prior("claim_count", is_cape_cod=True, default_rank=4)
METHODS = [
    Method("cape_cod_counts", project, "paid", _PRIOR),
    Method("incurred_cape_cod_counts", project, "incurred", _PRIOR),
]
