"""Each chain ladder's triangle, with the averages, earlier picks and curves that might be chosen for it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from runoff.assumptions import CURVE_TERMS, TAIL, Row
from runoff.methods import tails
from runoff.methods.arrays import Floats, or_nil, padded
from runoff.methods.link_ratios import AVERAGES, usable_steps
from runoff.periods import first_day, last_day
from runoff.valuation.book import Triangles, chain_ladder_of
from runoff.valuation.estimates import MEASURES, Estimates
from runoff.valuation.patterns import Curve, Picks
from runoff.valuation.review import StoredRun
from runoff.valuation.triangle_methods import Group

_VOLUME_ALL = "Volume, all"
_AVERAGES = {  # label -> average, and how many of the latest ratios it takes
    _VOLUME_ALL: ("volume", None),
    "Volume, last 5": ("volume", 5),
    "Volume, last 3": ("volume", 3),
    "Simple, all": ("simple", None),
    "Simple, last 3": ("simple", 3),
    "Without high and low": ("medial", None),
    "Weighted 3-2-1": ("weighted_321", None),
}


def development(estimates: Estimates, last_run: StoredRun | None) -> Iterator[dict[str, Any]]:
    """Yield an exhibit for each measure, ready for JSON. `estimates` must be of a single segment."""
    for _, _, group in estimates.groups:
        for measure in MEASURES:
            if group.triangles.has(measure).any():
                yield _exhibit(group, measure, last_run)


def _exhibit(group: Group, measure: str, last_run: StoredRun | None) -> dict[str, Any]:
    triangles = group.triangles
    method = chain_ladder_of(measure)
    pattern = group.pattern(method)
    averages = _averages(group, method)
    return {
        "basis": triangles.basis,
        "measure": measure,
        "origins": [str(first_day(month)) for month in triangles.origins],
        "ages": triangles.ages(triangles.delays).tolist(),
        "step": triangles.step,
        "triangle": _for_json(pattern.triangle[0]),  # as used: corrected, and less any excluded claim
        "to_ultimate": _for_json(pattern.to_ultimate[0]),
        "averages": [{"name": label, "factors": _for_json(factors)} for label, factors in averages.items()],
        "last": _last_picks(group, method, averages[_VOLUME_ALL], last_run) if last_run else None,
        **_curves(group, method),
    }


def _for_json(values: Floats) -> Any:
    return np.where(np.isfinite(values), values, None).tolist()  # type: ignore[call-overload]


def _averages(group: Group, method: str) -> dict[str, Floats]:
    """Average the link ratios in each of the ways on offer, after the exclusions."""
    amounts = group.pattern(method).triangle
    excluded = group.exclusions(method, amounts).steps
    return {
        label: AVERAGES[average](amounts, usable_steps(amounts, excluded, last_n, average))[0, 0]
        for label, (average, last_n) in _AVERAGES.items()
    }


def _curves(group: Group, method: str) -> dict[str, Any]:
    """Fit every tail curve on the fitting range that is in use."""
    triangles = group.triangles
    settings = group.context.settings
    to_fit = group.pattern(method).to_fit
    tail_row = _tail_row(Picks(method, triangles, group.context))
    curve_row = tail_row if tail_row and tail_row["curve"] else None

    curves = []
    terms = {}  # the same for every curve
    for name in tails.CURVES:
        curve = Curve.of(name, settings, curve_row)
        assert curve
        factors = curve.fitted_to(to_fit, triangles, settings.tail_years)[0]
        tail = factors[triangles.delays - 1 :].prod()
        curves.append({"name": name, "factors": _for_json(factors), "tail": _for_json(tail)})
        terms = {term: getattr(curve, term) for term in CURVE_TERMS}
    return {"curves": curves, "curve_terms": terms, "fitted_to": _for_json(to_fit[0])}


def _tail_row(picks: Picks) -> Row | None:
    """Return the row that sets the default origin's tail, if there is one."""
    rows = [row for row, covers, _ in picks.tails if covers[0, -1]]
    return rows[-1] if rows else None


def _last_picks(group: Group, method: str, average: Floats, last_run: StoredRun) -> dict[str, Any]:
    """Interpolate the last valuation's picks to today's ages. A step that no pick overlaps has no factor."""
    triangles = group.triangles
    month = last_run.published.month
    rows = [_by_age(row, triangles, month) for row in last_run.assumptions.factor_overrides]
    context = replace(group.context, assumptions=replace(last_run.assumptions, factor_overrides=rows))
    picks = Picks(method, triangles, context)
    steps = int(picks.steps_to_last_pick[0])
    unpicked = np.tile(padded(or_nil(average, 1.0), steps, 1.0), (1, len(triangles.origins) + 1, 1))
    factors = np.where(picks.covered(steps), picks.applied_to(unpicked), np.nan)
    tail_row = _tail_row(picks)
    default_picks = [pick for _, covers, pick in picks.by_age if covers[0, -1]]
    return {
        "date": str(last_day(month)),
        "factors": _for_json(factors[0, -1]),
        "tail": (tail_row["factor"] or tail_row["curve"]) if tail_row else None,
        "as_picked": [f"{pick.from_age}-{pick.to_age}: {pick.factor:g}" for pick in default_picks],
    }


def _by_age(row: Row, triangles: Triangles, month: int) -> Row:
    """Replace a row's delay by the ages that the delay had at the valuation in `month`."""
    if row["delay"] in (None, TAIL):
        return row
    age = int(replace(triangles, valuation=month).ages(row["delay"] + 1)[-1])
    return replace(row, values=row.values | {"delay": None, "from_age": age, "to_age": age + triangles.step})
