"""The HTML report and the workbook, from the marts alone.

Read page, with its queries in sql/queries.sql. Then read workbook_sheets for what the workbook holds, and
workbook and sheet_rows for how it is written. workings lays formulas out on a grid, with the help of
chain_ladder_workings and volume_workings.
"""

from runoff.report import page
from runoff.report.page import details_of, marts_in, marts_read_by, queries, summary_of, write_page
from runoff.report.workbook import write_workbook
