"""The part that an assumption table plays in a run. Whatever treats tables differently asks their role."""

from dataclasses import dataclass
from enum import Enum, auto


class InBacktests(Enum):
    """The rows that a valuation at an earlier date uses."""

    ALL = auto()
    DECIDED_BY_THEN = auto()
    NONE = auto()


@dataclass(frozen=True)
class Role:
    name: str
    help: str
    shapes_cells: bool = False  # it is applied as the input is read
    reaches_segments: bool = True  # a segment's valuation is given its rows, and is done again after a change
    is_in_roll_forward: bool = False  # the effect of a change is change_from_judgement, and not new data
    is_override: bool = False  # the default weights are found without it
    is_selection: bool = False  # it acts only once the default weights are known
    in_backtests: InBacktests = InBacktests.ALL
    is_in_judgement_changes: bool = True


CONVERSION = Role(
    "conversion",
    "It is applied as the input is read, so the claims are read again after a change.",
    shapes_cells=True,
    reaches_segments=False,
    is_in_judgement_changes=False,
)
FACT = Role("fact", "Every date uses it, and the roll-forward shows the effect of a change as new data.")
CORRECTION = Role(
    "correction",
    "Every date uses it, so it can move default weights. The roll-forward shows the effect of a change as "
    "judgement.",
    is_in_roll_forward=True,
)
OVERRIDE = Role(
    "override",
    "It changes a method's answer, and never a default weight. A backtest uses the rows that had been "
    "decided by its date.",
    is_in_roll_forward=True,
    is_override=True,
    in_backtests=InBacktests.DECIDED_BY_THEN,
)
VARIANT = Role(
    "variant",
    "It defines methods, for every date, and never moves a default weight.",
    is_in_roll_forward=True,
    is_override=True,
)
WEIGHT = Role(
    "weight",
    "It replaces default weights. A backtest uses the rows that had been decided by its date.",
    is_in_roll_forward=True,
    is_selection=True,
    in_backtests=InBacktests.DECIDED_BY_THEN,
)
CHOICE = Role(
    "choice",
    "It gives amounts for today's valuation, which no backtest uses.",
    is_in_roll_forward=True,
    is_selection=True,
    in_backtests=InBacktests.NONE,
)
BOOKING = Role(
    "booking",
    "It acts on the segments' gross results, so no segment is valued again after a change.",
    reaches_segments=False,
)
RECORD = Role(
    "record",
    "It records what was booked before, and changes no figure of today's.",
    reaches_segments=False,
    is_in_judgement_changes=False,
)
