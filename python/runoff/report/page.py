"""report.html: the marts' figures, the page's code and plotly.js, in one offline file."""

import importlib.util
import json
import re
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from runoff.assumptions import tables_where
from runoff.project import Mart, marts
from runoff.sql_text import identifier, literal, sql_file
from runoff.tables import Connection

HERE = Path(__file__).parent
# These draw the tables and charts, in the report and in the workbench.
SHARED_SCRIPTS = [
    HERE / f"{name}.js" for name in ("parts", "notices", "build_up", "events", "review", "booking", "segment")
]
_SERIES_TABLES = tables_where(lambda table: table.is_series)


@cache
def queries(part: str) -> dict[str, str]:
    """The queries of the `summary`, or of each `segment`, by name."""
    text = sql_file(__file__, "queries", series_tables=", ".join(map(literal, _SERIES_TABLES)))
    by_name = dict(re.findall(rf"^-- name: {part}\.(\w+)$(.*?);$", text, re.MULTILINE | re.DOTALL))
    if part == "segment":
        for mart in titled_marts():
            by_name[f"mart_{mart.name}"] = f"select segment, * exclude (segment) from {mart.name}"
    return by_name


def titled_marts() -> list[Mart]:
    """The marts that are shown as plain tables."""
    return [mart for mart in marts().values() if mart.title]


def marts_in(query: str) -> set[str]:
    return set(re.findall(r"(?:from|join) (\w+)", query)) & set(marts())


def marts_read_by(part: str) -> set[str]:
    return marts_in(" ".join(queries(part).values()))


def summary_of(con: Connection) -> dict[str, Any]:
    """The book's figures, and the column names of each `segment` query."""
    summary: dict[str, Any] = {}
    for name, query in queries("summary").items():
        result = con.sql(f"select to_json(each_row) from ({query}) as each_row order by all")
        summary[name] = [json.loads(text) for (text,) in result.fetchall()]
    summary["columns"] = {name: con.sql(query).columns[1:] for name, query in queries("segment").items()}
    summary["series_tables"] = _SERIES_TABLES
    summary["titled_marts"] = [
        {"query": f"mart_{mart.name}", "title": mart.title, "is_live": mart.is_live}
        for mart in titled_marts()
    ]
    return summary


def details_of(con: Connection, columns: Mapping[str, list[str]], only: str | None = None) -> dict[str, str]:
    """Each segment's figures as JSON. `only` names a single segment to give.

    `columns` has the column names of each query that is wanted, as `summary_of` gives them.
    """
    details: dict[str, list[str]] = {}
    where = "" if only is None else f"where segment = {literal(only)}"
    for name, column_names in columns.items():
        names = ", ".join(map(identifier, column_names))
        rows = f"to_json(list(json_array({names}) order by {names}))"
        query = f"select segment, {rows} from ({queries('segment')[name]}) {where} group by segment"
        for segment, text in con.execute(query).fetchall():
            details.setdefault(segment, []).append(f'"{name}":{text}')
    return {segment: "{" + ",".join(parts) + "}" for segment, parts in details.items()}


def write_page(con: Connection, path: Path) -> None:
    summary = summary_of(con)
    details = details_of(con, summary["columns"])
    # A segment's figures are parsed only when it is shown, which keeps a large book quick.
    data = {"summary": json.dumps(summary)}
    for i, row in enumerate(summary["segments"]):
        data[f"segment-{i}"] = details.get(row["segment"], "{}")
    page = assembled(
        _read(HERE / "report.html"),
        [HERE / "report.css"],
        data,
        [*SHARED_SCRIPTS, HERE / "paper.js", HERE / "summary.js"],
    )
    with path.open("w", encoding="utf-8") as file:
        file.writelines(page)


def assembled(
    template: str, styles: list[Path], data: Mapping[str, str], scripts: list[Path]
) -> Iterator[str]:
    """The template with each marker, such as /*style*/, filled in.

    The text comes in pieces, as a large book's page would take gigabytes to join.
    """
    texts_by_marker = {
        "style": map(_read, styles),
        "data": (_data_element(name, text) for name, text in data.items()),
        "plotly": map(_read, [_plotly_js()]),
        "script": map(_read, scripts),
    }
    for i, piece in enumerate(re.split(r"/\*(\w+)\*/", template)):
        is_marker = i % 2 == 1  # the split alternates between the template's text and a marker's name
        if is_marker:
            for text in texts_by_marker[piece]:
                yield f"{text}\n"
        else:
            yield piece


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def _data_element(name: str, text: str) -> str:
    escaped = text.replace("<", "\\u003c")  # so that no name can close the element
    return f'<script type="application/json" id="{name}">{escaped}</script>'


def _plotly_js() -> Path:
    """The file is found without importing plotly, which is slow to import."""
    spec = importlib.util.find_spec("plotly")
    assert spec and spec.origin
    return Path(spec.origin).parent / "package_data" / "plotly.min.js"
