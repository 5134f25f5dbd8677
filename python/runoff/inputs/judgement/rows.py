"""An assumption table's header and rows, checked and typed."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from functools import partial
from pathlib import Path

import pandas as pd

from runoff import reading
from runoff.assumptions import TABLES, Date, Row, Text
from runoff.errors import InputError, did_you_mean, listing
from runoff.findings import Finding
from runoff.inputs.judgement import layouts
from runoff.inputs.judgement.cells import parsed_cells
from runoff.inputs.mapping import is_key, role_of
from runoff.reading import BLANKS, BadValue, Sheet, squash
from runoff.settings import Settings

_LONGEST_HEADER = 1000  # bytes


def open_table(path: Path, table: str, settings: Settings) -> Sheet:
    return reading.open_sheets(path, str(path), partial(_column_called, table), settings.encoding)[0]


def is_only_a_header(path: Path, table: str) -> bool:
    """Most seeds are, and those need no reader."""
    if path.stat().st_size >= _LONGEST_HEADER:
        return False
    names = path.read_bytes().decode("latin-1").rstrip("\r\n").split(",")
    has_required = all(set(choices) & set(names) for choices in TABLES[table].required_choices)
    return has_required and len(set(names) & set(TABLES[table].all_columns)) == len(names)


def _column_called(table: str, heading: str) -> str | None:
    return next((name for name in TABLES[table].all_columns if squash(name) == squash(heading)), None)


def column_names(header: Iterable[str], table: str) -> list[str]:
    """Runoff's name for each heading, or the heading itself where Runoff has none."""
    header = list(header)
    names = {}
    for name, column in TABLES[table].all_columns.items():
        names[squash(name)] = name
        # A user's own column "type" may stand beside our "kind". Beside "segment_a", "segment" is a repeat.
        if name not in header or table == "correlations":
            names |= {squash(alias): name for alias in column.aliases}
    return [names.get(squash(heading)) or role_of(heading) or heading for heading in header]


def lacking_columns(sheet: Sheet, table: str) -> list[str]:
    """A host may have a seed of its own by this name. A seed with a misspelt column is still ours."""
    names = [name.lower() for name in column_names(sheet.header, table)]
    if table == "correlations" and not names[0]:  # a square
        return []
    return [
        choices[0]
        for choices in TABLES[table].required_choices
        if not any(get_close_matches(name, names, cutoff=0.8) for name in choices)
    ]


def read_rows(sheet: Sheet, table: str, settings: Settings) -> list[Row]:
    # A last row with no key would be taken for a total, and a treaty's origins may all be blank.
    sheet.is_key = lambda name: is_key(name) or squash(name) == "kind"
    frame = sheet.frame()
    frame = frame.loc[:, (frame.columns != "") | (frame != "").any().to_numpy()]  # less a sheet's margin
    names = column_names(frame.columns, table)
    long_form = layouts.lengthened(frame, names, table)
    if long_form is not None:
        frame, names = long_form, list(long_form.columns)
    _check_header(sheet, table, names, list(frame.columns))
    frame = layouts.respelt(frame.set_axis(names, axis=1), list(frame.columns), TABLES[table])

    names = [name for name in frame.columns if name in TABLES[table].all_columns]
    parsed = {name: _parsed_column(frame, name, table, sheet, settings) for name in names}
    rows = []
    for line, record in frame.iterrows():
        values = {name: parsed[name].get(record[name]) for name in names}
        whole_line = int(str(line)) if long_form is None else None
        row = Row(f"{Path(sheet.name).name}, line {line}", values, whole_line)
        if fault := next(TABLES[table].faults_in(row), None):
            raise InputError(f"{sheet.name}, line {line}: {fault}")
        rows.append(row)
    return rows


def _check_header(sheet: Sheet, table: str, names: list[str], headings: list[str]) -> None:
    columns = TABLES[table].all_columns
    absent = [name for name in columns if name not in names]

    def is_misspelt(name: str) -> bool:
        return any(
            get_close_matches(name.lower(), [ours], cutoff=0.85 if columns[ours].came_later else 0.6)
            for ours in absent
        )

    for name, heading in zip(names, headings, strict=True):
        # A misspelt key column would otherwise read as blank, and blank means everything.
        if names.count(name) > 1 or (name not in columns and is_misspelt(name)):
            raise InputError(
                f"{sheet.name}: column '{heading}' is repeated or is not one of {table}'s: "
                f"{listing(TABLES[table].named_columns, 20)}.{did_you_mean(heading, absent)}"
            )
        if name not in columns:
            message = f"{sheet.name}: column '{heading}' is not one of {table}'s, and was not read."
            sheet.findings.append(Finding("warning", "column_not_read", message))
    for choices in TABLES[table].required_choices:
        if not set(choices) & set(names):
            raise InputError(
                f"{sheet.name}: no column {' or '.join(map(repr, choices))}, which {table} needs."
            )


def _parsed_column(
    frame: pd.DataFrame, name: str, table: str, sheet: Sheet, settings: Settings
) -> Mapping[str, object]:
    """The value of each text in the column that is not blank."""
    column = TABLES[table].all_columns[name]
    if sheet.is_1904 and isinstance(column, Date):
        frame[name] = frame[name].map(reading.from_1904)
    texts = [text for text in frame[name].unique() if text]
    if not isinstance(column, Text):
        texts = [text for text in texts if text.lower() not in BLANKS]
    try:
        return parsed_cells(texts, column, sheet, settings) if texts else {}
    except BadValue as error:
        line = frame.index[frame[name] == error.text][0]
        raise InputError(f"{sheet.name}, line {line}, column '{name}': {error}") from None
