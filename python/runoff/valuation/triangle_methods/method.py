"""The declaration of a triangle method. Other code reads these fields, and never parses a method's name."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from runoff.methods.arrays import Floats
from runoff.valuation.triangle_methods.group import Group, Projection


@dataclass(frozen=True)
class Prior:
    """How a method such as Bornhuetter-Ferguson gets the expected ultimate that it adds a share of."""

    volume: Literal["premium", "claim_count"]  # exposure stands in where there is no premium
    is_cape_cod: bool  # the cost of each unit is learnt from the triangle, and not given
    follows_drift: bool = False  # nearer origins count for more, as in the generalised Cape Cod
    passes: int = 1  # Benktander's method is Bornhuetter-Ferguson twice
    # Of the methods with a prior on one measure, the lowest rank that can run has the default weight.
    default_rank: int | None = None


@dataclass(frozen=True)
class Method:
    name: str
    # Returns future increments `[segment, origin, delay]`, with NaN for a segment that it cannot project, or
    # raises CannotRun. To give findings or workings too, it returns them in a Projection.
    project: Callable[[Group, "Method"], Floats | Projection]
    measure: str = "paid"  # the method relies on this triangle, and shares its chain ladder's standard error
    prior: Prior | None = None
    needs_setting: str | None = None  # the method runs only when this setting is on
    pattern_names: tuple[str, ...] = ()  # other names under which it takes overrides and shows factors
