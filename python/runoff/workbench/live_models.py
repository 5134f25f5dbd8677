"""The models that the workbench makes again after a change, and the models that it copies from a build.

Both lists follow from the marts' declarations and the `ref()`s.
"""

from collections.abc import Collection
from functools import cache

from runoff.errors import listing
from runoff.project import ancestors, marts, parents, parts_read
from runoff.report import marts_read_by
from runoff.valuation.book import CELL_MODELS

# Besides the cells, the workbench's own Python reads these models.
_READ_DIRECTLY = (
    "settings",
    "assumption_files",
    "valuation",
    "opening_run",
    "this_run",
    "runs",
    "listed_moves",
)


@cache
def live_marts() -> list[str]:
    """The marts that follow a change at once. The rest need backtests or simulations, and so a build."""
    live = [name for name, mart in marts().items() if mart.is_live]
    for name in live:
        waiting = [parent for parent in parents(name) if parent in marts() and parent not in live]
        if stale := [parent for parent in waiting if _follows_valuation(parent)]:
            raise ValueError(f"The mart {name} cannot be live, as it reads {listing(stale)}, which is not.")
    return live


@cache
def booking_models() -> set[str]:
    """The models between the valuation and the booked reserve, and `assumptions`, which holds the margins."""
    between = {model for model in ancestors(["booked_reserves"]) if _follows_valuation(model)}
    return between | {"assumptions"}


@cache
def booking_parts() -> list[str]:
    """The parts of the model `valuation` that booking reads. total_range reads the ranges, in Python."""
    return sorted({*valuation_parts(booking_models()), "ranges"})


def valuation_parts(models: Collection[str]) -> list[str]:
    """The parts of the model `valuation` that these models' SQL reads."""
    return sorted({part for model in models for part in parts_read(model, "valuation")})


def copied_models() -> list[str]:
    """The models that the page shows, or that are needed to make the live and booking models again."""
    their_parents: set[str] = set()
    for made_again in (set(live_marts()), booking_models()):
        their_parents |= {parent for model in made_again for parent in parents(model)} - made_again
    shown = marts_read_by("summary") | marts_read_by("segment")
    return sorted({*shown, *live_marts(), *their_parents, *_READ_DIRECTLY, *CELL_MODELS})


def _follows_valuation(model: str) -> bool:
    return model != "valuation" and "valuation" in ancestors([model])
