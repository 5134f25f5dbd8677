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
_INPUT_VIEW = "runoff_given_rows"  # on Spark, the view over the Parquet files that `input` names


class Engine(ABC):
    dialect: str

    @abstractmethod
    def fetch(self, sql: str) -> pa.Table:
        """Run a query written in the engine's dialect."""

    def keep(self, model: str, sql: str) -> str | None:
        """Cache a model's result and return a SELECT of the cache, or None if the engine caches by itself."""
        return None


class _Postgres(Engine):
    dialect = "postgres"

    def __init__(self, connection: Any, time_zone: str) -> None:
        self.connection = connection
        # Every query sees one read-only snapshot, so the first look at the claims and the cells agree.
        connection.execute("set transaction isolation level repeatable read, read only")
        connection.execute("set local jit = off")
        connection.execute("select set_config('timezone', %s, true)", [time_zone])

    def fetch(self, sql: str) -> pa.Table:
        cursor = self.connection.execute(sql)
        names = [column.name for column in cursor.description]
        rows = cursor.fetchall()
        arrays = []
        for i in range(len(names)):
            arrays.append(_as_array([row[i] for row in rows]))
        return pa.table(arrays, names=names)


def _as_array(values: list[Any]) -> pa.Array:
    """Values of a type that Arrow lacks become text."""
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
        # Spark would otherwise sort the claims again for every reference to the model.
        view = f"runoff_cached_{model}"
        self.session.sql(sql).localCheckpoint().createOrReplaceTempView(view)
        return f"select * from {view}"


def source_relation(settings: Settings, table: str) -> str:
    """Return the table or the user's query, in DuckDB's dialect like the models around it."""
    relation = ".".join(identifier(part) for part in table.split("."))
    if not settings.query:
        return relation

    def resolve(table_in_query: Any) -> str:
        if table_in_query.sql().lower() == "source":
            return relation
        return table_in_query.sql("duckdb")

    return checked_query(settings.query, resolve)


@contextmanager
def open_engine(settings: Settings) -> Iterator[tuple[Engine, str]]:
    """Yield the engine that the settings name, and the relation that holds the claims there."""
    table = settings.table
    if not table and settings.engine == "spark" and settings.input:
        table = _INPUT_VIEW
    if not table and not settings.query:
        raise InputError(f"With engine={settings.engine}, set table or query to say where the claims are.")
    relation = source_relation(settings, table or "source")
    if settings.engine == "postgres":
        with connect(SOURCE_URL, reading=True) as connection:
            yield _Postgres(connection, settings.time_zone or "UTC"), relation
    else:
        with _spark_session(settings) as session:
            if table == _INPUT_VIEW:
                session.read.parquet(settings.input).createOrReplaceTempView(_INPUT_VIEW)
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
    session = None
    # An active session is the caller's, so Runoff neither sets its time zone nor stops it.
    existing_session = SparkSession.getActiveSession()
    try:
        if settings.spark_remote:
            session = SparkSession.builder.remote(settings.spark_remote).getOrCreate()
        else:
            builder = SparkSession.builder.master(str(settings.spark_master)).appName("runoff")
            builder = builder.config("spark.ui.showConsoleProgress", "false")
            session = builder.config("spark.log.level", "ERROR").getOrCreate()
        if not existing_session:
            session.conf.set("spark.sql.session.timeZone", settings.time_zone or "UTC")
        yield session
    except PySparkException as error:
        lines = str(error).strip().splitlines()
        first_line = lines[0] if lines else ""
        message = "Spark: " + re.sub(r"token=[^;\s]+", "token=***", first_line)
        if isinstance(error, AnalysisException):
            raise InputError(message) from None
        raise RunError(message) from None
    finally:
        if session and not existing_session:
            session.stop()
