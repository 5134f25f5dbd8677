"""The benchmark's simulated book: ten segments, 120 months, a row a month while open."""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from runoff.simulate import Dials, as_frame, monthly_rows

SEGMENTS = 10
CLAIMS_PER_MILLION_ROWS = 60_000
DATES = ("accident_date", "report_date", "valuation_date")


def make_book(million_rows: int, folder: Path, segments: int = SEGMENTS) -> Path:
    """Write the book as Parquet in valuation order, unless it is already there."""
    path = folder / f"book_{million_rows}m_{segments}.parquet"
    if path.exists():
        return path
    folder.mkdir(parents=True, exist_ok=True)
    claims = million_rows * CLAIMS_PER_MILLION_ROWS // segments
    books = [
        monthly_rows(
            Dials(
                claims=claims,
                segment=f"L{s}",
                seed=s,
                settlement_months=10 + 2.2 * (s % SEGMENTS),
                estimate_bias=-0.2,
                reopening=0.02,
            ),
            dense=True,
            until=120,
        )
        for s in range(segments)
    ]
    partial, writer = path.with_suffix(".part"), None
    for month in zip(*books, strict=True):
        rows = as_frame(month).astype(dict.fromkeys(DATES, "date32[pyarrow]"))
        table = pa.Table.from_pandas(rows, preserve_index=False)
        writer = writer or pq.ParquetWriter(partial, table.schema)
        writer.write_table(table, row_group_size=122_880)
    if writer:
        writer.close()
    return partial.rename(path)
