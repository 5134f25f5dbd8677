"""Building SQL: users' text inside it stays text, and long statements come from .sql files."""

from functools import cache
from pathlib import Path

import jinja2


def sql_file(module_file: str, name: str, /, **values: object) -> str:
    """Render the Jinja template `sql/<name>.sql` that lies beside a module. Pass the module's `__file__`.

    Values are inserted as they are, so give users' text through `literal` or `identifier`.
    """
    return _template(Path(module_file).parent / "sql" / f"{name}.sql").render(values)


@cache
def _template(path: Path) -> jinja2.Template:
    return jinja2.Template(path.read_text(encoding="utf-8"), undefined=jinja2.StrictUndefined)


def literal(value: object) -> str:
    return "'" + str(value).replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def file_literal(path: object) -> str:
    """DuckDB reads a file name as a pattern, so its wildcards are bracketed."""
    return literal("".join(f"[{c}]" if c in "[*?" else c for c in str(path)))
