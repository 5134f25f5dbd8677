"""The expected loss ratio, Bornhuetter-Ferguson, Benktander and Cape Cod, on premium or exposure."""

from itertools import chain

import numpy as np

from runoff.methods import expected_losses
from runoff.methods.arrays import Flags, Floats, divide, or_nil
from runoff.valuation.book import chain_ladder_of
from runoff.valuation.triangle_methods.group import CannotRun, Group, Projection
from runoff.valuation.triangle_methods.method import Method, Prior
from runoff.valuation.triangle_methods.on_level import on_level_factors, trend_factors


def project(group: Group, method: Method) -> Projection:
    triangles = group.triangles
    prior = method.prior
    premium = group.volume()
    needs_ratio = not (prior and prior.is_cape_cod)
    ratio_name = "expected_loss_ratio" if triangles.has("premium").any() else "expected_loss_cost"
    ratio = expected_ratios(group, ratio_name)
    if needs_ratio and np.isnan(ratio).all():
        raise CannotRun(f"there is no {ratio_name}")
    expected = premium * ratio
    if prior is None:  # the expected ultimate stands, whatever has emerged
        future = group.timed(expected - triangles.to_date)
    else:
        pattern = group.pattern(chain_ladder_of(method.measure))
        to_date = pattern.to_date
        developed = 1 / pattern.to_ultimate
        developed[developed <= 0] = np.nan
        if prior.is_cape_cod:
            expected = _cape_cod(group, to_date, developed, premium, prior.follows_drift)
        for _ in range(prior.passes - 1):
            expected = expected_losses.bornhuetter_ferguson(to_date, developed, expected)
        future = group.as_payments(method.measure, to_date, pattern.develop(expected * developed))

    lacks_premium = np.all(np.isnan(premium), 1)
    lacks_ratio = np.zeros(len(lacks_premium), bool)
    if needs_ratio:
        lacks_ratio = ~lacks_premium & (triangles.present & np.isnan(ratio)).any(1)
    findings = chain(
        group.declined(method.name, lacks_ratio, f"an origin has no {ratio_name}"),
        group.declined(method.name, lacks_premium, "an origin has no positive premium or exposure"),
    )
    return Projection(np.where((lacks_ratio | lacks_premium)[:, None, None], np.nan, future), findings)


def expected_ratios(group: Group, name: str) -> Floats:
    """[segment, origin]: the expected loss ratio or loss cost that is given for each origin.

    The setting expected_loss_ratio fills the gaps. It is the latest origin's ratio, and is carried back to
    earlier origins by the on-level and trend factors.
    """
    stated = group.context.settings.expected_loss_ratio
    if stated is None or name != "expected_loss_ratio":
        return group.triangles.latest(name)
    on_level, trend = group.once(on_level_and_trend)
    return or_nil(group.triangles.latest(name), stated * on_level / trend)


def on_level_and_trend(group: Group) -> tuple[Floats, Floats]:
    return on_level_factors(group.triangles, group.context), trend_factors(group.triangles, group.context)


def _cape_cod(
    group: Group, to_date: Floats, developed: Floats, premium: Floats, is_generalised: bool
) -> Floats:
    """[segment, origin]: the expected ultimate, at the loss ratio that the triangle itself shows."""
    triangles = group.triangles
    per_year = 12 // triangles.origin_months
    has_stated_trend = group.context.settings.loss_trend is not None
    on_level, trend = group.once(on_level_and_trend)
    premium = premium * on_level
    if is_generalised:
        if not has_stated_trend:
            slope, _ = expected_losses.drift(to_date, developed, premium, per_year)
            trend = np.exp(slope[:, None] * np.arange(premium.shape[1])[::-1])
        decay = expected_losses.DECAY ** (1 / per_year)
        return expected_losses.generalised_cape_cod(to_date, developed, premium, trend, decay)
    if not has_stated_trend and not triangles.has("premium").any():
        # Premiums rise with prices, but miles and vehicles do not.
        return expected_losses.cape_cod_on_counts(to_date, developed, premium, per_year)
    return expected_losses.generalised_cape_cod(to_date, developed, premium, trend)


def loss_ratio_drift(group: Group, measure: str) -> tuple[Floats, Flags]:
    """[segment]: the yearly drift in the loss ratio that no setting allows for, and whether it is clear."""
    triangles = group.triangles
    has_loss_ratio = (triangles.has("premium") & triangles.has(measure)).any()
    if not has_loss_ratio or group.context.settings.loss_trend is not None:
        return np.zeros(len(triangles.segments)), np.zeros(len(triangles.segments), bool)
    per_year = 12 // triangles.origin_months
    pattern = group.pattern(chain_ladder_of(measure))
    on_level, _ = group.once(on_level_and_trend)
    premium = group.volume() * on_level
    developed = divide(1, pattern.to_ultimate)
    slope, is_clear = expected_losses.drift(pattern.to_date, developed, premium, per_year)
    return np.expm1(slope * per_year), is_clear


_BORNHUETTER_FERGUSON = Prior("premium", is_cape_cod=False, default_rank=1)
_BENKTANDER = Prior("premium", is_cape_cod=False, passes=2)
_GENERALISED_CAPE_COD = Prior("premium", is_cape_cod=True, follows_drift=True, default_rank=2)
_CAPE_COD = Prior("premium", is_cape_cod=True, default_rank=3)
METHODS = [
    Method("expected_loss_ratio", project),
    Method("bornhuetter_ferguson", project, "paid", _BORNHUETTER_FERGUSON),
    Method("benktander", project, "paid", _BENKTANDER),
    Method("cape_cod", project, "paid", _CAPE_COD),
    Method("generalised_cape_cod", project, "paid", _GENERALISED_CAPE_COD),
    Method("incurred_bornhuetter_ferguson", project, "incurred", _BORNHUETTER_FERGUSON),
    Method("incurred_benktander", project, "incurred", _BENKTANDER),
    Method("incurred_cape_cod", project, "incurred", _CAPE_COD),
    Method("incurred_generalised_cape_cod", project, "incurred", _GENERALISED_CAPE_COD),
]
