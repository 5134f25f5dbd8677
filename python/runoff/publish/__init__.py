"""Publishing the marts: a DuckDB file, Parquet, and PostgreSQL; and keeping a final valuation.

Read files, then staging, history and postgres. freshness and trials say what may be published.
Then kept, signature and differences.
"""

from runoff.publish import differences, files, freshness, history, kept, own_models, trials
from runoff.publish.catalog import marts
from runoff.publish.history import PUBLISHED
