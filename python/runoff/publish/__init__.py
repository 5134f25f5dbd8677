"""Publishing the marts: a DuckDB file, Parquet, and PostgreSQL; and keeping a final valuation.

Read files, then staging, history and postgres. freshness and dry_runs say what may be published.
Then kept, signature and differences.
"""

from runoff.publish import archive, differences, dry_runs, files, freshness, history, own_models
from runoff.publish.history import PUBLISHED
