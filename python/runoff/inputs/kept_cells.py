"""All that a valuation took from its input, as files that it can be worked out again from."""

import json
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from runoff.inputs.triangles import Spacing, TriangleInput
from runoff.sql_text import file_literal
from runoff.tables import Relation

READING = "runoff_reading.json"  # as the input, it stands for the whole folder


def keep(folder: Path, reading: str, triangles: TriangleInput | None, claim_summary: Relation) -> None:
    folder.mkdir()
    claim_summary.order("all").write_parquet(str(folder / "claim_summary.parquet"))
    shape = None
    if triangles:
        triangles.cells.to_parquet(folder / "triangle.parquet", index=False)
        spacings = {segment: asdict(spacing) for segment, spacing in triangles.spacings.items()}
        shape = {"origin_months": triangles.origin_months, "spacings": spacings}
    (folder / READING).write_text(
        json.dumps(json.loads(reading) | {"triangles": shape}, indent=1), encoding="utf-8"
    )


def load(folder: Path) -> tuple[str, TriangleInput | None, str]:
    """How the input was read, its triangles if it had any, and a SELECT of claim_summary."""
    reading, triangles = (folder / READING).read_text(encoding="utf-8"), None
    if shape := json.loads(reading)["triangles"]:
        spacings = {segment: Spacing(**spacing) for segment, spacing in shape["spacings"].items()}
        triangles = TriangleInput(
            pd.read_parquet(folder / "triangle.parquet"), shape["origin_months"], spacings
        )
    path = file_literal(folder / "claim_summary.parquet")
    return reading, triangles, f"from read_parquet({path}, hive_partitioning = false)"
