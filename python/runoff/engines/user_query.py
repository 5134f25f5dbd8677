"""Checking that the setting `query` is one SELECT that only reads the input."""

from collections.abc import Callable, Iterable
from typing import Any

from runoff.errors import InputError, listing

_DIALECT = "duckdb"  # on every engine, because the query is translated with the models around it
# A function whose name starts with any of these does more than read.
_UNSAFE_FUNCTION_PREFIXES = tuple(
    "nextval setval setseed getenv set_config write_log dblink pg_ lo_ reflect java_method".split()
)
_MAX_TABLES_LISTED = 20


def checked_query(
    text: str, resolve: Callable[[Any], str | None], names: Iterable[str] = (), setting: str = "query"
) -> str:
    """Return the query, with each table replaced by the relation that `resolve` gives for that table.

    `resolve` returns None for a table that the query may not read. The error then lists `names`.
    """
    import sqlglot  # slow to load, and few runs need it
    from sqlglot import exp

    writes = (exp.DML, exp.DDL, exp.Into, exp.Lock, exp.Command, exp.Drop, exp.NextValueFor)
    try:
        statements = [statement for statement in sqlglot.parse(text, read=_DIALECT) if statement]
    except sqlglot.errors.SqlglotError as error:
        raise InputError(f"Setting '{setting}' is not valid SQL: {str(error).splitlines()[0]}") from None
    query = statements[0] if len(statements) == 1 else None
    if not isinstance(query, exp.Query) or query.find(*writes):
        raise InputError(f"Setting '{setting}' must be one SELECT that only reads.")
    for function in query.find_all(exp.Anonymous):
        if function.name.lower().startswith(_UNSAFE_FUNCTION_PREFIXES):
            raise InputError(f"Setting '{setting}' calls {function.name}, which does more than read.")

    cte_names = {cte.alias.lower() for cte in query.find_all(exp.CTE)}
    for table in list(query.find_all(exp.Table)):
        is_named = isinstance(table.this, exp.Identifier)  # and is not a function, such as read_csv
        is_cte = is_named and not table.db and table.name.lower() in cte_names and table.name.isidentifier()
        if is_cte:
            continue
        relation = resolve(table) if is_named else None
        if relation is None:
            raise _unknown_table_error(table.sql(_DIALECT), names, setting)
        select = sqlglot.parse_one(f"select * from {relation}", read=_DIALECT)
        alias = table.args.get("alias") or exp.TableAlias(this=table.this)
        table.replace(exp.Subquery(this=select, alias=alias, joins=table.args.get("joins")))
    return f"({query.sql(_DIALECT, comments=False)})"


def _unknown_table_error(table: str, names: Iterable[str], setting: str) -> InputError:
    message = (
        f"Setting '{setting}' reads {table}. It may read only the input, which it calls source, or its tables"
    )
    if names:
        message += f": {listing(map(repr, names), _MAX_TABLES_LISTED)}"
    return InputError(f"{message}.")
