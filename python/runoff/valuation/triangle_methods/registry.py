"""Every triangle method. docs/development.md shows how to add one.

A method's file has its NAMES, and `project(group, method)`. That gives future increments
`[segment, origin, delay]`, NaN for a segment that it declines, or raises CannotRun. To give findings or
workings too, it returns them in a Projection. One that names a SETTING runs only when that is on.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from runoff.findings import Finding
from runoff.methods import development
from runoff.methods.arrays import Flags, Floats
from runoff.valuation.book import SELECTED, TRANSITIONAL, Context, Output, Triangles
from runoff.valuation.patterns import variants
from runoff.valuation.triangle_methods import (
    berquist_sherman,
    by_component,
    cape_cod_counts,
    case_anchored,
    clark,
    frequency_severity,
    gross_up,
    link_ratio,
    munich,
    on_premium,
    separated,
    settlement_adjusted,
)
from runoff.valuation.triangle_methods.group import CannotRun, Group, Projection

# Link-ratio methods are not listed, as their names come from method_variants.
METHODS = [
    gross_up,
    case_anchored,
    settlement_adjusted,
    on_premium,
    cape_cod_counts,
    separated,
    munich,
    berquist_sherman,
    frequency_severity,
    clark,
    by_component,
]


Method = Callable[[Group, str], Floats | Projection]


class CashFlows(NamedTuple):
    cash: Floats | None  # [segment, origin, period]; NaN for a segment on which the method cannot run
    workings: Iterable[Output]


def group_of(context: Context, triangles: Triangles) -> Group:
    taken = [*(name for method in METHODS for name in method.NAMES), *TRANSITIONAL.values(), SELECTED]
    return Group(context, triangles, variants(context, taken))


def cash_flows(group: Group, only: Collection[str] | None = None) -> dict[str, CashFlows]:
    methods: dict[str, Method] = dict.fromkeys(group.variants, link_ratio.project)
    for own in METHODS:
        if not hasattr(own, "SETTING") or getattr(group.context.settings, own.SETTING):
            methods |= dict.fromkeys(own.NAMES, own.project)
    return {
        name: _run(group, name, project) for name, project in methods.items() if only is None or name in only
    }


def _run(group: Group, method: str, project: Method) -> CashFlows:
    triangles = group.triangles
    try:
        with np.errstate(all="ignore"):  # what is not finite is declined below
            found = project(group, method)
    except CannotRun as why:
        return CashFlows(None, group.declined(method, True, str(why)))
    future, workings = found if isinstance(found, Projection) else Projection(found)
    cash = development.by_period(future, triangles.due)
    cash[~triangles.present] = 0.0
    failed = ~np.all(np.abs(cash) < 1e18, (1, 2))
    cash[failed[:, None] | ~triangles.present] = np.nan
    if method in group.variants and group.variants[method].terms == "real":
        cash = development.inflated(
            cash, group.context.future_inflation(triangles.segments, triangles.valuation), triangles.step
        )
    return CashFlows(cash, _with_every_failure(group, method, failed, workings))


def _with_every_failure(
    group: Group, method: str, failed: Flags, workings: Iterable[Output]
) -> Iterator[Output]:
    """A segment that a method leaves without a reserve is always told so."""
    with np.errstate(all="ignore"):
        outputs = list(workings)
    yield from outputs
    told = {
        found.segment for found in outputs if isinstance(found, Finding) and found.code == "method_not_run"
    }
    untold = failed & np.array([segment not in told for segment in group.triangles.segments])
    yield from group.declined(method, untold, "the cells give it no usable pattern")
