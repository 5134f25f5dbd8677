"""From an input, and any answers given before, to a draft of its mapping."""

from dataclasses import fields
from pathlib import Path

from runoff.drafting import claim_roles, layouts, queries, triangle_terms
from runoff.drafting.draft import Draft
from runoff.drafting.draft_yaml import as_yaml
from runoff.drafting.profile import Profile
from runoff.errors import InputError
from runoff.inputs import local_connection, reading
from runoff.inputs.mapping import MONEY, labels, named_for
from runoff.inputs.sources import Source, wide_triangles
from runoff.mapping_file import NONE, Key, MappingFile, Value, is_open
from runoff.moving import write_atomically
from runoff.project import Project
from runoff.reading import find_files
from runoff.settings import Settings

# These settings say how to read an input, so they belong in its mapping.
_READING_SETTINGS = (
    "shape table sheet query where tables columns statuses transaction_types reserve_lines date_order "
    "decimal_mark encoding measure development_start"
).split()
_MAX_DAYS_IN_TRIANGLE = 4  # different days of the month in one column, as month ends fall on the 28th to 31st


def mapping_path(settings: Settings, project: Project) -> Path:
    """Return the mapping that the settings name, or else a path such as claims.mapping.yml for claims.csv."""
    if settings.mapping:
        return Path(settings.mapping)
    folder = Path.cwd() if project.is_runoff else project.folder
    stem, _, _ = Path(settings.input or "input").name.partition(".")
    return folder / f"{stem}.mapping.yml"


def drafted(base: Settings, path: Path, is_input_given: bool = True) -> Draft:
    """Draft the mapping at `path`, and retain the answers in that file if it exists.

    `base` holds the settings without that mapping. If `is_input_given` is false, an input that the mapping
    names is read in place of the input in `base`.
    """
    draft = Draft(base, _reading_settings(base))
    for key, value in _earlier_values(path).items():
        if not is_open(value):
            draft.values[key] = value
        elif key[-1] in MONEY:
            draft.open_sums[key] = value

    mapped_input = draft.answer("input")
    if mapped_input and not is_input_given:
        draft.values[("input",)] = str(path.parent / mapped_input)
    else:
        draft.values[("input",)] = str(base.input)
    if not (base.input or mapped_input) or base.engine != "duckdb" or draft.settings().input_model:
        raise InputError(
            "`runoff map` reads files. Give it a file or a folder, such as an export of that table."
        )

    files = find_files(str(draft.settings().input))
    with local_connection() as con, reading(files.name):
        source = layouts.open_as_one_table(con, files, draft)
        if _is_triangle(source, draft):
            triangle_terms.draft_triangle(source, draft)
        else:
            claim_roles.draft_claims(source, draft)
    return draft


def save(draft: Draft, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, as_yaml(draft, path).encode())


def _reading_settings(base: Settings) -> dict[Key, Value]:
    """Write the settings that say how to read the input as values of a mapping."""
    values: dict[Key, Value] = {}
    names = [field.name for field in fields(base) if field.name in _READING_SETTINGS]
    for name in names:
        setting = getattr(base, name)
        if isinstance(setting, dict):
            for entry, value in setting.items():
                values[name, entry] = NONE if value == [""] else value
        elif setting is not None:
            values[(name,)] = str(setting)
    return values


def _earlier_values(path: Path) -> dict[Key, Value]:
    """Read the mapping, if it exists. A query that Runoff drafted is left out, to be drafted afresh."""
    if not path.exists():
        return {}
    values = MappingFile.read(path).values
    if str(values.get(("query",))).startswith(queries.DRAFTED_MARKER):
        del values[("query",)]
    return values


def _is_triangle(source: Source, draft: Draft) -> bool:
    if shape := draft.answer("shape"):
        return shape == "triangle"
    if wide_triangles.ACROSS in source.header or labels.is_wide(source.header):
        return True
    if any(named_for(role, source.header) for role in ("report_date", "accident_date", "status")):
        return False
    if named_for("origin", source.header) or named_for("development", source.header):
        return True
    if named_for("claim_id", source.header):
        return False
    # Claims have some dates that are exact to the day. A triangle has only the starts and ends of periods.
    date_columns = Profile.of(source, Draft(draft.base)).dates
    return all(dates.dt.day.nunique() <= _MAX_DAYS_IN_TRIANGLE for _, dates in date_columns.items())
