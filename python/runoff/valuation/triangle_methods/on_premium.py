"""The expected loss ratio, Bornhuetter-Ferguson, Benktander and Cape Cod, on premium or exposure."""

from itertools import chain

import numpy as np

from runoff.methods import expected_losses
from runoff.methods.arrays import or_nil
from runoff.valuation.book import chain_ladder_of
from runoff.valuation.triangle_methods.group import CannotRun, Group, Projection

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
    premium, by_exposure, needs_ratio = (
        group.volume(),
        not triangles.has("premium").any(),
        "cape_cod" not in method,
    )
    prior, stated = (
        "expected_loss_cost" if by_exposure else "expected_loss_ratio",
        group.context.settings.expected_loss_ratio,
    )
    ratio = or_nil(triangles.latest(prior), np.nan if by_exposure or stated is None else stated)
    if needs_ratio and np.isnan(ratio).all():
        raise CannotRun(f"there is no {prior}")
    expected = premium * ratio
    if method == "expected_loss_ratio":
        future = group.timed(expected - triangles.to_date)
    else:
        pattern = group.pattern(chain_ladder_of(measure))
        to_date, developed = pattern.to_date, 1 / pattern.to_ultimate
        developed[developed <= 0] = np.nan
        if method.endswith("benktander"):
            expected = expected_losses.bornhuetter_ferguson(to_date, developed, expected)
        elif not needs_ratio and by_exposure:  # premiums rise with prices, but miles and vehicles do not
            expected = expected_losses.cape_cod_on_counts(
                to_date, developed, premium, 12 // triangles.origin_months
            )
        elif not needs_ratio:
            expected = premium * expected_losses.cape_cod_loss_ratio(to_date, developed, premium)
        future = group.as_payments(measure, to_date, pattern.develop(expected * developed))
    lacking = np.all(np.isnan(premium), 1)
    no_ratio = ~lacking & (triangles.present & np.isnan(ratio)).any(1) & needs_ratio
    why_not = chain(
        group.declined(method, no_ratio, f"an origin has no {prior}"),
        group.declined(method, lacking, "an origin has no positive premium or exposure"),
    )
    return Projection(np.where((no_ratio | lacking)[:, None, None], np.nan, future), why_not)
