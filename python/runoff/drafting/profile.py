"""What each column of a table holds, by its values alone."""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from runoff.drafting.draft import Draft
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

MOST_ROWS = 200_000  # that proofs look at. Totals and lists of values are of all the rows.
MOST_CODES = 40
_OF_PEOPLE = frozenset("name surname claimant insured handler adjuster examiner employee driver nom".split())


@dataclass(frozen=True)
class Profile:
    source: Source
    draft: Draft
    texts: pd.DataFrame  # a blank is missing
    dates: pd.DataFrame
    numbers: pd.DataFrame

    @classmethod
    def of(cls, source: Source, draft: Draft) -> "Profile":
        columns = ", ".join(f"{text_of(column)} as {identifier(column)}" for column in source.header)
        texts = (
            source.con.sql(f"select {columns} from {source.relation} limit {MOST_ROWS}").df().astype("str")
        )
        if texts.empty:
            raise InputError(f"{source.name}: there are column names but no rows.")
        texts = texts.mask(texts.apply(lambda own: own.str.lower().isin(BLANKS)))
        dates = {name: own for name in texts.columns if (own := _dates(texts[name], draft)) is not None}
        rest = texts.drop(columns=list(dates))
        return cls(source, draft, texts, pd.DataFrame(dates), _numbers(rest, source, draft))

    @property
    def is_partial(self) -> bool:
        return len(self.texts) == MOST_ROWS

    @cached_property
    def codes(self) -> list[str]:
        """The columns with few values, which may be statuses, types or segments."""
        counts = self.texts.drop(columns=list(self.dates)).nunique()
        is_whole = (self.numbers.fillna(0) % 1 == 0).all() & (self.numbers.abs().max() < 1000)
        return [
            str(own)
            for own in counts.index
            if 0 < counts[own] <= MOST_CODES and is_whole.get(own, True) and not describe(str(own))
        ]

    def is_constant(self, column: str, claims: "pd.Series[str]") -> bool:
        """Within nearly every claim that has several rows. A few may have been corrected."""
        values = self.dates[column] if column in self.dates else self.texts[column]
        each = values.groupby(claims).agg(["nunique", "size"])
        return bool((each["nunique"][each["size"] > 1] > 1).sum() <= 0.02 * (each["size"] > 1).sum())

    def totals(self, columns: list[str], by: str | None = None) -> dict[str | None, list[float]]:
        settings = self.draft.settings()
        types = InspectedTypes(self.source, settings)
        with suppress(InputError):  # a value further down that cannot be read is the run's to name
            return types.totals(columns, text_of(by) if by else "null")
        return InspectedTypes(self.source, settings).totals([], text_of(by) if by else "null")

    def described(self, column: str, claims: "pd.Series[str] | None", is_money: bool) -> str:
        """Text is shown only where many claims share it, as a claimant's name never is."""
        values = self.texts[column].dropna()
        if values.empty:
            return "empty"
        if column in self.dates:
            dates = self.dates[column].dropna()
            is_birth = re.search("(?i)birth|dob|geburt|naiss", column)
            return (
                "dates"
                if is_birth or dates.empty
                else f"dates from {dates.min():%Y-%m} to {dates.max():%Y-%m}"
            )
        if is_money:
            examples = "; ".join(self.texts[column][self.numbers[column].fillna(0) != 0].unique()[:2])
            totals = "".join(f". All rows: {total:,.2f}" for total in self.totals([column])[None][1:])
            return f"amounts like {examples or 0}{totals}"
        counted = f"{values.nunique():,} value{'s' * (values.nunique() > 1)}"
        if shown := self.shareable(column, claims):
            return f"{counted}: {', '.join(shown[:4])}{', ...' * (values.nunique() > len(shown[:4]))}"
        return f"{counted}, shaped like {_shape(values.iloc[0])}"

    def shareable(self, column: str, claims: "pd.Series[str] | None") -> list[str]:
        if claims is None or column not in self.codes or _OF_PEOPLE & set(words(column)):
            return []
        shared = claims.groupby(self.texts[column]).nunique().sort_values(ascending=False)
        return [str(value) for value in shared.index[shared >= 5]] if shared.median() >= 5 else []


def _shape(text: str) -> str:
    return re.sub(r"\d", "9", re.sub(r"[^\W\d_]", "x", text[:20]))


def _dates(texts: "pd.Series[str]", draft: Draft) -> "pd.Series[pd.Timestamp] | None":
    given = list(texts.dropna().unique())
    if not all(is_date(text) or is_placeholder(text) for text in given):
        return None
    given = [text for text in given if not is_placeholder(text)]
    try:
        dates = parse_dates(given, draft.answer("date_order") or draft.base.date_order)
    except BadValue as bad:
        if not bad.setting:
            return None
        draft.ask(("date_order",), f"In '{texts.name}', is the day or the month first?", bad.choices)
        dates = parse_dates(given, "dmy")
    if not dates or not all(1900 <= date.year <= 2100 for date in dates.values()):
        return None
    if all(map(is_number, given)) and min(dates.values()).year < 1970:  # more likely a number than a serial
        return None
    return pd.to_datetime(texts.map(dates))


def _numbers(texts: pd.DataFrame, source: Source, draft: Draft) -> pd.DataFrame:
    given = {name: list(texts[name].dropna().unique()) for name in texts.columns}
    given = {name: own for name, own in given.items() if own and all(map(is_number, own))}
    mark = draft.answer("decimal_mark") or draft.base.decimal_mark
    try:
        mark = parse_numbers([text for own in given.values() for text in own], mark, source.likely_mark).mark
    except BadValue as bad:
        if bad.setting:
            draft.ask(("decimal_mark",), f"In {bad.text}, which is the decimal mark?", bad.choices)
    found = {}
    for name, own in given.items():
        with suppress(BadValue):
            found[name] = texts[name].map(parse_numbers(own, mark, "point").values).astype(float)
    return pd.DataFrame(found, texts.index)
