"""A request's fields, each checked as it is asked for."""

import datetime as dt
import re
import unicodedata
from typing import Any

from runoff.errors import InputError
from runoff.periods import last_day
from runoff.reading import MULTIPLES

Values = dict[str, Any]


class Form:
    def __init__(self, given: object) -> None:
        if not isinstance(given, dict):
            raise InputError("The request must be a JSON object.")
        self.given = given

    def each(self, name: str) -> list["Form"]:
        """The forms in a list, each with this one's other fields."""
        if not isinstance(forms := self.given.get(name, []), list):
            raise InputError(f"The {name} must be a list.")
        return [Form(self.given | Form(own).given) for own in forms]

    def text(self, name: str, choices: tuple[str, ...] = (), longest: int = 1000) -> str:
        value = self.given.get(name, "")
        if not isinstance(value, str) or (choices and value not in choices):
            raise InputError(
                f"The {name} must be " + (f"one of {', '.join(choices)}." if choices else "text.")
            )
        if len(value) > longest or re.search("[\ud800-\udfff]", value):
            raise InputError(f"The {name} must be plain text of at most {longest:,} characters.")
        return value

    def line(self, name: str) -> str:
        """Free text, on one line."""
        words = re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", self.text(name)).split()
        return unicodedata.normalize("NFC", " ".join(words))

    def flag(self, name: str) -> bool:
        return self.given.get(name) is True

    def number(self, what: str, low: float, high: float, name: str = "value") -> float | None:
        """None if it is blank. No factor, ratio or weight has thousands, so a comma is a decimal mark."""
        text = self.text(name).strip()
        if not text:
            return None
        if not (found := re.fullmatch(r"(-?(?:\d+[.,]?\d*|[.,]\d+)) ?(%?)", text, re.ASCII)):
            raise InputError(f"'{text}' is not a number.")
        value = round(float(found[1].replace(",", ".")) / (100 if found[2] else 1), 10)
        if not low <= value <= high:
            hint = f" For {value:g} per cent, type {value:g}%." * (low <= value / 100 <= high)
            raise InputError(f"A {what} must be from {low:g} to {high:g}.{hint}")
        return value + 0.0

    def amount(self, name: str = "value") -> float | None:
        """Money as it is typed or pasted: 1,250,000.50, 1.250.000,50, (900), £1.25m or 250k."""
        typed = self.text(name).strip()
        if not typed:
            return None
        text = re.sub(r"^\((.*)\)$", r"-\1", re.sub(r"[\s'$€£¥]", "", typed.lower().replace("\u2212", "-")))
        # The page shows commas between thousands, so that reading comes first.
        for thousands, mark in ((",", "."), (".", ",")):
            digits = rf"(?:[1-9]\d{{0,2}}(?:\{thousands}\d{{3}})+|\d{{1,15}})(?:\{mark}\d+)?"
            if found := re.fullmatch(rf"([-+]?{digits})({'|'.join(MULTIPLES)}|)", text, re.ASCII):
                number = float(found[1].replace(thousands, "").replace(mark, "."))
                return round(number * MULTIPLES.get(found[2], 1), 2) + 0.0
        raise InputError(f"'{typed}' is not an amount.")

    def whole(self, name: str) -> int | None:
        text = self.text(name).strip()
        if text and not (re.fullmatch(r"\d{1,4}", text, re.ASCII) and int(text) <= 1200):
            raise InputError(f"'{text}' is not a whole number from 0 to 1200.")
        return int(text) if text else None

    def age(self, name: str) -> int | None:
        if (months := self.whole(name)) == 0:
            raise InputError("An age is at least 1 month.")
        return months

    def origin(self) -> dt.date | None:
        try:
            return dt.date.fromisoformat(text) if (text := self.text("origin")) else None
        except ValueError:
            raise InputError("The origin must be a date written like 2025-01-01.") from None

    def month_end(self, name: str) -> dt.date | None:
        if not (text := self.text(name).strip()):
            return None
        if not (found := re.fullmatch(r"([12]\d{3})-(0[1-9]|1[0-2])(-\d\d)?", text, re.ASCII)):
            raise InputError(f"'{text}' is not a month written like 2025-09.")
        return last_day(int(found[1]) * 12 + int(found[2]) - 1)

    def method(self) -> str:
        if not (method := self.line("method").lower()):
            raise InputError("Name a method.")
        return method

    def where(self) -> Values:
        return {"segment": self.text("segment"), "basis": self.text("basis", ("accident", "report"))}

    def ages(self) -> Values:
        return {name: self.age(name) for name in ("from_age", "to_age")}
