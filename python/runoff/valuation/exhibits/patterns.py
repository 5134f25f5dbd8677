"""Each chain ladder's triangle, with the averages, earlier picks and curves that might be chosen for it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from runoff.assumptions import TAIL, Row
from runoff.methods import tails
from runoff.methods.arrays import Floats, or_nil, padded
from runoff.methods.link_ratios import AVERAGES, usable_steps
from runoff.periods import first_day, last_day
from runoff.valuation.book import Triangles, chain_ladder_of
from runoff.valuation.estimates import MEASURES, Estimates
from runoff.valuation.patterns import Curve, Picks
from runoff.valuation.review import StoredRun
from runoff.valuation.triangle_methods import Group

_AVERAGES = {
    "Volume, all": ("volume", None),
    "Volume, last 5": ("volume", 5),
    "Volume, last 3": ("volume", 3),
    "Simple, all": ("simple", None),
    "Simple, last 3": ("simple", 3),
    "Without high and low": ("medial", None),
    "Weighted 3-2-1": ("weighted_321", None),
}


def development(now: Estimates, last: StoredRun | None) -> Iterator[dict[str, Any]]:
    for _, _, group in now.groups:
        triangles = group.triangles
        for measure in (name for name in MEASURES if triangles.has(name).any()):
            method = chain_ladder_of(measure)
            pattern, averages = group.pattern(method), _averages(group, method)
            yield {
                "basis": triangles.basis,
                "measure": measure,
                "origins": [str(first_day(month)) for month in triangles.origins],
                "ages": triangles.ages(triangles.delays).tolist(),
                "step": triangles.step,
                "triangle": _plain(pattern.triangle[0]),  # as used: corrected, and less any excluded claim
                "to_ultimate": _plain(pattern.to_ultimate[0]),
                "averages": [{"name": name, "factors": _plain(own)} for name, own in averages.items()],
                "last": _last_picks(group, method, averages["Volume, all"], last) if last else None,
                **_curves(group, method),
            }


def _plain(values: Floats) -> Any:
    return np.where(np.isfinite(values), values, None).tolist()  # type: ignore[call-overload]


def _averages(group: Group, method: str) -> dict[str, Floats]:
    """After the exclusions."""
    amounts = group.pattern(method).triangle
    excluded = group.exclusions(method, amounts).steps
    return {
        name: AVERAGES[average](amounts, usable_steps(amounts, excluded, last_n, average))[0, 0]
        for name, (average, last_n) in _AVERAGES.items()
    }


def _curves(group: Group, method: str) -> dict[str, Any]:
    """Each on the fitting range that is in use."""
    triangles, settings, to_fit = group.triangles, group.context.settings, group.pattern(method).to_fit
    rows = [row for row, hit, _ in Picks(method, triangles, group.context).tails if hit[0, -1]]
    row, curves = rows[-1] if rows and rows[-1]["curve"] else None, []
    for name in tails.CURVES:
        curve = Curve.of(name, settings, row)
        assert curve
        factors = curve.through(to_fit, triangles, settings.tail_years)[0]
        tail = factors[triangles.delays - 1 :].prod()
        curves.append({"name": name, "factors": _plain(factors), "tail": _plain(tail)})
    terms = {name: value for name, value in curve._asdict().items() if name != "name"} if curve else {}
    return {"curves": curves, "curve_terms": terms, "fitted_to": _plain(to_fit[0])}


def _last_picks(group: Group, method: str, own: Floats, last: StoredRun) -> dict[str, Any]:
    """The last valuation's, at today's ages. A step that no pick reached has none."""
    triangles = group.triangles
    rows = [_by_age(row, triangles, last.published.month) for row in last.assumptions.factor_overrides]
    context = replace(group.context, assumptions=replace(last.assumptions, factor_overrides=rows))
    picks = Picks(method, triangles, context)
    steps = int(picks.reach[0])
    factors = picks.put_on(np.tile(padded(or_nil(own, 1.0), steps, 1.0), (1, len(triangles.origins) + 1, 1)))
    tail = next((row for row, hit, _ in reversed(picks.tails) if hit[0, -1]), None)
    return {
        "date": str(last_day(last.published.month)),
        "factors": _plain(np.where(picks.covered(steps), factors, np.nan)[0, -1]),
        "tail": tail and (tail["factor"] or tail["curve"]),
        "as_picked": [
            f"{pick.from_age}-{pick.to_age}: {pick.factor:g}" for _, hit, pick in picks.by_age if hit[0, -1]
        ],
    }


def _by_age(row: Row, triangles: Triangles, month: int) -> Row:
    """A delay meant the ages that it had at that valuation."""
    if row["delay"] in (None, TAIL):
        return row
    age = int(replace(triangles, valuation=month).ages(row["delay"] + 1)[-1])
    return replace(row, values=row.values | {"delay": None, "from_age": age, "to_age": age + triangles.step})
