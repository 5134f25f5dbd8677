"""SQL for a column as text, a date, an amount or a status. The error for a bad value names its line."""

import re
from collections.abc import Mapping
from functools import cached_property
from itertools import count

import pyarrow as pa

from runoff import reading
from runoff.errors import InputError
from runoff.findings import Finding
from runoff.inputs.sources.source import Source
from runoff.reading import BLANKS, LARGEST, PLACEHOLDERS, AmountOverLimit, BadValue, Numbers
from runoff.settings import Settings
from runoff.sql_text import identifier, literal
from runoff.tables import load_rows

_MAY_BE_BLANK = ("accident_date", "close_date", "transaction_date")
_NUMERIC_TYPES = tuple(
    "DOUBLE FLOAT DECIMAL TINYINT SMALLINT INTEGER BIGINT HUGEINT UINTEGER UBIGINT".split()
)
_OPEN = "o open opened r ro reopen reopened re-open re-opened outstanding active pending".split()
_CLOSED = "c closed close settled finalised finalized reclosed re-closed".split()
_CLOSED += ["closed without payment", "closed with payment", "cwp"]
STATUSES = dict.fromkeys(_OPEN, 0) | dict.fromkeys(_CLOSED, 1)
# A column with one of these words in its name holds labels, even if they look like amounts.
_LABEL_WORDS = frozenset("no number id code ref year date zip postcode phone policy count days age".split())
_FULL_WIDTH_DIGITS = "０１２３４５６７８９"
_LOOKUP_NUMBERS = count()  # these keep tables apart, as two readings may share a connection
_FIRST_ROWS = 20_000  # only these rows are looked at to tell what a column holds
MOST_VALUES = 200  # and only this many distinct values
_MOST_STATUSES = 1000


def text_of(column: str) -> str:
    """SQL for the column as trimmed text, or null if blank.

    Trimming is slow and seldom needed, so the SQL first tests for padding.
    """
    text = f"cast({identifier(column)} as varchar)"
    is_padded = " or ".join(f"{text} like '{pattern}'" for pattern in ("", " %", "% ", "\xa0%", "%\xa0"))
    return f"case when {is_padded} then nullif(trim({text}), '') else {text} end"


class DeclaredTypes:
    """SQL for the columns of a table that cannot be inspected, whose dates and amounts must be typed."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.findings: list[Finding] = []
        self.joins: list[str] = []  # to lookup tables, which give the value of each text that needs parsing
        self.debit_credit_columns: set[str] = set()  # columns whose amounts are marked DR or CR
        stated = {word.strip().lower(): int(status == "closed") for word, status in settings.statuses.items()}
        # If a mapping lists the statuses, any other status is new and must be asked about.
        defaults = {} if settings.mapping and stated else STATUSES
        self.is_closed = defaults | stated  # by status word

    def name(self, column: str) -> str:
        return text_of(column)

    def segment(self, column: str) -> str:
        return text_of(column)

    def date(self, name: str, column: str) -> str:
        """`name` is the column's role, such as close_date."""
        return self._without_placeholders(name, identifier(column))

    def _without_placeholders(self, role: str, date: str) -> str:
        if role not in _MAY_BE_BLANK:
            return date
        placeholders = {str(day) for day in PLACEHOLDERS}  # no claim has these dates
        if role == "close_date":
            placeholders.add("1970-01-01")  # many systems count from this day
        listed = ", ".join(f"cast('{day}' as date)" for day in sorted(placeholders))
        return f"case when cast({date} as date) not in ({listed}) then cast({date} as date) end"

    def amounts(self, columns: list[str]) -> dict[str, str]:
        """NaN and infinity become blanks, which the audit stops on."""
        expressions = {}
        for column in columns:
            number = f"cast({identifier(column)} as double)"
            expressions[column] = f"case when abs({number}) < {LARGEST:.0f} then {number} end"
        return expressions

    def is_blank(self, column: str) -> str:
        return f"{identifier(column)} is null"

    def holds_numbers(self, column: str, is_expected: bool = False) -> bool:
        return True

    def status(self, column: str) -> str:
        """SQL that gives 0 for open, 1 for closed, -1 for an unknown status and null for a blank."""
        status = f"lower({text_of(column)})"
        open_words = ", ".join(literal(word) for word, is_closed in self.is_closed.items() if not is_closed)
        closed_words = ", ".join(literal(word) for word, is_closed in self.is_closed.items() if is_closed)
        known_cases = f"when {status} in ({open_words}) then 0 when {status} in ({closed_words}) then 1"
        return f"case {known_cases} when {status} is not null then -1 end"


class InspectedTypes(DeclaredTypes):
    """SQL for the columns of a local source. Its values are inspected, so they may be in any usual form."""

    def __init__(self, source: Source, settings: Settings) -> None:
        super().__init__(settings)
        self.source = source

    def name(self, column: str) -> str:
        """Text that is not ASCII is normalised, because an accent or a digit may be stored in two ways."""
        text = text_of(column)
        normalised = f"translate(nfc_normalize({text}), '{_FULL_WIDTH_DIGITS}', '0123456789')"
        raw_text = f"{identifier(column)}::varchar"
        return f"case when strlen({raw_text}) > length({raw_text}) then {normalised} else {text} end"

    def segment(self, column: str) -> str:
        return f"replace(nfc_normalize({text_of(column)}), chr(160), ' ')"

    def totals(self, columns: list[str], by: str = "null") -> dict[str | None, list[float]]:
        """For each value of the SQL `by`: its number of rows, and then each column's total."""
        sums = [f"coalesce(sum({amount}), 0)" for amount in self.amounts(columns).values()]
        selected = ", ".join([by, "count(*)", *sums])
        tables = " ".join([self.source.relation, *self.joins])
        rows = self.source.con.sql(f"select {selected} from {tables} group by 1 order by 1").fetchall()
        return {value: figures for value, *figures in rows}

    def _located_error(self, columns: list[str], bad_value: BadValue) -> InputError:
        """The error, with the line and column where the value first occurs."""
        for column in columns:
            holds_value = f"{text_of(column)} = {literal(bad_value.text)}"
            if self.source.has_row(holds_value):
                return bad_value.at(f"{self.source.location(holds_value)}, column '{column}'")
        return bad_value.at(self.source.name)

    def _lookup(self, key: str, values: Mapping[str, object]) -> str:
        """Join a table of parsed values on the SQL `key`, and return SQL for the value."""
        table = f"runoff_lookup_{next(_LOOKUP_NUMBERS)}"
        rows = pa.table({"_key": list(values), "_value": list(values.values())})
        load_rows(self.source.con, f"create or replace temp table {table} as", rows)
        self.joins.append(f"left join {table} on {key} = {table}._key")
        return f"{table}._value"

    def date(self, name: str, column: str) -> str:
        if self.source.types[column].startswith(("DATE", "TIMESTAMP")):
            return self._without_placeholders(name, self.source.local_date(column, self.settings.time_zone))
        expression = self.source.on_usual_serials(text_of(column))
        texts = self.source.distinct(expression)
        date_texts = self._without_blank_dates(column, texts) if name in _MAY_BE_BLANK else texts
        try:
            dates = reading.parse_dates(date_texts, self.settings.date_order, name == "valuation_date")
        except BadValue as bad_value:
            raise self._located_error([column], bad_value) from None
        are_all_iso_dates = all(str(dates.get(text)) == text for text in texts)
        if not are_all_iso_dates:
            expression = self._lookup(expression, dates) if dates else "null"
        return self._without_placeholders(name, expression) if name == "close_date" else expression

    def _without_blank_dates(self, column: str, texts: list[str]) -> list[str]:
        """Drop the texts that stand for no date, and report the first placeholder among them."""
        filled = [text for text in texts if text.lower() not in BLANKS]
        placeholders = [text for text in filled if reading.is_placeholder(text)]
        if placeholders:
            message = f"Column '{column}' holds '{placeholders[0]}', which was read as no date."
            self.findings.append(Finding("info", "placeholder_date", message))
        return [text for text in filled if text not in placeholders]

    def is_blank(self, column: str) -> str:
        is_text = self.source.types[column] == "VARCHAR"
        return f"({text_of(column)}) is null" if is_text else super().is_blank(column)

    @cached_property
    def first_values(self) -> dict[str, list[str]]:
        """For each column, some of the distinct values in its first rows, without blanks."""
        header = self.source.header
        lists = ", ".join(f"list(distinct {text_of(column)})[:{MOST_VALUES}]" for column in header)
        query = f"select {lists} from (from {self.source.relation} limit {_FIRST_ROWS})"
        (row,) = self.source.con.sql(query).fetchall()
        values = {}
        for column, texts in zip(header, row, strict=True):
            values[column] = [text for text in texts or [] if text and text.lower() not in BLANKS]
        return values

    def holds_numbers(self, column: str, is_expected: bool = False) -> bool:
        """A column that `is_expected` to hold numbers is taken to, unless it holds only yes and no."""
        if self.source.types[column] != "VARCHAR":
            return self.source.types[column].startswith(_NUMERIC_TYPES)
        texts = self.first_values[column]
        is_flag = {text.lower() for text in texts} <= {"y", "n", "yes", "no", "true", "false"}
        return not texts or any(map(reading.is_number, texts)) or (is_expected and not is_flag)

    def looks_like_money(self, column: str, any_number: bool) -> bool:
        """Whether the values look like amounts, even if the column's name does not suggest money.

        Plain integers may be codes, so they count only if `any_number` is true.
        """
        texts = self.first_values[column]
        if set(reading.words(column)) & _LABEL_WORDS or not all(map(reading.is_number, texts)):
            return False
        are_plain_integers = all(text.removesuffix(".0").lstrip("-").isdigit() for text in texts)
        reaches_hundreds = any(len(re.sub(r"\D", "", text.split(".")[0])) > 2 for text in texts)
        return reaches_hundreds and (any_number or not are_plain_integers)

    def amounts(self, columns: list[str]) -> dict[str, str]:
        expressions = super().amounts(columns)
        text_columns = []
        for column in columns:
            if self.source.types[column] == "VARCHAR":
                text_columns.append(column)
            else:
                self._check_limit(column)
        if not text_columns:
            return expressions
        numbers, uncastable = self._parse_uncastable(text_columns, castable=r"-?\d{1,14}(\.\d+)?")
        if numbers.mark == "comma":  # a point then marks thousands, which a cast would misread
            numbers, uncastable = self._parse_uncastable(text_columns, castable=r"-?\d{1,14}")
        self.findings += numbers.warnings(self.source.name)
        for column in text_columns:
            expression = f"try_cast({text_of(column)} as double)"
            if uncastable[column]:
                values = {text: numbers.values[text] for text in uncastable[column]}
                expression = f"coalesce({self._lookup(text_of(column), values)}, {expression})"
            expressions[column] = expression
            if any(map(reading.has_side, uncastable[column])):
                self.debit_credit_columns.add(column)
        return expressions

    def _check_limit(self, column: str) -> None:
        """Refuse typed amounts that are too large or are NaN. In a ledger they would pass for blanks."""
        number = f"{identifier(column)}::double"
        is_beyond = f"({number} >= {LARGEST} or {number} <= -{LARGEST})"  # NaN is above every number
        texts = self.source.distinct(f"{number}::varchar", is_beyond, most=1)
        if not texts:
            return
        is_finite = texts[0][-1].isdigit()
        error = AmountOverLimit(texts[0]) if is_finite else BadValue(texts[0], "is not a number")
        raise error.at(f"{self.source.location(is_beyond)}, column '{column}'")

    def _parse_uncastable(self, columns: list[str], castable: str) -> tuple[Numbers, dict[str, list[str]]]:
        """Parse the texts that do not match the pattern `castable`. Those texts are also returned by column.

        Python sees only those texts, and a sample from each column that bears on the decimal mark.
        """
        uncastable = {}
        samples = []
        for column in columns:
            text = text_of(column)
            uncastable[column] = self.source.distinct(text, f"not regexp_full_match({text}, '{castable}')")
            has_point = rf"regexp_full_match({text}, '-?\d+\.\d+')"
            may_be_thousands = rf"regexp_full_match({text}, '-?[1-9]\d{{0,2}}\.\d{{3}}')"
            proof_of_point = self.source.distinct(text, f"{has_point} and not {may_be_thousands}", most=1)
            samples += proof_of_point or self.source.distinct(text, may_be_thousands, most=1)
        texts = [text for column_texts in uncastable.values() for text in column_texts] + samples
        try:
            numbers = reading.parse_numbers(texts, self.settings.decimal_mark, self.source.likely_mark)
        except BadValue as bad_value:
            raise self._located_error(columns, bad_value) from None
        return numbers, uncastable

    def status(self, column: str) -> str:
        """SQL that gives 0 for open, 1 for closed and null for a blank. An unknown status is an error."""
        raw_text = f"cast({identifier(column)} as varchar)"
        cases = []
        for text in self.source.distinct(raw_text, most=_MOST_STATUSES):
            word = text.strip()
            if word and word.lower() not in self.is_closed:
                advice = f"Say what it means with the setting statuses.{word}=open or statuses.{word}=closed"
                raise self._located_error([column], BadValue(word, f"is not a known status. {advice}"))
            cases.append(f"when {literal(text)} then {self.is_closed.get(word.lower(), 'null')}")
        return f"case {raw_text} {' '.join(cases)} end" if cases else "null"
