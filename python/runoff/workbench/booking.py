"""The whole book from gross to booked, by the run's own models, with some segments valued again."""

from collections.abc import Sequence

import pyarrow as pa

from runoff.assumptions import TABLES, Assumptions
from runoff.inputs import files_table
from runoff.inputs.judgement import AssumptionFile
from runoff.project import Runner, model_files
from runoff.tables import Connection, load_rows
from runoff.valuation.book import SELECTED, TRANSITIONAL
from runoff.workbench.build_copy import BuildCopy
from runoff.workbench.live_models import booking_models, booking_parts

_BY_METHOD = ("reserves", "cash_flows", "ranges")


def _slimmed_valuation() -> str:
    """The parts that booking reads, less the many methods that it does not."""
    methods = f"('{SELECTED}', '{TRANSITIONAL['accident']}')"
    columns = [
        f"list_filter({part}, lambda item: item.method in {methods}) as {part}"
        if part in _BY_METHOD
        else part
        for part in booking_parts()
    ]
    return f"select segment, {', '.join(columns)} from valuation"


def totals(con: Connection) -> dict[str, float]:
    summed = con.sql("select coalesce(sum(columns(* exclude (segment))), 0) from booked_reserves")
    names = con.sql("from booked_reserves").columns[1:]
    return dict(zip(names, summed.fetchall()[0], strict=True))


def booked(build: BuildCopy, assumptions: Assumptions, changed: Sequence[pa.Table]) -> dict[str, float]:
    """The totals of booked_reserves. `changed` are rows of `valuation`, in place of those that were built."""
    build.con.execute(f"create table if not exists for_booking as {_slimmed_valuation()}")
    files = [AssumptionFile(name, name, None, getattr(assumptions, name), []) for name in TABLES]
    with build.con.cursor() as con:
        con.execute("create temp table valuation as from for_booking")
        for row in changed:
            con.execute("delete from valuation where segment = ?", row["segment"].to_pylist())
            load_rows(con, "insert into valuation", row)
        load_rows(con, "create temp table assumption_files as", files_table(files))
        Runner(con, model_files().keys() - booking_models(), is_temporary=True).ref("booked_reserves")
        return totals(con)
