"""The columns that Runoff adds to an input. Their brackets set them apart in messages and in mappings."""

# To a wide triangle, as it is made long:
ORIGIN = "(origin)"
ACROSS = "(development)"
AMOUNT = "(amount)"
NAMED = "(named)"  # what the titles call the amount, written as a column's name would be
SHEET = "(sheet)"
BOOK = "(book)"  # the sheet's name without its measure
TITLE = "(title)"  # the nearest title above the triangle
# By the queries that `runoff map` drafts:
TABLE_COLUMN = "(table)"
DATE_COLUMN = "(valuation date)"

ADDED_COLUMNS = (ORIGIN, ACROSS, AMOUNT, NAMED, SHEET, BOOK, TITLE, TABLE_COLUMN, DATE_COLUMN)
