"""Finding the assumption tables' files."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

from runoff import reading
from runoff.assumptions import TABLES, Assumptions, Row
from runoff.errors import InputError, did_you_mean, listing
from runoff.findings import Finding
from runoff.inputs.judgement.rows import is_only_a_header, lacking_columns, open_table, read_rows
from runoff.project import Project
from runoff.settings import Settings

UNFINISHED_SAVE = ".runoff_save.json"  # in the seeds folder, while the workbench writes to it
# A project may have had a seed of one of these names before Runoff read it.
_NEWER_TABLES = (
    "exposures",
    "exchange_rates",
    "treaties",
    "correlations",
    "rate_changes",
    "event_decisions",
    "selected_ultimates",
    "adjustments",
    "past_valuations",
)


@dataclass(frozen=True)
class AssumptionFile:
    path: str
    table: str | None  # None if it was passed over
    sha256: str | None
    rows: list[Row]
    findings: list[Finding]


def read_files(project: Project, settings: Settings) -> list[AssumptionFile]:
    """Each table from `--with` or the seeds folder, and any other seed that may be meant as one."""
    for name in set(settings.assumptions) - set(TABLES):
        raise InputError(f"There is no assumption table '{name}'.{did_you_mean(name, TABLES)}")
    seeds, files = project.folder / "seeds", []
    if (seeds / UNFINISHED_SAVE).exists():
        cause = f"A save from the workbench was cut short, so {seeds} may hold half a decision."
        raise InputError(f"{cause} Start `runoff serve`, which finishes it.")
    for name in TABLES:
        paths = paths_of(name, project, settings)
        if len(paths) > 1:
            raise InputError(f"{listing(paths)} are both the table {name}. Keep one.")
        for path in paths:
            digest = reading.sha256(path)
            if is_only_a_header(path, name):
                files.append(AssumptionFile(str(path), name, digest, [], []))
                continue
            sheet = open_table(path, name, settings)
            may_be_theirs = (project.is_host or name in _NEWER_TABLES) and name not in settings.assumptions
            if may_be_theirs and (lacking := lacking_columns(sheet, name)):
                why = f"has no column '{lacking[0]}', so it was not read as Runoff's {name}."
                files.append(_passed_over(path, why))
            else:
                rows = read_rows(sheet, name, settings)
                files.append(AssumptionFile(str(path), name, digest, rows, sheet.findings))
    read = {Path(file.path).resolve() for file in files} | {Path(settings.input or "").resolve()}
    for path in (path for folder in project.seed_folders for path in sorted(folder.rglob("*.csv"))):
        if path.stem in TABLES and path.parent != seeds and path.resolve() not in read:
            why = f"was not read. Move it to {seeds}, or name it in the setting assumptions.{path.stem}."
            files.append(_passed_over(path, why))
    for stray in sorted(seeds.glob("*.csv")):
        is_theirs = project.has_own_seeds and not get_close_matches(stray.stem.lower(), TABLES, cutoff=0.75)
        is_read = stray.stem in TABLES or str(stray) in (settings.input, *settings.assumptions.values())
        if not is_theirs and not is_read:
            why = f"is not an assumption table and was not read.{did_you_mean(stray.stem, TABLES)}"
            files.append(_passed_over(stray, why))
    return files


def paths_of(table: str, project: Project, settings: Settings) -> list[Path]:
    """As the settings name it, or else at the top of the first of the project's seed folders that has it."""
    if table in settings.assumptions:
        return [Path(settings.assumptions[table])]
    each = (
        [path for path in sorted(folder.glob(f"{table}.*")) if path.suffix in (".csv", ".xlsx", ".parquet")]
        for folder in project.seed_folders
    )
    return next(filter(None, each), [])


def assumptions_of(files: Iterable[AssumptionFile]) -> Assumptions:
    return Assumptions(**{file.table: file.rows for file in files if file.table})


def hashes_of(files: Iterable[AssumptionFile]) -> dict[str, str]:
    return {file.path: file.sha256 for file in files if file.sha256}


def _passed_over(path: Path, why: str) -> AssumptionFile:
    return AssumptionFile(str(path), None, None, [], [Finding("warning", "seed_not_read", f"{path} {why}")])
