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

UNSAVED = "Not yet saved."  # stands for the reason until there is one
NO_PROJECT = (
    "This is not a project of your own, so there are no seeds to save to. You can try changes, but "
    "not keep them. Run `runoff init FOLDER`, and start `runoff serve` in that folder."
)


def seed_paths(project: Project, settings: Settings) -> dict[str, Path]:
    """Where each table that the workbench edits is, or would be."""
    return {
        table: [*paths_of(table, project, settings), project.folder / "seeds" / f"{table}.csv"][0].absolute()
        for table in tables_where(lambda table: table.is_editable)
    }


@dataclass(frozen=True)
class Pending:
    """One table's unsaved changes, net of those that cancel."""

    removed: list[Row]
    added: list[Values]


class Judgement:
    def __init__(
        self, project: Project, settings: Settings, files: list[AssumptionFile], date: dt.date, scratch: Path
    ) -> None:
        self.date = date  # of the valuation
        self.project, self.built, self.paths = project, assumptions_of(files), seed_paths(project, settings)
        # Each file's digest when it was last read or written.
        self.digests: dict[Path, str | None] = dict.fromkeys(self.paths.values())
        self.digests |= {Path(file.path): file.sha256 for file in files if file.table}
        self._theirs = {Path(file.path) for file in files if not file.table}
        self.texts = {}
        for table, path in self.paths.items():
            if self.digests[path]:
                self.texts[table] = SeedText(table, path.read_bytes(), scratch / path.name, settings)
            else:
                self.texts[table] = SeedText(
                    table, TABLES[table].empty_seed, scratch / f"{table}.csv", settings
                )
        self.check_unchanged()

    def check_unchanged(self) -> None:
        for path, digest in self.digests.items():
            if path not in self._theirs and saving.digest(path) != digest:
                raise saving.EditedElsewhere(
                    f"{path.name} was edited after the workbench read it. Reload first."
                )

    def pending(self, changes: Iterable[Change]) -> dict[str, Pending]:
        standing = {
            table: [row for row in text.rows if row.is_in_force(self.date)]
            for table, text in self.texts.items()
        }
        kept = dict(standing)
        added: dict[str, list[Values]] = {table: [] for table in kept}
        for change in changes:
            kept[change.table] = [row for row in kept[change.table] if not change.replaces(row)]
            added[change.table] = [
                row for row in added[change.table] if not change.replaces(row)
            ] + change.rows
        found = {}
        for table, rows in standing.items():
            staying = set(kept[table])
            gone = [row for row in rows if row not in staying]
            before, after = [row.given for row in gone], [Row("", values).given for values in added[table]]
            own = Pending(
                [row for row in gone if row.given not in after],
                [values for values, given in zip(added[table], after, strict=True) if given not in before],
            )
            if own.removed or own.added:
                found[table] = own
        return found

    def decisions(self, changes: Iterable[Change]) -> list[Change]:
        """The last change at each place, where it alters anything."""
        last: dict[object, Change] = {}
        for change in changes:
            last.pop(place := (change.table, *sorted(change.key.items())), None)
            last[place] = change
        return [change for change in last.values() if self.pending([change])]

    def is_ended(self, row: Row) -> bool:
        """A row from an earlier valuation is ended, not removed, so that one can still be run again."""
        return bool(row["decided_at"]) and row["decided_at"] < self.date

    def edited(self, changes: Iterable[Change]) -> dict[str, SeedText]:
        """The tables that the changes touch."""
        texts = {}
        for table, own in self.pending(changes).items():
            if self.paths[table] in self._theirs:
                raise InputError(
                    f"{self.paths[table]} is your own seed. Name another file in assumptions.{table}."
                )
            until = {"until": last_day(month_of(self.date) - 1)}
            ended = [row.values | until for row in own.removed if self.is_ended(row)]
            added = [row | {"reason": row.get("reason", UNSAVED)} for row in own.added]
            texts[table] = self.texts[table].edited(own.removed, [*ended, *added])
        return texts

    def assumptions(self, changes: Iterable[Change]) -> Assumptions:
        texts = self.texts | self.edited(changes)
        return replace(self.built, **{table: text.rows for table, text in texts.items()}).in_force(self.date)

    def save(self, changes: list[Change]) -> list[Path]:
        if self.project.is_runoff:
            raise InputError(NO_PROJECT)
        if any(row["reason"] in ("", UNSAVED) for change in changes for row in change.rows):
            raise InputError("Give a reason for each new row. It is kept with it.")
        texts = self.edited(changes)
        files = {
            self.paths[table]: (self.digests[self.paths[table]], own.content) for table, own in texts.items()
        }
        packaged = (ROOT / "seeds", Path(runoff.__file__).parent, self.project.package)
        for path in files:
            if any(path.resolve().is_relative_to(folder.resolve()) for folder in packaged):
                raise InputError(f"{path} is inside Runoff's package, where nothing is written.")
        saving.save(self.project.folder / "seeds", files)
        self.texts |= texts
        self.digests |= {path: hashlib.sha256(content).hexdigest() for path, (_, content) in files.items()}
        return list(files)
