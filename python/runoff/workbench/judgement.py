"""The seeds as they were read, and what the unsaved changes would make of them."""

import datetime as dt
import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import runoff
from runoff.assumptions import TABLES, Assumptions, Row, tables_where
from runoff.errors import InputError
from runoff.inputs.judgement import AssumptionFile, assumptions_of, paths_of
from runoff.periods import last_day, month_of
from runoff.project import ROOT, Project
from runoff.settings import Settings
from runoff.workbench import saving
from runoff.workbench.edits import Change
from runoff.workbench.form import Values
from runoff.workbench.seed_text import SeedText

UNSAVED = "Not yet saved."  # stands in for a row's reason until the row is saved
NO_PROJECT = (
    "This is not a project of your own, so there are no seeds to save to. You can try changes, but "
    "not keep them. Run `runoff init FOLDER`, and start `runoff serve` in that folder."
)


def seed_paths(project: Project, settings: Settings) -> dict[str, Path]:
    """The file of each table that the workbench edits. The file may not exist yet."""
    paths = {}
    for table in tables_where(lambda table: table.is_editable):
        candidates = [*paths_of(table, project, settings), project.folder / "seeds" / f"{table}.csv"]
        paths[table] = candidates[0].absolute()
    return paths


@dataclass(frozen=True)
class Pending:
    """One table's unsaved changes, without any changes that cancel each other."""

    removed: list[Row]
    added: list[Values]


def _net_of_cancelling(removed: list[Row], added: list[Values]) -> Pending:
    """A row that is removed, and then added again with the same values, has not changed."""
    removed_values = [row.given for row in removed]
    added_values = [Row("", values).given for values in added]
    return Pending(
        [row for row in removed if row.given not in added_values],
        [values for values in added if Row("", values).given not in removed_values],
    )


class Judgement:
    def __init__(
        self, project: Project, settings: Settings, files: list[AssumptionFile], date: dt.date, scratch: Path
    ) -> None:
        self.date = date  # of the valuation
        self.project = project
        self.built = assumptions_of(files)
        self.paths = seed_paths(project, settings)
        # This holds each file's digest when it was last read or written, or None if there is no such file.
        self.digests: dict[Path, str | None] = dict.fromkeys(self.paths.values())
        self.digests |= {Path(file.path): file.sha256 for file in files if file.table}
        # A user's seed may have the name of an assumption table, and hold something else.
        self._unrelated_seeds = {Path(file.path) for file in files if not file.table}
        self.texts = {}
        for table, path in self.paths.items():
            if self.digests[path]:
                content = path.read_bytes()
                copy = scratch / path.name
            else:
                content = TABLES[table].empty_seed
                copy = scratch / f"{table}.csv"
            self.texts[table] = SeedText(table, content, copy, settings)
        self.check_unchanged()

    def check_unchanged(self) -> None:
        for path, digest in self.digests.items():
            if path not in self._unrelated_seeds and saving.digest(path) != digest:
                raise saving.EditedElsewhere(
                    f"{path.name} was edited after the workbench read it. Reload first."
                )

    def pending(self, changes: Iterable[Change]) -> dict[str, Pending]:
        """The net effect of the changes, for each table that they alter."""
        in_force = {
            table: [row for row in text.rows if row.is_in_force(self.date)]
            for table, text in self.texts.items()
        }
        remaining = dict(in_force)
        added: dict[str, list[Values]] = {table: [] for table in in_force}
        for change in changes:
            table = change.table
            remaining[table] = [row for row in remaining[table] if not change.replaces(row)]
            added[table] = [row for row in added[table] if not change.replaces(row)] + change.rows

        pending_by_table = {}
        for table, rows in in_force.items():
            remaining_rows = set(remaining[table])
            removed = [row for row in rows if row not in remaining_rows]
            pending = _net_of_cancelling(removed, added[table])
            if pending.removed or pending.added:
                pending_by_table[table] = pending
        return pending_by_table

    def decisions(self, changes: Iterable[Change]) -> list[Change]:
        """The last change at each key, in the order that they were made, unless it alters nothing."""
        last_changes: dict[object, Change] = {}
        for change in changes:
            key = (change.table, *sorted(change.key.items()))
            last_changes.pop(key, None)  # so that the key moves to the end
            last_changes[key] = change
        return [change for change in last_changes.values() if self.pending([change])]

    def is_ended(self, row: Row) -> bool:
        """An earlier valuation's row is ended and not deleted, so that the valuation can be run again."""
        return bool(row["decided_at"]) and row["decided_at"] < self.date

    def edited(self, changes: Iterable[Change]) -> dict[str, SeedText]:
        """The new text of each table that the changes alter."""
        texts = {}
        for table, pending in self.pending(changes).items():
            if self.paths[table] in self._unrelated_seeds:
                raise InputError(
                    f"{self.paths[table]} is your own seed. Name another file in assumptions.{table}."
                )
            last_month_end = last_day(month_of(self.date) - 1)
            ended = [row.values | {"until": last_month_end} for row in pending.removed if self.is_ended(row)]
            added = [row | {"reason": row.get("reason", UNSAVED)} for row in pending.added]
            texts[table] = self.texts[table].edited(pending.removed, [*ended, *added])
        return texts

    def assumptions(self, changes: Iterable[Change]) -> Assumptions:
        """The rows that would be in force after the changes."""
        texts = self.texts | self.edited(changes)
        return replace(self.built, **{table: text.rows for table, text in texts.items()}).in_force(self.date)

    def save(self, changes: list[Change]) -> list[Path]:
        if self.project.is_runoff:
            raise InputError(NO_PROJECT)
        if any(row["reason"] in ("", UNSAVED) for change in changes for row in change.rows):
            raise InputError("Give a reason for each new row. The reason is saved with the row.")
        texts = self.edited(changes)
        files = {}
        for table, text in texts.items():
            path = self.paths[table]
            files[path] = self.digests[path], text.content
        package_folders = (ROOT / "seeds", Path(runoff.__file__).parent, self.project.package)
        for path in files:
            if any(path.resolve().is_relative_to(folder.resolve()) for folder in package_folders):
                raise InputError(f"{path} is inside Runoff's package, where nothing is written.")
        saving.save(self.project.folder / "seeds", files)
        self.texts |= texts
        self.digests |= {path: hashlib.sha256(content).hexdigest() for path, (_, content) in files.items()}
        return list(files)
