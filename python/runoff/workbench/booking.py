"""The whole book from gross to booked, by the run's own models, with some segments valued again."""

from collections.abc import Sequence

import pyarrow as pa

from runoff.assumptions import TABLES, Assumptions
from runoff.inputs import files_table
from runoff.inputs.judgement import AssumptionFile
from runoff.tables import Connection, as_frame, load_rows, rows_of
from runoff.valuation.booking import ceded, total_range
from runoff.workbench.draft import Draft, in_place_of_built

# The parts of the model `valuation` that booking reads, less the many methods that it does not.
PARTS = (
    "segment reserves cash_flows ranges choices build_up selection_weights large_claims large_loading "
    "cohort_reserves volumes"
).split()
_SLIMMED = ", ".join(
    f"list_filter({name}, lambda own: own.method in ('selected', 'transitional_state_with_ibnr')) as {name}"
    if name in ("reserves", "cash_flows", "ranges")
    else name
    for name in PARTS
)


def totals(con: Connection) -> dict[str, float]:
    summed = con.sql("select coalesce(sum(columns(* exclude (segment))), 0) from booked_reserves")
    names = con.sql("from booked_reserves").columns[1:]
    return dict(zip(names, summed.fetchall()[0], strict=True))


def booked(draft: Draft, assumptions: Assumptions, changed: Sequence[pa.Table]) -> dict[str, float]:
    """The totals of booked_reserves. `changed` are rows of `valuation`, in place of those that were built."""
    draft.con.execute(f"create table if not exists for_booking as select {_SLIMMED} from valuation")
    files = [AssumptionFile(name, name, None, getattr(assumptions, name), []) for name in TABLES]
    with draft.con.cursor() as con:
        con.execute("create temp table valuation as from for_booking")
        for row in changed:
            con.execute("delete from valuation where segment = ?", row["segment"].to_pylist())
            load_rows(con, "insert into valuation", row)
        load_rows(con, "create temp table assumption_files as", files_table(files))
        con.execute(in_place_of_built("assumptions", "reserves", "cash_flows", "reserve_summary", "choices"))

        calendars = as_frame(con.table("calendars"))
        if assumptions.treaties:
            con.execute(in_place_of_built("gross_origins", "gross_claims"))
            net = ceded(con.sql("from gross_origins"), con.sql("from gross_claims"), assumptions, calendars)
            load_rows(con, "create temp table reinsurance as", net)
        ranges = as_frame(rows_of(con.sql("from valuation"), "ranges"))
        load_rows(
            con,
            "create temp table total_range as",
            total_range(ranges, calendars, assumptions, draft.settings),
        )
        con.execute(in_place_of_built("booked_origins", "booked_reserves"))
        return totals(con)
