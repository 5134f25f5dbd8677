"""How much of the selected reserve is ceded?"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np
import pandas as pd
import pyarrow as pa

from runoff.assumptions import Assumptions, Row
from runoff.errors import InputError
from runoff.findings import Finding
from runoff.methods import reinsurance
from runoff.methods.arrays import Floats, divide, or_nil
from runoff.methods.reinsurance import Programme, above_quota
from runoff.periods import last_day, month_of
from runoff.tables import Relation, as_frame, by_segment
from runoff.valuation.book import Applied, Output, Rows, check_applied, gather_outputs
from runoff.valuation.booking import treaties

COLUMNS = {
    "origins": "segment varchar, origin_month integer, ceded_paid double, ceded_case_reserve double, "
    "ceded_reserve double, net_paid double, net_case_reserve double, net_reserve double, "
    "ceded_above_cap double",
    "claims": "segment varchar, claim_id varchar, origin_month integer, gross_paid double, "
    "gross_case_reserve double, ceded_paid double, ceded_case_reserve double",
}
_FEW_CLAIMS = 10  # If fewer claims have reached the layers, a finding calls the layers' IBNR a guess.
_HALF_A_CENT = 0.005  # A claim that cedes less than this to the layers has not reached them.


def ceded(
    gross_origins: Relation, gross_claims: Relation, assumptions: Assumptions, calendars: pd.DataFrame
) -> pa.Table:
    """A row for each segment, with the tables in COLUMNS and the findings."""
    if calendars.empty:
        return by_segment(gather_outputs([], COLUMNS), [])
    valuation_month = calendars.valuation_month.max()
    rows = assumptions.in_force(last_day(valuation_month)).treaties
    if not rows:
        return by_segment(gather_outputs([], COLUMNS), [])
    if not calendars.has_accident_dates.all():
        raise InputError(f"{rows[0].location}: treaties go by accident date, which the input lacks.")
    layers = [row for row in rows if row["kind"] == "excess_of_loss"]
    if layers and not calendars.has_claims.all():
        raise InputError(
            f"{layers[0].location}: an excess of loss treaty needs claims, and the input is a triangle."
        )
    origins = as_frame(gross_origins.order("all"))
    claims = as_frame(gross_claims.order("all"))
    tables = gather_outputs(_outputs(origins, claims, rows, calendars), COLUMNS)

    # A treaty whose origins are yet to begin matches nothing, and that is not an error.
    begun = [
        row for row in rows if not row["first_origin"] or month_of(row["first_origin"]) <= valuation_month
    ]
    check_applied(tables["applied"], [("treaties", row) for row in begun], segments=list(calendars.segment))
    return by_segment(tables, [*calendars.segment, None])


def _outputs(
    all_origins: pd.DataFrame, all_claims: pd.DataFrame, rows: Sequence[Row], calendars: pd.DataFrame
) -> Iterator[Output]:
    if all_origins.empty:
        return
    yield from treaties.check(rows, all_origins.origin_month.min(), calendars.triangle_grain.max())
    for segment in sorted(set(calendars.segment) - set(all_origins.segment)):
        for row in rows:
            if row.covers(segment=segment):
                yield Applied(row, [segment])
        message = "With no selected reserve from paid, there is no net one."
        yield Finding("warning", "no_net_reserve", message, segment)

    claims_by_segment = dict(list(all_claims.groupby("segment")))
    for segment, origins in all_origins.groupby("segment"):
        claims = claims_by_segment.get(segment, all_claims[:0])
        origins_by_treaties = defaultdict(list)
        for origin in origins.origin_month:
            origins_by_treaties[treaties.in_force(rows, str(segment), origin)].append(origin)
        for treaty_rows, covered_origins in origins_by_treaties.items():
            for row in treaty_rows:
                yield Applied(row, [str(segment)])
            yield from _ceded_under(treaties.programme(treaty_rows), origins, claims, covered_origins)


def _ceded_under(
    programme: Programme, origins: pd.DataFrame, claims: pd.DataFrame, covered_origins: list[int]
) -> Iterator[Output]:
    """What one segment's `covered_origins` cede under one programme.

    The programme's experience is all the segment's claims, as if it had covered every origin. An amount
    in the layers is what is ceded beyond the quota, which is the share that every claim cedes.
    """
    quota = reinsurance.quota(programme)
    is_covered = origins.origin_month.isin(covered_origins)
    origin_of_claim = np.searchsorted(origins.origin_month, claims.origin_month)

    def by_origin(amounts: Floats) -> Floats:
        return np.bincount(origin_of_claim, amounts, len(origins)).astype(float)

    # These are by claim.
    layer_paid = above_quota(claims.paid.to_numpy(float), programme)
    layer_incurred = above_quota(claims.incurred.to_numpy(float), programme)
    layer_ultimate = above_quota(claims.ultimate.to_numpy(float), programme)
    with_paid_above_cap = claims.incurred + claims.paid_above_cap
    with_all_above_cap = with_paid_above_cap + claims.case_above_cap
    layer_with_paid = above_quota(with_paid_above_cap.to_numpy(float), programme)
    layer_case_above_cap = above_quota(with_all_above_cap.to_numpy(float), programme) - layer_with_paid

    # These are by origin. The layers cannot take more of the reserve than the quota leaves.
    layer_case_reserve = by_origin(layer_incurred - layer_paid)
    layer_revision = by_origin(layer_ultimate - layer_incurred)
    layer_ibnr = _layer_ibnr(programme, origins, claims, layer_case_reserve, layer_revision)
    after_quota = (1 - quota) * origins.reserve.to_numpy(float)
    layer_reserve = (layer_case_reserve + layer_ibnr).clip(
        np.minimum(after_quota, 0), np.maximum(after_quota, 0)
    )
    in_layers = {"paid": by_origin(layer_paid), "case_reserve": layer_case_reserve, "reserve": layer_reserve}
    origin_rows = origins[["segment", "origin_month"]].assign(
        ceded_above_cap=quota * origins.above_cap + by_origin(layer_case_above_cap),
        **{f"ceded_{name}": quota * origins[name] + amount for name, amount in in_layers.items()},
        **{f"net_{name}": (1 - quota) * origins[name] - amount for name, amount in in_layers.items()},
    )
    yield Rows("origins", pa.Table.from_pandas(origin_rows[is_covered], preserve_index=False))

    claim_rows = claims.assign(
        gross_paid=claims.paid,
        gross_case_reserve=claims.incurred - claims.paid,
        ceded_paid=quota * claims.paid + layer_paid,
        ceded_case_reserve=quota * (claims.incurred - claims.paid) + layer_incurred - layer_paid,
    )
    is_in_layers = np.abs(layer_paid) + np.abs(layer_incurred) >= _HALF_A_CENT
    claim_rows = claim_rows[claims.origin_month.isin(covered_origins) & is_in_layers]
    if len(claim_rows):
        yield Rows("claims", pa.Table.from_pandas(claim_rows, preserve_index=False))

    claim_count = int((layer_incurred >= _HALF_A_CENT).sum())
    has_layers = any(cover.retention is not None for cover in chain.from_iterable(programme))
    if has_layers and claim_count < _FEW_CLAIMS:
        ibnr = float((layer_reserve - layer_case_reserve)[is_covered].sum())
        message = (
            f"The layers have been reached by only {claim_count} of the claims, so their IBNR is a guess."
        )
        yield Finding("warning", "thin_layer", message, origins.segment.iloc[0], affected_amount=ibnr)


def _layer_ibnr(
    programme: Programme,
    origins: pd.DataFrame,
    claims: pd.DataFrame,
    layer_case_reserve: Floats,
    layer_revision: Floats,
) -> Floats:
    """`[origin]`: the IBNR that is ceded beyond the quota.

    `layer_case_reserve` and `layer_revision` are what the known claims hold in the layers, and will add.
    """

    def layer_share(amounts: Floats, total: float) -> Floats:
        return divide(above_quota(amounts, programme).sum(), total, 0.0)

    gross_reserve = origins.reserve.to_numpy(float)
    gross_case_reserve = origins.case_reserve.fillna(0).to_numpy(float)
    incurred = claims.incurred.to_numpy(float)
    total_incurred = origins.paid.sum() + gross_case_reserve.sum()
    if origins.transitional.isna().all():
        # There is no model of large claims, so the layers take the share that they have taken so far.
        return layer_share(incurred, total_incurred).clip(0, 1) * (gross_reserve - gross_case_reserve)

    # New cost is in the transitional reserve up to the threshold, and the loading is all that lies above it.
    threshold = float(or_nil(origins.threshold.max(), np.inf))
    ultimate = claims.ultimate.to_numpy(float)
    limited_incurred = total_incurred - (incurred - threshold).clip(0).sum()
    share_below = layer_share(np.minimum(ultimate, threshold), limited_incurred).clip(0, 1)
    share_above = 0.0
    if 0 < threshold < np.inf:
        share_above = reinsurance.share_of_excess(programme, ultimate, threshold)
    new_cost = origins.new_cost.to_numpy(float).clip(0)
    modelled_ibnr = layer_revision + share_below * new_cost + share_above * origins.loading.to_numpy(float)

    # Catastrophe claims and lifetime claims that are yet to come are ceded as the known claims of that kind.
    for kind, known in claims.groupby("valued_apart"):
        known_revision = (known.ultimate - known.incurred).groupby(known.origin_month).sum()
        to_come = origins[str(kind)] - origins.origin_month.map(known_revision).fillna(0)
        known_cost = known.ultimate.to_numpy(float)
        modelled_ibnr += layer_share(known_cost, known_cost.sum()) * to_come.to_numpy(float).clip(0)

    # The other methods' IBNR is ceded as the transitional reserve is, over the whole segment.
    weight = origins.weight.to_numpy(float)
    transitional = origins.transitional.to_numpy(float)
    other_ibnr = gross_reserve - weight * transitional - (1 - weight) * gross_case_reserve
    segment_share = divide((layer_case_reserve + modelled_ibnr).sum(), transitional.sum(), 0.0).clip(0, 1)
    ibnr: Floats = weight * modelled_ibnr + other_ibnr * segment_share
    return ibnr
