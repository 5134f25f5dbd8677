"""Connecting to PostgreSQL without letting the connection string reach a log."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from runoff.errors import InputError, RunError

_CONNECT_TIMEOUT_SECONDS = 20


@contextmanager
def connect(variable: str, reading: bool = False) -> Iterator[Any]:
    """Open one transaction on the server that the environment variable names.

    If `reading` is true, the tables and the query are the user's, so a fault in them is an input error.
    """
    if not os.environ.get(variable):
        raise InputError(f"Set the environment variable {variable} to a PostgreSQL connection string.")
    try:
        import psycopg
    except ImportError:
        raise InputError("PostgreSQL needs Runoff's postgres extra, which is not installed.") from None
    try:
        parameters = psycopg.conninfo.conninfo_to_dict(os.environ[variable])
    except psycopg.Error:
        # libpq quotes the part that it cannot parse, which may be the password.
        raise InputError(f"{variable} is not a PostgreSQL connection string.") from None
    host = str(parameters.get("host", ""))
    ports = str(parameters.get("port", "1"))
    if "@" in host or not ports.replace(",", "").isdigit():
        raise InputError(f"{variable} is malformed. Percent-encode any @, / or : in the password.")
    try:
        options: dict[str, Any] = {"connect_timeout": _CONNECT_TIMEOUT_SECONDS} | parameters
        # A pooler such as PgBouncer may give each transaction a server that never saw a prepared statement.
        with psycopg.connect(**options, prepare_threshold=None) as connection:
            yield connection
    except psycopg.Error as error:
        without_sql_excerpt = str(error).split("\nLINE")[0]
        message = " ".join(without_sql_excerpt.split())
        if parameters.get("password"):
            message = message.replace(str(parameters["password"]), "***")
        message = f"PostgreSQL ({variable}): {message}"
        if reading and isinstance(error, psycopg.ProgrammingError | psycopg.DataError):
            raise InputError(message) from None
        raise RunError(message) from None
