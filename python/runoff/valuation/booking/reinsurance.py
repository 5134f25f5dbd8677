"""How much of the selected reserve is ceded?"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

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
from runoff.valuation.book import Applied, Output, Rows, check_applied, gathered
from runoff.valuation.booking import treaties

COLUMNS = {
    "origins": "segment varchar, origin_month integer, ceded_paid double, ceded_case_reserve double, "
    "ceded_reserve double, net_paid double, net_case_reserve double, net_reserve double, "
    "ceded_above_cap double",
    "claims": "segment varchar, claim_id varchar, origin_month integer, gross_paid double, "
    "gross_case_reserve double, ceded_paid double, ceded_case_reserve double",
}
_FEW_CLAIMS = 10  # in the layers, below which their IBNR is called a guess


def ceded(
    gross_origins: Relation, gross_claims: Relation, assumptions: Assumptions, calendars: pd.DataFrame
) -> pa.Table:
    if calendars.empty or not (
        rows := assumptions.in_force(last_day(calendars.valuation_month.max())).treaties
    ):
        return by_segment(gathered([], COLUMNS), [])
    if not calendars.has_accident_dates.all():
        raise InputError(f"{rows[0].location}: treaties go by accident date, which the input lacks.")
    for row in (row for row in rows if row["kind"] == "excess_of_loss" and not calendars.has_claims.all()):
        raise InputError(
            f"{row.location}: an excess of loss treaty needs claims, and the input is a triangle."
        )
    # A treaty for origins yet to begin is no slip.
    begun = [
        row
        for row in rows
        if not row["first_origin"] or month_of(row["first_origin"]) <= calendars.valuation_month.max()
    ]
    origins, claims = as_frame(gross_origins.order("all")), as_frame(gross_claims.order("all"))
    tables = gathered(_outputs(origins, claims, rows, calendars), COLUMNS)
    check_applied(tables["applied"], [("treaties", row) for row in begun], segments=list(calendars.segment))
    return by_segment(tables, [*calendars.segment, None])


def _outputs(
    every_origin: pd.DataFrame, every_claim: pd.DataFrame, rows: Sequence[Row], calendars: pd.DataFrame
) -> Iterator[Output]:
    if every_origin.empty:
        return
    yield from treaties.check(rows, every_origin.origin_month.min(), calendars.triangle_grain.max())
    for segment in sorted(set(calendars.segment) - set(every_origin.segment)):
        yield from (Applied(row, [segment]) for row in rows if row.covers(segment=segment))
        yield Finding(
            "warning", "no_net_reserve", "With no selected reserve from paid, there is no net one.", segment
        )
    own_claims = dict(list(every_claim.groupby("segment")))
    for segment, origins in every_origin.groupby("segment"):
        claims, covered = own_claims.get(segment, every_claim[:0]), defaultdict(list)
        for origin in origins.origin_month:
            covered[treaties.in_force(rows, str(segment), origin)].append(origin)
        for own, months in covered.items():
            yield from (Applied(row, [str(segment)]) for row in own)
            yield from _under(treaties.programme(own), origins, claims, months)


def _under(
    programme: Programme, origins: pd.DataFrame, claims: pd.DataFrame, months: list[int]
) -> Iterator[Output]:
    """For the origins `months`. All the segment's claims, put through the programme, are its experience."""
    quota, at = reinsurance.quota(programme), np.searchsorted(origins.origin_month, claims.origin_month)
    paid, incurred, ultimate = (
        above_quota(claims[name].to_numpy(float), programme) for name in ("paid", "incurred", "ultimate")
    )

    def by_origin(amounts: Floats) -> Floats:
        return np.bincount(at, amounts, len(origins)).astype(float)

    reserve, case = origins.reserve.to_numpy(float), by_origin(incurred - paid)
    most = (1 - quota) * reserve
    ibnr = _layers_ibnr(programme, origins, claims, case, by_origin(ultimate - incurred))
    beyond = {
        "paid": by_origin(paid),
        "case_reserve": case,
        "reserve": (case + ibnr).clip(np.minimum(most, 0), np.maximum(most, 0)),
    }
    capped = claims.incurred + claims.paid_above_cap
    layers_above_cap = np.diff(
        above_quota(np.array([capped, capped + claims.case_above_cap], float), programme), axis=0
    )
    found = origins[["segment", "origin_month"]].assign(
        ceded_above_cap=quota * origins.above_cap + by_origin(layers_above_cap[0]),
        **{f"ceded_{name}": quota * origins[name] + amount for name, amount in beyond.items()},
        **{f"net_{name}": (1 - quota) * origins[name] - amount for name, amount in beyond.items()},
    )
    yield Rows("origins", pa.Table.from_pandas(found[found.origin_month.isin(months)], preserve_index=False))

    single = claims.assign(
        gross_paid=claims.paid,
        gross_case_reserve=claims.incurred - claims.paid,
        ceded_paid=quota * claims.paid + paid,
        ceded_case_reserve=quota * (claims.incurred - claims.paid) + incurred - paid,
    )[claims.origin_month.isin(months) & (np.abs(paid) + np.abs(incurred) >= 0.005)]
    if len(single):
        yield Rows("claims", pa.Table.from_pandas(single, preserve_index=False))
    reached = int((incurred >= 0.005).sum())
    if reached < _FEW_CLAIMS and any(cover.retention is not None for stage in programme for cover in stage):
        stake = float((beyond["reserve"] - case)[origins.origin_month.isin(months)].sum())
        message = f"The layers have been reached by only {reached} of the claims, so their IBNR is a guess."
        yield Finding("warning", "thin_layer", message, origins.segment.iloc[0], affected_amount=stake)


def _layers_ibnr(
    programme: Programme, origins: pd.DataFrame, claims: pd.DataFrame, case: Floats, revision: Floats
) -> Floats:
    """[origin]: ceded beyond the quota. `case` and `revision` are what the known claims put in the layers."""
    gross_case = origins.case_reserve.fillna(0).to_numpy(float)
    incurred = claims.incurred.to_numpy(float)
    total = origins.paid.sum() + gross_case.sum()
    if origins.transitional.isna().all():  # there is no model of large claims, so the past's share goes on
        share = divide(above_quota(incurred, programme).sum(), total, 0.0).clip(0, 1)
        return share * (origins.reserve.to_numpy(float) - gross_case)

    # New cost is in the transitional reserve up to the threshold, and the loading is all that lies above it.
    threshold, ultimate = float(or_nil(origins.threshold.max(), np.inf)), claims.ultimate.to_numpy(float)
    limited = total - (incurred - threshold).clip(0).sum()
    below = divide(above_quota(np.minimum(ultimate, threshold), programme).sum(), limited, 0.0).clip(0, 1)
    above = reinsurance.share_of_excess(programme, ultimate, threshold) if 0 < threshold < np.inf else 0.0
    modelled = (
        revision + below * origins.new_cost.to_numpy(float).clip(0) + above * origins.loading.to_numpy(float)
    )
    for kind, own in claims.groupby("valued_apart"):  # those yet to come are ceded as the known ones are
        revised = (own.ultimate - own.incurred).groupby(own.origin_month).sum()
        to_come = origins[str(kind)] - origins.origin_month.map(revised).fillna(0)
        cost = own.ultimate.to_numpy(float)
        modelled += divide(above_quota(cost, programme).sum(), cost.sum(), 0.0) * to_come.to_numpy(
            float
        ).clip(0)

    # The other methods' IBNR is ceded as the transitional reserve is, over the whole segment.
    weight, transitional = (origins[name].to_numpy(float) for name in ("weight", "transitional"))
    others = origins.reserve.to_numpy(float) - weight * transitional - (1 - weight) * gross_case
    found: Floats = weight * modelled + others * divide(
        (case + modelled).sum(), transitional.sum(), 0.0
    ).clip(0, 1)
    return found
