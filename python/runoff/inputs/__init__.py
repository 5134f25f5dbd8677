"""Reading files and databases into canonical rows."""
