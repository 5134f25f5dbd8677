"""Run as a script, under this Runoff or release bace25e: the seconds that the claim-level models take."""

import sys
import tempfile
import time
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from runoff.settings import Settings


def prepared(settings: Settings, folder: Path) -> tuple[Any, str]:
    """A connection that has read the input, and the models' SQL."""
    intake = import_module("runoff.inputs.intake")
    if find_spec("runoff.inputs.claim_sql"):  # the release
        con = intake.scratch_connection()
        import_module("runoff.run").Run.begin(con, settings, folder, folder / "spill", reuse=False)
        return con, import_module("runoff.inputs.claim_sql").compiled("claim_reduction", intake.SCRATCH)
    con = intake.local_connection()
    selects = intake.take_in(con, settings, import_module("runoff.assumptions").Assumptions(), False).selects
    con.execute("set preserve_insertion_order = false")
    return con, import_module("runoff.engines.claim_sql").compiled("claim_reduction", selects)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        con, models = prepared(Settings(input=sys.argv[1]), Path(folder))
        con.execute("set enable_progress_bar = false")
        began = time.perf_counter()
        con.execute(f"create table cells as {models}")
        print(time.perf_counter() - began)
