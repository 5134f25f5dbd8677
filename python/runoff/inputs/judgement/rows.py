"""An assumption table's header and rows, checked and typed."""

from collections.abc import Iterable
from difflib import get_close_matches
from functools import partial
from pathlib import Path

from runoff import reading
from runoff.assumptions import CURVE_TERMS, DATES, RULES, TABLES, Row
from runoff.errors import InputError, did_you_mean, listing
from runoff.findings import Finding
from runoff.inputs.judgement import layouts
from runoff.inputs.judgement.cells import parsed_cells
from runoff.inputs.judgement.row_faults import faults_in
from runoff.inputs.mapping import is_key, role_of
from runoff.reading import BLANKS, BadValue, Sheet, squash
from runoff.settings import Settings

_NEWER = ("decided_at", "until", "from_age", "to_age", "curve", *CURVE_TERMS, *RULES)
_ALIASES = {
    "segment_a": "segment segment_1",
    "segment_b": "other_segment segment_2",
    "first_origin": "from_origin origin_from from_year first_year",
    "last_origin": "to_origin origin_to to_year last_year",
    "kind": "treaty_type type",
    "share": "cession ceded_share",
}


def open_table(path: Path, table: str, settings: Settings) -> Sheet:
    return reading.open_sheets(path, str(path), partial(_meaning, table), settings.encoding)[0]


def is_only_a_header(path: Path, table: str) -> bool:
    """As most seeds are, which then need no reader."""
    with path.open("rb") as file:
        names = file.read(1000).decode("latin-1").rstrip("\r\n").split(",")
    has_needed = all(set(either) & set(names) for either in TABLES[table]["required"])
    return has_needed and len(set(names) & set(_columns(table))) == len(names) and path.stat().st_size < 1000


def _columns(table: str) -> list[str]:
    return [*TABLES[table]["columns"], "format_version"]


def _meaning(table: str, column: str) -> str | None:
    return next((own for own in _columns(table) if squash(own) == squash(column)), None)


def column_names(header: Iterable[str], table: str) -> list[str]:
    by_squash = {squash(column): column for column in _columns(table)}
    by_squash |= {squash(alias): own for own in _columns(table) for alias in _ALIASES.get(own, "").split()}
    header = list(header)
    # A user's own column "type" may stand beside ours.
    by_squash = {
        alias: own
        for alias, own in by_squash.items()
        if alias == squash(own) or own not in header or own.startswith("segment_")
    }
    return [by_squash.get(squash(name)) or role_of(name) or name for name in header]


def lacking_columns(sheet: Sheet, table: str) -> list[str]:
    """A host may have a seed of its own by this name. One with a misspelt column is still ours."""
    names = [name.lower() for name in column_names(sheet.header, table)]
    if table == "correlations" and not names[0]:  # a square
        return []
    return [
        either[0]
        for either in TABLES[table]["required"]
        if not any(get_close_matches(name, names, cutoff=0.8) for name in either)
    ]


def _is_misspelt(name: str, absent: list[str]) -> bool:
    """Users' own columns, such as decided_by, may be older than ours, so those must be very alike."""
    return any(
        get_close_matches(name.lower(), [own], cutoff=0.85 if own in _NEWER else 0.6) for own in absent
    )


def read_rows(sheet: Sheet, table: str, settings: Settings) -> list[Row]:
    # A last row with no key would be taken for a total, and a treaty's origins may all be blank.
    sheet.is_key = lambda name: is_key(name) or squash(name) == "kind"
    frame, columns = sheet.frame(), _columns(table)
    frame = frame.loc[:, (frame.columns != "") | (frame != "").any().to_numpy()]  # a sheet's margin
    names = column_names(frame.columns, table)
    if (long := layouts.lengthened(frame, names, table, columns)) is not None:
        frame, names = long, list(long.columns)
    absent = [column for column in columns if column not in names]
    for name, written in zip(names, frame.columns, strict=True):
        # A misspelt key column would otherwise read as blank, and blank means everything.
        if names.count(name) > 1 or (name not in columns and _is_misspelt(name, absent)):
            raise InputError(
                f"{sheet.name}: column '{written}' is repeated or is not one of {table}'s: "
                f"{listing(columns[:-1], 20)}.{did_you_mean(written, absent)}"
            )
        if name not in columns:
            message = f"{sheet.name}: column '{written}' is not one of {table}'s, and was not read."
            sheet.findings.append(Finding("warning", "column_not_read", message))
    for either in (either for either in TABLES[table]["required"] if not set(either) & set(names)):
        raise InputError(f"{sheet.name}: no column {' or '.join(map(repr, either))}, which {table} needs.")
    frame = layouts.respelt(frame.set_axis(names, axis=1), list(frame.columns), table)
    names, parsed = [name for name in frame.columns if name in columns], {}
    for name in names:
        if sheet.is_1904 and name in DATES:
            frame[name] = frame[name].map(reading.from_1904)
        textual = name in ("segment", "segment_a", "segment_b", "reason", "name", "claim_id")
        texts = [t for t in frame[name].unique() if t and (textual or t.lower() not in BLANKS)]
        try:
            parsed[name] = parsed_cells(texts, name, table, sheet, settings) if texts else {}
        except BadValue as bad:
            line = frame.index[frame[name] == bad.text][0]
            raise InputError(f"{sheet.name}, line {line}, column '{name}': {bad}") from None
    rows = []
    for line, record in frame.iterrows():
        values = {name: parsed[name].get(record[name]) for name in names}
        rows.append(Row(f"{Path(sheet.name).name}, line {line}", values))
        for fault in faults_in(table, rows[-1]):
            raise InputError(f"{sheet.name}, line {line}: {fault}")
    return rows
