"""The stage of a run at which a setting acts. Whatever treats settings differently asks their stage."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Stage:
    title: str
    help: str
    rereads_claims: bool = False  # cached cells are not used after a change
    reaches_segments: bool = False  # each segment's valuation is given it, and is done again after a change
    changes_figures: bool = True  # a run with another value is not a repeat of a final valuation
    is_judgement: bool = False  # the mart judgement_changes lists it
    # The roll-forward values today's cells with its opening value, to find change_from_judgement.
    is_in_roll_forward: bool = False
    is_override: bool = False  # the default weights are found without it


SOURCE = Stage(
    "Where the input is",
    "A run knows its input by its content, so moving a file changes no figure.",
    rereads_claims=True,
    changes_figures=False,
)
READING = Stage(
    "How the input is read",
    "After a change to one of these, the claims are read again.",
    rereads_claims=True,
    reaches_segments=True,
)
CUT_OFF = Stage("The valuation date", "After a change to it, the claims are read again.", rereads_claims=True)
CELLS = Stage(
    "How claims become cells",
    "The claims are read again after a change. The roll-forward cannot undo that change on today's cells, "
    "so it shows the effect as new data, with a warning.",
    rereads_claims=True,
    reaches_segments=True,
    is_judgement=True,
)
OVERRIDE = Stage(
    "Overrides",
    "These change a method's answer, and never a default weight. The roll-forward shows the effect of a "
    "change as judgement.",
    reaches_segments=True,
    is_judgement=True,
    is_in_roll_forward=True,
    is_override=True,
)
PROJECTION = Stage(
    "Projection",
    "The backtests and the default weights use these too. The roll-forward shows the effect of a change as "
    "judgement.",
    reaches_segments=True,
    is_judgement=True,
    is_in_roll_forward=True,
)
MEASUREMENT = Stage(
    "Discount, expense and margin",
    "These leave the undiscounted gross reserve as it is.",
    reaches_segments=True,
    is_judgement=True,
)
SIMULATION = Stage("Simulation", "These change only the ranges.", reaches_segments=True)
WHOLE_BOOK = Stage(
    "The whole book",
    "These act on the segments' results, so no segment is valued again after a change.",
    is_judgement=True,
)
OPERATION = Stage(
    "Operation",
    "These change no figure. A run knows its assumption tables by their content, and not by their files.",
    changes_figures=False,
)

STAGES = (
    SOURCE,
    READING,
    CUT_OFF,
    CELLS,
    OVERRIDE,
    PROJECTION,
    MEASUREMENT,
    SIMULATION,
    WHOLE_BOOK,
    OPERATION,
)
