"""Any triangle input as a table of text, with a row for each cell."""

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd

import runoff.inputs.mapping as mapping
from runoff import limits
from runoff.errors import InputError, listing
from runoff.findings import Finding
from runoff.inputs.mapping import Columns, Formula, currencies_in, currency_codes, describe, labels, titles
from runoff.inputs.sources import LOCATION_COLUMNS, Source
from runoff.inputs.sources import wide_triangles as wide
from runoff.inputs.triangles import triangle_amounts
from runoff.inputs.triangles.triangle_padding import ROW
from runoff.reading import BadValue, from_1904, sheet_of
from runoff.settings import Settings

T = TypeVar("T")
KEYS = [*ROW, "period"]  # the keys of one cell


@dataclass(frozen=True)
class TextTable:
    """Rows of text, each with its file and line, and with a column for each measure."""

    source: Source
    settings: Settings
    frame: pd.DataFrame
    columns: Columns
    stated: dict[str, Formula]  # the measures that the settings state
    findings: list[Finding]  # each step of the reading adds to these

    def location(self, row: int) -> str:
        if self.source.sheets and set(LOCATION_COLUMNS) <= set(self.frame):
            return self.source.line(*self.frame.loc[row, list(LOCATION_COLUMNS)])
        row_number = self.frame["_line"][row] if "_line" in self.frame else row + 1
        return f"{self.source.name}, row {row_number}"

    def parse(self, columns: list[str], parser: Callable[[list[str]], T]) -> T:
        """Call the parser on the columns' distinct texts. The error for a bad value says where it is."""
        texts = self.frame[columns]
        try:
            return parser(list(pd.unique(texts.to_numpy().ravel())))
        except BadValue as bad_value:
            row, column = np.argwhere((texts == bad_value.text).to_numpy())[0]
            raise bad_value.at(f"{self.location(row)}, column '{columns[column]}'") from None


def as_long(source: Source, settings: Settings) -> TextTable:
    frame = _frame_with_titles(source, settings)
    findings = list(source.findings)
    was_wide = wide.ACROSS in frame
    explicit = _columns_for_wide(source, settings.columns) if was_wide else settings.columns
    header = [name for name in frame.columns if name not in (*LOCATION_COLUMNS, wide.NAMED)]
    _, columns = mapping.recognise(source.name, header, explicit, settings.shape)
    stated_money = mapping.stated_money(source.name, header, explicit)
    stated = triangle_amounts.stated_measures(stated_money)
    if not was_wide:
        _convert_1904_serials(source, frame, columns)

    # There may be just one column of amounts, whose measure is given by a title or by another column.
    amount_columns = columns.pop("amount", [])
    if was_wide:
        amount_columns = [wide.AMOUNT]
    elif "amount" in stated_money:
        amount_columns = list(stated_money["amount"])
    elif any(stated.values()) or _has_paid_or_incurred(header, columns):
        amount_columns = []
    if len(amount_columns) > 1:
        rivals = listing(map(repr, amount_columns))
        raise InputError(f"{source.name}: columns {rivals} could each be paid. Set columns.paid.")
    if amount_columns:
        (amount,) = amount_columns
        names = triangle_amounts.names_from_column(frame, columns, amount)
        if names is None:
            names = triangle_amounts.names_from_titles(source.name, frame, settings.measure, findings)
        by_measure = pd.DataFrame({name: frame[amount].where(names == name, "") for name in names.unique()})
        frame = frame.drop(columns=[amount, *by_measure.columns], errors="ignore")
        frame = pd.concat([frame, by_measure], axis=1)
        columns["amount"] = list(by_measure.columns)
    findings += _check_units(source, frame, columns, settings)
    return TextTable(source, settings, frame.reset_index(drop=True), columns, stated, findings)


def _frame_with_titles(source: Source, settings: Settings) -> pd.DataFrame:
    """The source as long text, with columns for what its titles and its sheets' names say."""
    frame = source.text_frame(settings.time_zone)
    if frame.empty:
        raise InputError(f"{source.name}: there are column names but no rows.")
    if wide.ACROSS in frame:
        return frame
    if labels.is_wide(source.header):  # from Parquet, a model or a query
        sheet = sheet_of(source.name, source.header, frame[source.header].to_numpy())
        return wide.lengthened([sheet], settings).drop(columns="_file")
    if not source.has_lines:
        return frame.assign(**{wide.NAMED: ""})
    amount_names = {file: titles.column_name(titles.of_sheet(sheet)) for file, sheet in source.sheets.items()}
    sheet_names = {file: titles.short_name(sheet) for file, sheet in source.sheets.items()}
    frame[wide.NAMED] = frame["_file"].map(amount_names)
    frame[wide.SHEET] = frame["_file"].map(sheet_names)
    frame[wide.BOOK] = frame[wide.SHEET].map(titles.book_name)
    return frame


def _columns_for_wide(source: Source, explicit: Columns) -> Columns:
    """The setting `columns`, with the roles of the columns that a wide triangle was turned into."""
    for measure in ("paid", "incurred"):
        if measure in explicit:
            cause = f"has no use in {source.name}, whose amounts run across"
            raise InputError(f"Setting 'columns.{measure}' {cause}. Set measure.")
    return explicit | {"origin": [wide.ORIGIN], "development": [wide.ACROSS], "valuation_date": [""]}


def _convert_1904_serials(source: Source, frame: pd.DataFrame, columns: Columns) -> None:
    """Move the date serials from workbooks on the 1904 system to the 1900 system, in place."""
    files = [name for name, sheet in source.sheets.items() if sheet.is_1904]
    if not files:
        return
    is_1904 = frame["_file"].isin(files) if "_file" in frame else pd.Series(True, frame.index)
    for role in ("origin", "valuation_date", "development"):
        for column in columns.get(role, []):
            frame[column] = frame[column].mask(is_1904, frame[column].map(from_1904))


def _has_paid_or_incurred(header: list[str], columns: Columns) -> bool:
    money_names = [describe(column) for column in header if column not in columns.get("measure", [])]
    return any(name and name.measure in ("paid", "incurred") for name in money_names)


def _check_units(source: Source, frame: pd.DataFrame, columns: Columns, settings: Settings) -> list[Finding]:
    """Triangles that are read together must be in one currency, and on one scale."""
    if not settings.reporting_currency:
        for column in columns.get("currency", []):
            currency_codes.check_one_currency(source.name, column, frame[column].unique())

    sheet_titles = {file: " ".join(titles.within_file(sheet)) for file, sheet in source.sheets.items()}
    blanks = pd.Series("", frame.index)
    titles_and_files = set(zip(frame.get(wide.TITLE, blanks), frame.get("_file", blanks), strict=True))
    currencies = set()
    scales = set()
    for title, file in titles_and_files:
        sheet_title = sheet_titles.get(file, "")
        # A triangle's title that names a currency overrides the sheet's titles, for the scale too.
        if codes := currencies_in(title):
            scales.add(titles.scale_in(title))
        else:
            codes = currencies_in(sheet_title)
            scales.add(titles.scale_in(f"{title} {sheet_title}"))
        if codes:
            currencies.add(frozenset(codes))
    if len(currencies) > 1 or len(scales) > 1:
        cause = "its titles name more than one currency or scale"
        raise InputError(f"{source.name}: {cause}. Put the triangles in one.")
    currency_codes.check_named(source.name, set(frame.columns).union(*currencies), columns, settings)

    (scale,) = scales
    if not scale:
        return []
    message = (
        f"A title says that amounts are in {scale}. They were not multiplied up, so every result is in those "
        "too."
    )
    return [Finding("warning", "amounts_scaled", message)]


def segments_in(table: TextTable) -> "pd.Series[str]":
    """The name of each row's segment."""
    parts = [
        table.frame[column].replace("", labels.BLANK_SEGMENT) for column in table.columns.get("segment", [])
    ]
    names = parts[0] if parts else pd.Series("all", table.frame.index)
    for part in parts[1:]:
        names = names + labels.SEGMENT_JOINER + part
    limits.check_segments(table.source.name, names.nunique())
    normalised = {name: unicodedata.normalize("NFC", name).replace("\xa0", " ") for name in names.unique()}
    return names.map(normalised)
