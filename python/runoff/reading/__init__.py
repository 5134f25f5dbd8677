"""Files and workbooks as a grid of text, and the dates and numbers in it. Nothing here knows of insurance.

Read files (which files an input names), archives (zips), text_files and workbooks (the rows of a file),
headers (the column names), sheets (the table under the header), and then values and dates (what a cell says).
"""

from runoff.reading.dates import (
    PLACEHOLDERS,
    full_year,
    is_date,
    is_month_without_day,
    is_placeholder,
    parse_dates,
)
from runoff.reading.files import InputFiles, check_unchanged, file_kind, find_files, folder_values, sha256
from runoff.reading.headers import squash, words
from runoff.reading.sheets import TOTAL, Sheet, open_sheets, sheet_of
from runoff.reading.text_files import SheetRow, TextFile, is_gzipped
from runoff.reading.values import (
    BLANKS,
    LARGEST,
    LIMIT,
    MULTIPLES,
    AmountOverLimit,
    BadValue,
    Numbers,
    has_side,
    is_number,
    parse_numbers,
)
from runoff.reading.workbooks import DAYS_TO_1904, UNSAVED, cell_text, from_1904
