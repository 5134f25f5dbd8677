"""Any triangle input as a table of text with a row for each cell, and the numbers in it."""

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import TypeVar

import numpy as np
import pandas as pd

import runoff.inputs.mapping as mapping
from runoff import limits
from runoff.errors import AmbiguousInput, InputError, listing
from runoff.findings import Finding
from runoff.inputs.mapping import Columns, Formula, currencies_in, currency_codes, describe, labels, titles
from runoff.inputs.sources import PLACE, Source
from runoff.inputs.sources import wide_triangles as wide
from runoff.inputs.triangles import triangle_amounts
from runoff.inputs.triangles.triangle_padding import ROW
from runoff.reading import BLANKS, BadValue, Numbers, from_1904, is_number, parse_numbers, sheet_of
from runoff.settings import Settings
from runoff.tables import ORIGIN_VALUES

T = TypeVar("T")
KEYS = [*ROW, "period"]


@dataclass(frozen=True)
class TextTable:
    """Rows of text that know their own file and line, with a column for each measure."""

    source: Source
    settings: Settings
    frame: pd.DataFrame
    columns: Columns
    stated: dict[str, Formula]  # the measures that the settings state
    findings: list[Finding]  # each step of the reading adds to these

    def location(self, row: int) -> str:
        if self.source.sheets and set(PLACE) <= set(self.frame):
            return self.source.line(*self.frame.loc[row, list(PLACE)])
        return f"{self.source.name}, row {self.frame._line[row] if PLACE[1] in self.frame else row + 1}"

    def parse(self, columns: list[str], parser: Callable[[list[str]], T]) -> T:
        texts = self.frame[columns]
        try:
            return parser(list(pd.unique(texts.to_numpy().ravel())))
        except BadValue as bad:
            row, column = np.argwhere((texts == bad.text).to_numpy())[0]
            raise bad.at(f"{self.location(row)}, column '{columns[column]}'") from None


def as_long(source: Source, settings: Settings) -> TextTable:
    frame, explicit, findings = _with_titles(source, settings), settings.columns, list(source.findings)
    if wide.ACROSS in frame:
        for name in {"paid", "incurred"} & set(explicit):
            cause = f"has no use in {source.name}, whose amounts run across"
            raise InputError(f"Setting 'columns.{name}' {cause}. Set measure.")
        explicit = explicit | {"origin": [wide.ORIGIN], "development": [wide.ACROSS], "valuation_date": [""]}
    header = [name for name in frame.columns if name not in (*PLACE, wide.NAMED)]
    _, columns = mapping.recognise(source.name, header, explicit, settings.shape)
    given = mapping.stated_money(source.name, header, explicit)
    stated = triangle_amounts.stated_measures(given)
    files = [name for name, sheet in source.sheets.items() if sheet.is_1904]
    if files and wide.ACROSS not in frame:
        is_1904 = frame.get("_file", pd.Series(files[0], frame.index)).isin(files)
        for name in ("origin", "valuation_date", "development"):
            for column in columns.get(name, []):
                frame[column] = frame[column].mask(is_1904, frame[column].map(from_1904))

    # One column of amounts, whose measure is told by a title or another column.
    said = [describe(column) for column in header if column not in columns.get("measure", [])]
    has_measures = any(stated.values()) or any(own and own.measure in ("paid", "incurred") for own in said)
    found = columns.pop("amount", [])
    amount = (
        [wide.AMOUNT] if wide.ACROSS in frame else list(given.get("amount", [] if has_measures else found))
    )
    if len(amount) > 1:
        rivals = listing(map(repr, amount))
        raise InputError(f"{source.name}: columns {rivals} could each be paid. Set columns.paid.")
    if amount:
        named = triangle_amounts.named_by_column(frame, columns, amount[0])
        if named is None:
            measure = settings.measure and settings.measure.removesuffix("_loss_ratio")
            named = triangle_amounts.named_by_title(source.name, frame, measure, findings)
        spread = pd.DataFrame({name: frame[amount[0]].where(named == name, "") for name in named.unique()})
        frame = pd.concat([frame.drop(columns=[*amount, *spread.columns], errors="ignore"), spread], axis=1)
        columns["amount"] = list(spread.columns)
    findings += _units(source, frame, columns, settings)
    return TextTable(source, settings, frame.reset_index(drop=True), columns, stated, findings)


def _with_titles(source: Source, settings: Settings) -> pd.DataFrame:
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
    named = {name: titles.column_name(titles.of_sheet(sheet)) for name, sheet in source.sheets.items()}
    tabs = {name: titles.short_name(sheet) for name, sheet in source.sheets.items()}
    return frame.assign(
        **{
            wide.NAMED: frame._file.map(named),
            wide.SHEET: (tab := frame._file.map(tabs)),
            wide.BOOK: tab.map(titles.book_name),
        }
    )


def _units(source: Source, frame: pd.DataFrame, columns: Columns, settings: Settings) -> list[Finding]:
    """Triangles that are read together must be in one currency, and on one scale."""
    for column in [] if settings.reporting_currency else columns.get("currency", []):
        currency_codes.refuse_several(source.name, column, frame[column].unique())
    sheets = {name: " ".join(titles.of_sheet(sheet)[:-1]) for name, sheet in source.sheets.items()}
    own = frame.get(wide.TITLE, pd.Series("", frame.index))
    each = {(title, sheets.get(file, "")) for title, file in zip(own, frame.get("_file", own), strict=True)}
    named = [currencies_in(title) or currencies_in(above) for title, above in each]
    currencies = {frozenset(codes) for codes in named if codes}
    scales = {titles.scale_in(title if currencies_in(title) else f"{title} {above}") for title, above in each}
    if len(currencies) > 1 or len(scales) > 1:
        cause = "its titles name more than one currency or scale"
        raise InputError(f"{source.name}: {cause}. Put the triangles in one.")
    currency_codes.check_named(source.name, set(frame.columns).union(*currencies), columns, settings)
    message = (
        "A title says that amounts are in {}. They were not multiplied up, so every result is in those too."
    )
    return [Finding("warning", "amounts_scaled", message.format(scale)) for scale in scales if scale]


def numbers_in(table: TextTable) -> pd.DataFrame:
    """Every column that holds amounts, or may."""
    frame, source, columns = table.frame, table.source, table.columns
    counted = ("amount", *triangle_amounts.COUNTS, "ultimate_count", "premium")
    amounts = [column for name in counted for column in columns.get(name, [])]
    amounts += [column for formula in table.stated.values() for column in formula]
    taken = {*amounts, *PLACE, *(column for own in columns.values() for column in own)}
    for column in (column for column in frame.columns if column not in taken and not column.startswith("(")):
        are_numbers = [is_number(text) for text in frame[column].unique() if text.lower() not in BLANKS]
        said = describe(column)
        may_count = mapping.sounds_like_money(column) or column.lower() in ("reported", "closed")
        is_amount = any(are_numbers) if said and said.measure else may_count and all(are_numbers)
        if wide.ACROSS not in frame:
            if is_amount or (said and said.is_sure):
                amounts.append(column)
        elif are_numbers:  # a column beside a triangle has one value for each origin, and is no measure
            message = f"{source.name}: column '{column}' was not read."
            table.findings.append(Finding("warning", "column_not_read", message))

    def parsed(group: list[str], are_ratios: bool) -> dict[str, "pd.Series[float]"]:
        def parse(texts: list[str]) -> Numbers:
            given = [text for text in texts if text.lower() not in BLANKS]
            return parse_numbers(given, table.settings.decimal_mark, source.likely_mark, are_ratios)

        found = table.parse(group, parse)
        table.findings.extend(found.doubts(source.name))
        return {column: frame[column].map(found.values).astype(float) for column in group}

    ratios = parsed(columns.get("expected_loss_ratio", []), are_ratios=True)
    for own in (own for own in ratios.values() if (own > 10).any()):
        place = table.location(own.index[own > 10][0])
        raise InputError(f"{place}: write expected_loss_ratio as 0.65 or 65%, not 65.")
    if not set(amounts) - {column for name in ORIGIN_VALUES for column in columns.get(name, [])}:
        raise mapping.no_column(source.name, source.header, ["paid"], "triangle")
    if not (table.settings.measure or "").endswith("_loss_ratio"):
        return pd.DataFrame(parsed(list(dict.fromkeys(amounts)), are_ratios=False) | ratios)
    if not ("premium" in columns and "amount" in columns):
        raise InputError(f"{source.name}: loss ratios need one triangle of them, and each origin's premium.")
    found = parsed([own for own in dict.fromkeys(amounts) if own not in columns["amount"]], are_ratios=False)
    for column, own in parsed(columns["amount"], are_ratios=True).items():
        if (own > 10).any():
            raise InputError(
                f"{table.location(own.index[own > 10][0])}: write a loss ratio as 0.65 or 65%, not 65."
            )
        found[column] = own * found[columns["premium"][0]]
    return pd.DataFrame(found | ratios)


def segments_in(table: TextTable) -> "pd.Series[str]":
    parts = [table.frame[own].replace("", labels.BLANK_SEGMENT) for own in table.columns.get("segment", [])]
    names = pd.Series("all", table.frame.index)
    if parts:
        names = reduce(lambda a, b: a + labels.SEGMENT_JOINER + b, parts)
    limits.check_segments(table.source.name, names.nunique())
    return names.map(
        {name: unicodedata.normalize("NFC", name).replace("\xa0", " ") for name in names.unique()}
    )


def in_their_places(
    table: TextTable, keys: pd.DataFrame, numbers: pd.DataFrame, amounts: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One row for each cell, labelled as the first of the input's rows that give it."""
    for column in amounts:
        given = keys[numbers[column].notna()]
        if (twice := given.duplicated(KEYS)).any():
            taken = {*numbers, *PLACE, wide.NAMED, *sum(table.columns.values(), [])}
            others = table.frame.loc[given.index].drop(columns=list(taken), errors="ignore")
            left = {c: given.assign(other=others[c]).duplicated([*KEYS, "other"]).sum() for c in others}
            apart = [str(other) for other, repeats in left.items() if repeats < twice.sum()]
            hint = f" Beside any that it has, these differ: {listing(map(repr, apart), 10)}." if apart else ""
            raise AmbiguousInput(
                f"{table.location(given.index[twice][0])}: a second value for the same origin "
                "and development. If the file holds several books, name all the columns that tell them "
                f"apart with the setting columns.segment.{hint}",
                "columns.segment",
                sorted(apart, key=lambda other: (left[other], other != wide.BOOK)),
            )
    early = keys.period < keys.origin_month
    if (wrong := early & numbers[amounts].fillna(0).any(axis=1)).any():
        raise InputError(f"{table.location(keys.index[wrong][0])}: valued before its origin began.")
    keys = keys[~early]  # zeros in a calendar layout's empty half
    first = keys.index.to_series().groupby([keys[key] for key in KEYS]).transform("first")
    return keys.loc[first.unique()], numbers.loc[keys.index].groupby(first).first()
