"""The claim-level SQL on Spark, PostgreSQL and other databases."""
