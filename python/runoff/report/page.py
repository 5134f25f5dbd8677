"""report.html: the marts' figures, the page's code and plotly.js, in one offline file."""

import importlib.util
import json
import re
from pathlib import Path

import duckdb

from runoff.sql_text import identifier

_HERE = Path(__file__).parent


def _queries(part: str) -> dict[str, str]:
    _, *named = re.split(r"^-- name: (\S+)$", _read(_HERE / "queries.sql"), flags=re.MULTILINE)
    pairs = zip(named[::2], named[1::2], strict=True)
    return {name.split(".")[1]: sql for name, sql in pairs if name.startswith(part)}


def write_page(con: duckdb.DuckDBPyConnection, path: Path) -> None:
    summary, columns = {}, {}
    for name, query in _queries("summary").items():
        result = con.sql(f"select to_json(given) from ({query}) as given order by all")
        summary[name] = [json.loads(text) for (text,) in result.fetchall()]
    details: dict[str, dict[str, str]] = {row["segment"]: {} for row in summary["segments"]}
    for name, query in _queries("segment").items():
        columns[name] = con.sql(query).columns[1:]
        names = ", ".join(map(identifier, columns[name]))
        rows = f"to_json(list(json_array({names}) order by {names}))"
        for segment, text in con.sql(f"select segment, {rows} from ({query}) group by segment").fetchall():
            details.get(segment, {})[name] = text
    # A segment's figures are parsed only when it is shown, which keeps a large book quick.
    blocks = [_data("summary", json.dumps(summary | {"columns": columns}))] + [
        _data(f"segment-{i}", "{" + ",".join(f'"{name}":{text}' for name, text in own.items()) + "}")
        for i, own in enumerate(details.values())
    ]
    parts = {
        "style": _read(_HERE / "report.css"),
        "data": "\n".join(blocks),
        "plotly": _read(_plotly_js()),
        "script": "\n".join(
            _read(_HERE / f"{name}.js") for name in ("parts", "build_up", "segment", "summary")
        ),
    }
    page = re.sub(r"/\*(\w+)\*/", lambda found: parts[found[1]], _read(_HERE / "report.html"))
    path.write_text(page, encoding="utf-8")


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def _data(name: str, text: str) -> str:
    escaped = text.replace("<", "\\u003c")  # so that no name can close the element
    return f'<script type="application/json" id="{name}">{escaped}</script>'


def _plotly_js() -> Path:
    """Found without importing plotly, which is slow."""
    spec = importlib.util.find_spec("plotly")
    assert spec and spec.origin
    return Path(spec.origin).parent / "package_data" / "plotly.min.js"
