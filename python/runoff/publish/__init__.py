"""Publishing the marts: a DuckDB file, Parquet, and PostgreSQL."""

PUBLISHED = "reserves.duckdb"
