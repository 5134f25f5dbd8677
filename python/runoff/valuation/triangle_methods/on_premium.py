"""The expected loss ratio, Bornhuetter-Ferguson, Benktander and Cape Cod, on premium or exposure."""

from itertools import chain

import numpy as np

from runoff.methods import development, expected_losses
from runoff.methods.arrays import latest, latest_delay
from runoff.valuation.book import chain_ladder_of
from runoff.valuation.triangle_methods.group import CannotRun, Group, Projection
from runoff.valuation.triangle_methods.patterns import declined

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
    triangles, measure = group.triangles, "incurred" if method.startswith("incurred_") else "paid"
    premium, present, by_exposure = group.volume(), triangles.delay >= 0, ~triangles.has("premium")[:, None]
    ratio = latest(triangles.cells["expected_loss_ratio"])
    if group.context.settings.expected_loss_ratio is not None:
        ratio = np.where(np.isnan(ratio), group.context.settings.expected_loss_ratio, ratio)
    ratio = np.where(by_exposure, latest(triangles.cell("expected_loss_cost")), ratio)
    prior = "expected_loss_ratio" if triangles.has("premium").any() else "expected_loss_cost"
    if np.isnan(ratio).all() and not method.endswith("cape_cod"):
        raise CannotRun(f"there is no {prior}")
    lacking = np.all(np.isnan(premium), 1)
    if method == "expected_loss_ratio":
        future = group.timed(premium * ratio - triangles.to_date)
    else:
        pattern = group.pattern(chain_ladder_of(measure))
        to_date, delay = latest(pattern.triangle), latest_delay(pattern.triangle)
        developed = 1 / development.to_ultimate(pattern.factors, delay)
        developed[developed <= 0] = np.nan
        if method.endswith("cape_cod"):
            expected = premium * expected_losses.cape_cod_loss_ratio(to_date, developed, premium)
            if by_exposure.any():  # premiums rise with prices, but miles and vehicles do not
                trended = expected_losses.cape_cod_on_counts(
                    to_date, developed, premium, 12 // triangles.origin_months
                )
                expected = np.where(by_exposure, trended, expected)
        else:
            expected = premium * ratio
        if method.endswith("benktander"):
            expected = expected_losses.bornhuetter_ferguson(to_date, developed, expected)
        future = development.develop(expected * developed, pattern.factors, delay)
        future = group.from_measure(measure, pattern.triangle, future, triangles.base)
    no_ratio = ~lacking & (present & np.isnan(ratio)).any(1) & (not method.endswith("cape_cod"))
    why_not = chain(
        declined(triangles, method, no_ratio, f"an origin has no {prior}"),
        declined(triangles, method, lacking, "an origin has no positive premium or exposure"),
    )
    return Projection(np.where((no_ratio | lacking)[:, None, None], np.nan, future), why_not)
