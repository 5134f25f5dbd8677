"""Files and workbooks as a grid of text, and the dates and numbers in it. Nothing here knows of insurance."""

from runoff.reading.dates import (
    DAYS_TO_1904,
    PLACEHOLDERS,
    from_1904,
    is_bare_month,
    is_date,
    is_placeholder,
    parse_dates,
)
from runoff.reading.files import (
    InputFiles,
    check_unchanged,
    file_kind,
    find_files,
    folder_values,
    sha256,
    unpacked,
)
from runoff.reading.sheets import TOTAL, Sheet, open_sheets, sheet_of
from runoff.reading.text_files import Row, TextFile, is_gzipped
from runoff.reading.values import (
    BLANKS,
    LARGEST,
    LIMIT,
    BadValue,
    Numbers,
    has_currency,
    has_side,
    is_number,
    parse_numbers,
    squash,
    words,
)
from runoff.reading.workbooks import UNSAVED
