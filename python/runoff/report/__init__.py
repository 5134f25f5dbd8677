"""The HTML report and the workbook, from the marts alone.

Read page, then workbook. workings, with its two helpers, lays formulas out on a grid.
"""

from runoff.report import page
from runoff.report.page import details_of, marts_in, marts_read_by, queries, summary_of, write_page
from runoff.report.workbook import write_workbook
