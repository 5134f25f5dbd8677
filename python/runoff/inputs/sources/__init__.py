"""A local input as one DuckDB relation, under its own column names.

Read source (that relation), open_files (from files to it), text_table (sheets of text), plain_csv (the
quick way for large ones), wide_triangles (made long), run_dates (dates in titles and names), and
typed_columns (a column as dates, amounts or statuses).
"""

from runoff.inputs.sources import run_dates, wide_triangles
from runoff.inputs.sources.open_files import add_run_dates, open_source, typed_source
from runoff.inputs.sources.plain_csv import open_plain
from runoff.inputs.sources.source import PLACE, Source
from runoff.inputs.sources.typed_columns import GivenTypes, InspectedTypes, text_of
