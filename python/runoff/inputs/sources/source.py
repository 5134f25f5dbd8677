"""A local input as one DuckDB relation under the input's column names."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from tempfile import TemporaryDirectory

import pandas as pd

from runoff import limits
from runoff.findings import Finding
from runoff.reading import DAYS_TO_1904, Sheet, cell_text
from runoff.sql_text import identifier, literal, sql_file
from runoff.tables import Connection, load_rows

# The columns that locate a row of text. Where DuckDB read the file, _line is minus the row number.
LOCATION_COLUMNS = ("_file", "_line")


@dataclass
class Source:
    con: Connection
    name: str
    relation: str
    sheets: dict[str, Sheet] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    is_lasting: bool = False  # another connection could read the relation too
    lasting_relation: str | None = None  # what another connection reads, where `relation` is a quicker copy
    zones: dict[str, str] = field(default_factory=dict)  # by column, the time zone that Parquet stores
    # This holds the files from a zip, which must last for as long as their lines may be looked up.
    folder: TemporaryDirectory[str] | None = None
    types: dict[str, str] = field(init=False)

    def __post_init__(self) -> None:
        described = self.con.sql(f"describe select * from {self.relation}").fetchall()
        limits.check_columns(self.name, len(described) - len(LOCATION_COLUMNS))
        self.types = {row[0]: row[1] for row in described}

    @property
    def header(self) -> list[str]:
        return [name for name in self.types if name not in LOCATION_COLUMNS]

    @property
    def likely_mark(self) -> str | None:
        """The decimal mark that the files' form suggests."""
        return "point" if all(sheet.likely_mark for sheet in self.sheets.values()) else None

    @property
    def has_lines(self) -> bool:
        return set(LOCATION_COLUMNS) <= set(self.types)

    def with_only(self, header: Sequence[str]) -> "Source":
        hidden = [identifier(column) for column in self.header if column not in header]
        if not hidden:
            return self
        return replace(self, relation=f"(select * exclude ({', '.join(hidden)}) from {self.relation})")

    def local_date(self, column: str, zone: str | None) -> str:
        """SQL for a timestamp in the zone where it was recorded, or else in UTC, but never this machine's."""
        if "TIME ZONE" not in self.types[column]:
            return identifier(column)
        zone = zone or self.zones.get(column, "UTC")
        if offset := re.fullmatch(r"([+-])(\d\d):(\d\d)", zone):
            minutes = 60 * int(offset[2]) + int(offset[3])
            if offset[1] == "-":
                minutes = -minutes
            return f"(timezone('UTC', {identifier(column)}) + to_minutes({minutes}))"
        return f"timezone({literal(zone)}, {identifier(column)})"

    def on_usual_serials(self, text: str) -> str:
        """SQL for the text, with date serials from workbooks on the 1904 system moved to the 1900 system."""
        files = ", ".join(literal(name) for name, sheet in self.sheets.items() if sheet.is_1904)
        if not files:
            return text
        is_serial = rf"regexp_full_match({text}, '\d{{5}}(\.\d+e0)?')"
        if self.has_lines:
            is_serial += f" and _file in ({files})"
        usual_serial = f"(left({text}, 5)::integer + {DAYS_TO_1904})::varchar"
        return f"(case when {is_serial} then {usual_serial} else {text} end)"

    def add_column(self, name: str, sections: Mapping[str, Sequence[tuple[int, object]]]) -> None:
        """Add a column of text. For each sheet, `sections` gives lines and the value that starts at each."""
        rows = []
        for file, file_sections in sections.items():
            value_by_line = dict(file_sections)  # of two values on one line, the later counts
            rows += [(file, line, str(value)) for line, value in value_by_line.items()]
        frame = pd.DataFrame(rows, columns=["_file", "_from", "_value"])
        load_rows(self.con, "create or replace temp table runoff_sections as", frame)
        table = self.relation if self.relation.isidentifier() else "runoff_text"
        query = sql_file(
            __file__, "with_section_column", relation=self.relation, column_name=identifier(name)
        )
        self.con.execute(f"create or replace temp table {table} as {query}")
        self.relation = table
        self.types[name] = "VARCHAR"

    def distinct(self, expression: str, where: str = "true", most: int = 10**9) -> list[str]:
        """The distinct values of the SQL expression, sorted and without null."""
        query = f"select distinct {expression} from {self.relation} where {where} limit {most}"
        return sorted(row[0] for row in self.con.sql(query).fetchall() if row[0] is not None)

    def has_row(self, where: str) -> bool:
        return bool(self.distinct("'found'", where, 1))

    def location(self, where: str) -> str:
        """The file and line of the first row that meets the condition."""
        if not self.has_lines:
            numbered = f"(select *, row_number() over () n from {self.relation})"
            (row_number,) = self.con.sql(f"select n from {numbered} where {where} limit 1").fetchall()[0]
            return f"{self.name}, row {row_number}"
        query = f"select _file, _line from {self.relation} where {where} order by _file, abs(_line) limit 1"
        file, line = self.con.sql(query).fetchall()[0]
        return self.line(file, line)

    def line(self, file: str, line: int) -> str:
        """A row's file and line in words, from its `_file` and `_line`."""
        sheet = self.sheets[file]
        if line < 0 and sheet.file:  # DuckDB counted rows, and skipped empty lines
            row_number = -line
            data_lines = (
                number for number, cells in sheet.file.rows() if number > sheet.header_line and cells
            )
            line = next(islice(data_lines, row_number - 1, None), row_number)
        return f"{file}, line {line}"

    def text_frame(self, zone: str | None) -> pd.DataFrame:
        """Every row as text, for inputs that are small by nature."""
        columns = ", ".join(f"{self.local_date(name, zone)} as {identifier(name)}" for name in self.types)
        frame = self.con.sql(f"select {columns} from {self.relation}").df()
        for name in self.header:
            if self.types[name] != "VARCHAR":
                cells = frame[name].astype(object).where(frame[name].notna(), None)
                frame[name] = pd.Series(list(map(cell_text, cells)), dtype="str")
            frame[name] = frame[name].fillna("").astype("str").str.strip()
        return frame
