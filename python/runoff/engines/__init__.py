"""The claim-level SQL on Spark, PostgreSQL and other databases.

Read claim_sql (what the models are given), dialects (their SQL for another database), user_query (the
setting query, checked), and remote (the engines that run it).
"""

from runoff.engines import claim_sql
from runoff.engines.claim_sql import EXECUTED, PARSED
from runoff.engines.remote import open_engine, source_relation
from runoff.engines.user_query import checked_query
