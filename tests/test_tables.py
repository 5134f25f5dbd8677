"""The nested table that a Python model gives to dbt."""

import pyarrow as pa

from runoff.tables import by_segment, part_of


def test_a_part_with_no_rows_keeps_its_columns():
    """The lowest pyarrow that Runoff allows is the one that this tries, in tests/test_lowest_versions.py."""
    none = pa.table({"segment": pa.array([], pa.string()), "paid": pa.array([], pa.float64())})
    nested = by_segment({"payments": none}, ["motor", "home"])
    no_chunks = pa.Table.from_batches([], nested.schema)
    assert part_of(nested, "payments") == part_of(no_chunks, "payments") == none
