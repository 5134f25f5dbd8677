"""The user's own models that are published beside the marts."""

from collections.abc import Collection, Iterable, Mapping
from functools import cache
from typing import Any

from runoff.errors import InputError
from runoff.project import TAG, Column, Mart, marts
from runoff.publish.freshness import Built
from runoff.tables import Connection


def tagged(con: Connection, models: Iterable[Any]) -> list[tuple[Mart, str]]:
    """Each with its relation. `models` is from the macro `publishing_facts`."""
    found = []
    for model in models:
        name = model["name"]
        if name.lower() in marts() or not name.isidentifier() or model["materialized"] == "ephemeral":
            raise InputError(
                f"The model {name} is tagged {TAG}, so it must be a table or a view, with a plain name "
                "that no mart of Runoff's has. Nothing was published."
            )
        if not model["is_awaited"]:
            raise InputError(
                f"The model {name} is tagged {TAG}, but this build need not make it before publishing, so "
                f"it may be stale. Nothing was published. Use `runoff run`, or select it and name it in "
                "the var publish_after."
            )
        described = con.sql(f"describe {model['relation']}").fetchall()
        columns = [Column(row[0], row[1].lower(), model["columns"].get(row[0], "")) for row in described]
        found.append((Mart(name, model["description"], columns, keys=[]), model["relation"]))
    return found


def check_fresh(
    facts: Mapping[str, Any], built: Mapping[str, Built], selected: Collection[str], first: Collection[str]
) -> None:
    """A tagged model, and each table between it and a mart, must have been built since that mart was.

    `selected` is what this call of dbt builds, and `first` what the call that it retries did.
    """
    theirs, calls = facts["theirs"], (built["invocation"].invocation_id, facts["invocation_id"])

    @cache
    def marts_behind(key: str) -> frozenset[str]:
        if key.startswith("model.runoff."):
            return frozenset({key.split(".")[2]} & set(built))
        return frozenset().union(*map(marts_behind, theirs[key]["parents"] if key in theirs else []))

    waiting = [model["key"] for model in facts["tagged"]]
    tags = set(waiting)
    for key in waiting:
        waiting += [
            own
            for own in theirs[key]["parents"]
            if own in theirs and marts_behind(own) and own not in waiting
        ]
        holds_rows = key in tags or theirs[key]["materialized"] not in ("view", "ephemeral")
        was_built = (
            facts["is_retry"]
            and key in first
            and all(built[own].invocation_id in calls for own in marts_behind(key))
        )
        if holds_rows and key not in selected and not was_built:
            raise InputError(
                f"The model {theirs[key]['name']} is published, or feeds one that is, but this build did not "
                "make it, so it may be stale. Nothing was published. Select it, and name the tagged model in "
                "the var publish_after."
            )
