"""One row per segment: what its treaties take of each origin, and of each claim that reaches a layer."""

from typing import Any

from runoff.graph import told_plainly
from runoff.inputs.staged import assumptions_in
from runoff.tables import as_frame, by_segment
from runoff.valuation.outputs import gathered
from runoff.valuation.reinsurance import COLUMNS, Gross, ceded


@told_plainly
def model(dbt: Any, session: Any) -> Any:
    dbt.config(materialized="runoff_table")
    origins, claims = dbt.ref("runoff", "gross_origins"), dbt.ref("runoff", "gross_claims")
    assumptions, calendars = (
        assumptions_in(dbt.ref("runoff", "assumption_files")),
        dbt.ref("runoff", "calendars"),
    )
    if not assumptions.treaties:
        return by_segment(gathered([], COLUMNS))
    gross = Gross(as_frame(origins.order("all")), as_frame(claims.order("all")))
    return by_segment(ceded(gross, assumptions.treaties, calendars.df()))
