"""The kinds of column in an assumption table. inputs/judgement/cells.py reads each kind."""

from dataclasses import KW_ONLY, dataclass, field

LARGEST_AMOUNT = 1e14


@dataclass(frozen=True)
class Column:
    help: str
    _: KW_ONLY
    aliases: tuple[str, ...] = ()  # other headings that people give it
    # A user's own column may be older than this one, so a heading must be very like it to be a misspelling.
    came_later: bool = False

    def holds(self) -> str:
        """For the manual."""
        return "text"


class Text(Column):
    """Kept as it is typed, even if that is a word such as "none"."""


class Segment(Text):
    """A segment's name."""


class MethodName(Column):
    def holds(self) -> str:
        return "a method"


@dataclass(frozen=True)
class Choice(Column):
    choices: tuple[str, ...]
    short_forms: dict[str, str] = field(default_factory=dict)
    complaint: str = ""  # for any other word, where a list of the choices would not explain

    def holds(self) -> str:
        return ", ".join(f"`{choice}`" for choice in self.choices)


@dataclass(frozen=True)
class Number(Column):
    low: float = -LARGEST_AMOUNT
    high: float = LARGEST_AMOUNT
    _: KW_ONLY
    is_whole: bool = False
    is_amount: bool = False  # it may be written as 10k or 1.5m
    is_ratio: bool = True  # it may be written as 5%, unless it is an amount
    may_be_per_cent: bool = False  # under a heading with %, 50 is a half
    may_be_tail: bool = False  # the word "tail" may stand for a number

    def holds(self) -> str:
        if self.is_amount and not self.is_whole:
            return "an amount"
        words = f"a {'whole ' if self.is_whole else ''}number from {self.low:g} to {self.high:g}"
        return f"{words}, or `tail`" if self.may_be_tail else words


class Date(Column):
    def holds(self) -> str:
        return "a date"


class Origin(Date):
    """The first day of a period that is written as 2024, 2024Q1 or 2024-01, or else the date as it is."""

    def holds(self) -> str:
        return "a period or a date"


class MonthEnd(Date):
    """The last day of the month that is given."""


class Day(Date):
    """The date as it is, or the last day of a month that is given without a day."""


class Yes(Column):
    def holds(self) -> str:
        return "`yes`, or blank"


class Tail(Column):
    def holds(self) -> str:
        return "a factor or a rule"
