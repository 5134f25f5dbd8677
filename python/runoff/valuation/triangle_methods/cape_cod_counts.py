"""Cape Cod with claim counts for premium. It adds to an origin's amount, and never multiplies it."""

import numpy as np

from runoff.methods import expected_losses
from runoff.methods.arrays import Floats
from runoff.valuation.book import chain_ladder_of
from runoff.valuation.triangle_methods.group import CannotRun, Group

NAMES = ("cape_cod_counts", "incurred_cape_cod_counts")


def project(group: Group, method: str) -> Floats:
    measure, per_year = (
        "incurred" if method.startswith("incurred_") else "paid",
        12 // group.triangles.origin_months,
    )
    pattern, claims = group.pattern(chain_ladder_of(measure)), group.counts_so_far()
    if np.isnan(claims).all():
        raise CannotRun("there is no ultimate_count or reported_count")
    developed = 1 / pattern.to_ultimate
    developed[developed <= 0] = np.nan
    expected = expected_losses.cape_cod_on_counts(pattern.to_date, developed, claims, per_year)
    return group.as_payments(measure, pattern.to_date, pattern.develop(expected * developed))
