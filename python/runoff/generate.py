"""`make generate`: the files that are derived from the declarations of marts, settings and tables."""

from pathlib import Path

from runoff.assumptions import TABLES, AssumptionTable
from runoff.project import ROOT, marts
from runoff.settings import SETTINGS, STAGES, Number, Setting

_FROM_HERE_ON = "<!-- `make generate` writes the rest of this page. -->\n"


def derived_files() -> dict[Path, str]:
    """What each file should hold."""
    files = {ROOT / "macros" / "mart_names.sql": _mart_names()}
    for page, lines in (("marts", _marts()), ("settings", _settings()), ("tables", _tables())):
        path = ROOT / "docs" / f"{page}.md"
        introduction = path.read_text(encoding="utf-8").partition(_FROM_HERE_ON)[0]
        files[path] = introduction + _FROM_HERE_ON + "\n".join(lines) + "\n"
    return files


def _mart_names() -> str:
    names = "".join(f"        '{name}',\n" for name in marts())
    return (
        "{# `make generate` writes this from models/marts: dbt finds ref()s before it reads any YAML. #}\n"
        "{% macro mart_names() -%}\n"
        f"    {{{{ [\n{names}    ] | join(' ') }}}}\n"
        "{%- endmacro %}\n"
    )


def _table_heading(*headings: str) -> list[str]:
    return ["", f"| {' | '.join(headings)} |", "|---" * len(headings) + "|"]


def _marts() -> list[str]:
    lines = ["", " · ".join(f"[{name}](#{name})" for name in marts())]
    for mart in marts().values():
        lines += ["", f"## {mart.name}", "", mart.description, *_table_heading("Column", "Type", "Meaning")]
        for column in mart.columns:
            name = f"**{column.name}**" if column.name in mart.keys else column.name
            lines.append(f"| {name} | {column.data_type} | {column.description} |")
    return lines


def _settings() -> list[str]:
    lines = []
    for stage in STAGES:
        lines += ["", f"## {stage.title}", "", stage.help, *_table_heading("Setting", "Default", "Meaning")]
        for name, setting in SETTINGS.items():
            if setting.stage is stage:
                lines.append(f"| `{name}` | {_default(setting)} | {setting.help}{_range(setting)} |")
    return lines


def _range(setting: Setting) -> str:
    return f" It is {setting.parse.in_words()}." if isinstance(setting.parse, Number) else ""


def _default(setting: Setting) -> str:
    if setting.when_unset or setting.default in (None, [], {}):
        return setting.when_unset
    if isinstance(setting.default, bool):
        return str(setting.default).lower()
    return f"`{setting.default}`" if isinstance(setting.default, str) else f"{setting.default:g}"


def _tables() -> list[str]:
    roles = dict.fromkeys(table.role for table in TABLES.values())
    lines = _table_heading("Role", "Tables", "What that means")
    for role in roles:
        names = ", ".join(f"[{name}](#{name})" for name, table in TABLES.items() if table.role is role)
        lines.append(f"| {role.name} | {names} | {role.help} |")
    for name, table in TABLES.items():
        lines += [
            "",
            f"## {name}",
            "",
            f"{table.help} {_needs(table)}",
            *_table_heading("Column", "Holds", "Meaning"),
        ]
        for heading, column in table.columns.items():
            shown = f"**{heading}**" if heading in table.key else heading
            lines.append(f"| {shown} | {column.holds()} | {column.help} |")
    return lines


def _needs(table: AssumptionTable) -> str:
    required = "; ".join(" or ".join(f"`{name}`" for name in names) for names in table.required_choices)
    undated = "" if table.is_dated else " It has no `decided_at` or `until`."
    return f"Every row needs {required}.{undated}"


def main() -> None:
    for path, text in derived_files().items():
        if not path.exists() or path.read_text(encoding="utf-8") != text:
            path.write_text(text, encoding="utf-8", newline="\n")
    for name, table in TABLES.items():
        seed = ROOT / "seeds" / f"{name}.csv"
        if not seed.exists():  # one that is there may hold someone's judgement
            seed.write_bytes(table.empty_seed)


if __name__ == "__main__":
    main()
