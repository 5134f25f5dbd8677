"""The output folder. Everything is written aside first, and then renamed into place."""

import os
import shutil
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from runoff.errors import InputError, RunError, listing
from runoff.moving import exchange, flush, replace
from runoff.project import Mart, Notice, marts, output_folder
from runoff.publish import archive, dry_runs, history
from runoff.publish.dry_runs import Run
from runoff.publish.history import PUBLISHED
from runoff.publish.staging import Relations, stage
from runoff.settings import Settings
from runoff.tables import Connection, Relation


def publish(
    con: Connection, relations: Relations, settings: Settings, run: Run, sources: archive.Sources
) -> Notice | None:
    """`run` is the row of this_run. Where nothing is to be published, this gives the reason."""
    built = {mart.name: relation for mart, relation in relations}
    if run["dry_run"]:
        return Notice(run["dry_run"], is_dry_run=True)
    if settings.confirm_booked is not None:
        _confirm_booked(con, built["booked_reserves"], settings.confirm_booked)
    runs = con.sql(f"from {built['runs']}").to_arrow_table().to_pylist()
    with output_folder(settings):
        if final := next((own for own in runs if own["run_id"] == run["repeats"]), None):
            _confirm_repeat(con, built, final, run, settings)
            archive.settle(Path(settings.out), history.published(Path(settings.out))[0])
            date = run["valuation_date"]
            return Notice(
                f"The valuation at {date} is final, and this run gives the same. Nothing has changed."
            )
        relations = [(_as_built(con, mart, relation), relation) for mart, relation in relations]
        _publish(con, relations, settings, {own["run_id"] for own in runs}, run, sources)
    return None


def with_relations(mart_list: Relation) -> list[tuple[Mart, str]]:
    """Each mart, with where it was built."""
    relations = dict(mart_list.fetchall())
    if out_of_step := relations.keys() ^ marts().keys():
        raise RunError(
            f"macros/mart_names.sql is out of date for {listing(sorted(out_of_step))}. Run `make generate`."
        )
    return [(mart, relations[name]) for name, mart in marts().items()]


def _as_built(con: Connection, mart: Mart, relation: str) -> Mart:
    if not mart.has_input_columns:
        return mart
    return mart.as_built([row[:2] for row in con.sql(f"describe {relation}").fetchall()])


def check(failed_checks: Relation) -> None:
    """`dbt run` skips the tests, so they are enforced here as well."""
    if failed := failed_checks.limit(5).fetchall():
        raise RunError("Checks failed: " + "; ".join(" ".join(map(str, row)) for row in failed))


def _confirm_repeat(con: Connection, built: dict[str, str], final: Run, run: Run, settings: Settings) -> None:
    """Another version may give other figures, and another engine's input has no hash to know it by."""
    amounts = f"""
        select run_id, segment, basis, origin, paid + coalesce(case_reserve, 0) as known, ultimate
        from {built["reserve_history"]} where method = 'selected' and run_id in ($1, $2)"""
    moved = f"""
        select 1 from ({amounts}) group by segment, basis, origin
        having count(*) = 1 or greatest(max(known) - min(known), max(ultimate) - min(ultimate))
            > 0.005 + 1e-9 * max(abs(ultimate))"""
    if con.execute(moved, [final["run_id"], run["run_id"]]).fetchall():
        raise dry_runs.refusal(final, settings, "This run gives other figures.")


def _confirm_booked(con: Connection, relation: str, agreed: float) -> None:
    booked = con.sql(f"select coalesce(sum(booked_reserve), 0) from {relation}").fetchall()[0][0]
    if abs(booked - agreed) > 0.0051 + 1e-9 * abs(agreed):
        raise InputError(
            f"The booked reserve is {booked:,.2f}, and not the {agreed:,.2f} that was confirmed. "
            "Nothing was published."
        )


def _publish(
    con: Connection,
    relations: Relations,
    settings: Settings,
    run_ids: set[str],
    run: Run,
    sources: archive.Sources,
) -> None:
    out = Path(settings.out)
    runs, tables = history.published(out)
    if missed := runs - run_ids:
        raise RunError(
            f"Run {max(missed)} was published to {out} after this build read the history, and would be "
            "lost. Nothing was published. Build again."
        )
    archive.settle(out, runs)  # a killed run's
    staging = out / ".runoff" / "staging"
    shutil.rmtree(staging, ignore_errors=True)  # a killed run's
    (staging / "parquet").mkdir(parents=True)
    try:
        with ExitStack() as server:
            stage(con, relations, staging, settings, server)
            if settings.final:
                archive.stage(staging, run, sources)
            for path in filter(Path.is_file, staging.rglob("*")):
                flush(path)
            archive.receive(staging, out)
            _move_into_place(staging, out, run["run_id"], commit_server=server.close)
        for name in filter(str.isidentifier, tables - {mart.name for mart, _ in relations}):
            (out / "parquet" / f"{name}.parquet").unlink(missing_ok=True)  # a model that is no longer tagged
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _move_into_place(staging: Path, out: Path, run_id: str, commit_server: Callable[[], None]) -> None:
    """The DuckDB file goes first: it holds the history, so its rename is the commit."""
    # The log of someone who wrote to the old file would be replayed on the new one.
    (out / f"{PUBLISHED}.wal").unlink(missing_ok=True)
    replace(staging / PUBLISHED, out / PUBLISHED, "Nothing was published.")
    try:
        archive.settle(out, {run_id})
        commit_server()
    except RunError as failure:
        raise RunError(
            f"{failure}. The local files are published, but PostgreSQL may hold the last run."
        ) from None
    finally:
        _move_the_rest(staging, out)


def _move_the_rest(staging: Path, out: Path) -> None:
    late = f"{PUBLISHED} is new, but that file is still the last run's."
    parquet, ours = out / "parquet", {path.name for path in (staging / "parquet").iterdir()}
    if not parquet.exists():
        os.replace(staging / "parquet", parquet)
    elif (
        parquet.is_symlink() or set(os.listdir(parquet)) - ours or not exchange(staging / "parquet", parquet)
    ):
        for name in ours:
            replace(staging / "parquet" / name, parquet / name, late)
    for name in ("report.html", "reserves.xlsx"):
        replace(staging / name, out / name, late)
