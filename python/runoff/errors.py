"""The failures that a user is told about in words, without a traceback."""

import difflib
from collections.abc import Iterable, Sequence

MAP_HINT = "`runoff map` shows what Runoff makes of this input, and asks all its questions at once."


class InputError(Exception):
    """Input or settings that cannot give a trustworthy reserve. Exit status 2.

    `needs_mapping` says that a mapping may mend it, so that `runoff serve` opens the mapping's page.
    `hint` is advice for the command line, which that page leaves out.
    """

    def __init__(self, cause: str, needs_mapping: bool = False, hint: str = "") -> None:
        super().__init__(cause)
        self.cause, self.needs_mapping, self.hint = cause, needs_mapping, hint

    def __str__(self) -> str:
        separator = "\n" if "\n" in self.cause else " "
        return f"{self.cause}{separator}{self.hint}" if self.hint else self.cause


class OverLimit(InputError):
    """The input is larger than any real one. No mapping can mend that."""


class AmbiguousInput(InputError):
    """The input can be read in several ways. `setting` would say which, and `runoff map` offers `choices`."""

    def __init__(self, message: str, setting: str, choices: Sequence[str]) -> None:
        super().__init__(message)
        self.setting, self.choices = setting, list(choices)


class RunError(Exception):
    """Something around the run went wrong: a lock, a disk, a server. Exit status 1."""


Refusal = InputError  # the name by which callers of runoff.notebook caught it up to release d418dc9


def did_you_mean(name: str, choices: Iterable[str]) -> str:
    nearest = difflib.get_close_matches(name, list(choices), n=1, cutoff=0.4)
    return f" Did you mean '{nearest[0]}'?" if nearest else ""


def listing(items: Iterable[object], most: int = 5) -> str:
    words = [str(item) for item in items]
    more = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more
