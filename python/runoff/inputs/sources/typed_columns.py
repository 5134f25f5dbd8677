"""SQL for a column as text, a date, an amount or a status. What cannot be read is refused by line."""

import re
from collections.abc import Mapping
from functools import cached_property
from itertools import count

import pyarrow as pa

from runoff import reading
from runoff.errors import InputError
from runoff.findings import Finding
from runoff.inputs.sources.source import Source
from runoff.reading import BLANKS, LARGEST, LIMIT, PLACEHOLDERS, BadValue, Numbers
from runoff.settings import Settings
from runoff.sql_text import identifier, literal
from runoff.tables import load_rows

_MAY_BE_BLANK = ("accident_date", "close_date", "transaction_date")
_NUMERIC = tuple("DOUBLE FLOAT DECIMAL TINYINT SMALLINT INTEGER BIGINT HUGEINT UINTEGER UBIGINT".split())
_OPEN = "o open opened r ro reopen reopened re-open re-opened outstanding active pending".split()
_CLOSED = "c closed close settled finalised finalized reclosed re-closed".split()
_CLOSED += ["closed without payment", "closed with payment", "cwp"]
STATUSES = dict.fromkeys(_OPEN, 0) | dict.fromkeys(_CLOSED, 1)
_LABELS = frozenset("no number id code ref year date zip postcode phone policy count days age".split())
_WIDE_DIGITS = "".join(chr(0xFF10 + digit) for digit in range(10))
_LOOKUPS = count()  # two readings may share a connection
_FIRST_ROWS = 20_000  # that are looked at to tell what a column holds


def text_of(column: str) -> str:
    """Trimmed, and null if blank. Trimming is slow and seldom needed, so it is tested for first."""
    text = f"cast({identifier(column)} as varchar)"
    padded = " or ".join(f"{text} like '{edge}'" for edge in ("", " %", "% ", "\xa0%", "%\xa0"))
    return f"case when {padded} then nullif(trim({text}), '') else {text} end"


class GivenTypes:
    """For a table that is not here to inspect: its dates and amounts must be typed already."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.findings: list[Finding] = []
        self.joins: list[str] = []  # of tables that give each odd text its value
        self.sided: set[str] = set()  # columns whose amounts are marked DR or CR
        stated = {word.strip().lower(): int(to == "closed") for word, to in settings.statuses.items()}
        # Under a mapping that lists them, any other status is news.
        usual = {} if settings.mapping and stated else STATUSES
        self.is_closed = usual | stated  # by status word

    def name(self, column: str) -> str:
        return text_of(column)

    def segment(self, column: str) -> str:
        return text_of(column)

    def date(self, name: str, column: str) -> str:
        return self._without_placeholders(name, identifier(column))

    def _without_placeholders(self, name: str, date: str) -> str:
        if name not in _MAY_BE_BLANK:
            return date
        # No claim is this old, and the start of 1970 is where many systems count from.
        never = {str(day) for day in PLACEHOLDERS} | ({"1970-01-01"} if name == "close_date" else set())
        listed = ", ".join(f"cast('{day}' as date)" for day in sorted(never))
        return f"case when cast({date} as date) not in ({listed}) then cast({date} as date) end"

    def amounts(self, columns: list[str]) -> dict[str, str]:
        """NaN and infinity become blanks, which the audit stops on."""
        numbers = {column: f"cast({identifier(column)} as double)" for column in columns}
        return {c: f"case when abs({own}) < {LARGEST:.0f} then {own} end" for c, own in numbers.items()}

    def is_blank(self, column: str) -> str:
        return f"{identifier(column)} is null"

    def holds_numbers(self, column: str, is_expected: bool = False) -> bool:
        return True

    def status(self, column: str) -> str:
        word, flags = f"lower({text_of(column)})", self.is_closed
        opened, closed = (", ".join(literal(w) for w in flags if flags[w] == flag) for flag in (0, 1))
        known = f"when {word} in ({opened}) then 0 when {word} in ({closed}) then 1"
        return f"case {known} when {word} is not null then -1 end"


class InspectedTypes(GivenTypes):
    """Looks at a local source's values, so that they may be written in any usual way."""

    def __init__(self, source: Source, settings: Settings) -> None:
        super().__init__(settings)
        self.source = source

    def name(self, column: str) -> str:
        """An accent may be stored in two ways, and so may a digit."""
        text = text_of(column)
        plain = f"translate(nfc_normalize({text}), '{_WIDE_DIGITS}', '0123456789')"
        given = f"{identifier(column)}::varchar"
        return f"case when strlen({given}) > length({given}) then {plain} else {text} end"

    def segment(self, column: str) -> str:
        return f"replace(nfc_normalize({text_of(column)}), chr(160), ' ')"

    def totals(self, columns: list[str], by: str = "null") -> dict[str | None, list[float]]:
        """For each value of the SQL `by`: its number of rows, and then each column's total."""
        sums = "".join(f", coalesce(sum({own}), 0)" for own in self.amounts(columns).values())
        query = f"select {by}, count(*){sums} from {' '.join([self.source.relation, *self.joins])} group by 1"
        return {
            value: list(figures) for value, *figures in self.source.con.sql(f"{query} order by 1").fetchall()
        }

    def refusal(self, columns: list[str], bad: BadValue) -> InputError:
        for column in columns:
            where = f"{text_of(column)} = {literal(bad.text)}"
            if self.source.has_row(where):
                return bad.at(f"{self.source.location(where)}, column '{column}'")
        return bad.at(self.source.name)

    def _lookup(self, key: str, values: Mapping[str, object]) -> str:
        table = f"runoff_lookup_{next(_LOOKUPS)}"
        rows = pa.table({"_key": list(values), "_value": list(values.values())})
        load_rows(self.source.con, f"create or replace temp table {table} as", rows)
        self.joins.append(f"left join {table} on {key} = {table}._key")
        return f"{table}._value"

    def date(self, name: str, column: str) -> str:
        if self.source.types[column].startswith(("DATE", "TIMESTAMP")):
            return self._without_placeholders(name, self.source.local_date(column, self.settings.time_zone))
        text = self.source.on_usual_serials(text_of(column))
        texts = self.source.distinct(text)
        may_be_absent = texts if name in _MAY_BE_BLANK else []
        absent = [t for t in may_be_absent if t.lower() in BLANKS or reading.is_placeholder(t)]
        if stand_ins := [t for t in absent if t.lower() not in BLANKS]:
            message = f"Column '{column}' holds '{stand_ins[0]}', which was read as no date."
            self.findings.append(Finding("info", "placeholder_date", message))
        try:
            given = [t for t in texts if t not in absent]
            dates = reading.parse_dates(given, self.settings.date_order, name == "valuation_date")
        except BadValue as bad:
            raise self.refusal([column], bad) from None
        if not all(str(dates.get(own)) == own for own in texts):
            text = self._lookup(text, dates) if dates else "null"
        return self._without_placeholders(name, text) if name == "close_date" else text

    def is_blank(self, column: str) -> str:
        is_text = self.source.types[column] == "VARCHAR"
        return f"({text_of(column)}) is null" if is_text else super().is_blank(column)

    @cached_property
    def first_values(self) -> dict[str, list[str]]:
        header = self.source.header
        lists = ", ".join(f"list(distinct {text_of(column)})[:200]" for column in header)
        query = f"select {lists} from (from {self.source.relation} limit {_FIRST_ROWS})"
        found = zip(header, self.source.con.sql(query).fetchall()[0], strict=True)
        return {column: [t for t in texts or [] if t and t.lower() not in BLANKS] for column, texts in found}

    def holds_numbers(self, column: str, is_expected: bool = False) -> bool:
        if self.source.types[column] != "VARCHAR":
            return self.source.types[column].startswith(_NUMERIC)
        texts = self.first_values[column]
        is_flag = {text.lower() for text in texts} <= {"y", "n", "yes", "no", "true", "false"}
        return not texts or any(map(reading.is_number, texts)) or (is_expected and not is_flag)

    def looks_like_money(self, column: str, any_number: bool) -> bool:
        """Whatever it is called."""
        texts = self.first_values[column]
        if set(reading.words(column)) & _LABELS or not all(map(reading.is_number, texts)):
            return False
        is_bare = all(text.removesuffix(".0").lstrip("-").isdigit() for text in texts)
        is_sizeable = any(len(re.sub(r"\D", "", text.split(".")[0])) > 2 for text in texts)
        return is_sizeable and (any_number or not is_bare)

    def amounts(self, columns: list[str]) -> dict[str, str]:
        typed, texts = super().amounts(columns), [c for c in columns if self.source.types[c] == "VARCHAR"]
        for column in (column for column in columns if column not in texts):
            self._check_limit(column)
        if not texts:
            return typed
        # Python sees only what a cast cannot read, and two samples that bear on the decimal mark.
        numbers, odd = self._numbers(texts, r"-?\d{1,14}(\.\d+)?")
        if numbers.mark == "comma":
            numbers, odd = self._numbers(texts, r"-?\d{1,14}")
        self.findings += numbers.doubts(self.source.name)
        for column in texts:
            typed[column] = f"try_cast({text_of(column)} as double)"
            if odd[column]:
                values = {text: numbers.values[text] for text in odd[column]}
                typed[column] = f"coalesce({self._lookup(text_of(column), values)}, {typed[column]})"
            if any(map(reading.has_side, odd[column])):
                self.sided.add(column)
        return typed

    def _check_limit(self, column: str) -> None:
        """Typed amounts that cannot be held. In a ledger they would pass for blanks."""
        number = f"{identifier(column)}::double"
        is_beyond = f"({number} >= {LARGEST} or {number} <= -{LARGEST})"  # NaN is above every number
        for text in self.source.distinct(f"{number}::varchar", is_beyond, 1):
            too_large = f"is beyond the limit of {LIMIT} on any amount"
            bad = BadValue(text, too_large if text[-1].isdigit() else "is not a number")
            raise InputError(f"{self.source.location(is_beyond)}, column '{column}': {bad}")

    def _numbers(self, columns: list[str], plain: str) -> tuple[Numbers, dict[str, list[str]]]:
        odd, samples = {}, []
        for column in columns:
            text = text_of(column)
            odd[column] = self.source.distinct(text, f"not regexp_full_match({text}, '{plain}')")
            decimal = rf"regexp_full_match({text}, '-?\d+\.\d+')"
            grouped = rf"regexp_full_match({text}, '-?[1-9]\d{{0,2}}\.\d{{3}}')"
            proof = self.source.distinct(text, f"{decimal} and not {grouped}", 1)
            samples += proof or self.source.distinct(text, grouped, 1)
        texts = [text for found in odd.values() for text in found] + samples
        try:
            return reading.parse_numbers(texts, self.settings.decimal_mark, self.source.likely_mark), odd
        except BadValue as bad:
            raise self.refusal(columns, bad) from None

    def status(self, column: str) -> str:
        exact, cases = f"cast({identifier(column)} as varchar)", []
        for text in self.source.distinct(exact, most=1000):
            word = text.strip()
            if word and word.lower() not in self.is_closed:
                advice = f"Say what it means with the setting statuses.{word}=open or statuses.{word}=closed"
                raise self.refusal([column], BadValue(word, f"is not a known status. {advice}"))
            cases.append(f"when {literal(text)} then {self.is_closed.get(word.lower(), 'null')}")
        return f"case {exact} {' '.join(cases)} end" if cases else "null"
