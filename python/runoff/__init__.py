"""Runoff: claims reserving as a dbt project on DuckDB.

A run goes through reading, inputs, the SQL in models/, valuation and publish. Each folder says the order to
read it in, and is imported through its __init__.py. docs/three-claims.md follows the same road with figures.
"""

__version__ = "0.4.0"
