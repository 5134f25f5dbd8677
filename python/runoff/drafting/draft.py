"""A mapping as it is drafted: settings, what is known about each, and the questions among them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from runoff.mapping_file import NONE, OPEN, Key, Value, as_list, as_settings, is_open
from runoff.settings import Settings, parse_settings


@dataclass(frozen=True)
class Question:
    text: str
    choices: list[str]


@dataclass
class Draft:
    base: Settings  # from the project and the command line
    values: dict[Key, Value] = field(default_factory=dict)
    questions: dict[Key, Question] = field(default_factory=dict)
    unfinished: dict[Key, Value] = field(default_factory=dict)  # sums that an earlier draft left open
    notes: dict[Key, str] = field(default_factory=dict)  # on a table, a status or a type of line
    columns: dict[str, str] = field(default_factory=dict)  # each of the input's, and what it holds
    tables: dict[str, str] = field(default_factory=dict)  # likewise
    first_rows: list[list[str]] = field(default_factory=list)  # for the page alone, and never written

    def settle(self, key: Key, value: Value) -> None:
        """An answer that was given before stands."""
        self.values.setdefault(key, value)

    def ask(self, key: Key, text: str, choices: Iterable[str], so_far: Sequence[str] = ()) -> None:
        """`so_far` are the terms of a sum that are known already."""
        if key not in self.values:
            self.values[key], self.questions[key] = (
                [*so_far, OPEN] if so_far else OPEN,
                Question(text, list(choices)),
            )

    def ask_for_more(self, key: Key, text: str, choices: Iterable[str]) -> None:
        known = [own for own in as_list(self.values.pop(key, [])) if own not in (NONE, OPEN, "")]
        self.ask(key, text, choices, known)

    def answer(self, *key: str) -> str | None:
        """None while it is open, or if it is `none`."""
        value = self.values.get(key, OPEN)
        return (
            None if is_open(value) else next((own for own in as_list(value) if own not in (NONE, "")), None)
        )

    def settings(self, **more: object) -> Settings:
        """As far as they are settled."""
        given = as_settings(self.values) | more
        parsed = parse_settings((given, Path.cwd()))
        return replace(self.base, mapping=None, **{name: getattr(parsed, name) for name in given})
