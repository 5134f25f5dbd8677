"""Users' text inside SQL stays text."""


def literal(value: object) -> str:
    return "'" + str(value).replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def file_literal(path: object) -> str:
    """DuckDB reads a file name as a pattern, so its wildcards are bracketed."""
    return literal("".join(f"[{c}]" if c in "[*?" else c for c in str(path)))
