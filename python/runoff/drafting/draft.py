"""A mapping as it is being drafted: its settings, notes on those settings, and the open questions."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from runoff.mapping_file import NONE, OPEN, Key, Value, as_list, as_settings, is_open
from runoff.settings import Settings, parse_settings

ROWS_SHOWN = 8  # in `Draft.first_rows`, below the header


@dataclass(frozen=True)
class Question:
    text: str
    choices: list[str]


@dataclass
class Draft:
    base: Settings  # from the project and the command line
    values: dict[Key, Value] = field(default_factory=dict)
    questions: dict[Key, Question] = field(default_factory=dict)
    open_sums: dict[Key, Value] = field(default_factory=dict)  # sums that an earlier draft left open
    notes: dict[Key, str] = field(default_factory=dict)  # comments, such as the row count of a status
    columns: dict[str, str] = field(default_factory=dict)  # a description of each column of the input
    tables: dict[str, str] = field(default_factory=dict)  # a description of each file or sheet
    first_rows: list[list[str]] = field(default_factory=list)  # shown on the mapping's page, but never saved

    def settle(self, key: Key, value: Value) -> None:
        """Set a value, unless the key already has an answer or a question."""
        self.values.setdefault(key, value)

    def ask(self, key: Key, text: str, choices: Iterable[str], known_terms: Sequence[str] = ()) -> None:
        """Add a question, unless the key already has an answer or a question.

        If the answer is a sum of columns, `known_terms` are the terms that are known already.
        """
        if key in self.values:
            return
        self.values[key] = [*known_terms, OPEN] if known_terms else OPEN
        self.questions[key] = Question(text, list(choices))

    def ask_for_more(self, key: Key, text: str, choices: Iterable[str]) -> None:
        """Ask what else belongs in a sum of columns. The terms that the sum already has are retained."""
        terms = as_list(self.values.pop(key, []))
        known_terms = [term for term in terms if term not in (NONE, OPEN, "")]
        self.ask(key, text, choices, known_terms)

    def answer(self, *key: str) -> str | None:
        """Return a key's first value. A key that is unset, open or `none` gives None."""
        value = self.values.get(key, OPEN)
        if is_open(value):
            return None
        return next((item for item in as_list(value) if item not in (NONE, "")), None)

    def settings(self, **overrides: object) -> Settings:
        """Return the base settings, updated with every value that is settled so far."""
        settled = as_settings(self.values) | overrides
        parsed = parse_settings((settled, Path.cwd()))
        updates = {name: getattr(parsed, name) for name in settled}
        return replace(self.base, mapping=None, **updates)
