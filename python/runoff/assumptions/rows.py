"""One row of an assumption table."""

import datetime as dt
import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any


@dataclass(frozen=True, eq=False)
class Row:
    location: str  # file and line, for messages and for the source of a factor
    values: dict[str, Any]
    line: int | None = None  # where the row was just read from a file, and has a line to itself

    def __getitem__(self, column: str) -> Any:
        return self.values.get(column)

    def __repr__(self) -> str:
        return repr(self.values)

    @property
    def given(self) -> dict[str, Any]:
        """The row's values, less blanks and the reason."""
        return {name: value for name, value in self.values.items() if value is not None and name != "reason"}

    @property
    def entry(self) -> str:
        """The given values as JSON, which is how the marts and the history hold them."""
        return json.dumps(self.given, default=str)

    @cached_property
    def name(self) -> str:
        """Tells this row from every other, in any process."""
        return f"{self.location} {self.entry}"

    def covers(self, **keys: object) -> bool:
        """Whether the row applies at these values of its key. A blank covers every value."""
        return all(self[column] in (None, value) for column, value in keys.items())

    def was_decided_by(self, valuation: dt.date) -> bool:
        return bool((self["decided_at"] or valuation) <= valuation)

    def is_in_force(self, valuation: dt.date) -> bool:
        return self.was_decided_by(valuation) and valuation <= (self["until"] or valuation)

    def narrowness(self, *columns: str) -> tuple[bool, ...]:
        """Which of these columns are filled in. Sorted by this, a narrower row comes after a broader one."""
        return tuple(self[column] is not None for column in columns)

    def gives_any(self, *columns: str) -> bool:
        return any(self.narrowness(*columns))
