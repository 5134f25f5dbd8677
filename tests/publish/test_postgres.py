"""A real PostgreSQL server, as the place to publish to and as the place where the claims are."""

import os
import threading
from types import SimpleNamespace

import pandas as pd
import psycopg
import pytest
from pytest import approx

from books import (
    AWKWARD_NAMES,
    SMALL,
    as_ledger,
    awkward_books,
    cells_of,
    claims_apart,
    published,
    triangle,
    with_placeholders,
)
from runoff import moving
from runoff.cli import main
from runoff.errors import InputError, RunError
from runoff.postgres import connect
from runoff.project.catalog import marts as catalog
from runoff.publish import files

HISTORY = awkward_books()


@pytest.fixture
def server(postgres_url, monkeypatch):
    monkeypatch.setenv("RUNOFF_POSTGRES_URL", postgres_url)
    monkeypatch.setenv("RUNOFF_SOURCE_URL", postgres_url)
    with psycopg.connect(postgres_url, autocommit=True) as connection:
        yield connection


def book(scale):
    return pd.concat(
        [triangle([[scale * paid for paid in row] for row in SMALL], segment=name) for name in AWKWARD_NAMES]
    )


def test_a_republish_is_whole_and_keeps_grants_and_views(build, server, tmp_path):
    server.execute("create table t (); create role analyst")
    build(book(1), out=tmp_path, until="publish", publish_postgres=True)
    server.execute(
        "grant select on marts.reserves to analyst; create view mine as select * from marts.reserves"
    )
    seen, done = set(), threading.Event()
    query = """select (select round(sum(reserve)) from mine where method = 'selected'),
        (select round(sum(amount)) from marts.cash_flows where method = 'selected'),
        (select count(*) from marts.runs)"""

    def watch():
        while not done.wait(0.002):
            try:
                seen.add(server.execute(query).fetchone())
            except psycopg.Error as error:
                seen.add(repr(error))

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        build(book(2), out=tmp_path, until="publish", publish_postgres=True)
    finally:
        done.set()
        watcher.join()
    assert seen | {server.execute(query).fetchone()} == {(675, 675, 1), (1350, 1350, 2)}
    assert server.execute(
        "select has_table_privilege('analyst', 'marts.reserves', 'select'), to_regclass('t') is not null"
    ).fetchone() == (True, True)
    for name in catalog():
        columns = ", ".join(f'"{column.name}"' for column in catalog()[name].columns)
        assert set(server.execute(f"select {columns} from marts.{name}")) == set(
            published(tmp_path, f"select {columns} from {name}")
        )
    assert {name for (name,) in server.execute("select segment from mine")} == set(AWKWARD_NAMES)
    assert server.execute("select col_description('marts.reserves'::regclass, 1)").fetchone() == (
        catalog()["reserves"].columns[0].description,
    )
    assert not any(b"s3cret" in path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())


def test_a_tagged_model_is_published_and_emptied_when_it_loses_its_tag(build, server, tmp_path):
    marts = build(book(1), out=tmp_path, publish_postgres=True, postgres_schema="own")
    marts.con.execute("""create table booked as select 1.5 as "Net %", 7::hugeint as n, [1, 2] as list""")
    model = {"name": "Booked", "relation": "memory.booked", "materialized": "table", "is_awaited": True}
    model |= {"key": "model.own.booked", "description": "", "columns": {}}
    marts.publish([model])
    assert server.execute('select * from own."Booked"').fetchall() == [(1.5, 7, "[1, 2]")]
    assert (tmp_path / "parquet" / "Booked.parquet").exists()
    marts.con.execute("""create or replace table booked as select 0.3693 as "Net %", 'x' as n, 3 as list""")
    marts.publish([model])
    assert server.execute('select "Net %"::text, n, list from own."Booked"').fetchall() == [
        ("0.3693", "x", 3)
    ]
    marts.publish()
    assert server.execute('select * from own."Booked"').fetchall() == []
    assert not (tmp_path / "parquet" / "Booked.parquet").exists()


def test_someone_elses_table_is_left_alone(build, server, tmp_path):
    server.execute("create schema theirs; create table theirs.findings as select 1 as kept")
    with pytest.raises(RunError, match="not Runoff's"):
        build(book(1), out=tmp_path, until="publish", publish_postgres=True, postgres_schema="theirs")
    assert server.execute("select kept, to_regclass('theirs.reserves') from theirs.findings").fetchall() == [
        (1, None)
    ]
    assert not (tmp_path / "reserves.duckdb").exists()


@pytest.mark.parametrize("password", ["wrong-word", "wrong%zzword"])
def test_a_password_reaches_no_message(build, postgres_url, monkeypatch, password):
    monkeypatch.setenv("RUNOFF_SOURCE_URL", postgres_url.replace("s3cret-word", password))
    with pytest.raises((RunError, InputError)) as error:
        build(None, engine="postgres", table="claims")
    assert "RUNOFF_SOURCE_URL" in str(error.value) and "wrong" not in str(error.value)


def load(server, table, rows):
    def kind(name):
        return "numeric" if rows[name].dtype == float else "date" if name.endswith("date") else "text"

    server.execute(f"create table {table} ({', '.join(f'{name} {kind(name)}' for name in rows)})")
    with server.cursor().copy(f"copy {table} from stdin (format csv)") as copy:
        copy.write(rows.to_csv(index=False, header=False))


@pytest.mark.parametrize(
    ("table", "rows", "settings"),
    [
        ("history", with_placeholders(), {"inflation_method": "exact"}),
        (
            "ledger",
            as_ledger(with_placeholders()),
            {"as_of": "2023-12-31", "grain": "quarter", "claim_cap": 2500},
        ),
    ],
)
def test_the_same_cells_as_duckdb(build, server, table, rows, settings):
    load(server, table, rows)
    index = {"inflation_index": "date,index\n2021-12-31,100\n2024-06-30,131"}
    there, here = (
        build(None, index, engine="postgres", table=table, **settings),
        build(rows, index, **settings),
    )
    assert cells_of(there)[:2] == cells_of(here)[:2]
    real = "select paid from state_triangles_real order by segment, origin, delay, state"
    assert there.column(real) == approx(here.column(real), abs=0.005)
    assert claims_apart(there) == claims_apart(here)
    assert there.reserve("selected", "a") == approx(here.reserve("selected", "a"))
    assert there.rows("select * from failed_checks") == []


def test_the_data_checks_run_on_the_server(build, server):
    load(server, "doubled", pd.concat([HISTORY, HISTORY[:1].assign(paid_to_date=1.0)]))
    with pytest.raises(InputError, match="two different rows"):
        build(None, engine="postgres", query="select * from doubled")


def test_exported_sql_runs_and_its_result_loads(build, server, capsys):
    load(server, "exported", HISTORY)
    assert main(["export-sql", "--dialect", "postgres", "--set", "table=exported"]) == 0
    server.execute(f"create table cells as {capsys.readouterr().out}")
    with server.cursor().copy("copy cells to stdout (format csv, header)") as copy:
        result = b"".join(copy)
    assert cells_of(build(result)) == cells_of(build(HISTORY))
    assert cells_of(build(None, engine="postgres", table="cells")) == cells_of(build(result))
    with pytest.raises(InputError, match="another as_of"):
        build(result, as_of="2023-12-31")


def test_a_failed_rename_leaves_postgres_as_it_was(build, server, tmp_path, monkeypatch):
    settings = {"out": tmp_path, "until": "publish", "publish_postgres": True, "postgres_schema": "renamed"}
    build(book(1), **settings)

    def locked(*_):
        raise PermissionError

    monkeypatch.setattr(moving, "os", SimpleNamespace(**vars(os) | {"replace": locked}))
    with pytest.raises(RunError, match="Nothing was published"):
        build(book(2), **settings)
    assert server.execute("select sum(reserve) from renamed.reserve_summary").fetchone() == (approx(675),)


def test_a_failed_commit_says_what_was_published(build, server, tmp_path, monkeypatch):
    original = files.flush

    def cut_off(path):
        server.execute(
            "select pg_terminate_backend(pid, 5000) from pg_stat_activity where state like 'idle in%'"
        )
        original(path)

    monkeypatch.setattr(files, "flush", cut_off)
    with pytest.raises(RunError, match="local files are published, but PostgreSQL"):
        build(book(1), out=tmp_path, until="publish", publish_postgres=True, postgres_schema="cut_off")
    assert published(tmp_path, "select count(*) from runs") == [(1,)] and (tmp_path / "report.html").exists()


def test_no_statement_is_prepared(server):
    with connect("RUNOFF_POSTGRES_URL") as connection:
        for _ in range(10):
            connection.execute("select %s", [1])
        assert connection.execute("select count(*) from pg_prepared_statements").fetchone() == (0,)


def test_an_upgrade_blocks_no_reader_and_works_under_a_publication(build, server, tmp_path, monkeypatch):
    settings = {"out": tmp_path, "until": "publish", "publish_postgres": True, "postgres_schema": "older"}
    build(book(1), **settings)
    server.execute("alter table older.findings drop column rank, replica identity default")
    server.execute("create publication everything for all tables; set lock_timeout = '2s'")
    original, seen = files.flush, set()

    def read_meanwhile(path):
        seen.add(server.execute("select count(rank), count(*) > 0 from older.findings").fetchone())
        original(path)

    monkeypatch.setattr(files, "flush", read_meanwhile)
    try:
        build(book(2), **settings)
    finally:
        server.execute("drop publication everything")
    assert seen == {(0, True)}
    assert server.execute("select min(rank) from older.findings").fetchone() == (1,)


def test_money_is_proved_on_the_server(build, server):
    server.execute("""
        create table parts as select
            'A' as claim_id, date '2024-01-05' as report_date, date '2024-01-31' as valuation_date,
            'O' as status, 70.0 as paid_loss, 30.0 as paid_expense, 50.0 as reserve, 150.0 as incurred,
            'GBP' as currency, 'No' as subrogation""")
    settings = {"engine": "postgres", "table": "parts", "until": "calendars"}
    assert build(None, **settings).one("select triangle_paid, triangle_case_reserve from reconciliation") == (
        100,
        50,
    )
    for change, cause in (
        ("incurred = 120", "'incurred' is not"),
        ("currency = ctid::text", "more than one currency"),
    ):
        server.execute(
            f"insert into parts select * from parts; update parts set claim_id = ctid::text, {change}"
        )
        with pytest.raises(InputError, match=cause):
            build(None, **settings)
