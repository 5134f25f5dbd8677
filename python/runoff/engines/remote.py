"""Engines that run the claim-level SQL where the data lives."""

import os
import re
import sys
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyarrow as pa

from runoff.engines.user_query import checked_query
from runoff.errors import InputError, RunError
from runoff.postgres import connect
from runoff.settings import Settings
from runoff.sql_text import identifier

SOURCE_URL = "RUNOFF_SOURCE_URL"
_ROWS = "runoff_given_rows"


class Engine(ABC):
    dialect: str

    @abstractmethod
    def fetch(self, sql: str) -> pa.Table:
        """Run a query written in the engine's own dialect."""

    def keep(self, model: str, sql: str) -> str | None:
        """A SELECT of the result, kept for reuse; or None if the engine does that unasked."""
        return None


class _Postgres(Engine):
    dialect = "postgres"

    def __init__(self, connection: Any, zone: str) -> None:
        self.connection = connection
        # One read-only snapshot, so that the first look and the cells see the same rows.
        connection.execute("set transaction isolation level repeatable read, read only")
        connection.execute("set local jit = off")
        connection.execute("select set_config('timezone', %s, true)", [zone])

    def fetch(self, sql: str) -> pa.Table:
        cursor = self.connection.execute(sql)
        names, rows = [column.name for column in cursor.description], cursor.fetchall()
        return pa.table([_column([row[i] for row in rows]) for i in range(len(names))], names=names)


def _column(values: list[Any]) -> pa.Array:
    """A type that Arrow lacks comes as text."""
    try:
        return pa.array(values)
    except (pa.ArrowException, TypeError):
        return pa.array([None if value is None else str(value) for value in values])


class _Spark(Engine):
    dialect = "spark"

    def __init__(self, session: Any) -> None:
        self.session = session

    def fetch(self, sql: str) -> pa.Table:
        return self.session.sql(sql).toArrow()

    def keep(self, model: str, sql: str) -> str:
        # Spark would otherwise sort the claims again for every mention of them.
        self.session.sql(sql).localCheckpoint().createOrReplaceTempView(f"runoff_kept_{model}")
        return f"select * from runoff_kept_{model}"


def source_relation(settings: Settings, table: str) -> str:
    """The table or the user's query, in DuckDB's dialect like the models around it."""
    relation = ".".join(identifier(part) for part in table.split("."))
    if not settings.query:
        return relation
    return checked_query(
        settings.query, lambda read: relation if read.sql().lower() == "source" else read.sql("duckdb")
    )


@contextmanager
def open_engine(settings: Settings) -> Iterator[tuple[Engine, str]]:
    """The engine that the settings name, and the relation that holds the claims there."""
    table = settings.table or (_ROWS if settings.engine == "spark" and settings.input else None)
    if not table and not settings.query:
        raise InputError(f"With engine={settings.engine}, set table or query to say where the claims are.")
    relation = source_relation(settings, table or "source")
    if settings.engine == "postgres":
        with connect(SOURCE_URL, reading=True) as connection:
            yield _Postgres(connection, settings.time_zone or "UTC"), relation
    else:
        with _spark_session(settings) as session:
            if table == _ROWS:
                session.read.parquet(settings.input).createOrReplaceTempView(_ROWS)
            yield _Spark(session), relation


@contextmanager
def _spark_session(settings: Settings) -> Iterator[Any]:
    if bool(settings.spark_master) == bool(settings.spark_remote):
        raise InputError("With engine=spark, set either spark_master or spark_remote.")
    try:
        from pyspark.errors import AnalysisException, PySparkException
        from pyspark.sql import SparkSession
    except ImportError:
        raise InputError("engine=spark needs Runoff's spark extra, which is not installed.") from None
    os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    session, shared = None, SparkSession.getActiveSession()
    try:
        if settings.spark_remote:
            session = SparkSession.builder.remote(settings.spark_remote).getOrCreate()
        else:
            builder = SparkSession.builder.master(str(settings.spark_master)).appName("runoff")
            builder = builder.config("spark.ui.showConsoleProgress", "false")
            session = builder.config("spark.log.level", "ERROR").getOrCreate()
        if not shared:
            session.conf.set("spark.sql.session.timeZone", settings.time_zone or "UTC")
        yield session
    except PySparkException as error:
        message = re.sub(r"token=[^;\s]+", "token=***", " ".join(str(error).strip().splitlines()[:1]))
        kind = InputError if isinstance(error, AnalysisException) else RunError
        raise kind(f"Spark: {message}") from None
    finally:
        if session and not shared:
            session.stop()
