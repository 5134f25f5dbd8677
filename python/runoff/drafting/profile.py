"""What each column of a table holds, judged by its values."""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from runoff.drafting.draft import ROWS_SHOWN, Draft
from runoff.errors import InputError
from runoff.inputs.mapping import describe
from runoff.inputs.sources import InspectedTypes, Source, text_of
from runoff.reading import (
    BLANKS,
    BadValue,
    is_date,
    is_number,
    is_placeholder,
    parse_dates,
    parse_numbers,
    words,
)
from runoff.sql_text import identifier

MAX_ROWS = 200_000  # the proofs look at this many rows, but totals and lists of values cover every row
_MAX_CODE_VALUES = 40
_NUMERIC_CODE_LIMIT = 1000  # a code that is a number is whole, and smaller than this
_MAX_CORRECTED_CLAIMS = 0.02  # share of the claims within which a constant column may change
_MIN_CLAIMS_SHARING_VALUE = 5
_AMOUNTS_SHOWN = 2
_VALUES_SHOWN = 4
_SHAPE_LENGTH = 20  # characters
_FIRST_PLAUSIBLE_YEAR = 1900
_LAST_PLAUSIBLE_YEAR = 2100
_FIRST_SERIAL_YEAR = 1970  # a number that would be an earlier date is more likely not a date serial
_WORDS_FOR_PEOPLE = frozenset(
    "name surname claimant insured handler adjuster examiner employee driver nom".split()
)
_BIRTH_DATE = re.compile("birth|dob|geburt|naiss", re.IGNORECASE)


@dataclass(frozen=True)
class Profile:
    """The first rows of a table. Wherever a method takes `claims`, that is the claim number of each row."""

    source: Source
    draft: Draft
    texts: pd.DataFrame  # every column, with blanks as missing values
    dates: pd.DataFrame  # the columns that hold dates
    numbers: pd.DataFrame  # the columns that hold numbers

    @classmethod
    def of(cls, source: Source, draft: Draft) -> "Profile":
        """Profile the source. If its date order or decimal mark is ambiguous, the draft gains a question."""
        columns = ", ".join(f"{text_of(column)} as {identifier(column)}" for column in source.header)
        query = f"select {columns} from {source.relation} limit {MAX_ROWS}"
        texts = source.con.sql(query).df().astype("str")
        if texts.empty:
            raise InputError(f"{source.name}: there are column names but no rows.")
        is_blank = texts.apply(lambda column: column.str.lower().isin(BLANKS))
        texts = texts.mask(is_blank)

        date_columns = {}
        for name in texts.columns:
            dates = _as_dates(texts[name], draft)
            if dates is not None:
                date_columns[name] = dates
        numbers = _number_columns(texts.drop(columns=list(date_columns)), source, draft)
        return cls(source, draft, texts, pd.DataFrame(date_columns), numbers)

    @property
    def header(self) -> list[str]:
        return list(self.texts.columns)

    @property
    def is_partial(self) -> bool:
        return len(self.texts) == MAX_ROWS

    @cached_property
    def codes(self) -> list[str]:
        """The columns with few values, which may be statuses, types or segments."""
        value_counts = self.texts.drop(columns=list(self.dates)).nunique()
        is_whole = (self.numbers.fillna(0) % 1 == 0).all()
        is_numeric_code = is_whole & (self.numbers.abs().max() < _NUMERIC_CODE_LIMIT)
        codes = []
        for name, count in value_counts.items():
            is_text_or_code = is_numeric_code.get(name, True)
            if 0 < count <= _MAX_CODE_VALUES and is_text_or_code and not describe(str(name)):
                codes.append(str(name))
        return codes

    def distinct_values(self, column: str) -> list[str]:
        return _distinct(self.texts[column])

    def is_constant(self, column: str, claims: "pd.Series[str]") -> bool:
        """Say whether the column has one value within nearly every claim that has several rows.

        A few claims may have been corrected.
        """
        values = self.dates[column] if column in self.dates else self.texts[column]
        by_claim = values.groupby(claims).agg(["nunique", "size"])
        with_several_rows = by_claim[by_claim["size"] > 1]
        changed_count = (with_several_rows["nunique"] > 1).sum()
        return bool(changed_count <= _MAX_CORRECTED_CLAIMS * len(with_several_rows))

    def totals(self, columns: list[str], by: str | None = None) -> dict[str | None, list[float]]:
        """For each value of the column `by`, give the row count and then the total of each of `columns`.

        If an amount cannot be read, only the row counts are given. The run will report that amount.
        """
        settings = self.draft.settings()
        group = text_of(by) if by else "null"
        types = InspectedTypes(self.source, settings)
        with suppress(InputError):
            return types.totals(columns, group)
        return InspectedTypes(self.source, settings).totals([], group)

    def add_descriptions(self, claims: "pd.Series[str] | None", money: list[str]) -> None:
        """Give the draft a description of each column, and the first rows for the mapping's page."""
        self.draft.columns = {name: self._describe(name, claims, name in money) for name in self.header}
        if self.is_partial:
            self.draft.notes[("columns",)] = "Counts and dates are of the first rows."
        first_rows = self.texts.head(ROWS_SHOWN).fillna("")
        self.draft.first_rows = [self.header, *first_rows.to_numpy().tolist()]

    def _describe(self, column: str, claims: "pd.Series[str] | None", is_money: bool) -> str:
        """Describe a column for the comments in the mapping, without revealing personal data."""
        values = self.texts[column].dropna()
        if values.empty:
            return "empty"
        if column in self.dates:
            return self._describe_dates(column)
        if is_money:
            return self._describe_amounts(column)

        count = values.nunique()
        counted = f"{count:,} values" if count > 1 else "1 value"
        examples = self.values_safe_to_show(column, claims)[:_VALUES_SHOWN]
        if not examples:
            return f"{counted}, shaped like {_shape(values.iloc[0])}"
        if count > len(examples):
            examples.append("...")
        return f"{counted}: {', '.join(examples)}"

    def _describe_dates(self, column: str) -> str:
        dates = self.dates[column].dropna()
        if _BIRTH_DATE.search(column) or dates.empty:
            return "dates"
        return f"dates from {dates.min():%Y-%m} to {dates.max():%Y-%m}"

    def _describe_amounts(self, column: str) -> str:
        is_nonzero = self.numbers[column].fillna(0) != 0
        examples = "; ".join(self.texts[column][is_nonzero].unique()[:_AMOUNTS_SHOWN])
        description = f"amounts like {examples or 0}"
        _, *totals = self.totals([column])[None]
        if totals:
            description += f". All rows: {totals[0]:,.2f}"
        return description

    def values_safe_to_show(self, column: str, claims: "pd.Series[str] | None") -> list[str]:
        """List the values that many claims share, commonest first. Many claims never share a claimant."""
        if claims is None or column not in self.codes or _WORDS_FOR_PEOPLE & set(words(column)):
            return []
        claim_counts = claims.groupby(self.texts[column]).nunique().sort_values(ascending=False)
        if claim_counts.median() >= _MIN_CLAIMS_SHARING_VALUE:
            return [str(value) for value in claim_counts.index[claim_counts >= _MIN_CLAIMS_SHARING_VALUE]]
        return []


def _distinct(texts: "pd.Series[str]") -> list[str]:
    return list(texts.dropna().unique())


def _shape(text: str) -> str:
    """Hide a value but show its form: AB-123 becomes xx-999."""
    without_letters = re.sub(r"[^\W\d_]", "x", text[:_SHAPE_LENGTH])
    return re.sub(r"\d", "9", without_letters)


def _as_dates(column: "pd.Series[str]", draft: Draft) -> "pd.Series[pd.Timestamp] | None":
    """Read a column as dates, or return None if it does not hold dates."""
    texts = _distinct(column)
    if not all(is_date(text) or is_placeholder(text) for text in texts):
        return None
    texts = [text for text in texts if not is_placeholder(text)]
    try:
        dates = parse_dates(texts, draft.answer("date_order") or draft.base.date_order)
    except BadValue as error:
        if not error.setting:
            return None
        draft.ask(("date_order",), f"In '{column.name}', is the day or the month first?", error.choices)
        dates = parse_dates(texts, "dmy")

    years = [date.year for date in dates.values()]
    if not years or min(years) < _FIRST_PLAUSIBLE_YEAR or max(years) > _LAST_PLAUSIBLE_YEAR:
        return None
    if all(map(is_number, texts)) and min(years) < _FIRST_SERIAL_YEAR:
        return None
    return pd.to_datetime(column.map(dates))


def _number_columns(table: pd.DataFrame, source: Source, draft: Draft) -> pd.DataFrame:
    """Read each column that holds only numbers. The decimal mark is decided on those columns together."""
    texts_by_column = {}
    all_texts = []
    for name in table.columns:
        texts = _distinct(table[name])
        if texts and all(map(is_number, texts)):
            texts_by_column[name] = texts
            all_texts += texts

    mark = draft.answer("decimal_mark") or draft.base.decimal_mark
    try:
        mark = parse_numbers(all_texts, mark, source.likely_mark).mark
    except BadValue as error:
        if error.setting:
            draft.ask(("decimal_mark",), f"In {error.text}, which is the decimal mark?", error.choices)

    numbers = {}
    for name, texts in texts_by_column.items():
        with suppress(BadValue):
            values = parse_numbers(texts, mark, likely="point").values
            numbers[name] = table[name].map(values).astype(float)
    return pd.DataFrame(numbers, index=table.index)
