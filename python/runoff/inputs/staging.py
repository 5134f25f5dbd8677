"""The SELECT that gives claim rows their canonical names and types."""

import re
from collections.abc import Mapping
from pathlib import Path

import pyarrow as pa

from runoff.errors import Refusal
from runoff.findings import Finding
from runoff.inputs.names import Columns, status_flags
from runoff.inputs.source import Source
from runoff.reading.dates import parse_dates
from runoff.reading.values import BLANKS, LARGEST, BadValue, Numbers, parse_numbers
from runoff.settings import Settings
from runoff.sql_text import identifier, literal
from runoff.tables import load_rows

BLANK_SEGMENT = "(blank)"
SEGMENT_JOINER = " / "
DATES = ("report_date", "valuation_date", "transaction_date", "accident_date", "close_date")
AMOUNTS = ("paid_to_date", "paid_amount", "case_reserve", "reserve_change", "incurred")
_MOVEMENTS = ("paid_amount", "reserve_change")
ROW_COLUMNS = {
    "claim_id": "varchar",
    "segment": "varchar",
    "accident_date": "date",
    "report_date": "date",
    "valuation_date": "date",
    "close_date": "date",
    "is_closed": "integer",
    "paid": "double",
    "estimate": "double",
}
NO_ROWS = "select {} where 1 = 0".format(
    ", ".join(f"cast(null as {kind}) as {name}" for name, kind in ROW_COLUMNS.items())
)


def text_of(column: str) -> str:
    """Trimmed, and null if blank. Trimming is slow and seldom needed, so it is tested for first."""
    text = f"cast({identifier(column)} as varchar)"
    padded = " or ".join(f"{text} like '{edge}'" for edge in ("", " %", "% ", "\xa0%", "%\xa0"))
    return f"case when {padded} then nullif(trim({text}), '') else {text} end"


def canonical_select(columns: Columns, typed: Mapping[str, str], relation: str) -> str:
    """`typed` holds an expression for each date, amount and status that the source has."""
    joiner = f" || {literal(SEGMENT_JOINER)} || "
    segments = [f"coalesce({text_of(c)}, '{BLANK_SEGMENT}')" for c in columns.get("segment", [])]
    paid = typed.get("paid_to_date") or typed["paid_amount"]
    estimate = typed.get("case_reserve") or typed.get("reserve_change")
    if not estimate and "incurred" in typed:
        estimate = f"{typed['incurred']} - {paid}"
    expressions = {
        "claim_id": joiner.join(map(text_of, columns["claim_id"])),
        "segment": joiner.join(segments) or "'all'",
        "accident_date": typed.get("accident_date", typed["report_date"]),
        "report_date": typed["report_date"],
        "valuation_date": typed.get("valuation_date") or typed["transaction_date"],
        "close_date": typed.get("close_date", "null"),
        "is_closed": typed.get("status", "null"),
        "paid": paid,
        "estimate": estimate or "0",
    }
    casts = [f"cast({expressions[name]} as {kind}) as {name}" for name, kind in ROW_COLUMNS.items()]
    return f"select {', '.join(casts)} from {relation}"


def warehouse_select(columns: Columns, settings: Settings, relation: str) -> str:
    """For a table that is not here to inspect: its dates and amounts must be typed already."""
    typed = {name: identifier(columns[name][0]) for name in (*DATES, *AMOUNTS) if name in columns}
    for name in set(AMOUNTS) & set(typed):
        typed[name] = _usable(name, typed[name])
    if "status" in columns:
        word = f"lower({text_of(columns['status'][0])})"
        flags = status_flags(settings.statuses)
        words = [", ".join(literal(w) for w in flags if flags[w] == flag) for flag in (0, 1)]
        typed["status"] = (
            f"case when {word} in ({words[0]}) then 0 when {word} in ({words[1]}) then 1 "
            f"when {word} is not null then -1 end"
        )
    return canonical_select(columns, typed, f"{relation} as given")


def _usable(name: str, number: str) -> str:
    """NaN and infinity become blanks, which the audit stops on. A blank movement is no movement."""
    if name in _MOVEMENTS:
        number = f"coalesce(cast({number} as double), 0)"
    return f"case when abs(cast({number} as double)) < {LARGEST:.0f} then cast({number} as double) end"


def doubtful_number(source: str, numbers: Numbers) -> list[Finding]:
    if not numbers.doubtful or "," in numbers.doubtful:
        return []
    message = (
        f"{source}: '{numbers.doubtful}' was read with a decimal point. If that point separates "
        "thousands, set decimal_mark to comma."
    )
    return [Finding("warning", "decimal_mark_assumed", message)]


def dates_in_names(source: Source) -> dict[str, str]:
    """Each loss run's valuation date, when every file or sheet has one in its name."""
    dates = {}
    for name in source.sheets if len(source.sheets) > 1 and "_file" in source.types else []:
        found = re.findall(
            r"(?<!\d)((?:19|20)\d\d)[-_. ]?(0[1-9]|1[0-2])(?:[-_. ]?([0-3]\d))?(?!\d)", Path(name).name
        )
        if not found:
            return {}
        text = "-".join(filter(None, found[-1]))
        try:
            dates[name] = str(parse_dates([text], None, month_end=True)[text])
        except BadValue:
            return {}
    return dates


class LocalStaging:
    """Inspects a local source's values, and refuses with file and line what it cannot read."""

    def __init__(self, source: Source, shape: str, columns: Columns, settings: Settings) -> None:
        self.source, self.shape, self.columns, self.settings = source, shape, columns, settings
        self.joins: list[str] = []
        self.findings: list[Finding] = []

    def select(self) -> str:
        typed = {name: self._date(name) for name in DATES if name in self.columns}
        typed |= self._amounts()
        if "status" in self.columns:
            typed["status"] = self._status()
        if self.shape == "history" and "valuation_date" not in typed:
            typed["valuation_date"] = self._lookup("_file", dates_in_names(self.source))
            message = "There is no valuation date column, so each file's name gave its date."
            self.findings.append(Finding("info", "dates_from_file_names", message))
        if self.source.sheets:  # for typed sources, claim_faults finds blanks without a scan
            self._refuse_blanks()
        return canonical_select(self.columns, typed, " ".join([self.source.relation, *self.joins]))

    def _refuse(self, columns: list[str], bad: BadValue) -> Refusal:
        for column in columns:
            where = f"{text_of(column)} = {literal(bad.text)}"
            if self.source.distinct("'found'", where, 1):
                return Refusal(f"{self.source.place(where)}, column '{column}': {bad}")
        return Refusal(f"{self.source.name}: {bad}")

    def _refuse_blanks(self) -> None:
        needed = ["claim_id", "report_date", "valuation_date", "transaction_date"]
        for name in needed + ["status"] * (self.shape == "history"):
            for column in self.columns.get(name, []):
                if self.source.distinct("'found'", where := f"({text_of(column)}) is null", 1):
                    place = self.source.place(where)
                    raise Refusal(f"{place}, column '{column}': blank, but {name} is required.")

    def _lookup(self, key: str, values: Mapping[str, object]) -> str:
        table, con = f"runoff_lookup_{len(self.joins)}", self.source.con
        rows = pa.table({"_key": list(values), "_value": list(values.values())})
        load_rows(con, f"create or replace temp table {table} as", rows)
        self.joins.append(f"left join {table} on {key} = {table}._key")
        return f"{table}._value"

    def _date(self, name: str) -> str:
        column = self.columns[name][0]
        if self.source.types[column].startswith(("DATE", "TIMESTAMP")):
            return identifier(column)
        texts = self.source.distinct(text_of(column))
        optional = name in ("accident_date", "close_date")
        given = [text for text in texts if not (optional and text.lower() in BLANKS)]
        try:
            dates = parse_dates(given, self.settings.date_order, name == "valuation_date")
        except BadValue as bad:
            raise self._refuse([column], bad) from None
        if all(str(dates.get(text)) == text for text in texts):
            return text_of(column)
        return self._lookup(text_of(column), dates) if dates else "null"

    def _amounts(self) -> dict[str, str]:
        names = {name: self.columns[name][0] for name in AMOUNTS if name in self.columns}
        typed = {name: _usable(name, identifier(column)) for name, column in names.items()}
        texts = {n: c for n, c in names.items() if self.source.types[c] == "VARCHAR"}
        if not texts:
            return typed
        # Python sees only what a cast cannot read, and two samples that bear on the decimal mark.
        numbers, odd = self._numbers(list(texts.values()), r"-?\d{1,14}(\.\d+)?")
        if numbers.mark == "comma":
            numbers, odd = self._numbers(list(texts.values()), r"-?\d{1,14}")
        self.findings += doubtful_number(self.source.name, numbers)
        for name, column in texts.items():
            typed[name] = f"try_cast({text_of(column)} as double)"
            if odd[column]:
                values = {text: numbers.values[text] for text in odd[column]}
                typed[name] = f"coalesce({self._lookup(text_of(column), values)}, {typed[name]})"
            if name in _MOVEMENTS:
                typed[name] = f"coalesce({typed[name]}, 0)"
        return typed

    def _numbers(self, columns: list[str], plain: str) -> tuple[Numbers, dict[str, list[str]]]:
        odd, samples = {}, []
        for column in columns:
            text = text_of(column)
            odd[column] = self.source.distinct(text, f"not regexp_full_match({text}, '{plain}')")
            decimal = rf"regexp_full_match({text}, '-?\d+\.\d+')"
            grouped = rf"regexp_full_match({text}, '-?[1-9]\d{{0,2}}\.\d{{3}}')"
            samples += self.source.distinct(text, f"{decimal} and not {grouped}", 1) or self.source.distinct(
                text, grouped, 1
            )
        texts = [text for found in odd.values() for text in found] + samples
        try:
            return parse_numbers(texts, self.settings.decimal_mark, self.source.likely_mark), odd
        except BadValue as bad:
            raise self._refuse(columns, bad) from None

    def _status(self) -> str:
        column = self.columns["status"][0]
        flags, cases = status_flags(self.settings.statuses), []
        exact = f"cast({identifier(column)} as varchar)"
        for word in self.source.distinct(exact, most=1000):
            if word.strip() and word.strip().lower() not in flags:
                cause = (
                    f"is not a known status. Say what it means with the setting "
                    f"statuses.{word.strip()}=open or statuses.{word.strip()}=closed"
                )
                raise self._refuse([column], BadValue(word.strip(), cause))
            cases.append(f"when {literal(word)} then {flags.get(word.strip().lower(), 'null')}")
        return f"case {exact} {' '.join(cases)} end" if cases else "null"
