"""Numbers as people write them. The decimal mark is decided on all of a file's amounts."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from runoff.errors import AmbiguousInput, InputError, OverLimit
from runoff.findings import Finding

LARGEST = 1e14  # DECIMAL(18, 4) holds any amount below this
LIMIT = "10^14 (100,000,000,000,000)"
BLANKS = ("", "na", "n/a", "nan", "null", "none", "\\n")
MULTIPLES = {"k": 1e3, "m": 1e6, "mn": 1e6, "bn": 1e9}  # suffixes that an actuary types, as in 2.5m
_CURRENCY = re.compile(r"(?:us|au|nz|[acr])?[$€£¥₹]|\b(?:usd|eur|gbp|aud|cad|chf|nzd|[nsd][oek]k|kr)\b\.?")
_SIDE = re.compile(r"^[cd]r\b|(?<![a-z])[cd]r\.?$")  # credit or debit
_MARKS = {"point": ".", "comma": ","}
# The ways to write a number with each decimal mark, with or without thousands separators.
_NUMBER_FORMS = {
    "point": re.compile(r"(\d*|[1-9]\d{0,2}([, ']\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?"),
    "comma": re.compile(r"(\d*|[1-9]\d{0,2}([. ']\d{3})+)(,\d*)?"),
}
ValueByMark = dict[str, float]  # what one text means with each decimal mark that can read it


class BadValue(Exception):
    """One text that cannot be read. The caller knows the text's location, and makes the error with `at`.

    If the text is ambiguous, `setting` names the setting that would decide it, and `choices` its values.
    """

    def __init__(self, text: str, cause: str, setting: str = "", choices: Sequence[str] = ()) -> None:
        super().__init__(f"'{text}' {cause}.")
        self.text = text
        self.setting = setting
        self.choices = choices

    def at(self, location: str) -> InputError:
        message = f"{location}: {self}"
        if self.setting:
            return AmbiguousInput(message, self.setting, self.choices)
        return InputError(message)


class AmountOverLimit(BadValue):
    """An amount that is too large to hold. No mapping can mend that."""

    def __init__(self, text: str) -> None:
        super().__init__(text, f"is beyond the limit of {LIMIT} on any amount")

    def at(self, location: str) -> OverLimit:
        return OverLimit(f"{location}: {self}")


@dataclass(frozen=True)
class Numbers:
    values: dict[str, float]
    mark: str
    ambiguous_text: str | None  # a text that the other decimal mark would read differently

    def warnings(self, source: str) -> list[Finding]:
        """Warn if a text such as 1.234 was assumed to have a decimal point."""
        if not self.ambiguous_text or "," in self.ambiguous_text:
            return []
        message = (
            f"{source}: '{self.ambiguous_text}' was read with a decimal point. If that point separates "
            "thousands, set decimal_mark to comma."
        )
        return [Finding("warning", "decimal_mark_assumed", message)]


def parse_numbers(
    texts: Iterable[str], mark: str | None, likely: str | None, ratios: bool = False
) -> Numbers:
    """Read the value of each text, with one decimal mark for all of the texts.

    `mark` is the setting decimal_mark. `likely` is the mark that the file's format implies, and decides a
    text such as "1,234". If `ratios` is true, percentages are allowed and thousands separators are not.
    """
    example_by_currency: dict[str, str] = {}
    readings = {text: _value_by_mark(text, ratios, example_by_currency) for text in texts}
    if len(example_by_currency) > 1:
        first, second = list(example_by_currency.values())[:2]
        raise BadValue(second, f"is in another currency than '{first}'")
    for text, value_by_mark in readings.items():
        if not value_by_mark:
            raise BadValue(text, "is not a number")
        if min(map(abs, value_by_mark.values())) >= LARGEST:
            raise AmountOverLimit(text)

    possible_marks = _possible_marks(readings, mark)
    ambiguous_text = _first_ambiguous(readings, possible_marks)
    if not ambiguous_text:
        chosen_mark = possible_marks[0]
    elif likely:
        chosen_mark = likely
    else:
        cause = "could hold a decimal mark or a thousands separator. Set decimal_mark to point or comma"
        raise BadValue(ambiguous_text, cause, "decimal_mark", possible_marks)
    values = {text: value_by_mark[chosen_mark] for text, value_by_mark in readings.items()}
    return Numbers(values, chosen_mark, ambiguous_text)


def _possible_marks(readings: dict[str, ValueByMark], stated_mark: str | None) -> list[str]:
    """List the decimal marks with which every text is a number. It is an error if there is no such mark."""
    marks = [stated_mark] if stated_mark else list(_MARKS)
    first_failure = {mark: _first_non_number(readings, mark) for mark in marks}
    possible_marks = [mark for mark in marks if first_failure[mark] is None]
    if possible_marks:
        return possible_marks
    if stated_mark:
        raise BadValue(str(first_failure[stated_mark]), f"is not a number with decimal_mark={stated_mark}")
    cause = f"has a decimal comma, but '{first_failure['comma']}' has not"
    raise BadValue(str(first_failure["point"]), cause)


def _first_non_number(readings: dict[str, ValueByMark], mark: str) -> str | None:
    for text, value_by_mark in readings.items():
        if mark not in value_by_mark:
            return text
    return None


def _first_ambiguous(readings: dict[str, ValueByMark], marks: list[str]) -> str | None:
    for text, value_by_mark in readings.items():
        if len({value_by_mark[mark] for mark in marks}) > 1:
            return text
    return None


def _value_by_mark(text: str, ratios: bool, example_by_currency: dict[str, str]) -> ValueByMark:
    """Read one text with each decimal mark. Any new currency is added to `example_by_currency`."""
    cleaned = unicodedata.normalize("NFKC", text).lower().strip().lstrip("'")
    cleaned = re.sub("[−–—]", "-", cleaned).replace("’", "'")
    if currency := _CURRENCY.search(cleaned):
        example_by_currency.setdefault(currency[0], text)
        cleaned = _CURRENCY.sub("", cleaned, count=1).strip()
    if cleaned == "-":  # the accounting format's zero
        return {"point": 0.0, "comma": 0.0}

    scale = 1.0
    if side := _SIDE.search(cleaned):
        cleaned = _SIDE.sub("", cleaned, count=1).strip()
        if side[0].startswith("cr"):
            scale = -1.0
    elif negative := re.fullmatch(r"\((.*)\)|-(.*)|(.*)-", cleaned):  # (5), -5 or 5-
        cleaned = str(negative[negative.lastindex or 0]).strip()
        scale = -1.0
    cleaned = cleaned.removeprefix("+")
    if ratios and cleaned.endswith("%"):
        cleaned = cleaned[:-1].strip()
        scale /= 100

    if re.fullmatch(r"\d+([.,]\d+)?e[+-]?\d+", cleaned):  # scientific notation has no thousands separators
        return dict.fromkeys(_MARKS, float(cleaned.replace(",", ".")) * scale)
    value_by_mark = {}
    for mark, symbol in _MARKS.items():
        ungrouped = re.sub(rf"[^\d{symbol}]", "", cleaned)
        # No ratio is in the thousands, so a separator in a ratio can only be a decimal mark.
        if ratios and ungrouped != cleaned:
            continue
        if _NUMBER_FORMS[mark].fullmatch(cleaned) and ungrouped.strip(symbol):
            value_by_mark[mark] = float(ungrouped.replace(",", ".")) * scale
    return value_by_mark


def is_number(text: str) -> bool:
    return bool(_value_by_mark(text, ratios=False, example_by_currency={}))


def has_side(text: str) -> bool:
    """Say whether an amount is marked as a debit or a credit."""
    return bool(_SIDE.search(text.strip().lower()))
