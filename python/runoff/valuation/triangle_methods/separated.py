"""The separation methods of Taylor and Beard, which find the calendar's own inflation."""

import numpy as np

from runoff.methods import development, separation
from runoff.methods.arrays import Flags, Floats, divide, increments, latest
from runoff.tables import long_form
from runoff.valuation.triangle_methods.group import CannotRun, Group

NAMES = ("separation_taylor", "separation_beard", "separation_beard_log")


def project(group: Group, method: str) -> Floats:
    t = group.t
    paid, whole = separation.whole_diagonals(increments(group.measure("paid")))
    if t.step != t.origin_months or t.due[-1] != 0 or not t.finished[-1]:
        raise CannotRun("it needs whole origins up to the valuation, developed at their own grain")
    if t.delays < 3:
        raise CannotRun("it needs three delays")
    claims = group.claim_counts()
    claims = np.where(np.isnan(claims).any(1, keepdims=True), latest(t.cells["premium"]), claims)
    counted = np.all(claims > 0, 1)
    rate = group.context.settings.future_inflation
    growth = None if rate is None else (1 + rate) ** (t.step / 12)
    if method == "separation_taylor":
        result, unfit = separation.taylor(paid, claims, growth), ~counted
        why = "it needs a positive claim count or premium for every origin"
    else:
        claims = np.where(counted[:, None], claims, 1.0)
        result = separation.beard(paid, claims, growth, method.endswith("log"))
        unfit, why = (np.any(paid <= 0, (1, 2)), "zero or negative increments leave its ratios undefined")
    broken = ~unfit & (whole < 2)
    future = group.declined(method, result.future, unfit, why)
    future = group.declined(method, future, broken, "it needs two whole diagonals of payments")
    group.context.note(
        t.segments,
        ~unfit & ~broken & (whole < len(t.origins)),
        "info",
        "diagonals_left_out",
        lambda i: f"{method} uses the last {whole[i]} diagonals, as earlier ones have unknown payments.",
        t.basis,
        method,
    )
    tail, _ = group.tail(method)
    beyond = development.develop(t.to_date + future.sum(-1), tail[:, None], 0 * t.delay)
    future = np.concatenate([future, beyond[..., 1:]], -1)
    if group.context.recording:
        _record_index(group, method, result, np.all(np.isfinite(future), (1, 2)))
    return future


def _record_index(group: Group, method: str, result: separation.Separation, ran: Flags) -> None:
    t = group.t
    rates = divide(result.index, np.insert(result.index[:, :-1], 0, np.nan, 1)) ** t.per_year - 1
    group.context.frames["calendar_index"].append(
        long_form(
            {"segment": t.segments, "period": t.periods[:, 0]},
            ran[:, None] & np.isfinite(result.index),
            basis=t.basis,
            method=method,
            index=100 * result.index,
            inflation=np.where(np.isfinite(rates), rates, np.nan),
            z=np.nan if result.z is None else result.z[:, None],
        )
    )
