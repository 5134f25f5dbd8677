"""The expected loss ratio, Bornhuetter-Ferguson, Benktander and Cape Cod."""

from itertools import chain

import numpy as np

from runoff.methods import development, expected_losses
from runoff.methods.arrays import latest, latest_delay
from runoff.valuation.patterns import declined
from runoff.valuation.triangle_methods.group import CannotRun, Group, Projection
from runoff.valuation.variants import chain_ladder_of

NAMES = (
    "expected_loss_ratio",
    "bornhuetter_ferguson",
    "benktander",
    "cape_cod",
    "incurred_bornhuetter_ferguson",
    "incurred_benktander",
    "incurred_cape_cod",
)


def project(group: Group, method: str) -> Projection:
    t, measure = group.t, "incurred" if method.startswith("incurred_") else "paid"
    premium, present = latest(group.measure("premium")), t.delay >= 0
    ratio = latest(t.cells["expected_loss_ratio"])
    if group.context.settings.expected_loss_ratio is not None:
        ratio = np.where(np.isnan(ratio), group.context.settings.expected_loss_ratio, ratio)
    if np.isnan(ratio).all() and not method.endswith("cape_cod"):
        raise CannotRun("there is no expected_loss_ratio")
    premium = np.where(np.isnan(premium) & (t.to_date == 0) & t.from_claims, 0.0, premium)
    lacking = (present & ~(premium > 0) & ~((premium == 0) & (t.to_date == 0))).any(1)
    if method == "expected_loss_ratio":
        future = group.timed(premium * ratio - t.to_date)
    else:
        pattern = group.pattern(chain_ladder_of(measure))
        to_date, delay = latest(pattern.triangle), latest_delay(pattern.triangle)
        developed = 1 / development.to_ultimate(pattern.factors, delay)
        developed[developed <= 0] = np.nan
        if method.endswith("cape_cod"):
            ratio = expected_losses.cape_cod_loss_ratio(to_date, developed, premium)
        expected = premium * ratio
        if method.endswith("benktander"):
            expected = expected_losses.bornhuetter_ferguson(to_date, developed, expected)
        future = development.develop(expected * developed, pattern.factors, delay)
        future = group.from_measure(measure, pattern.triangle, future, t.base)
    no_ratio = ~lacking & (present & np.isnan(ratio)).any(1) & (not method.endswith("cape_cod"))
    why_not = chain(
        declined(t, method, no_ratio, "an origin has no expected_loss_ratio"),
        declined(t, method, lacking, "an origin has no positive premium"),
    )
    return Projection(np.where((no_ratio | lacking)[:, None, None], np.nan, future), why_not)
