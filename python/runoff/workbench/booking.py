"""The whole book from gross to booked, by the run's own models, with some segments valued again."""

from collections.abc import Sequence

import pyarrow as pa

from runoff.assumptions import TABLES, Assumptions
from runoff.inputs import files_table
from runoff.inputs.judgement import AssumptionFile
from runoff.project import Runner, model_files
from runoff.sql_text import literal, sql_file
from runoff.tables import Connection, load_rows
from runoff.valuation.book import SELECTED, TRANSITIONAL
from runoff.workbench.build_copy import BuildCopy
from runoff.workbench.live_models import booking_models, booking_parts

# These parts of the model `valuation` have rows for every method, but booking reads only two methods.
_PARTS_BY_METHOD = ("reserves", "cash_flows", "ranges")
_BOOKING_METHODS = (SELECTED, TRANSITIONAL["accident"])


def _valuation_for_booking() -> str:
    return sql_file(
        __file__,
        "valuation_for_booking",
        parts=booking_parts(),
        parts_by_method=_PARTS_BY_METHOD,
        methods=[literal(method) for method in _BOOKING_METHODS],
    )


def totals(con: Connection) -> dict[str, float]:
    """Each amount in booked_reserves, added up over the segments."""
    summed = con.sql("select coalesce(sum(columns(* exclude (segment))), 0) from booked_reserves")
    names = con.sql("from booked_reserves").columns[1:]
    return dict(zip(names, summed.fetchall()[0], strict=True))


def booked(build: BuildCopy, assumptions: Assumptions, changed: Sequence[pa.Table]) -> dict[str, float]:
    """The totals of booked_reserves. The `changed` rows of `valuation` replace the rows that were built."""
    build.con.execute(f"create table if not exists for_booking as {_valuation_for_booking()}")
    files = [AssumptionFile(name, name, None, getattr(assumptions, name), []) for name in TABLES]
    with build.con.cursor() as con:
        con.execute("create temp table valuation as from for_booking")
        for row in changed:
            con.execute("delete from valuation where segment = ?", row["segment"].to_pylist())
            load_rows(con, "insert into valuation", row)
        load_rows(con, "create temp table assumption_files as", files_table(files))
        runner = Runner(con, model_files().keys() - booking_models(), is_temporary=True)
        runner.ref("booked_reserves")
        return totals(con)
