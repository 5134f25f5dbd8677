"""Reading the assumption tables from their files."""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial
from pathlib import Path

from runoff import reading
from runoff.assumptions import DATES, FORMAT_VERSION, ORIGINS, TABLES, TAIL, Assumptions, Row
from runoff.errors import Refusal, did_you_mean, listing
from runoff.findings import Finding
from runoff.inputs.mapping import is_key, labels, role_of
from runoff.methods.link_ratios import AVERAGES
from runoff.methods.state_ratios import RATIOS
from runoff.periods import first_day, last_day
from runoff.project import Project
from runoff.reading import BLANKS, BadValue, Sheet, parse_dates, parse_numbers, squash
from runoff.settings import Settings, parse_tail

UNFINISHED_SAVE = ".runoff_save.json"  # in the seeds folder, while the workbench writes to it
_WHOLE = ("delay", "to_delay", "last_n", "order", "format_version")
_AMOUNTS = ("amount", "paid", "ultimate", "premium", "exposure", "expected_loss_cost", "retention", "limit")
# A project may have had a seed of one of these names before Runoff read it.
_NEWER_TABLES = ("exposures", "exchange_rates", "treaties", "correlations")
_RANGES = {
    "index": (1e-9, 1e12),
    "factor": (1e-9, 1e6),
    "weight": (0, 1),
    "rate": (-0.5, 0.99),
    "years": (0, 200),
    "expected_loss_ratio": (0, 10),
    "value": (-1e6, 1e6),
    "ultimate": (1e-9, 1e14),
    "exposure": (0, 1e18),
    "expected_loss_cost": (0, 1e14),
    "paid": (1e-9, 1e14),
    "delay": (0, 1200),
    "to_delay": (0, 1200),
    "share": (0, 1),
    "retention": (0, 1e14),
    "limit": (0.01, 1e14),
    "order": (1, 99),
    "correlation": (-1, 1),
    "last_n": (1, 1200),
    "format_version": (1, FORMAT_VERSION),
}
_EXCHANGE_RATES = (1e-12, 1e9)
_TREATY_KINDS = ("quota_share", "excess_of_loss")
_ALIASES = {
    "segment_a": "segment segment_1",
    "segment_b": "other_segment segment_2",
    "first_origin": "from_origin origin_from",
    "last_origin": "to_origin origin_to",
}
_CHOICES = {
    "basis": ("accident", "report"),
    "measure": ("paid", "incurred"),
    "terms": ("nominal", "real"),
    "kind": ("earlier_years", "industry"),
    "average": tuple(AVERAGES),
    "ratio": RATIOS,
}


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
        raise Refusal(f"There is no assumption table '{name}'.{did_you_mean(name, TABLES)}")
    seeds, files = project.folder / "seeds", []
    if (seeds / UNFINISHED_SAVE).exists():
        cause = f"A save from the workbench was cut short, so {seeds} may hold half a decision."
        raise Refusal(f"{cause} Start `runoff serve`, which finishes it.")
    for name in TABLES:
        seeded = [p for p in sorted(seeds.glob(f"{name}.*")) if p.suffix in (".csv", ".xlsx", ".parquet")]
        paths = [Path(settings.assumptions[name])] if name in settings.assumptions else seeded
        if len(paths) > 1:
            raise Refusal(f"{listing(paths)} are both the table {name}. Keep one.")
        for path in paths:
            digest = reading.sha256(path)
            sheet = open_table(path, name, settings)
            may_be_theirs = (project.is_host or name in _NEWER_TABLES) and name not in settings.assumptions
            if may_be_theirs and (lacking := _lacking(sheet, name)):
                why = f"has no column '{lacking[0]}', so it was not read as Runoff's {name}."
                files.append(_passed_over(path, why))
            else:
                rows = read_rows(sheet, name, settings)
                files.append(AssumptionFile(str(path), name, digest, rows, sheet.findings))
    for stray in sorted(seeds.glob("*.csv")):
        is_theirs = project.has_own_seeds and not get_close_matches(stray.stem.lower(), TABLES, cutoff=0.75)
        is_read = stray.stem in TABLES or str(stray) in (settings.input, *settings.assumptions.values())
        if not is_theirs and not is_read:
            why = f"is not an assumption table and was not read.{did_you_mean(stray.stem, TABLES)}"
            files.append(_passed_over(stray, why))
    return files


def open_table(path: Path, table: str, settings: Settings) -> Sheet:
    return reading.open_sheets(path, str(path), partial(_meaning, table), settings.encoding)[0]


def assumptions_of(files: Iterable[AssumptionFile]) -> Assumptions:
    return Assumptions(**{file.table: file.rows for file in files if file.table})


def hashes_of(files: Iterable[AssumptionFile]) -> dict[str, str]:
    return {file.path: file.sha256 for file in files if file.sha256}


def _passed_over(path: Path, why: str) -> AssumptionFile:
    return AssumptionFile(str(path), None, None, [], [Finding("warning", "seed_not_read", f"{path} {why}")])


def _columns(table: str) -> list[str]:
    return [*TABLES[table]["required"], *TABLES[table]["optional"], "format_version"]


def _meaning(table: str, column: str) -> str | None:
    return next((own for own in _columns(table) if squash(own) == squash(column)), None)


def column_names(header: Iterable[str], table: str) -> list[str]:
    by_squash = {squash(column): column for column in _columns(table)}
    by_squash |= {squash(alias): own for own in _columns(table) for alias in _ALIASES.get(own, "").split()}
    return [by_squash.get(squash(name)) or role_of(name) or name for name in header]


def _lacking(sheet: Sheet, table: str) -> list[str]:
    """A host may have a seed of its own by this name. One with a misspelt column is still ours."""
    names = [name.lower() for name in column_names(sheet.header, table)]
    return [name for name in TABLES[table]["required"] if not get_close_matches(name, names, cutoff=0.8)]


def read_rows(sheet: Sheet, table: str, settings: Settings) -> list[Row]:
    # A last row with no key would be taken for a total, and a treaty's origins may all be blank.
    sheet.is_key = lambda name: is_key(name) or squash(name) == "kind"
    frame, columns = sheet.frame(), _columns(table)
    frame = frame.loc[:, (frame.columns != "") | (frame != "").any().to_numpy()]  # a sheet's margin
    names = column_names(frame.columns, table)
    absent = [column for column in columns if column not in names]
    for name, written in zip(names, frame.columns, strict=True):
        # A misspelt key column would otherwise read as blank, and blank means everything.
        if names.count(name) > 1 or (name not in columns and get_close_matches(name.lower(), absent)):
            raise Refusal(
                f"{sheet.name}: column '{written}' is repeated or is not one of {table}'s: "
                f"{listing(columns[:-1], 20)}.{did_you_mean(written, absent)}"
            )
        if name not in columns:
            message = f"{sheet.name}: column '{written}' is not one of {table}'s, and was not read."
            sheet.findings.append(Finding("warning", "column_not_read", message))
    for name in (name for name in TABLES[table]["required"] if name not in names):
        raise Refusal(f"{sheet.name}: no column '{name}', which {table} needs.")
    frame = frame.set_axis(names, axis=1)
    names, parsed = [name for name in names if name in columns], {}
    for name in names:
        if sheet.is_1904 and name in DATES:
            frame[name] = frame[name].map(reading.from_1904)
        textual = name in ("segment", "segment_a", "segment_b", "reason", "name", "claim_id")
        texts = [t for t in frame[name].unique() if t and (textual or t.lower() not in BLANKS)]
        try:
            parsed[name] = _parsed(texts, name, table, sheet, settings) if texts else {}
        except BadValue as bad:
            line = frame.index[frame[name] == bad.text][0]
            raise Refusal(f"{sheet.name}, line {line}, column '{name}': {bad}") from None
    rows = []
    for line, record in frame.iterrows():
        values = {name: parsed[name].get(record[name]) for name in names}
        for name in (name for name in TABLES[table]["required"] if values[name] is None):
            raise Refusal(f"{sheet.name}, line {line}: '{name}' is blank, and every row needs one.")
        rows.append(Row(f"{Path(sheet.name).name}, line {line}", values))
    return rows


def _parsed(
    texts: list[str], column: str, table: str, sheet: Sheet, settings: Settings
) -> Mapping[str, object]:
    if column in ORIGINS:
        return _origins(texts, settings)
    if column in DATES:
        return _dates(texts, table, settings)
    if column in _RANGES or column in _AMOUNTS:
        return _numbers(texts, column, table, sheet, settings)
    return {text: _word(table, column, text) for text in texts}


def _origins(texts: list[str], settings: Settings) -> dict[str, dt.date]:
    # The workbench writes dates, among whatever labels were typed before.
    dated = [text for text in texts if re.fullmatch(r"\d{4}-\d\d-01", text)]
    if 0 < len(dated) < len(texts):
        return _origins(dated, settings) | _origins([text for text in texts if text not in dated], settings)
    if named := labels.named_periods(texts, settings.fiscal_year_start - 1, settings.date_order):
        return {text: first_day(month) for text, month in named.starts.items()}
    return parse_dates(texts, settings.date_order)


def _dates(texts: list[str], table: str, settings: Settings) -> dict[str, dt.date]:
    """Months' ends. But exchange rates may be daily, so their day is kept where one is given."""
    if table == "exchange_rates" and all(len(text) > 7 for text in texts):
        with suppress(BadValue):
            return parse_dates(texts, settings.date_order)
    months = labels.parse_valuations(texts, settings.fiscal_year_start - 1, settings.date_order)
    return {text: last_day(month) for text, month in months.items()}


def _numbers(texts: list[str], column: str, table: str, sheet: Sheet, settings: Settings) -> dict[str, float]:
    tails = {text: TAIL for text in texts if text.lower() == "tail" and table == "factor_overrides"}
    given = [text for text in texts if text not in tails]
    ratios = column not in (*_AMOUNTS, "index")
    values = parse_numbers(given, settings.decimal_mark, sheet.likely_mark, ratios).values
    low, high = _RANGES.get(column, (-1e14, 1e14))
    if (table, column) == ("exchange_rates", "rate"):
        low, high = _EXCHANGE_RATES
    for text, value in values.items():
        if not low <= value <= high or (column in _WHOLE and value % 1):
            whole = "whole " if column in _WHOLE else ""
            raise BadValue(text, f"must be a {whole}number from {low:g} to {high:g}")
    return {text: int(value) if column in _WHOLE else value for text, value in values.items()} | tails


def _word(table: str, column: str, text: str) -> object:
    if column == "tail":
        try:
            return parse_tail(text.replace(",", "."))
        except ValueError as wanted:
            raise BadValue(text, f"must be {wanted}") from None
    if (table, column) == ("treaties", "kind"):
        if (kind := re.sub(r"\W+", "_", text.lower())) not in _TREATY_KINDS:
            raise BadValue(text, f"is not modelled. It must be {' or '.join(_TREATY_KINDS)}")
        return kind
    if column in _CHOICES and text.lower() not in _CHOICES[column]:
        raise BadValue(text, "must be one of " + ", ".join(_CHOICES[column]))
    return text.lower() if column in (*_CHOICES, "method") else unicodedata.normalize("NFC", text)
