"""From what was clicked or typed to rows of the assumption tables."""

import datetime as dt
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from runoff.assumptions import TAIL, Row
from runoff.errors import Refusal
from runoff.methods.state_ratios import RATIOS

Values = dict[str, Any]
# The columns that say where a row applies. A new row replaces any that has the same.
PLACE = {
    "exclusions": ("segment", "basis", "method", "origin", "delay", "valuation_date", "claim_id"),
    "factor_overrides": ("segment", "basis", "method", "delay"),
    "state_overrides": ("segment", "ratio", "delay", "to_delay"),
    "selection_weights": ("segment", "basis", "origin"),
}


@dataclass(frozen=True)
class Change:
    """The rows at a place give way to `rows`, which may be none."""

    table: str
    place: Values
    rows: list[Values] = field(default_factory=list)
    typed: dict[str, float] = field(default_factory=dict)  # weights that were typed, and not shared out

    def replaces(self, row: Row | Values) -> bool:
        values = row.values if isinstance(row, Row) else row
        return all(values.get(name) == value for name, value in self.place.items())


class Form:
    """A request's fields, each checked as it is asked for."""

    def __init__(self, given: object) -> None:
        if not isinstance(given, dict):
            raise Refusal("The request must be a JSON object.")
        self.given = given

    def text(self, name: str, choices: tuple[str, ...] = (), longest: int = 1000) -> str:
        value = self.given.get(name, "")
        if not isinstance(value, str) or (choices and value not in choices):
            raise Refusal(f"The {name} must be " + (f"one of {', '.join(choices)}." if choices else "text."))
        if len(value) > longest or re.search("[\ud800-\udfff]", value):
            raise Refusal(f"The {name} must be plain text of at most {longest:,} characters.")
        return value

    def line(self, name: str) -> str:
        """Free text, on one line."""
        words = re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", self.text(name)).split()
        return unicodedata.normalize("NFC", " ".join(words))

    def flag(self, name: str) -> bool:
        return self.given.get(name) is True

    def number(self, name: str, low: float, high: float) -> float | None:
        """None if it is blank. No factor, ratio or weight has thousands, so a comma is a decimal mark."""
        text = self.text("value").strip()
        if not text:
            return None
        if not (found := re.fullmatch(r"(-?(?:\d+[.,]?\d*|[.,]\d+)) ?(%?)", text, re.ASCII)):
            raise Refusal(f"'{text}' is not a number.")
        value = round(float(found[1].replace(",", ".")) / (100 if found[2] else 1), 10)
        if not low <= value <= high:
            raise Refusal(f"A {name} must be from {low:g} to {high:g}.")
        return value + 0.0

    def delay(self, name: str = "delay") -> int | None:
        text = self.text(name).strip()
        if text and not re.fullmatch(r"\d{1,3}", text, re.ASCII):
            raise Refusal(f"'{text}' is not a delay, which is a whole number from 0.")
        return int(text) if text else None

    def origin(self) -> dt.date | None:
        try:
            return dt.date.fromisoformat(text) if (text := self.text("origin")) else None
        except ValueError:
            raise Refusal("The origin must be a date written like 2025-01-01.") from None

    def method(self) -> str:
        if not (method := self.line("method").lower()):
            raise Refusal("Name a method.")
        return method

    def where(self) -> Values:
        return {"segment": self.text("segment"), "basis": self.text("basis", ("accident", "report"))}


def link_ratio(form: Form) -> list[Change]:
    method, origin, delay = form.method(), form.origin(), form.delay()
    if origin is None or delay is None:
        raise Refusal("A link ratio has an origin and a delay.")
    cell = dict.fromkeys(PLACE["exclusions"]) | form.where() | {"origin": origin, "delay": delay}
    own = cell | {"method": method}
    if not form.flag("exclude"):
        return [Change("exclusions", cell), Change("exclusions", own)]
    row = cell if form.flag("every_method") else own
    return [Change("exclusions", row, [row])]


def factor(form: Form) -> list[Change]:
    delay = TAIL if form.text("delay") == "tail" else form.delay()
    if delay is None:
        raise Refusal("A factor has a delay.")
    place, value = form.where() | {"method": form.method(), "delay": delay}, form.number("factor", 0.001, 1e6)
    return [Change("factor_overrides", place, [] if value is None else [place | {"factor": value}])]


def state_ratio(form: Form) -> list[Change]:
    first, last = form.delay(), form.delay("to_delay")
    if last is not None and (first is None or last < first):
        raise Refusal("A range of delays needs a first one, no later than its last.")
    place = {
        "segment": form.text("segment"),
        "ratio": form.text("ratio", RATIOS),
        "delay": first,
        "to_delay": last,
    }
    value = form.number("ratio", -1000, 1000)
    return [Change("state_overrides", place, [] if value is None else [place | {"value": value}])]


def claim(form: Form) -> list[Change]:
    place = {"claim_id": unicodedata.normalize("NFC", form.text("claim_id").strip())}
    if not place["claim_id"]:
        raise Refusal("Give a claim's number.")
    return [Change("exclusions", place, [{"segment": form.text("segment")} | place] * form.flag("exclude"))]


def weight(form: Form, standing: Mapping[str, float], earlier: list[Change]) -> list[Change]:
    """The other methods share what is left, as they did. Weights typed before stay, while there is room."""
    place, value = form.where() | {"origin": form.origin()}, form.number("weight", 0, 1)
    if value is None:
        return [Change("selection_weights", place)]
    before = [
        change.typed for change in earlier if (change.table, change.place) == ("selection_weights", place)
    ]
    for typed in ((before[-1] if before else {}) | {form.method(): value}, {form.method(): value}):
        left = round(1 - sum(typed.values()), 10)
        others = {method: own for method, own in standing.items() if method not in typed and own > 0}
        if left == 0 or (left > 0 and others):
            break
    else:
        raise Refusal(f"No other method has weight to take the other {left:.0%}. Type that method's instead.")
    shared = {method: round(left * own / sum(others.values()), 4) for method, own in others.items()}
    if shared:
        largest = max(shared, key=shared.__getitem__)
        shared[largest] = round(shared[largest] + left - sum(shared.values()), 10)
    rows = [place | {"method": method, "weight": own} for method, own in (typed | shared).items() if own > 0]
    return [Change("selection_weights", place, rows, typed)]


def removal(table: str, row: Row) -> list[Change]:
    """A weight goes with the rest of its set."""
    return [Change(table, {name: row[name] for name in PLACE[table]})]
