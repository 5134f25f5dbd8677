"""Limits on size. They are well above real use, and stop a mistyped input before it fills memory."""

import gc

from runoff.errors import OverLimit
from runoff.periods import first_day

YEARS = 100
SEGMENTS = 10_000
LARGE_CLAIMS = 1_000  # claims that are listed individually, in one segment and year
DUCKDB_SHARE = 0.65  # of memory_limit. The rest is for Python, and for memory that DuckDB does not count.
COLUMNS = 2_000
LINE = 1_000_000  # characters in one line of a text file
CELLS = 25_000_000  # segments x origins x delays


def check_span(source: str, first_month: int, last_month: int, what: str) -> None:
    if last_month - first_month > YEARS * 12:
        raise OverLimit(
            f"{source}: {what} run from {first_day(first_month):%Y-%m} to "
            f"{first_day(last_month):%Y-%m}, more than the limit of {YEARS} years. "
            "Look for a mistyped year."
        )


def check_columns(source: str, columns: int) -> None:
    if columns > COLUMNS:
        raise OverLimit(f"{source}: {columns:,} columns is more than the limit of {COLUMNS:,}.")


def check_segments(source: str, segments: int) -> None:
    if segments > SEGMENTS:
        raise OverLimit(
            f"{source}: more than the limit of {SEGMENTS:,} segments. If the segment column "
            "holds something like a claim number, set columns.segment to the right one."
        )


def check_cells(source: str, segments: int, origins: int, delays: int) -> None:
    if segments * origins * delays > CELLS:
        raise OverLimit(
            f"{source}: {segments:,} segments by {origins:,} origins by {delays:,} delays is more "
            f"than the limit of {CELLS:,} cells. Look for a mistyped year or a wrong segment "
            "column, or set a coarser grain."
        )


def reduce_garbage_collection() -> None:
    """Make garbage collection rare, for a process that will start dbt.

    dbt's imports and its parse make many objects and free few, so collecting would waste time.
    """
    gc.set_threshold(1_000_000, 50, 100)
