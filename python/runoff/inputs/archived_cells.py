"""All that a valuation took from its input, as files from which the valuation can be worked out again."""

import json
from pathlib import Path

import pandas as pd

from runoff.inputs.triangles import TriangleInput
from runoff.sql_text import file_literal
from runoff.tables import Relation

READING = "runoff_reading.json"  # Given as the input, this file stands for its whole folder.


def keep(folder: Path, intake_json: str, triangles: TriangleInput | None, claim_summary: Relation) -> None:
    folder.mkdir()
    claim_summary.order("all").write_parquet(str(folder / "claim_summary.parquet"))
    triangle_layout = None
    if triangles:
        triangles.cells.to_parquet(folder / "triangle.parquet", index=False)
        triangle_layout = triangles.layout
    fields = json.loads(intake_json) | {"triangles": triangle_layout}
    (folder / READING).write_text(json.dumps(fields, indent=1), encoding="utf-8")


def load(folder: Path) -> tuple[str, TriangleInput | None, str]:
    """The JSON of the Intake, the input's triangles if it had any, and a SELECT of claim_summary."""
    intake_json = (folder / READING).read_text(encoding="utf-8")
    triangles = None
    if triangle_layout := json.loads(intake_json)["triangles"]:
        triangles = TriangleInput.from_layout(pd.read_parquet(folder / "triangle.parquet"), triangle_layout)
    path = file_literal(folder / "claim_summary.parquet")
    return intake_json, triangles, f"from read_parquet({path}, hive_partitioning = false)"
