"""Files and workbooks as a grid of text, and the dates and numbers in it. Nothing here knows of insurance."""
