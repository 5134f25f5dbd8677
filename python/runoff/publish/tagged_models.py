"""The user's models that are tagged to be published beside the marts."""

from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cache
from typing import Any

from runoff.errors import InputError
from runoff.project import TAG, Column, Mart, marts
from runoff.publish.freshness import BuiltModel
from runoff.tables import Connection


def tagged(con: Connection, models: Iterable[Any]) -> list[tuple[Mart, str]]:
    """Each tagged model as a Mart, with its relation. `models` is from the macro `publishing_facts`."""
    relations = []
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
        columns = [
            Column(column_name, data_type.lower(), model["columns"].get(column_name, ""))
            for column_name, data_type, *_ in con.sql(f"describe {model['relation']}").fetchall()
        ]
        relations.append(
            (Mart(name, model["description"], columns, keys=[], is_tagged_model=True), model["relation"])
        )
    return relations


def check_fresh(
    facts: Mapping[str, Any],
    built: Mapping[str, BuiltModel],
    selected: Collection[str],
    first_selected: Collection[str],
) -> None:
    """A tagged model, and each table between it and a mart, must have been built since that mart was.

    `selected` has the unique ids of the models that this call of dbt builds. For `dbt retry`,
    `first_selected` has the ids that the original call selected.
    """
    user_models = facts["theirs"]
    runoff_models = {f"model.runoff.{name}": name for name in built}
    original_and_retry = (built["invocation"].invocation_id, facts["invocation_id"])

    @cache
    def upstream_marts(model_id: str) -> frozenset[str]:
        """The models of Runoff's that a model reads, directly or through the user's other models."""
        if model_id in runoff_models:
            return frozenset([runoff_models[model_id]])
        names: set[str] = set()
        if model_id in user_models:
            for parent_id in user_models[model_id]["parents"]:
                names |= upstream_marts(parent_id)
        return frozenset(names)

    tagged_ids = [model["key"] for model in facts["tagged"]]
    for model_id in _with_models_between(tagged_ids, user_models, upstream_marts):
        model = user_models[model_id]
        holds_rows = model_id in tagged_ids or model["materialized"] not in ("view", "ephemeral")
        was_built_before_retry = (
            facts["is_retry"]
            and model_id in first_selected
            and all(built[mart].invocation_id in original_and_retry for mart in upstream_marts(model_id))
        )
        if holds_rows and model_id not in selected and not was_built_before_retry:
            raise InputError(
                f"The model {model['name']} is published, or feeds one that is, but this build did not "
                "make it, so it may be stale. Nothing was published. Select it, and name the tagged model in "
                "the var publish_after."
            )


def _with_models_between(
    tagged_ids: list[str], user_models: Mapping[str, Any], upstream_marts: Callable[[str], frozenset[str]]
) -> list[str]:
    """The tagged models, followed by each of the user's models that lies between them and a mart."""
    model_ids = list(tagged_ids)
    for model_id in model_ids:  # the list grows, so each added parent is visited in turn
        for parent_id in user_models[model_id]["parents"]:
            if parent_id in user_models and upstream_marts(parent_id) and parent_id not in model_ids:
                model_ids.append(parent_id)
    return model_ids
