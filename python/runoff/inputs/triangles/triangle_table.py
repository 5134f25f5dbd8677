"""Any triangle input as a table of text with a row for each cell, and the numbers in it."""

import unicodedata
from collections.abc import Callable
from functools import reduce
from typing import TypeVar

import numpy as np
import pandas as pd

from runoff import limits
from runoff.errors import Refusal, listing
from runoff.findings import Finding
from runoff.inputs.mapping import (
    BLANK_SEGMENT,
    SEGMENT_JOINER,
    Columns,
    Formula,
    check_named,
    currencies_in,
    describe,
    labels,
    no_column,
    recognise,
    refuse_several,
    sounds_like_money,
    stated_money,
    titles,
)
from runoff.inputs.sources import PLACE, Source, doubtful_number
from runoff.inputs.sources import wide_triangles as wide
from runoff.inputs.triangles import triangle_amounts
from runoff.inputs.triangles.triangle_padding import ROW
from runoff.reading import BLANKS, BadValue, Numbers, from_1904, is_number, parse_numbers, sheet_of
from runoff.settings import Settings
from runoff.tables import ORIGIN_VALUES

T = TypeVar("T")
KEYS = [*ROW, "period"]


class TextTable:
    """Rows of text that know their own file and line."""

    def __init__(self, source: Source, frame: pd.DataFrame) -> None:
        self.source, self.frame = source, frame.reset_index(drop=True)

    def place(self, row: int) -> str:
        if self.source.sheets and set(PLACE) <= set(self.frame):
            return self.source.line(*self.frame.loc[row, list(PLACE)])
        return f"{self.source.name}, row {self.frame._line[row] if PLACE[1] in self.frame else row + 1}"

    def parse(self, columns: list[str], parser: Callable[[list[str]], T]) -> T:
        texts = self.frame[columns]
        try:
            return parser(list(pd.unique(texts.to_numpy().ravel())))
        except BadValue as bad:
            row, column = np.argwhere((texts == bad.text).to_numpy())[0]
            raise Refusal(f"{self.place(row)}, column '{columns[column]}': {bad}") from None


def as_long(
    source: Source, settings: Settings, findings: list[Finding]
) -> tuple[TextTable, Columns, dict[str, Formula]]:
    """With a column for each measure. Also its key columns, and the measures that the settings state."""
    frame, explicit = _with_titles(source, settings), settings.columns
    if wide.ACROSS in frame:
        for name in {"paid", "incurred"} & set(explicit):
            raise Refusal(
                f"Setting 'columns.{name}' has no use in {source.name}, whose amounts run across. Set "
                "measure."
            )
        explicit = explicit | {"origin": [wide.ORIGIN], "development": [wide.ACROSS], "valuation_date": [""]}
    header = [name for name in frame.columns if name not in (*PLACE, wide.NAMED)]
    _, columns = recognise(source.name, header, explicit)
    given = stated_money(source.name, header, explicit)
    stated = triangle_amounts.stated_measures(given)
    if wide.ACROSS not in frame and (
        files := [name for name, sheet in source.sheets.items() if sheet.is_1904]
    ):
        is_1904 = frame.get("_file", pd.Series(files[0], frame.index)).isin(files)
        for column in (
            c for name in ("origin", "valuation_date", "development") for c in columns.get(name, [])
        ):
            frame[column] = frame[column].mask(is_1904, frame[column].map(from_1904))

    # One column of amounts, whose measure is told by a title or another column.
    said = [describe(column) for column in header if column not in columns.get("measure", [])]
    has_measures = any(stated.values()) or any(own and own.measure in ("paid", "incurred") for own in said)
    amount = columns.pop("amount", [])
    amount = (
        [wide.AMOUNT] if wide.ACROSS in frame else list(given.get("amount", [] if has_measures else amount))
    )
    if len(amount) > 1:
        raise Refusal(
            f"{source.name}: columns {listing(map(repr, amount))} could each be paid. Set columns.paid."
        )
    if amount:
        spread = triangle_amounts.by_measure(
            source.name, frame, columns, amount[0], settings.measure, findings
        )
        frame = pd.concat([frame.drop(columns=[*amount, *spread.columns], errors="ignore"), spread], axis=1)
        columns["amount"] = list(spread.columns)
    findings += _units(source, frame, columns, settings)
    return TextTable(source, frame), columns, stated


def _with_titles(source: Source, settings: Settings) -> pd.DataFrame:
    frame = source.text_frame(settings.time_zone)
    if frame.empty:
        raise Refusal(f"{source.name}: there are column names but no rows.")
    if wide.ACROSS in frame:
        return frame
    if labels.is_wide(source.header):  # from Parquet, a model or a query
        sheet = sheet_of(source.name, source.header, frame[source.header].to_numpy())
        return wide.lengthened([sheet], settings).drop(columns="_file")
    if not source.has_lines:
        return frame.assign(**{wide.NAMED: ""})
    named = {name: titles.column_name(titles.of_sheet(sheet)) for name, sheet in source.sheets.items()}
    tabs = {name: titles.short_name(sheet) for name, sheet in source.sheets.items()}
    return frame.assign(**{wide.NAMED: frame._file.map(named), wide.SHEET: frame._file.map(tabs)})


def _units(source: Source, frame: pd.DataFrame, columns: Columns, settings: Settings) -> list[Finding]:
    """Triangles that are read together must be in one currency, and on one scale."""
    for column in [] if settings.reporting_currency else columns.get("currency", []):
        refuse_several(source.name, column, frame[column].unique())
    sheets = {name: " ".join(titles.of_sheet(sheet)[:-1]) for name, sheet in source.sheets.items()}
    own = frame.get(wide.TITLE, pd.Series("", frame.index))
    each = {(title, sheets.get(file, "")) for title, file in zip(own, frame.get("_file", own), strict=True)}
    currencies = {frozenset(currencies_in(title) or currencies_in(above)) for title, above in each} - {
        frozenset()
    }
    scales = {titles.scale_in(title if currencies_in(title) else f"{title} {above}") for title, above in each}
    if len(currencies) > 1 or len(scales) > 1:
        raise Refusal(
            f"{source.name}: its titles name more than one currency or scale. Put the triangles in one."
        )
    check_named(
        source.name, [*frame.columns, *(code for own in currencies for code in own)], columns, settings
    )
    message = (
        "A title says that amounts are in {}. They were not multiplied up, so every result is in those too."
    )
    return [Finding("warning", "amounts_scaled", message.format(scale)) for scale in scales if scale]


def numbers_in(
    table: TextTable,
    columns: Columns,
    stated: dict[str, Formula],
    settings: Settings,
    findings: list[Finding],
) -> pd.DataFrame:
    """Every column that holds amounts, or may."""
    frame, source = table.frame, table.source
    counted = ("amount", *triangle_amounts.COUNTS, "ultimate_count", "premium")
    amounts = [c for own in (*(columns.get(name, []) for name in counted), *stated.values()) for c in own]
    taken = {*amounts, *PLACE, *(column for own in columns.values() for column in own)}
    for column in (column for column in frame.columns if column not in taken and not column.startswith("(")):
        are_numbers = [is_number(text) for text in frame[column].unique() if text.lower() not in BLANKS]
        said = describe(column)
        may_count = sounds_like_money(column) or column.lower() in ("reported", "closed")
        if (
            wide.ACROSS in frame
        ):  # a column beside a triangle has one value for each origin, and is no measure
            findings += [
                Finding("warning", "column_not_read", f"{source.name}: column '{column}' was not read.")
            ] * bool(are_numbers)
        elif (said and said.is_sure) or (
            any(are_numbers) if said and said.measure else may_count and all(are_numbers)
        ):
            amounts.append(column)

    def parsed(group: list[str], are_ratios: bool) -> dict[str, "pd.Series[float]"]:
        def parse(texts: list[str]) -> Numbers:
            given = [text for text in texts if text.lower() not in BLANKS]
            return parse_numbers(given, settings.decimal_mark, source.likely_mark, are_ratios)

        found = table.parse(group, parse)
        findings.extend(doubtful_number(source.name, found))
        return {column: frame[column].map(found.values).astype(float) for column in group}

    ratios = parsed(columns.get("expected_loss_ratio", []), are_ratios=True)
    for own in (own for own in ratios.values() if (own > 10).any()):
        raise Refusal(
            f"{table.place(own.index[own > 10][0])}: write expected_loss_ratio as 0.65 or 65%, not 65."
        )
    if not set(amounts) - {column for name in ORIGIN_VALUES for column in columns.get(name, [])}:
        raise no_column(source.name, source.header, ["paid"], "triangle")
    return pd.DataFrame(parsed(list(dict.fromkeys(amounts)), are_ratios=False) | ratios)


def segments_in(table: TextTable, columns: Columns) -> "pd.Series[str]":
    parts = [table.frame[column].replace("", BLANK_SEGMENT) for column in columns.get("segment", [])]
    names = (
        reduce(lambda a, b: a + SEGMENT_JOINER + b, parts) if parts else pd.Series("all", table.frame.index)
    )
    limits.check_segments(table.source.name, names.nunique())
    return names.map({name: unicodedata.normalize("NFC", name) for name in names.unique()})


def in_their_places(
    table: TextTable, columns: Columns, keys: pd.DataFrame, numbers: pd.DataFrame, amounts: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One row for each cell, labelled as the first of the input's rows that give it."""
    for column in amounts:
        given = keys[numbers[column].notna()]
        if (twice := given.duplicated(KEYS)).any():
            taken = {*numbers, *PLACE, wide.NAMED, *sum(columns.values(), [])}
            others = table.frame.loc[given.index].drop(columns=list(taken), errors="ignore")
            apart = [
                c
                for c in others
                if given.assign(other=others[c]).duplicated([*KEYS, "other"]).sum() < twice.sum()
            ]
            raise Refusal(
                f"{table.place(given.index[twice][0])}: a second value for the same origin and development. "
                "If the file holds several books, name all the columns that tell them apart with the setting "
                "columns.segment."
                + (
                    f" Beside any that it has, these differ: {listing(map(repr, apart), 10)}."
                    if apart
                    else ""
                )
            )
    early = keys.period < keys.origin_month
    if (wrong := early & numbers[amounts].fillna(0).any(axis=1)).any():
        raise Refusal(f"{table.place(keys.index[wrong][0])}: valued before its origin began.")
    keys = keys[~early]  # zeros in a calendar layout's empty half
    first = keys.index.to_series().groupby([keys[key] for key in KEYS]).transform("first")
    return keys.loc[first.unique()], numbers.loc[keys.index].groupby(first).first()
