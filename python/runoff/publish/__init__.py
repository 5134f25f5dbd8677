"""Publishing the marts to a DuckDB file, Parquet and PostgreSQL, and archiving a final valuation.

Read files, then staging, history and postgres. freshness, dry_runs and tagged_models say what may be
published. archive, signature and differences deal with final valuations.
"""

from runoff.publish import archive, differences, dry_runs, files, freshness, history, tagged_models
from runoff.publish.history import PUBLISHED
