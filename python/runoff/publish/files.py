"""Publishing to the output folder. Every file is written to a staging folder, and then renamed into place."""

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
from runoff.sql_text import literal, sql_file
from runoff.tables import Connection, Relation

_FAILED_CHECKS_SHOWN = 5
_ROUNDING_TOLERANCE = 0.0051  # just over half a cent, as a confirmed amount is rounded to cents
_RELATIVE_TOLERANCE = 1e-9


def publish(
    con: Connection, relations: Relations, settings: Settings, run: Run, sources: archive.Sources
) -> Notice | None:
    """Publish the marts, or return the reason why there is nothing to publish.

    `run` is the row of the model this_run.
    """
    if run["dry_run"]:
        return Notice(run["dry_run"], is_dry_run=True)
    relation_of = {mart.name: relation for mart, relation in relations}
    if settings.confirm_booked is not None:
        _confirm_booked(con, relation_of["booked_reserves"], settings.confirm_booked)
    runs = con.sql(f"from {relation_of['runs']}").to_arrow_table().to_pylist()
    runs_by_id = {row["run_id"]: row for row in runs}
    with output_folder(settings):
        final_run = runs_by_id.get(run["repeats"])
        if final_run:
            _confirm_repeat(con, relation_of["reserve_history"], final_run, run, settings)
            out = Path(settings.out)
            archive.settle(out, history.published(out).run_ids)
            date = run["valuation_date"]
            return Notice(
                f"The valuation at {date} is final, and this run gives the same. Nothing has changed."
            )
        relations = [(_as_built(con, mart, relation), relation) for mart, relation in relations]
        _publish(con, relations, settings, set(runs_by_id), run, sources)
    return None


def with_relations(mart_list: Relation) -> list[tuple[Mart, str]]:
    """Each mart, with the relation that it was built in."""
    relation_of = dict(mart_list.fetchall())
    mismatched = sorted(relation_of.keys() ^ marts().keys())
    if mismatched:
        raise RunError(
            f"macros/mart_names.sql is out of date for {listing(mismatched)}. Run `make generate`."
        )
    return [(mart, relation_of[name]) for name, mart in marts().items()]


def _as_built(con: Connection, mart: Mart, relation: str) -> Mart:
    """The mart with any columns that come from the input, besides its declared columns."""
    if not mart.has_input_columns:
        return mart
    described = con.sql(f"describe {relation}").fetchall()
    return mart.as_built([(name, data_type) for name, data_type, *_ in described])


def check(failed_checks: Relation) -> None:
    """Stop if any check has failed. `dbt run` skips the tests, so they are enforced here as well."""
    failed_rows = failed_checks.limit(_FAILED_CHECKS_SHOWN).fetchall()
    if failed_rows:
        raise RunError("Checks failed: " + "; ".join(" ".join(map(str, row)) for row in failed_rows))


def _confirm_repeat(
    con: Connection, reserve_history: str, final_run: Run, run: Run, settings: Settings
) -> None:
    """Stop unless this run has the final run's figures.

    Matching inputs do not prove that. Another version of Runoff may give other figures, and the input on
    another engine has no hash to compare.
    """
    query = sql_file(
        __file__,
        "changed_origins",
        reserve_history=reserve_history,
        final_run_id=literal(final_run["run_id"]),
        this_run_id=literal(run["run_id"]),
    )
    if con.execute(query).fetchall():
        raise dry_runs.final_valuation_error(final_run, settings, "This run gives other figures.")


def _confirm_booked(con: Connection, relation: str, confirmed: float) -> None:
    booked = con.sql(f"select coalesce(sum(booked_reserve), 0) from {relation}").fetchall()[0][0]
    if abs(booked - confirmed) > _ROUNDING_TOLERANCE + _RELATIVE_TOLERANCE * abs(confirmed):
        raise InputError(
            f"The booked reserve is {booked:,.2f}, and not the {confirmed:,.2f} that was confirmed. "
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
    """Stage every file and move it into place. `run_ids` are the runs in this build's history."""
    out = Path(settings.out)
    previous = history.published(out)
    missed_run_ids = previous.run_ids - run_ids
    if missed_run_ids:
        raise RunError(
            f"Run {max(missed_run_ids)} was published to {out} after this build read the history, and would "
            "be lost. Nothing was published. Build again."
        )

    # A run that was killed may have left an incoming archive and a staging folder.
    archive.settle(out, previous.run_ids)
    staging = out / ".runoff" / "staging"
    shutil.rmtree(staging, ignore_errors=True)

    (staging / "parquet").mkdir(parents=True)
    try:
        with ExitStack() as postgres_transaction:
            stage(con, relations, staging, settings, postgres_transaction)
            if settings.final:
                archive.stage(staging, run, sources)
            for path in staging.rglob("*"):
                if path.is_file():
                    flush(path)
            archive.move_from_staging(staging, out)
            _move_into_place(staging, out, run["run_id"], commit_postgres=postgres_transaction.close)
        untagged_models = previous.tables - {mart.name for mart, _ in relations}
        for name in untagged_models:
            if name.isidentifier():
                (out / "parquet" / f"{name}.parquet").unlink(missing_ok=True)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _move_into_place(staging: Path, out: Path, run_id: str, commit_postgres: Callable[[], None]) -> None:
    """The DuckDB file goes first. It holds the history, so its rename is the commit."""
    # If someone wrote to the old file, its write-ahead log would be replayed on the new file.
    (out / f"{PUBLISHED}.wal").unlink(missing_ok=True)
    replace(staging / PUBLISHED, out / PUBLISHED, "Nothing was published.")
    try:
        archive.settle(out, {run_id})
        commit_postgres()
    except RunError as error:
        raise RunError(
            f"{error}. The local files are published, but PostgreSQL may hold the last run."
        ) from None
    finally:
        outcome_if_locked = f"{PUBLISHED} is new, but that file is still the last run's."
        _move_parquet(staging / "parquet", out / "parquet", outcome_if_locked)
        for name in ("report.html", "reserves.xlsx"):
            replace(staging / name, out / name, outcome_if_locked)


def _move_parquet(staged: Path, destination: Path, outcome_if_locked: str) -> None:
    """Swap the whole folder in one step where that is possible, and otherwise replace each file."""
    if not destination.exists():
        os.replace(staged, destination)
        return
    staged_names = set(os.listdir(staged))
    # A swap would remove a user's link, or any file that this run does not write.
    may_swap = not destination.is_symlink() and set(os.listdir(destination)) <= staged_names
    if may_swap and exchange(staged, destination):
        return
    for name in staged_names:
        replace(staged / name, destination / name, outcome_if_locked)
