"""Publishing the marts: a DuckDB file, Parquet, and PostgreSQL.

Read files, then staging, history and postgres. freshness is the rule that must pass first.
"""

from runoff.publish import files, freshness, history, own_models
from runoff.publish.catalog import marts
from runoff.publish.history import PUBLISHED
