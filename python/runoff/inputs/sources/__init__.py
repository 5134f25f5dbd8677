"""A local input as one DuckDB relation, under the input's column names.

Read source (that relation), open_files (from files to a Source), text_table (sheets of text), plain_csv (the
quick way for large CSV files), named_tables (the settings `tables` and `query`), join_check (that a query's
joins keep every row), wide_layout (where the triangles are on a sheet), wide_triangles (those triangles made
long), statutory (the regulators' layouts), run_dates (dates in titles and names), typed_columns (a column as
dates, amounts or statuses), and left_out (the setting `where`).
"""

from runoff.inputs.sources import left_out, named_tables, run_dates, statutory, wide_triangles
from runoff.inputs.sources.added_columns import ADDED_COLUMNS, DATE_COLUMN, TABLE_COLUMN
from runoff.inputs.sources.open_files import add_run_dates, open_source, sheets_in, typed_source
from runoff.inputs.sources.plain_csv import open_plain
from runoff.inputs.sources.source import LOCATION_COLUMNS, Source
from runoff.inputs.sources.typed_columns import STATUSES, DeclaredTypes, InspectedTypes, text_of
