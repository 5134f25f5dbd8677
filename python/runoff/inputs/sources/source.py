"""A local input as one DuckDB relation under its own column names."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from tempfile import TemporaryDirectory

import pandas as pd

from runoff import limits
from runoff.findings import Finding
from runoff.reading import DAYS_TO_1904, Sheet, cell_text
from runoff.sql_text import identifier, literal
from runoff.tables import Connection, load_rows

PLACE = ("_file", "_line")


@dataclass
class Source:
    con: Connection
    name: str
    relation: str
    sheets: dict[str, Sheet] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    is_lasting: bool = False  # another connection could read it too
    stands_for: str | None = None  # what another connection reads, where `relation` is a quicker copy
    zones: dict[str, str] = field(default_factory=dict)  # that a Parquet file stores with a column
    folder: TemporaryDirectory[str] | None = None  # of files from a zip, kept while lines may be looked up
    types: dict[str, str] = field(init=False)

    def __post_init__(self) -> None:
        described = self.con.sql(f"describe select * from {self.relation}").fetchall()
        limits.check_columns(self.name, len(described) - len(PLACE))
        self.types = {row[0]: row[1] for row in described}

    @property
    def header(self) -> list[str]:
        return [name for name in self.types if name not in PLACE]

    @property
    def likely_mark(self) -> str | None:
        return "point" if all(sheet.likely_mark for sheet in self.sheets.values()) else None

    @property
    def has_lines(self) -> bool:
        return set(PLACE) <= set(self.types)

    def with_only(self, header: Sequence[str]) -> "Source":
        if not (hidden := [identifier(column) for column in self.header if column not in header]):
            return self
        return replace(self, relation=f"(select * exclude ({', '.join(hidden)}) from {self.relation})")

    def local_date(self, column: str, zone: str | None) -> str:
        """A moment's date where it was recorded, or else in UTC. Never in this machine's zone."""
        if "TIME ZONE" not in self.types[column]:
            return identifier(column)
        zone = zone or self.zones.get(column, "UTC")
        if offset := re.fullmatch(r"([+-])(\d\d):(\d\d)", zone):
            minutes = int(f"{offset[1]}1") * (60 * int(offset[2]) + int(offset[3]))
            return f"(timezone('UTC', {identifier(column)}) + to_minutes({minutes}))"
        return f"timezone({literal(zone)}, {identifier(column)})"

    def on_usual_serials(self, text: str) -> str:
        """SQL for the text, with a date serial from a workbook on the 1904 system put on the usual one."""
        files = ", ".join(literal(name) for name, sheet in self.sheets.items() if sheet.is_1904)
        if not files:
            return text
        is_serial = rf"regexp_full_match({text}, '\d{{5}}(\.\d+e0)?')"
        is_serial += f" and _file in ({files})" if self.has_lines else ""
        usual = f"(left({text}, 5)::integer + {DAYS_TO_1904})::varchar"
        return f"(case when {is_serial} then {usual} else {text} end)"

    def add_column(self, name: str, sections: Mapping[str, Sequence[tuple[int, object]]]) -> None:
        """A column of text, from each sheet's lines and the value that holds from each of them on."""
        rows = [(file, line, str(value)) for file in sections for line, value in dict(sections[file]).items()]
        frame = pd.DataFrame(rows, columns=["_file", "_from", "_value"])
        load_rows(self.con, "create or replace temp table runoff_sections as", frame)
        table = self.relation if self.relation.isidentifier() else "runoff_text"
        self.relation = f"""(
            select given.*, runoff_sections._value as {identifier(name)} from {self.relation} as given
            asof left join runoff_sections
                on given._file = runoff_sections._file and abs(given._line) >= runoff_sections._from
        )"""
        self.con.execute(f"create or replace temp table {table} as from {self.relation}")
        self.relation, self.types[name] = table, "VARCHAR"

    def distinct(self, expression: str, where: str = "true", most: int = 10**9) -> list[str]:
        query = f"select distinct {expression} from {self.relation} where {where} limit {most}"
        return sorted(row[0] for row in self.con.sql(query).fetchall() if row[0] is not None)

    def has_row(self, where: str) -> bool:
        return bool(self.distinct("'found'", where, 1))

    def location(self, where: str) -> str:
        """The file and line of the first row that meets the condition."""
        if not self.has_lines:
            query = f"select n from (select *, row_number() over () n from {self.relation})"
            rows = self.con.sql(f"{query} where {where} limit 1").fetchall()
            return f"{self.name}, row {rows[0][0]}"
        query = f"select _file, _line from {self.relation} where {where} order by _file, abs(_line)"
        return self.line(*self.con.sql(f"{query} limit 1").fetchall()[0])

    def line(self, file: str, line: int) -> str:
        sheet = self.sheets[file]
        if line < 0 and sheet.file:  # DuckDB counted rows, and skipped empty lines
            rows = (n for n, cells in sheet.file.rows() if n > sheet.header_line and cells)
            line = next(islice(rows, -line - 1, None), -line)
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
