"""Scheduled runs: kills, full disks, readers, history and the reuse of cells."""

import hashlib
import json
import os
import signal
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import duckdb
import pytest
from pytest import approx

from books import SMALL, awkward_books, awkward_history, published, triangle
from runoff.errors import InputError, RunError
from runoff.inputs import intake
from runoff.inputs.summary import cache
from runoff.project.catalog import marts as catalog
from runoff.reading.files import find_files
from runoff.settings import Settings

DOUBLED = triangle([[2 * paid for paid in row] for row in SMALL])
TOTAL = "select sum(reserve) from reserve_summary"


def visible(out):
    return {
        path: path.read_bytes() for path in out.rglob("*") if path.is_file() and ".runoff" not in path.parts
    }


def interrupted(out, *trouble):
    DOUBLED.to_csv(out.parent / "doubled.csv", index=False)
    script = Path(__file__).parents[1] / "interrupted_run.py"
    return subprocess.run(
        [sys.executable, script, out.parent / "doubled.csv", out, *trouble], capture_output=True, text=True
    )


@pytest.fixture
def out(build, tmp_path):
    build(triangle(SMALL), out=tmp_path / "out", until="publish")
    return tmp_path / "out"


@pytest.mark.slow
def test_kills_and_full_disks_lose_nothing_and_need_no_clean_up(build, out):
    before = visible(out)
    for place in (
        "runoff.publish.history:_copy_tables 1",
        "runoff.publish.staging:_write_mart 9",
        "runoff.publish.files:replace 1",
    ):
        assert interrupted(out, "kill", *place.split()).returncode == -signal.SIGKILL
        assert visible(out) == before
    for place in ("runoff.publish.staging:_write_mart 2", "runoff.publish.staging:write_workbook 1"):
        assert interrupted(out, "full", *place.split()).stderr.startswith("told: ")
        assert visible(out) == before
    # Killed between renames: every file is whole, and the history has both runs.
    assert interrupted(out, "kill", "runoff.publish.files:replace", "2").returncode == -signal.SIGKILL
    assert published(out, TOTAL) == [(approx(450),)]
    assert duckdb.sql(f"select sum(reserve) from '{out}/parquet/reserve_summary.parquet'").fetchall() == [
        (approx(450),)
    ]
    build(triangle(SMALL), out=out, until="publish")
    assert published(out, "select count(*) from runs") == [(3,)]
    assert visible(out).keys() == before.keys()


@pytest.mark.parametrize("read_only", [True, False])
@pytest.mark.slow
def test_a_reader_neither_blocks_a_run_nor_sees_half_of_one(build, out, read_only):
    script = (
        f"import duckdb, sys; con = duckdb.connect(sys.argv[1], read_only={read_only}); "
        "con.execute('use marts');"
        f"print(flush=True); input(); print(con.sql('{TOTAL}').fetchall()[0][0])"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script, out / "reserves.duckdb"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as reader:
        reader.stdout.readline()
        build(DOUBLED, out=out, until="publish")
        assert float(reader.communicate("\n")[0]) == approx(225)
    assert published(out, TOTAL) == [(approx(450),)]


def test_a_second_run_can_be_refused_instead_of_waiting(build, out):
    script = (
        "import filelock, sys; lock = filelock.FileLock(sys.argv[1]); lock.acquire(); print(flush=True); "
        "input()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script, out / ".runoff" / "lock"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    ) as holder:
        holder.stdout.readline()
        with pytest.raises(RunError, match="Another run is using"):
            build(DOUBLED, out=out, wait_seconds=0)
        holder.communicate(b"\n")


@pytest.mark.slow
def test_a_build_that_was_overtaken_drops_no_run_from_the_history(build, out):
    slower = build(triangle(SMALL), out=out)
    build(DOUBLED, out=out, until="publish")
    with pytest.raises(RunError, match="would be lost"):
        slower.publish()
    assert published(out, "select count(*) from runs") == [(2,)]


@pytest.mark.slow
def test_a_rerun_supersedes_without_deleting(build, out):
    build(DOUBLED, {"exclusions": "origin,delay,reason\n2021,0,Test"}, out=out, until="publish", last_n=4)
    first, second = published(
        out,
        "select run_id, is_current, superseded_by, input_hashes, settings, assumptions, "
        "format_version from runs order by run_number",
    )
    assert (first[1:3], second[1:3]) == ((False, second[0]), (True, None))
    assert hashlib.sha256(DOUBLED.to_csv(index=False).encode()).hexdigest() in json.loads(second[3]).values()
    assert (json.loads(second[4])["last_n"], json.loads(second[5])[0]["reason"], second[6]) == (4, "Test", 3)
    query = (
        "select is_current, sum(reserve) from reserve_history where method = 'selected' group by 1 order by 1"
    )
    assert published(out, query) == [(False, approx(225)), (True, approx(450))]


def test_history_that_cannot_be_read_is_never_overwritten(build, out):
    with duckdb.connect(out / "reserves.duckdb") as con:
        con.execute("update marts.runs set format_version = 4")
    with pytest.raises(RunError, match="newer Runoff"):
        build(DOUBLED, out=out, until="publish")
    (out / "reserves.duckdb").write_bytes(b"something else")
    with pytest.raises(RunError, match="damaged or is not Runoff's"):
        build(DOUBLED, out=out, until="publish")
    assert (out / "reserves.duckdb").read_bytes() == b"something else"


def test_format_1_history_opens_whole(build, tmp_path):
    """These are format 1's tables, as users have them. Never edit them: migrate instead."""
    with duckdb.connect(tmp_path / "reserves.duckdb") as con:
        con.execute("""
            create schema marts; use marts;
            create table runs as select 'r1' run_id, 1 run_number, timestamp '2023-01-09 02:00' run_at,
                date '2022-12-31' valuation_date, true is_current, null::varchar superseded_by,
                'a.csv' as input,
                '{}' input_hashes, '{}' settings, '[]' assumptions, 12 triangle_grain, 0 fiscal_offset,
                false claims_reused, '0.1.0' as version, 1 format_version;
            create table reserve_history as select 'r1' run_id, true is_current, 'all' segment,
                'accident' basis, 'selected' as method, date '2022-01-01' origin,
                date '2022-12-31' valuation_date, 200e0 paid,
                50e0 case_reserve, 310e0 ultimate, 110e0 reserve, 60e0 ibnr;
            create table cash_flow_history as select 'r1' run_id, true is_current,
                date '2022-12-31' valuation_date,
                'all' segment, 'accident' basis, date '2022-01-01' origin, date '2023-12-31' payment_date,
                date '2023-01-01' period_start, 110e0 amount""")
    queries = [
        f"from {table} where run_id = 'r1'" for table in ("runs", "reserve_history", "cash_flow_history")
    ]
    before = [published(tmp_path, query) for query in queries]
    build(triangle(SMALL), out=tmp_path, until="publish")
    before[0] = [(*before[0][0], False, *[None] * 5)]  # not final, in one currency, and unsigned
    before[2] = [(*before[2][0], None, None)]
    assert [published(tmp_path, query) for query in queries] == before
    assert published(
        tmp_path, "select opening_reserve, actual_less_expected from roll_forward where year(origin) = 2022"
    ) == [(110, -10)]


@pytest.mark.slow
def test_cells_are_reused_but_never_stale(build, tmp_path, monkeypatch):
    path, rows = tmp_path / "claims.csv", awkward_history(1, "a")
    rows.to_csv(path, index=False)

    def run(seeds=None, **settings):
        return build(path, seeds, out=tmp_path, backtests=1, simulations=100, **settings)

    def reused(marts):
        return marts.one("select claims_reused from runs")

    def figures(marts):
        return [
            marts.rows(f"select * from {name} order by all")
            for name in catalog()
            if "run_id" not in str(catalog()[name].columns)
        ]

    first = run()
    with monkeypatch.context() as patch:
        patch.setattr(intake, "open_source", lambda *_: pytest.fail("the claims were read again"))
        assert figures(run()) == figures(first)
        overridden = run({"state_overrides": "ratio,value,reason\nsettle_ratio,3,Test"}, tail=1.1)
    assert reused(overridden) and not reused(first)
    assert overridden.reserve("selected", "a") > first.reserve("selected", "a")

    # One digit changes, with the file's size and time as they were.
    stamp, row = path.stat(), rows[rows.paid_to_date > 1000].sort_values("valuation_date").iloc[-1]
    amount = str(row.paid_to_date)
    path.write_text(path.read_text().replace(amount, "9" + amount[1:]))
    os.utime(path, ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    changed = run()
    paid = "select triangle_paid from reconciliation"
    assert changed.one(paid) - first.one(paid) == approx(1000 * (9 - int(amount[0])))
    assert not reused(run(as_of="2023-12-31"))
    next((tmp_path / ".runoff").glob("cells_*.parquet")).write_bytes(b"damaged")
    assert not reused(run(as_of="2023-12-31"))


@pytest.mark.parametrize("method", ["apportioned", "exact"])
def test_a_setting_outside_the_cache_key_is_never_used_to_make_cells(build, tmp_path, monkeypatch, method):
    keyed, used = set(Settings().for_reading()), set()
    names = {field.name for field in fields(Settings)}
    watch = lambda self, name: used.add(name) or object.__getattribute__(self, name)  # noqa: E731
    original = intake._from_source

    def watched(*arguments):
        with monkeypatch.context() as patch:
            patch.setattr(Settings, "__getattribute__", watch, raising=False)
            original(*arguments)

    monkeypatch.setattr(intake, "_from_source", watched)
    build(awkward_history(1, "a"), inflation_method=method)
    assert {"as_of", "claim_cap"} <= used & names <= keyed
    files = find_files(__file__)
    keys = {cache.cache_key(files, Settings(**{name: "other"}), "") for name in keyed}
    assert (
        len(keys | {cache.cache_key(files, Settings(), index) for index in ("", "another index")})
        == len(keyed) + 2
    )


def test_an_input_that_changes_while_it_is_read_is_refused(build, tmp_path, monkeypatch):
    path, original = tmp_path / "claims.csv", intake._from_source
    triangle(SMALL).to_csv(path, index=False)
    monkeypatch.setattr(
        intake, "_from_source", lambda *arguments: original(*arguments) or DOUBLED.to_csv(path)
    )
    with pytest.raises(InputError, match="changed while it was being read"):
        build(path)


@pytest.mark.slow
def test_a_state_mart_that_is_written_in_parts_is_whole_and_in_order(build, tmp_path, monkeypatch):
    monkeypatch.setattr("runoff.publish.staging._SORTED_AT_ONCE", 1)
    marts = build(awkward_books(), out=tmp_path, until="publish", backtests=0)
    for mart in ("state_triangles", "state_ratios", "state_projection"):
        built = marts.rows(f"from {mart} order by all")
        assert len({row[0] for row in built}) == 3 and published(tmp_path, f"from {mart}") == built
