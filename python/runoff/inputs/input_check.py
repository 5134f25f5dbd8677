"""Reading an input outside dbt, to show what it comes to."""

import tempfile
from pathlib import Path

from runoff.assumptions import Assumptions
from runoff.inputs.intake import local_connection, read_input, reading
from runoff.inputs.intake_result import REDUCED, Intake
from runoff.inputs.summary import Summary
from runoff.project import as_one_query, limit_memory
from runoff.settings import Settings


def read_once(settings: Settings, assumptions: Assumptions) -> tuple[Intake, Summary]:
    with tempfile.TemporaryDirectory() as folder, local_connection() as con:
        limit_memory(con, settings, Path(folder) / "spill")
        intake = read_input(con, settings, assumptions, reuse=False)
        with reading(intake.name):
            if intake.has_claim_rows:
                con.execute(f"insert into {REDUCED} {as_one_query('claim_reduction', intake.selects)}")
        rows = con.table(REDUCED).to_arrow_table()
    # The summary is read later, and the claims need not be held until then.
    return intake, Summary(local_connection().from_arrow(rows))
