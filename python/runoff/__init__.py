"""Runoff: claims reserving as a dbt project on DuckDB."""

__version__ = "0.2.0"
