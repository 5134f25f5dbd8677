"""One row per assumption table: what the SQL models need to know of its declaration."""

from typing import Any

import pyarrow as pa

from runoff.assumptions import TABLES


def model(dbt: Any, session: Any) -> Any:
    dbt.config(materialized="runoff_table")
    return pa.Table.from_pylist(
        [
            {
                "assumption": name,
                "key_columns": list(table.key),
                "value_columns": table.value_columns,
                "has_ages": "from_age" in table.columns,
                "is_by_triangle_delay": table.is_by_triangle_delay,
                "is_selection": table.role.is_selection,
                "is_in_judgement_changes": table.role.is_in_judgement_changes,
            }
            for name, table in TABLES.items()
        ]
    )
