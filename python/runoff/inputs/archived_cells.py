"""All that a valuation took from its input, as files that it can be worked out again from."""

import json
from pathlib import Path

import pandas as pd

from runoff.inputs.triangles import TriangleInput
from runoff.sql_text import file_literal
from runoff.tables import Relation

READING = "runoff_reading.json"  # as the input, it stands for the whole folder


def keep(folder: Path, reading: str, triangles: TriangleInput | None, claim_summary: Relation) -> None:
    folder.mkdir()
    claim_summary.order("all").write_parquet(str(folder / "claim_summary.parquet"))
    shape = None
    if triangles:
        triangles.cells.to_parquet(folder / "triangle.parquet", index=False)
        shape = triangles.layout
    (folder / READING).write_text(
        json.dumps(json.loads(reading) | {"triangles": shape}, indent=1), encoding="utf-8"
    )


def load(folder: Path) -> tuple[str, TriangleInput | None, str]:
    """How the input was read, its triangles if it had any, and a SELECT of claim_summary."""
    reading, triangles = (folder / READING).read_text(encoding="utf-8"), None
    if shape := json.loads(reading)["triangles"]:
        triangles = TriangleInput.laid_out(pd.read_parquet(folder / "triangle.parquet"), shape)
    path = file_literal(folder / "claim_summary.parquet")
    return reading, triangles, f"from read_parquet({path}, hive_partitioning = false)"
