"""The HTML report and the workbook, from the marts alone."""
