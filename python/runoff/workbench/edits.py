"""From what was clicked or typed to rows of the assumption tables."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field

from runoff.assumptions import (
    CHOICES,
    CURVE_TERMS,
    DECISIONS,
    EVENT_KINDS,
    TABLES,
    TAIL,
    Assumptions,
    Row,
    roles,
)
from runoff.errors import InputError
from runoff.methods.lifetime import LONGEST_YEARS
from runoff.methods.state_ratios import RATIOS
from runoff.methods.tails import CURVES
from runoff.workbench.form import Form, Values


@dataclass(frozen=True)
class Change:
    """The rows that have this key give way to `rows`, which may be none."""

    table: str
    key: Values
    rows: list[Values] = field(default_factory=list)
    typed: dict[str, float] = field(default_factory=dict)  # weights that were typed, and not shared out

    def replaces(self, row: Row | Values) -> bool:
        values = row.values if isinstance(row, Row) else row
        return all(values.get(name) == value for name, value in self.key.items())


def claim(form: Form) -> list[Change]:
    key = {"claim_id": unicodedata.normalize("NFC", form.text("claim_id").strip())}
    if not key["claim_id"]:
        raise InputError("Give a claim's number.")
    return [Change("exclusions", key, [{"segment": form.text("segment")} | key] * form.flag("exclude"))]


def weight(form: Form, standing: Mapping[str, float], earlier: list[Change]) -> list[Change]:
    """The other methods share what is left, as they did. Weights typed before stay, while there is room."""
    key, value = form.where() | {"origin": form.origin()}, form.number("weight", 0, 1)
    if value is None:
        return [Change("selection_weights", key)]
    before = [change.typed for change in earlier if (change.table, change.key) == ("selection_weights", key)]
    for typed in ((before[-1] if before else {}) | {form.method(): value}, {form.method(): value}):
        left = round(1 - sum(typed.values()), 10)
        others = {method: own for method, own in standing.items() if method not in typed and own > 0}
        if left == 0 or (left > 0 and others):
            break
    else:
        raise InputError(
            f"No other method has weight to take the other {left:.0%}. Type that method's instead."
        )
    shared = {method: round(left * own / sum(others.values()), 4) for method, own in others.items()}
    if shared:
        largest = max(shared, key=shared.__getitem__)
        shared[largest] = round(shared[largest] + left - sum(shared.values()), 10)
    rows = [key | {"method": method, "weight": own} for method, own in (typed | shared).items() if own > 0]
    return [Change("selection_weights", key, rows, typed)]


def removal(table: str, row: Row) -> list[Change]:
    """A weight goes with the rest of its set."""
    return [Change(table, {name: row[name] for name in TABLES[table].edit_key})]


def renewal(table: str, row: Row) -> list[Change]:
    """The same amount, chosen again for this valuation."""
    if TABLES[table].role is not roles.CHOICE:
        raise InputError("Only an amount needs to be chosen again.")
    values = {name: value for name, value in row.given.items() if name != "until"}
    return [Change(table, {name: row[name] for name in TABLES[table].edit_key}, [values])]


def _set(table: str, key: Values, **values: object) -> Change:
    """With no value, the rows with that key are removed."""
    key = dict.fromkeys(TABLES[table].edit_key) | key
    return Change(table, key, [key | values] if any(own is not None for own in values.values()) else [])


def link_ratio(form: Form) -> list[Change]:
    cell = form.where() | {"origin": form.origin()}
    if None in (cell["origin"], *form.ages().values()):
        raise InputError("A link ratio has an origin and two ages.")
    by_age = cell | form.ages()
    if form.flag("exclude"):
        key = dict.fromkeys(TABLES["exclusions"].edit_key) | by_age
        key |= {} if form.flag("every_method") else {"method": form.method()}
        return [Change("exclusions", key, [key])]
    keys = [by_age, *([cell | {"delay": form.whole("delay")}] if form.text("delay") else [])]
    return [_set("exclusions", own | {"method": method}) for own in keys for method in (None, form.method())]


def rule(form: Form) -> list[Change]:
    terms: Values = {name: form.whole(name) or None for name in ("highest", "lowest", "last_n")}
    terms |= {name: form.number("ratio", -1e6, 1e6, name) for name in ("above", "below")}
    if all(value is None for value in terms.values()):
        raise InputError("Say what to leave out.")
    key = (
        dict.fromkeys(TABLES["exclusions"].edit_key)
        | form.where()
        | form.ages()
        | {"method": form.method()}
        | terms
    )
    return [Change("exclusions", key, [key])]


def factor(form: Form) -> list[Change]:
    """It is kept by age, and takes the place of any older row for the same step's delay."""
    step, value = (
        form.where() | {"method": form.method(), "origin": form.origin()},
        form.number("factor", 0.001, 1e6),
    )
    if form.text("delay") == "tail":
        return [_set("factor_overrides", step | {"delay": TAIL}, factor=value)]
    if None in form.ages().values():
        raise InputError("A factor has two ages.")
    by_delay = [_set("factor_overrides", step | {"delay": form.whole("delay")})] if form.text("delay") else []
    return [*by_delay, _set("factor_overrides", step | form.ages(), factor=value)]


def curve(form: Form) -> list[Change]:
    key, terms = (
        form.where() | {"method": form.method(), "delay": TAIL},
        {n: form.age(n) for n in CURVE_TERMS},
    )
    return [_set("factor_overrides", key, curve=form.text("curve", CURVES), **terms)]


def state_ratio(form: Form) -> list[Change]:
    first, last = form.whole("delay"), form.whole("to_delay")
    if last is not None and (first is None or last < first):
        raise InputError("A range of delays needs a first one, no later than its last.")
    key = {"segment": form.text("segment"), "ratio": form.text("ratio", RATIOS)}
    value = form.number("ratio", -1000, 1000)
    return [_set("state_overrides", key | {"delay": first, "to_delay": last}, value=value)]


def event(form: Form) -> list[Change]:
    kind = form.text("event", EVENT_KINDS)
    first, last = (
        None if kind == "lifetime_claims" else form.month_end(name) for name in ("from_date", "to_date")
    )
    if (claims := form.amount("claims")) and (claims < 0 or claims % 1):
        raise InputError(f"'{form.text('claims')}' is not a number of claims.")
    stated = {
        "claims": claims,
        "term": form.number("term", 0.5, LONGEST_YEARS, "term"),
        "escalation": form.number("yearly escalation", -0.5, 0.25, "escalation"),
    }
    key = {"segment": form.text("segment"), "kind": kind, "from_date": first}
    return [_set("event_decisions", key, decision=form.text("decision", DECISIONS), to_date=last, **stated)]


def ultimate(form: Form) -> list[Change]:
    by = form.text("by", CHOICES)
    value = (
        True if by == "hold" else form.number("loss ratio", 0, 10) if by == "loss_ratio" else form.amount()
    )
    return [
        _set("selected_ultimates", {"segment": form.text("segment"), "origin": form.origin()}, **{by: value})
    ]


def method(form: Form, standing: Assumptions) -> list[Change]:
    """It takes all the weight, in one origin or in all, and any figure that was chosen there gives way."""
    where, origin = form.where(), form.origin()
    narrower = [
        _set(table, {name: row[name] for name in TABLES[table].edit_key})
        for table, row in standing.rows()
        if table == "selection_weights" or (table == "selected_ultimates" and form.flag("is_booked"))
        if row["segment"] == where["segment"] and row.covers(basis=where["basis"])
        if row["origin"] and origin in (None, row["origin"])
    ]
    return [
        *narrower,
        _set("selection_weights", where | {"origin": origin}, method=form.method(), weight=1.0),
    ]


def premium(form: Form, standing: Assumptions) -> list[Change]:
    """The row's other figure stays."""
    names, key = (
        ("premium", "expected_loss_ratio"),
        {"segment": form.text("segment"), "origin": form.origin()},
    )
    old = next((row for row in standing.premiums if Change("", key).replaces(row)), Row("", {}))
    by = form.text("by", names)
    value = form.amount() if by == "premium" else form.number("loss ratio", 0, 10)
    return [_set("premiums", key, **{name: old[name] for name in names} | {by: value})]


def adjustment(form: Form) -> list[Change]:
    kind, amount = form.text("adjustment", ("best_estimate", "margin")), form.amount()
    if amount is None:
        raise InputError("Give an amount.")
    if kind == "best_estimate" and not form.line("name"):
        raise InputError("Give it a name. One with the same name and origin is replaced.")
    segment = None if kind == "margin" and form.flag("whole_book") else form.text("segment")
    key = {"segment": segment, "kind": kind, "origin": form.origin(), "name": form.line("name") or None}
    return [_set("adjustments", key, amount=amount)]
