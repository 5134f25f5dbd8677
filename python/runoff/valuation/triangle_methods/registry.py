"""Finds every triangle method, and runs them. docs/development.md shows how to add one."""

import importlib
import pkgutil
from collections.abc import Collection, Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from runoff.findings import Finding
from runoff.methods import development
from runoff.methods.arrays import Flags, Floats
from runoff.valuation.book import SELECTED, TRANSITIONAL, Context, Output, Triangles
from runoff.valuation.patterns import Variant, variants
from runoff.valuation.triangle_methods import link_ratio
from runoff.valuation.triangle_methods.group import CannotRun, Group, Projection
from runoff.valuation.triangle_methods.method import Method

_MAX_CASH_FLOW = 1e18  # a method that gives a larger amount has blown up


class CashFlows(NamedTuple):
    cash: Floats | None  # [segment, origin, period]; NaN for a segment on which the method cannot run
    workings: Iterable[Output]


@cache
def declared_methods() -> dict[str, Method]:
    """Collect the METHODS of every file in this folder. Link-ratio methods are variants, declared apart."""
    methods: dict[str, Method] = {}
    for file in pkgutil.iter_modules([str(Path(__file__).parent)]):
        module = importlib.import_module(f"{__package__}.{file.name}")
        for method in getattr(module, "METHODS", []):
            if method.name in methods:
                raise ValueError(f"{file.name}.py declares the method {method.name} a second time.")
            methods[method.name] = method
    return methods


def _switched_on(context: Context) -> list[Method]:
    return [
        method
        for method in declared_methods().values()
        if not method.needs_setting or getattr(context.settings, method.needs_setting)
    ]


def _variants(context: Context) -> dict[str, Variant]:
    reserved = [*declared_methods(), *TRANSITIONAL.values(), SELECTED]
    for method in _switched_on(context):
        reserved += method.pattern_names
    return variants(context, reserved)


def methods_of(context: Context) -> dict[str, Method]:
    """Return every triangle method of this valuation, including the actuary's variants."""
    return _with_variants(context, _variants(context))


def _with_variants(context: Context, link_ratio_variants: dict[str, Variant]) -> dict[str, Method]:
    link_ratio_methods = [
        Method(variant.method, link_ratio.project, variant.measure)
        for variant in link_ratio_variants.values()
    ]
    return {method.name: method for method in [*link_ratio_methods, *_switched_on(context)]}


def group_of(context: Context, triangles: Triangles) -> Group:
    return Group(context, triangles, _variants(context))


def cash_flows(group: Group, only: Collection[str] | None = None) -> dict[str, CashFlows]:
    """Run every method on the group, or `only` those named."""
    methods = _with_variants(group.context, group.variants)
    return {name: _run(group, method) for name, method in methods.items() if only is None or name in only}


def _run(group: Group, method: Method) -> CashFlows:
    triangles = group.triangles
    try:
        with np.errstate(all="ignore"):  # a result that is not finite counts as a failure below
            result = method.project(group, method)
    except CannotRun as error:
        return CashFlows(None, group.declined(method.name, True, str(error)))
    future, workings = result if isinstance(result, Projection) else Projection(result)
    cash = development.by_period(future, triangles.due)
    cash[~triangles.present] = 0.0
    failed = ~np.all(np.abs(cash) < _MAX_CASH_FLOW, (1, 2))
    cash[failed[:, None] | ~triangles.present] = np.nan
    variant = group.variants.get(method.name)
    if variant and variant.terms == "real":
        inflation = group.context.future_inflation(triangles.segments, triangles.valuation)
        cash = development.inflated(cash, inflation, triangles.step)
    return CashFlows(cash, _with_every_failure(group, method.name, failed, workings))


def _with_every_failure(
    group: Group, method: str, failed: Flags, workings: Iterable[Output]
) -> Iterator[Output]:
    """Yield the workings, and a finding for each failed segment that they do not explain."""
    with np.errstate(all="ignore"):
        outputs = list(workings)
    yield from outputs
    findings = [output for output in outputs if isinstance(output, Finding)]
    explained = {finding.segment for finding in findings if finding.code == "method_not_run"}
    unexplained = failed & np.array([segment not in explained for segment in group.triangles.segments])
    yield from group.declined(method, unexplained, "the cells give it no usable pattern")
