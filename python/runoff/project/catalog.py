"""The marts, as the YAML in models/marts declares them. Every list of marts is derived from this."""

from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any

import yaml

from runoff.errors import RunError, did_you_mean
from runoff.project.folders import ROOT


@dataclass(frozen=True)
class Column:
    name: str
    data_type: str
    description: str


@dataclass(frozen=True)
class Mart:
    name: str
    description: str
    columns: list[Column]
    # These come from the mart's `meta`.
    keys: list[str]  # one row has each set of values; it is published in this order
    title: str = ""  # the report, the workbench and the workbook show it as a plain table, under this title
    is_live: bool = False  # the workbench makes it again after each change, and does not wait for a build
    is_verified: bool = True  # `runoff verify` compares its figures; not those of words, or of one run alone
    is_history: bool = False  # its rows are carried from each published file to the next
    is_large: bool = False  # it is written a few segments at a time
    has_input_columns: bool = False  # besides those declared, such as the columns of report_by
    # Not from `meta`: it is a user's model that is published beside the marts.
    is_tagged_model: bool = False

    def as_built(self, described: list[tuple[str, str]]) -> "Mart":
        """With these names and types. A column that only this input has becomes a further key."""
        declared = {column.name: column for column in self.columns}
        columns = [
            declared.get(name) or Column(name, data_type.lower(), "A column of the input.")
            for name, data_type in described
        ]
        more_keys = [name for name, _ in described if name not in declared]
        return replace(self, columns=columns, keys=[*self.keys, *more_keys])


_META = [
    field.name
    for field in fields(Mart)
    if field.name not in ("name", "description", "columns", "is_tagged_model")
]


@cache
def marts() -> dict[str, Mart]:
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    declared = {}
    for path in sorted(ROOT.glob("models/marts/*.yml")):
        for model in yaml.load(path.read_bytes(), loader)["models"]:
            declared[model["name"]] = _mart(model, f"{path}: the mart {model['name']}")
    return declared


def _mart(model: dict[str, Any], location: str) -> Mart:
    """A column may have whatever else dbt allows, such as data_tests."""
    try:
        columns = [
            Column(column["name"], column["data_type"], column["description"]) for column in model["columns"]
        ]
        description, meta = model["description"], model["config"]["meta"]
        keys = meta["keys"]
    except KeyError as missing:
        raise RunError(f"{location}, or one of its columns, has no {missing}.") from None
    unknown = [name for name in meta if name not in _META]
    if unknown:
        raise RunError(f"{location} has '{unknown[0]}' in its meta.{did_you_mean(unknown[0], _META)}")
    names = [column.name for column in columns]
    if not isinstance(keys, list) or not set(keys) <= set(names):
        raise RunError(f"{location} has the keys {keys}. They must be a list of its columns.")
    if meta.get("title") and "segment" not in names:
        raise RunError(f"{location} has a title, so it needs a column segment.")
    return Mart(model["name"], description, columns, **meta)
