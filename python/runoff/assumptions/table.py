"""What the declaration of an assumption table says."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from runoff.assumptions.columns import Column, MonthEnd, Number, Text
from runoff.assumptions.roles import Role
from runoff.assumptions.rows import Row

FORMAT_VERSION = 1  # of these tables; a file may state its own in a format_version column
_REASON = {"reason": Text("Why. It reaches the marts and the report.")}
_DATES_IN_FORCE = {
    "decided_at": MonthEnd("The valuation that the row was made for.", came_later=True),
    "until": MonthEnd("The last valuation that the row applies to.", came_later=True),
}
_FORMAT = {"format_version": Number("The format of the file.", 1, FORMAT_VERSION, is_whole=True)}


@dataclass(frozen=True, kw_only=True)
class AssumptionTable:
    help: str
    role: Role
    columns: dict[str, Column]  # besides reason, decided_at and until
    required: tuple[str | tuple[str, ...], ...]  # in every row; a tuple means any one of those
    key: tuple[str, ...]  # the columns that say where a row applies
    check: Callable[[Row], Iterable[str]] | None = None  # gives a sentence for each thing wrong with a row
    # A run stops on a row that is not reported as `Applied` to any segment.
    must_match: bool = True
    is_dated: bool = True  # it has decided_at and until; a table of facts with their own dates does not
    is_series: bool = False  # it has a row for each period or pair, so the report folds its rows away
    is_by_triangle_delay: bool = False  # its `delay` counts a triangle's steps, whose ages move each quarter
    is_editable: bool = False  # the workbench lists its rows, and can change them
    replaced_together: tuple[str, ...] = ()  # the workbench replaces all rows that share these, as a set
    value_across: str = ""  # the column that a file may give once for each segment, side by side
    # A project may have had a seed of this name before Runoff did. One without our columns is left alone.
    came_later: bool = True
    seed_header: str = ""  # the columns that `runoff init` starts the seed with, if not all

    @cached_property
    def named_columns(self) -> dict[str, Column]:
        """The columns that the manual and messages name."""
        return self.columns | _REASON | (_DATES_IN_FORCE if self.is_dated else {})

    @cached_property
    def all_columns(self) -> dict[str, Column]:
        return self.named_columns | _FORMAT

    @property
    def required_choices(self) -> list[tuple[str, ...]]:
        """Every row needs one column from each of these."""
        return [(names,) if isinstance(names, str) else names for names in self.required]

    @property
    def value_columns(self) -> list[str]:
        """The columns that say what a row does where it applies."""
        return [name for name in self.columns if name not in self.key]

    @property
    def edit_key(self) -> tuple[str, ...]:
        """A row that is made in the workbench replaces the rows that are the same in these columns."""
        return self.replaced_together or self.key

    @property
    def empty_seed(self) -> bytes:
        return f"{self.seed_header or ','.join(self.named_columns)}\n".encode()

    def faults_in(self, row: Row) -> Iterator[str]:
        """What is wrong with a row, whatever the claims are."""
        for names in self.required_choices:
            if not row.gives_any(*names):
                yield f"{' or '.join(map(repr, names))} is blank, and every row needs one."
        if row["decided_at"] and row["until"] and row["until"] < row["decided_at"]:
            yield "'until' is before 'decided_at', so this row could never apply."
        if self.check:
            yield from self.check(row)
