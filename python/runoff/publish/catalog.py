"""The marts and their columns, as models/marts/marts.yml describes them."""

from dataclasses import dataclass, replace
from functools import cache

import yaml

from runoff.project import ROOT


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
    keys: list[str]
    is_large: bool = False

    def as_built(self, described: list[tuple[str, str]]) -> "Mart":
        """With a column that only this input has, such as one of report_by, as a further key."""
        known = {column.name: column for column in self.columns}
        columns = [
            known.get(name) or Column(name, kind.lower(), "A column of the input.")
            for name, kind in described
        ]
        return replace(
            self, columns=columns, keys=[*self.keys, *(name for name, _ in described if name not in known)]
        )


@cache
def marts() -> dict[str, Mart]:
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    models = yaml.load((ROOT / "models" / "marts" / "marts.yml").read_bytes(), loader)["models"]
    return {
        model["name"]: Mart(
            model["name"],
            model["description"],
            [Column(**column) for column in model["columns"]],
            model["config"]["meta"]["keys"],
            model["config"]["meta"].get("is_large", False),
        )
        for model in models
    }


def reference() -> str:
    """docs/marts.md"""
    lines = [
        "# Marts",
        "",
        "All are long tables in the schema `marts`, with no total rows and never NaN or infinity. "
        "Keys are in bold.",
        "",
        " · ".join(f"[{name}](#{name})" for name in marts()),
    ]
    for mart in marts().values():
        lines += [
            "",
            f"## {mart.name}",
            "",
            mart.description,
            "",
            "| Column | Type | Meaning |",
            "|---|---|---|",
        ]
        for column in mart.columns:
            name = f"**{column.name}**" if column.name in mart.keys else column.name
            lines.append(f"| {name} | {column.data_type} | {column.description} |")
    return "\n".join(lines)
