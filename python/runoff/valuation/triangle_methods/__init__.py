"""Every triangle method. docs/development.md shows how to add one.

A method's file has its NAMES, and `project(group, method)`. That gives future increments
`[segment, origin, delay]`, NaN for a segment that it declines, or raises CannotRun.
"""

from collections.abc import Callable, Collection

import numpy as np

from runoff.methods import development
from runoff.methods.arrays import Floats
from runoff.valuation import patterns
from runoff.valuation.context import Context
from runoff.valuation.triangle_methods import (
    cape_cod_counts,
    case_anchored,
    gross_up,
    link_ratio,
    on_premium,
    separated,
    settlement_adjusted,
)
from runoff.valuation.triangle_methods.group import CannotRun, Group
from runoff.valuation.triangles import Triangles
from runoff.valuation.variants import variants

# Link-ratio methods are not listed, as their names come from method_variants.
METHODS = [
    gross_up,
    case_anchored,
    settlement_adjusted,
    on_premium,
    cape_cod_counts,
    separated,
]
TRANSITIONAL = {"report": "transitional_state", "accident": "transitional_state_with_ibnr"}
SELECTED = "selected"


def _by_name() -> dict[str, Callable[[Group, str], Floats]]:
    return {name: method.project for method in METHODS for name in method.NAMES}


def group_of(context: Context, triangles: Triangles) -> Group:
    return Group(context, triangles, variants(context, [*_by_name(), *TRANSITIONAL.values(), SELECTED]))


def cash_flows(group: Group, only: Collection[str] | None = None) -> dict[str, Floats]:
    """`[segment, origin, period]` by method; NaN for a segment on which it cannot run."""
    t, results = group.t, {}
    methods = dict.fromkeys(group.variants, link_ratio.project) | _by_name()
    for name in (name for name in methods if only is None or name in only):
        noted = len(group.context.findings)
        try:
            with np.errstate(all="ignore"):  # what is not finite is declined below
                future = methods[name](group, name)
        except CannotRun as why:
            patterns.decline(group.context, t, name, True, str(why))
            continue
        cash = np.where((t.delay >= 0)[..., None], development.by_period(future, t.due), 0.0)
        failed = ~np.all(np.abs(cash) < 1e18, (1, 2))
        told = {
            f.segment
            for f in group.context.findings[noted:]
            if f.method == name and f.code == "method_not_run"
        }
        untold = failed & np.array([segment not in told for segment in t.segments])
        patterns.decline(group.context, t, name, untold, "the cells give it no usable pattern")
        cash[failed[:, None] | (t.delay < 0)] = np.nan
        if name in group.variants and group.variants[name].terms == "real":
            rate = group.context.prices.future_rate(t.segments, t.valuation)
            cash = development.inflated(cash, rate, t.step)
        results[name] = cash
    return results
