"""The separation methods of Taylor and Beard, which find the calendar's own inflation."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from runoff.methods import development, separation
from runoff.methods.arrays import divide, increments
from runoff.valuation.book import Output
from runoff.valuation.triangle_methods.group import CannotRun, Group, Projection
from runoff.valuation.triangle_methods.method import Method


def project(group: Group, method: Method, is_taylor: bool = False, in_logs: bool = False) -> Projection:
    triangles = group.triangles
    paid, whole = separation.whole_diagonals(increments(group.measure("paid")))
    if triangles.step != triangles.origin_months or triangles.due[-1] != 0 or not triangles.finished[-1]:
        raise CannotRun("it needs whole origins up to the valuation, developed at their own grain")
    if triangles.delays < 3:
        raise CannotRun("it needs three delays")
    claims = group.claim_counts()
    claims = np.where(np.isnan(claims).any(1, keepdims=True), triangles.latest("premium"), claims)
    counted = np.all(claims > 0, 1)
    rate = group.context.settings.future_inflation
    growth = None if rate is None else (1 + rate) ** (triangles.step / 12)
    if is_taylor:
        result, unfit = separation.taylor(paid, claims, growth), ~counted
        why = "it needs a positive claim count or premium for every origin"
    else:
        claims = np.where(counted[:, None], claims, 1.0)
        result = separation.beard(paid, claims, growth, in_logs)
        unfit, why = (np.any(paid <= 0, (1, 2)), "zero or negative increments leave its ratios undefined")
    broken = ~unfit & (whole < 2)
    future = np.where((unfit | broken)[:, None, None], np.nan, result.future)
    tail, _ = group.tail(method.name)
    beyond = development.develop(triangles.to_date + future.sum(-1), tail[:, None], 0 * triangles.delay)
    future = np.concatenate([future, beyond[..., 1:]], -1)

    def workings() -> Iterator[Output]:
        yield from group.declined(method.name, unfit, why)
        yield from group.declined(method.name, broken, "it needs two whole diagonals of payments")
        yield from triangles.notes(method.name).note(
            ~unfit & ~broken & (whole < len(triangles.origins)),
            "diagonals_left_out",
            lambda i: (
                f"{method.name} uses the last {whole[i]} diagonals, as earlier ones have unknown payments."
            ),
        )
        rates = divide(result.index, np.insert(result.index[:, :-1], 0, np.nan, 1)) ** triangles.per_year - 1
        yield triangles.rows(
            "calendar_index",
            np.all(np.isfinite(future), (1, 2))[:, None] & np.isfinite(result.index),
            {"period": triangles.periods[:, 0]},
            method=method.name,
            index=100 * result.index,
            inflation=np.where(np.isfinite(rates), rates, np.nan),
            z=np.nan if result.z is None else result.z[:, None],
        )

    return Projection(future, workings())


METHODS = [
    Method("separation_taylor", partial(project, is_taylor=True)),
    Method("separation_beard", project),
    Method("separation_beard_log", partial(project, in_logs=True)),
]
