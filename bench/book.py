"""The benchmark's simulated book: ten segments, 120 months, and a row for each month that a claim is open."""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from runoff.simulate import Dials, as_frame, monthly_rows

SEGMENTS = 10
MONTHS = 120
CLAIMS_PER_MILLION_ROWS = 60_000
DATES = ("accident_date", "report_date", "valuation_date")
ROW_GROUP_SIZE = 122_880  # as DuckDB writes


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
                segment=f"L{number}",
                seed=number,
                settlement_months=10 + 2.2 * (number % SEGMENTS),
                estimate_bias=-0.2,
                reopening=0.02,
            ),
            dense=True,
            until=MONTHS,
        )
        for number in range(segments)
    ]
    unfinished = path.with_suffix(".part")
    writer = None
    for month_of_each_segment in zip(*books, strict=True):
        rows = as_frame(month_of_each_segment).astype(dict.fromkeys(DATES, "date32[pyarrow]"))
        table = pa.Table.from_pandas(rows, preserve_index=False)
        if writer is None:
            writer = pq.ParquetWriter(unfinished, table.schema)
        writer.write_table(table, row_group_size=ROW_GROUP_SIZE)
    if writer:
        writer.close()
    return unfinished.rename(path)
