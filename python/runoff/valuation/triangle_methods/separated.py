"""The separation methods of Taylor and Beard, which estimate calendar-period inflation from the triangle."""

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
    paid, whole_diagonals = separation.whole_diagonals(increments(group.measure("paid")))
    if triangles.step != triangles.origin_months or triangles.due[-1] != 0 or not triangles.finished[-1]:
        raise CannotRun("it needs whole origins up to the valuation, developed at their own grain")
    if triangles.delays < 3:
        raise CannotRun("it needs three delays")
    claims = group.claim_counts()
    claims = np.where(np.isnan(claims).any(1, keepdims=True), triangles.latest("premium"), claims)
    has_counts = np.all(claims > 0, 1)
    inflation = group.context.settings.future_inflation
    growth = None if inflation is None else (1 + inflation) ** (triangles.step / 12)
    if is_taylor:
        result = separation.taylor(paid, claims, growth)
        is_unsuitable = ~has_counts
        reason = "it needs a positive claim count or premium for every origin"
    else:
        claims = np.where(has_counts[:, None], claims, 1.0)
        result = separation.beard(paid, claims, growth, in_logs)
        is_unsuitable = np.any(paid <= 0, (1, 2))
        reason = "zero or negative increments leave its ratios undefined"
    lacks_diagonals = ~is_unsuitable & (whole_diagonals < 2)
    failed = is_unsuitable | lacks_diagonals
    future = np.where(failed[:, None, None], np.nan, result.future)

    tail, _ = group.tail(method.name)
    paid_at_edge = triangles.to_date + future.sum(-1)
    in_tail = development.develop(paid_at_edge, tail[:, None], np.zeros_like(triangles.delay))
    future = np.concatenate([future, in_tail[..., 1:]], -1)

    def left_out_message(i: int) -> str:
        return (
            f"{method.name} uses the last {whole_diagonals[i]} diagonals, "
            "as earlier ones have unknown payments."
        )

    def workings() -> Iterator[Output]:
        yield from group.declined(method.name, is_unsuitable, reason)
        yield from group.declined(method.name, lacks_diagonals, "it needs two whole diagonals of payments")
        leaves_some_out = ~failed & (whole_diagonals < len(triangles.origins))
        yield from triangles.notes(method.name).note(leaves_some_out, "diagonals_left_out", left_out_message)
        previous_index = np.insert(result.index[:, :-1], 0, np.nan, axis=1)
        rates = divide(result.index, previous_index) ** triangles.per_year - 1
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
