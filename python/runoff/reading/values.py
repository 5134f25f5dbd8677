"""Numbers as people write them. The decimal mark is decided on all of a file's amounts."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from runoff.errors import AmbiguousInput, InputError
from runoff.findings import Finding

LARGEST = 1e14  # what DECIMAL(18, 4) holds
LIMIT = "10^14 (100,000,000,000,000)"
BLANKS = ("", "na", "n/a", "nan", "null", "none", "\\n")
MULTIPLES = {"k": 1e3, "m": 1e6, "mn": 1e6, "bn": 1e9}  # as an actuary types an amount
_CURRENCY = re.compile(r"(?:us|au|nz|[acr])?[$€£¥₹]|\b(?:usd|eur|gbp|aud|cad|chf|nzd|[nsd][oek]k|kr)\b\.?")
_SIDE = re.compile(r"^[cd]r\b|(?<![a-z])[cd]r\.?$")  # credit or debit
_GROUPED = {
    "point": re.compile(r"(\d*|[1-9]\d{0,2}([, ']\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?"),
    "comma": re.compile(r"(\d*|[1-9]\d{0,2}([. ']\d{3})+)(,\d*)?"),
}


class BadValue(Exception):
    """One text that cannot be read. Whoever knows where it stands makes the InputError."""

    def __init__(self, text: str, cause: str, setting: str = "", choices: Sequence[str] = ()) -> None:
        super().__init__(f"'{text}' {cause}.")
        self.text, self.setting, self.choices = text, setting, choices

    def at(self, place: str) -> InputError:
        message = f"{place}: {self}"
        return AmbiguousInput(message, self.setting, self.choices) if self.setting else InputError(message)


@dataclass(frozen=True)
class Numbers:
    values: dict[str, float]
    mark: str
    doubtful: str | None  # a text that the other decimal mark would read differently

    def doubts(self, source: str) -> list[Finding]:
        if not self.doubtful or "," in self.doubtful:
            return []
        message = (
            f"{source}: '{self.doubtful}' was read with a decimal point. If that point separates "
            "thousands, set decimal_mark to comma."
        )
        return [Finding("warning", "decimal_mark_assumed", message)]


def parse_numbers(
    texts: Iterable[str], mark: str | None, likely: str | None, ratios: bool = False
) -> Numbers:
    """`mark` is the setting; `likely` settles "1,234" when the file's format implies a mark."""
    currencies: dict[str, str] = {}
    readings = {text: _readings(text, ratios, currencies) for text in texts}
    if len(currencies) > 1:
        first, second = list(currencies.values())[:2]
        raise BadValue(second, f"is in another currency than '{first}'")
    for text, ways in readings.items():
        if not ways:
            raise BadValue(text, "is not a number")
        if min(map(abs, ways.values())) >= LARGEST:
            raise BadValue(text, f"is beyond the limit of {LIMIT} on any amount")
    marks = [mark] if mark else ["point", "comma"]
    failures = {way: next((text for text in readings if way not in readings[text]), None) for way in marks}
    possible = [way for way, failure in failures.items() if failure is None]
    if not possible and mark:
        raise BadValue(str(failures[mark]), f"is not a number with decimal_mark={mark}")
    if not possible:
        raise BadValue(str(failures["point"]), f"has a decimal comma, but '{failures['comma']}' has not")
    doubtful = next((t for t, ways in readings.items() if len({ways[w] for w in possible}) > 1), None)
    if doubtful and not likely:
        cause = "could hold a decimal mark or a thousands separator. Set decimal_mark to point or comma"
        raise BadValue(doubtful, cause, "decimal_mark", possible)
    way = likely if doubtful and likely else possible[0]
    return Numbers({text: ways[way] for text, ways in readings.items()}, way, doubtful)


def _readings(text: str, ratios: bool, currencies: dict[str, str]) -> dict[str, float]:
    plain = unicodedata.normalize("NFKC", text).lower().strip().lstrip("'")
    plain = re.sub("[−–—]", "-", plain).replace("’", "'")
    if sign := _CURRENCY.search(plain):
        currencies.setdefault(sign[0], text)
        plain = _CURRENCY.sub("", plain, count=1).strip()
    if plain == "-":  # the accounting format's zero
        return {"point": 0.0, "comma": 0.0}
    scale = 1.0
    if side := _SIDE.search(plain):
        plain, scale = _SIDE.sub("", plain, count=1).strip(), -1.0 if "c" in side[0] else 1.0
    elif match := re.fullmatch(r"\((.*)\)|-(.*)|(.*)-", plain):
        plain, scale = str(match[match.lastindex or 0]).strip(), -1.0
    plain = plain.removeprefix("+")
    if ratios and plain.endswith("%"):
        plain, scale = plain[:-1].strip(), scale / 100
    if re.fullmatch(r"\d+([.,]\d+)?e[+-]?\d+", plain):
        found = dict.fromkeys(_GROUPED, float(plain.replace(",", ".")))
    else:
        found = {}
        for way, mark in (("point", "."), ("comma", ",")):
            digits = re.sub(rf"[^\d{mark}]", "", plain)
            # No ratio is in the thousands, so its separator can only be a decimal mark.
            if _GROUPED[way].fullmatch(plain) and digits.strip(mark) and not (ratios and digits != plain):
                found[way] = float(digits.replace(",", "."))
    return {way: value * scale for way, value in found.items()}


def is_number(text: str) -> bool:
    return bool(_readings(text, False, {}))


def has_side(text: str) -> bool:
    """It is marked as a debit or a credit."""
    return bool(_SIDE.search(text.strip().lower()))
