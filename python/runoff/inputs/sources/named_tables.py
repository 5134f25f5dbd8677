"""Each file or sheet as a table that the settings `tables` and `query` can name."""

import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from runoff.engines import checked_query
from runoff.errors import InputError, did_you_mean, listing
from runoff.findings import Finding
from runoff.inputs.sources.join_check import check_joins
from runoff.reading import Sheet, squash
from runoff.settings import Settings
from runoff.tables import Connection


def name_of(file: str, tab: str = "") -> str:
    return tab or Path(file.removesuffix(".gz")).stem


def table_of(sheet: Sheet) -> str:
    return name_of(sheet.name, sheet.tab)


def _roles(settings: Settings) -> dict[str, str]:
    """The setting `tables`, by squashed name."""
    return {squash(name): role for name, role in settings.tables.items()}


def _name_words(name: str) -> list[str]:
    return re.split(r"[\W_]+", name)


def stated_measure_and_book(sheet: Sheet, settings: Settings) -> tuple[str, str] | None:
    """The measure that the setting `tables` gives to a triangle, if any, and the triangle's book.

    The book is the table's name, less the words that all tables of that measure share. If `Motor Zahlungen`
    and `Fire Zahlungen` are both paid, their books are `Motor` and `Fire`.
    """
    table = table_of(sheet)
    role = _roles(settings).get(squash(table), "read")
    if role == "read":
        return None
    tables_in_role = [name for name in settings.tables if settings.tables[name] == role]
    shared_words = set.intersection(*(set(_name_words(name)) for name in tables_in_role))
    book = " ".join(word for word in _name_words(table) if word not in shared_words)
    return role.replace("_", " "), book or "all"


def tables_to_read(source: str, names: Iterable[str], settings: Settings) -> set[str]:
    """The tables that are not ignored. If the setting `tables` is given, it must list every table."""
    names = set(names)
    roles = _roles(settings)
    unlisted = sorted(name for name in names if squash(name) not in roles)
    if roles and unlisted:
        raise InputError(f"{source} has {listing(map(repr, unlisted))}, which the setting tables does not.")
    squashed_names = set(map(squash, names))
    for name, role in settings.tables.items():
        if role != "ignore" and squash(name) not in squashed_names:
            raise InputError(
                f"{source} has no file or sheet '{name}', for the setting tables.{did_you_mean(name, names)}"
            )
    to_read = {name for name in names if roles.get(squash(name)) != "ignore"}
    if not to_read:
        raise InputError(f"The setting tables ignores all of {source}.")
    return to_read


def query_over_tables(
    con: Connection,
    settings: Settings,
    load_source: Callable[[], str],
    table_loaders: Mapping[str, Callable[[], str]],
) -> tuple[str, list[Finding]]:
    """The setting `query` as a relation, with any warnings about its joins.

    Each loader returns a relation, and is called only if the query names its table. `load_source` is for the
    table `source`, which is the whole input.
    """
    table_names = {squash(name): name for name in table_loaders}
    relations: dict[str, str] = {}

    def resolve(table: Any) -> str | None:
        name = "source" if table.name.lower() == "source" else table_names.get(squash(table.name))
        if not name or table.db:
            return None
        if name not in relations:
            relations[name] = load_source() if name == "source" else table_loaders[name]()
        return relations[name]

    sql = checked_query(str(settings.query), resolve, table_loaders)
    unread = [name for name in table_loaders if name not in relations]
    if unread and "source" not in relations:
        cause = f"The query does not read {listing(map(repr, unread))}"
        raise InputError(f"{cause}. If that is meant, give it as ignore in the setting tables.")
    if settings.mapping or set(relations) != {"source"}:
        return sql, list(check_joins(con, sql))
    return sql, []
