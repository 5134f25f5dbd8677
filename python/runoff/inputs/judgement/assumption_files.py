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


@dataclass(frozen=True)
class AssumptionFile:
    path: str
    table: str | None  # None if it was passed over
    sha256: str | None
    rows: list[Row]
    findings: list[Finding]


def read_files(project: Project, settings: Settings) -> list[AssumptionFile]:
    """Each table from `--with` or the seeds folder, and any other seed that may be meant as one."""
    unknown = [name for name in settings.assumptions if name not in TABLES]
    if unknown:
        raise InputError(f"There is no assumption table '{unknown[0]}'.{did_you_mean(unknown[0], TABLES)}")
    seeds = project.folder / "seeds"
    if (seeds / UNFINISHED_SAVE).exists():
        cause = f"A save from the workbench was cut short, so {seeds} may hold half a decision."
        raise InputError(f"{cause} Start `runoff serve`, which finishes it.")
    files = []
    for table in TABLES:
        paths = paths_of(table, project, settings)
        if len(paths) > 1:
            raise InputError(f"{listing(paths)} are both the table {table}. Keep one.")
        if paths:
            files.append(_read_file(paths[0], table, project, settings))
    return files + _stray_seeds(files, project, settings)


def _read_file(path: Path, table: str, project: Project, settings: Settings) -> AssumptionFile:
    digest = reading.sha256(path)
    if is_only_a_header(path, table):
        return AssumptionFile(str(path), table, digest, [], [])
    sheet = open_table(path, table, settings)
    may_be_the_users = (project.is_host or TABLES[table].came_later) and table not in settings.assumptions
    if may_be_the_users and (lacking := lacking_columns(sheet, table)):
        return _passed_over(path, f"has no column '{lacking[0]}', so it was not read as Runoff's {table}.")
    rows = read_rows(sheet, table, settings)
    return AssumptionFile(str(path), table, digest, rows, sheet.findings)


def _stray_seeds(files: list[AssumptionFile], project: Project, settings: Settings) -> list[AssumptionFile]:
    """Seeds that look like assumption tables, but are in the wrong folder or are misnamed."""
    seeds = project.folder / "seeds"
    already_read = {Path(file.path).resolve() for file in files} | {Path(settings.input or "").resolve()}
    strays = []
    for folder in project.seed_folders:
        for path in sorted(folder.rglob("*.csv")):
            if path.stem in TABLES and path.parent != seeds and path.resolve() not in already_read:
                why = f"was not read. Move it to {seeds}, or name it in the setting assumptions.{path.stem}."
                strays.append(_passed_over(path, why))
    for path in sorted(seeds.glob("*.csv")):
        is_the_users = project.dbt_loads_seeds and not get_close_matches(
            path.stem.lower(), TABLES, cutoff=0.75
        )
        is_read = path.stem in TABLES or str(path) in (settings.input, *settings.assumptions.values())
        if not is_the_users and not is_read:
            why = f"is not an assumption table and was not read.{did_you_mean(path.stem, TABLES)}"
            strays.append(_passed_over(path, why))
    return strays


def paths_of(table: str, project: Project, settings: Settings) -> list[Path]:
    """As the settings name it, or else at the top of the first of the project's seed folders that has it."""
    if table in settings.assumptions:
        return [Path(settings.assumptions[table])]
    for folder in project.seed_folders:
        paths = [path for path in folder.glob(f"{table}.*") if path.suffix in (".csv", ".xlsx", ".parquet")]
        if paths:
            return sorted(paths)
    return []


def assumptions_of(files: Iterable[AssumptionFile]) -> Assumptions:
    return Assumptions(**{file.table: file.rows for file in files if file.table})


def hashes_of(files: Iterable[AssumptionFile]) -> dict[str, str]:
    return {file.path: file.sha256 for file in files if file.sha256}


def _passed_over(path: Path, why: str) -> AssumptionFile:
    return AssumptionFile(str(path), None, None, [], [Finding("warning", "seed_not_read", f"{path} {why}")])
