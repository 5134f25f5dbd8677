"""From what was typed for a setting to its value.

A parser raises ValueError with the words that complete "it must be ...".
"""

import datetime as dt
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import yaml

from runoff.findings import ACCEPTABLE
from runoff.methods.tails import CURVES

Parser = Callable[[Any], Any]
TAIL_RULES = ("earlier_years", "industry", *CURVES)
LEAST_TAIL = 0.5


def text(value: Any) -> str:
    if isinstance(value, dict | list):
        raise ValueError("a piece of text")
    return str(value)


def choice(*choices: str) -> Parser:
    def parse(value: Any) -> str:
        if str(value).lower() not in choices:
            raise ValueError("one of " + ", ".join(choices))
        return str(value).lower()

    return parse


@dataclass(frozen=True)
class Number:
    low: float
    high: float
    is_whole: bool = False

    def __call__(self, value: Any) -> float:
        typed = str(value).strip()
        try:
            parsed = float(typed[:-1]) / 100 if typed.endswith("%") else float(typed)
        except ValueError:
            parsed = math.nan
        if not self.low <= parsed <= self.high or (self.is_whole and parsed % 1):
            raise ValueError(self.in_words())
        return int(parsed) if self.is_whole else parsed

    def in_words(self) -> str:
        return f"a {'whole ' if self.is_whole else ''}number from {self.low:g} to {self.high:g}"


def number(low: float, high: float) -> Parser:
    return Number(low, high)


def whole_number(low: float, high: float) -> Parser:
    return Number(low, high, is_whole=True)


yearly_rate = number(-0.5, 0.99)


def flag(value: Any) -> bool:
    return choice("true", "false", "yes", "no", "1", "0")(value) in ("true", "yes", "1")


def date(value: Any) -> dt.date:
    try:
        parsed = dt.datetime.fromisoformat(str(value)).date()
    except ValueError:
        parsed = dt.date.min
    if not 1800 <= parsed.year <= 2999:
        raise ValueError("a date written like 2025-12-31")
    return parsed


def parse_tail(value: Any) -> float | str:
    """A rule's name, a factor, or a factor written as a fraction, such as 1/0.94."""
    if str(value).lower() in TAIL_RULES:
        return str(value).lower()
    try:
        numerator, _, denominator = str(value).partition("/")
        return float(number(LEAST_TAIL, 100)(float(numerator) / float(denominator or 1)))
    except (ValueError, ZeroDivisionError):
        wanted = f"a factor from {LEAST_TAIL} to 100, such as 1.05, or one of {', '.join(TAIL_RULES)}"
        raise ValueError(wanted) from None


def _from_brackets(value: Any, bracket: str) -> Any:
    """`--set` gives text, so a list or mapping may arrive written in YAML's brackets."""
    if isinstance(value, str) and value.lstrip().startswith(bracket):
        try:
            return yaml.load(value, yaml.BaseLoader)  # builds only strings, lists and dicts
        except yaml.YAMLError:
            raise ValueError("a list like [a, b] or a mapping like {a: b}") from None
    return value


def names(value: Any) -> list[str]:
    value = _from_brackets(value, "[")
    return [str(item) for item in value] if isinstance(value, list) else [str(value)]


def comma_separated(value: Any) -> list[str]:
    """A name that has a comma in it can be given in a list."""
    value = _from_brackets(value, "[")
    items = value if isinstance(value, list) else str(value).split(",")
    return [str(item).strip() for item in items]


def several_of(*choices: str) -> Parser:
    def parse(value: Any) -> list[str]:
        items = ",".join(names(value)).split(",") if names(value) else []
        return [choice(*choices)(item.strip()) for item in items]

    return parse


finding_codes = several_of(*ACCEPTABLE)


def mapping_of(parse: Parser) -> Parser:
    def parse_all(value: Any) -> dict[str, Any]:
        value = _from_brackets(value, "{")
        if not isinstance(value, dict):
            raise ValueError("a mapping like {name: value}")
        return {str(key): parse(item) for key, item in value.items()}

    return parse_all


def control_totals(value: Any) -> dict[str, float]:
    def amount(typed: Any) -> float:
        if re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d+)?", str(typed)):
            typed = str(typed).replace(",", "")
        return float(number(-1e16, 1e16)(typed))

    totals: dict[str, float] = mapping_of(amount)(value)
    if set(totals) - {"paid", "case_reserve"}:
        raise ValueError("amounts for paid and case_reserve")
    return totals


def matching(pattern: str, wanted: str) -> Parser:
    def parse(value: Any) -> str:
        if not re.fullmatch(pattern, str(value)):
            raise ValueError(wanted)
        return str(value)

    return parse
