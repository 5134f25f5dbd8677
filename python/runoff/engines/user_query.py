"""A user's own SELECT over the source, checked to be one query that only reads."""

from collections.abc import Callable, Iterable
from typing import Any

from runoff.errors import InputError, listing

_DIALECT = "duckdb"  # for every engine: the query is translated with the models around it
_ACTS = tuple("nextval setval setseed getenv set_config write_log dblink pg_ lo_ reflect java_method".split())


def checked_query(text: str, resolve: Callable[[Any], str | None], names: Iterable[str] = ()) -> str:
    """The query, with each table replaced by the relation that `resolve` gives for it."""
    import sqlglot  # slow to load, and few runs need it
    from sqlglot import exp

    writes = (exp.DML, exp.DDL, exp.Into, exp.Lock, exp.Command, exp.Drop, exp.NextValueFor)
    try:
        statements = [s for s in sqlglot.parse(text, read=_DIALECT) if s]
    except sqlglot.errors.SqlglotError as error:
        raise InputError(f"Setting 'query' is not valid SQL: {str(error).splitlines()[0]}") from None
    query = statements[0] if len(statements) == 1 else None
    if not isinstance(query, exp.Query) or query.find(*writes):
        raise InputError("Setting 'query' must be one SELECT that only reads.")
    for function in query.find_all(exp.Anonymous):
        if function.name.lower().startswith(_ACTS):
            raise InputError(f"Setting 'query' calls {function.name}, which does more than read.")
    own = {cte.alias.lower() for cte in query.find_all(exp.CTE)}
    for table in list(query.find_all(exp.Table)):
        plain = isinstance(table.this, exp.Identifier)
        if plain and not table.db and table.name.lower() in own and table.name.isidentifier():
            continue
        relation = resolve(table) if plain else None
        if relation is None:
            raise InputError(
                f"Setting 'query' reads {table.sql(_DIALECT)}. It may read only the input, "
                f"which it calls source, or its tables{': ' * bool(names)}{listing(map(repr, names), 20)}."
            )
        inner = sqlglot.parse_one(f"select * from {relation}", read=_DIALECT)
        alias = table.args.get("alias") or exp.TableAlias(this=table.this)
        table.replace(exp.Subquery(this=inner, alias=alias, joins=table.args.get("joins")))
    return f"({query.sql(_DIALECT, comments=False)})"
