"""The user's own models that are published beside the marts."""

from collections.abc import Iterable
from typing import Any

from runoff.errors import Refusal
from runoff.project import TAG
from runoff.publish.catalog import Column, Mart, marts
from runoff.tables import Connection


def tagged(con: Connection, models: Iterable[Any]) -> list[tuple[Mart, str]]:
    """Each with its relation. `models` is from the macro `publishing_facts`."""
    found = []
    for model in models:
        name = model["name"]
        if name.lower() in marts() or not name.isidentifier() or model["materialized"] == "ephemeral":
            raise Refusal(
                f"The model {name} is tagged {TAG}, so it must be a table or a view, with a plain name "
                "that no mart of Runoff's has. Nothing was published."
            )
        if not model["is_awaited"]:
            raise Refusal(
                f"The model {name} is tagged {TAG}, but this build need not make it before publishing, so "
                f"it may be stale. Nothing was published. Use `runoff run`, or select it and name it in "
                "the var publish_after."
            )
        described = con.sql(f"describe {model['relation']}").fetchall()
        columns = [Column(row[0], row[1].lower(), model["columns"].get(row[0], "")) for row in described]
        found.append((Mart(name, model["description"], columns, keys=[]), model["relation"]))
    return found
