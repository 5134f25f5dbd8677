"""A request's fields, each checked when it is read."""

import datetime as dt
import re
import unicodedata
from typing import Any

from runoff.errors import InputError
from runoff.periods import last_day
from runoff.reading import MULTIPLES

Values = dict[str, Any]
_LONGEST_TEXT = 1000  # characters
_LARGEST_WHOLE = 1200  # as for ages, delays and counts in the assumption tables


class Form:
    def __init__(self, fields: object) -> None:
        if not isinstance(fields, dict):
            raise InputError("The request must be a JSON object.")
        self.fields = fields

    def subforms(self, name: str) -> list["Form"]:
        """The forms in a field that is a list. Each inherits the other fields of this form."""
        items = self.fields.get(name, [])
        if not isinstance(items, list):
            raise InputError(f"The {name} must be a list.")
        return [Form(self.fields | Form(item).fields) for item in items]

    def text(self, name: str, choices: tuple[str, ...] = (), longest: int = _LONGEST_TEXT) -> str:
        value = self.fields.get(name, "")
        if choices and value not in choices:
            raise InputError(f"The {name} must be one of {', '.join(choices)}.")
        if not isinstance(value, str):
            raise InputError(f"The {name} must be text.")
        has_lone_surrogate = re.search("[\ud800-\udfff]", value)
        if len(value) > longest or has_lone_surrogate:
            raise InputError(f"The {name} must be plain text of at most {longest:,} characters.")
        return value

    def line(self, name: str) -> str:
        """Free text, on one line."""
        words = re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", self.text(name)).split()
        return unicodedata.normalize("NFC", " ".join(words))

    def flag(self, name: str) -> bool:
        return self.fields.get(name) is True

    def number(self, label: str, low: float, high: float, name: str = "value") -> float | None:
        """A factor, ratio or weight, or None if blank. These have no thousands, so a comma marks decimals."""
        text = self.text(name).strip()
        if not text:
            return None
        match = re.fullmatch(r"(-?(?:\d+[.,]?\d*|[.,]\d+)) ?(%?)", text, re.ASCII)
        if not match:
            raise InputError(f"'{text}' is not a number.")
        digits, per_cent_sign = match.groups()
        value = float(digits.replace(",", "."))
        if per_cent_sign:
            value /= 100
        value = round(value, 10)
        if not low <= value <= high:
            message = f"A {label} must be from {low:g} to {high:g}."
            if low <= value / 100 <= high:
                message += f" For {value:g} per cent, type {value:g}%."
            raise InputError(message)
        return _without_negative_zero(value)

    def amount(self, name: str = "value") -> float | None:
        """Money as it is typed or pasted: 1,250,000.50, 1.250.000,50, (900), £1.25m or 250k."""
        typed = self.text(name).strip()
        if not typed:
            return None
        text = typed.lower().replace("\N{MINUS SIGN}", "-")
        text = re.sub(r"[\s'$€£¥]", "", text)
        text = re.sub(r"^\((.*)\)$", r"-\1", text)  # brackets mean a negative amount
        # The page shows commas between thousands, so that reading comes first.
        for thousands_mark, decimal_mark in ((",", "."), (".", ",")):
            grouped = rf"[1-9]\d{{0,2}}(?:\{thousands_mark}\d{{3}})+"
            digits = rf"(?:{grouped}|\d{{1,15}})(?:\{decimal_mark}\d+)?"
            if match := re.fullmatch(rf"([-+]?{digits})({'|'.join(MULTIPLES)}|)", text, re.ASCII):
                number = float(match[1].replace(thousands_mark, "").replace(decimal_mark, "."))
                multiple = MULTIPLES.get(match[2], 1)
                return _without_negative_zero(round(number * multiple, 2))
        raise InputError(f"'{typed}' is not an amount.")

    def whole(self, name: str) -> int | None:
        text = self.text(name).strip()
        if not text:
            return None
        if not re.fullmatch(r"\d{1,4}", text, re.ASCII) or int(text) > _LARGEST_WHOLE:
            raise InputError(f"'{text}' is not a whole number from 0 to {_LARGEST_WHOLE}.")
        return int(text)

    def age(self, name: str) -> int | None:
        months = self.whole(name)
        if months == 0:
            raise InputError("An age is at least 1 month.")
        return months

    def origin(self) -> dt.date | None:
        text = self.text("origin")
        if not text:
            return None
        try:
            return dt.date.fromisoformat(text)
        except ValueError:
            raise InputError("The origin must be a date written like 2025-01-01.") from None

    def month_end(self, name: str) -> dt.date | None:
        text = self.text(name).strip()
        if not text:
            return None
        match = re.fullmatch(r"([12]\d{3})-(0[1-9]|1[0-2])(-\d\d)?", text, re.ASCII)
        if not match:
            raise InputError(f"'{text}' is not a month written like 2025-09.")
        year, month = int(match[1]), int(match[2])
        return last_day(year * 12 + month - 1)

    def method(self) -> str:
        method = self.line("method").lower()
        if not method:
            raise InputError("Name a method.")
        return method

    def where(self) -> Values:
        """The segment and the basis."""
        return {"segment": self.text("segment"), "basis": self.text("basis", ("accident", "report"))}

    def ages(self) -> Values:
        return {name: self.age(name) for name in ("from_age", "to_age")}


def _without_negative_zero(value: float) -> float:
    return value + 0.0  # -0.0 + 0.0 is 0.0
