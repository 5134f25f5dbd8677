"""Connecting to PostgreSQL without letting the connection string reach a log."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from runoff.errors import InputError, RunError


@contextmanager
def connect(variable: str, reading: bool = False) -> Iterator[Any]:
    """One transaction on the server that the environment variable names."""
    if not os.environ.get(variable):
        raise InputError(f"Set the environment variable {variable} to a PostgreSQL connection string.")
    try:
        import psycopg
    except ImportError:
        raise InputError("PostgreSQL needs Runoff's postgres extra, which is not installed.") from None
    try:
        parts = psycopg.conninfo.conninfo_to_dict(os.environ[variable])
    except psycopg.Error:
        # libpq quotes the part that it cannot parse, which may be the password.
        raise InputError(f"{variable} is not a PostgreSQL connection string.") from None
    if "@" in str(parts.get("host", "")) or not str(parts.get("port", "1")).replace(",", "").isdigit():
        raise InputError(f"{variable} is malformed. Percent-encode any @, / or : in the password.")
    try:
        options: dict[str, Any] = {"connect_timeout": 20} | parts
        # A pooler such as PgBouncer may give each transaction a server that never saw a prepared statement.
        with psycopg.connect(**options, prepare_threshold=None) as connection:
            yield connection
    except psycopg.Error as error:
        message = " ".join(str(error).split("\nLINE")[0].split())
        if parts.get("password"):
            message = message.replace(str(parts["password"]), "***")
        mistake = reading and isinstance(error, psycopg.ProgrammingError | psycopg.DataError)
        raise (InputError if mistake else RunError)(f"PostgreSQL ({variable}): {message}") from None
