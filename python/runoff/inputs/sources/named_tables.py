"""Each file or sheet as a table that `query` can name, and the proof that its joins keep every row."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from runoff.engines import checked_query
from runoff.errors import InputError, did_you_mean, listing
from runoff.findings import Finding
from runoff.reading import Sheet, squash
from runoff.settings import Settings
from runoff.tables import Connection


def name_of(file: str, tab: str = "") -> str:
    return tab or Path(file.removesuffix(".gz")).stem


def table_of(sheet: Sheet) -> str:
    return name_of(sheet.name, sheet.tab)


def as_stated(sheet: Sheet, settings: Settings) -> tuple[str, str] | None:
    """The measure that `tables` gives a triangle; and its book: its name, less what all such share."""
    roles = {squash(name): role for name, role in settings.tables.items()}
    if (role := roles.get(squash(table_of(sheet)), "read")) == "read":
        return None
    alike = [set(re.split(r"[\W_]+", name)) for name, own in settings.tables.items() if own == role]
    own = [word for word in re.split(r"[\W_]+", table_of(sheet)) if word not in set.intersection(*alike)]
    return role.replace("_", " "), " ".join(own) or "all"


def wanted(source: str, names: Iterable[str], settings: Settings) -> set[str]:
    """Where the setting `tables` is given, it must have them all."""
    names, roles = set(names), {squash(name): role for name, role in settings.tables.items()}
    if roles and (new := sorted(name for name in names if squash(name) not in roles)):
        raise InputError(f"{source} has {listing(map(repr, new))}, which the setting tables does not.")
    for name in (name for name, role in settings.tables.items() if role != "ignore"):
        if squash(name) not in map(squash, names):
            raise InputError(
                f"{source} has no file or sheet '{name}', for the setting tables.{did_you_mean(name, names)}"
            )
    if not (kept := {name for name in names if roles.get(squash(name)) != "ignore"}):
        raise InputError(f"The setting tables ignores all of {source}.")
    return kept


def queried(
    con: Connection, settings: Settings, whole: Callable[[], str], tables: Mapping[str, Callable[[], str]]
) -> tuple[str, list[Finding]]:
    """`whole` and each of `tables` give a relation, and are called only if the query names them."""
    names, relations = {squash(name): name for name in tables}, dict[str, str]()

    def resolve(table: Any) -> str | None:
        name = "source" if table.name.lower() == "source" else names.get(squash(table.name))
        if name and not table.db and name not in relations:
            relations[name] = whole() if name == "source" else tables[name]()
        return None if table.db else relations.get(name or "")

    sql, findings = checked_query(str(settings.query), resolve, tables), list[Finding]()
    if unread := [] if "source" in relations else [name for name in tables if name not in relations]:
        cause = f"The query does not read {listing(map(repr, unread))}"
        raise InputError(f"{cause}. If that is meant, give it as ignore in the setting tables.")
    if settings.mapping or set(relations) != {"source"}:
        findings += check_joins(con, sql)
    return sql, findings


def check_joins(con: Connection, sql: str) -> Iterator[Finding]:
    """The largest table in each join must come through with each of its rows once."""
    import sqlglot  # slow to load, and few runs need it
    from sqlglot import exp

    for select in sqlglot.parse_one(sql, read="duckdb").find_all(exp.Select):
        joins = select.args.get("joins") or []
        if not any(join.args.get("on") or join.args.get("using") or join.method for join in joins):
            continue
        if any(join.kind in ("SEMI", "ANTI") for join in joins):  # which only filter, and say so
            continue
        bare, ctes = exp.select("1"), [own for scope in _scopes(select) for own in getattr(scope, "ctes", [])]
        bare.set("from_", select.args["from_"].copy())
        bare.set("joins", [join.copy() for join in joins])
        sides = [own.this for own in (bare.args["from_"], *bare.args["joins"])]
        sizes, figures = dict[str, str](), []
        for side in (side for side in sides if isinstance(side, exp.Table | exp.Subquery)):
            name, row = side.alias_or_name, f"_row_{len(sizes)}"
            sizes[name] = side.sql("duckdb")
            figures += [f"(select count(*) from {sizes[name]})", f"count({row})", f"count(distinct {row})"]
            numbered = sqlglot.parse_one(
                f"select *, row_number() over () as {row} from {sizes[name]}", read="duckdb"
            )
            side.replace(
                exp.Subquery(this=numbered, alias=exp.TableAlias(this=exp.to_identifier(name or row)))
            )
        named = f"with {', '.join(own.sql('duckdb') for own in ctes)} " if ctes else ""
        query = bare.select(*figures, append=False, dialect="duckdb").sql("duckdb")
        (counts,) = con.sql(named + query).fetchall()
        each = sorted(zip(counts[::3], counts[1::3], counts[2::3], sizes, strict=True), reverse=True)
        for place, (given, kept, different, name) in enumerate(each):
            if place == 0 and (kept > different or different < given):
                harm = f"loses {given - different:,} and adds {kept - different:,}"
                raise InputError(
                    f"The query's join {harm}, of the {given:,} rows of '{name}'. Each must match one "
                    "row of the other table. Look for a key that is missing or repeated there."
                )
            if different < given:
                message = f"{given - different:,} of the {given:,} rows of '{name}' join to nothing."
                yield Finding("warning", "rows_not_joined", message, affected_count=given - different)


def _scopes(node: Any) -> list[Any]:
    """From the outermost query inwards."""
    return [*_scopes(node.parent), node] if node else []
