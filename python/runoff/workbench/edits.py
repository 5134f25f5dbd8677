"""Turning what was clicked or typed into rows of the assumption tables."""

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

_SMALLEST_FACTOR = 0.001
_LARGEST_FACTOR = 1e6
_LARGEST_STATE_RATIO = 1000
_LARGEST_LOSS_RATIO = 10
_SHORTEST_TERM = 0.5  # years
_ESCALATION_LIMITS = (-0.5, 0.25)
_WEIGHT_DECIMALS = 4
_EXACT_DECIMALS = 10  # rounding to these removes only floating-point noise


@dataclass(frozen=True)
class Change:
    """The rows that have this key are replaced by `rows`. With no `rows`, they are removed."""

    table: str
    key: Values
    rows: list[Values] = field(default_factory=list)
    typed_weights: dict[str, float] = field(default_factory=dict)  # as against weights that were shared out

    def replaces(self, row: Row | Values) -> bool:
        return has_key(row, self.key)


def has_key(row: Row | Values, key: Values) -> bool:
    values = row.values if isinstance(row, Row) else row
    return all(values.get(name) == value for name, value in key.items())


def _key_of(table: str, row: Row) -> Values:
    return {name: row[name] for name in TABLES[table].edit_key}


def _full_key(table: str, key: Values) -> Values:
    """The key, with a blank for each of the table's key columns that it lacks."""
    return dict.fromkeys(TABLES[table].edit_key) | key


def _set(table: str, key: Values, **values: object) -> Change:
    """Put one row with these values at the key. If every value is blank, the key's rows are removed."""
    key = _full_key(table, key)
    if all(value is None for value in values.values()):
        return Change(table, key)
    return Change(table, key, [key | values])


def claim(form: Form) -> list[Change]:
    """Exclude a claim, or include it again."""
    key = {"claim_id": unicodedata.normalize("NFC", form.text("claim_id").strip())}
    if not key["claim_id"]:
        raise InputError("Give a claim's number.")
    if form.flag("exclude"):
        return [Change("exclusions", key, [{"segment": form.text("segment")} | key])]
    return [Change("exclusions", key)]


def weight(form: Form, current: Mapping[str, float], earlier: list[Change]) -> list[Change]:
    """Set one method's weight. The other methods share the remainder in their `current` proportions.

    Weights that were typed in `earlier` changes stay, if the total can still be one. For example, from 50%,
    30% and 20%, typing 25% for the first method gives 25%, 45% and 30%. Typing 50% for the second then gives
    25%, 50% and 25%.
    """
    key = form.where() | {"origin": form.origin()}
    value = form.number("weight", 0, 1)
    if value is None:
        return [Change("selection_weights", key)]

    typed_earlier: dict[str, float] = {}
    for change in earlier:
        if change.table == "selection_weights" and change.key == key:
            typed_earlier = change.typed_weights
    typed = typed_earlier | {form.method(): value}
    shared = _shared_weights(typed, current)
    if shared is None:
        typed = {form.method(): value}
        shared = _shared_weights(typed, current)
    if shared is None:
        raise InputError(
            f"No other method has weight to take the other {_remainder(typed):.0%}. "
            "Type that method's instead."
        )
    weights = typed | shared
    rows = [key | {"method": name, "weight": share} for name, share in weights.items() if share > 0]
    return [Change("selection_weights", key, rows, typed)]


def _remainder(typed: Mapping[str, float]) -> float:
    return round(1 - sum(typed.values()), _EXACT_DECIMALS)


def _shared_weights(typed: Mapping[str, float], current: Mapping[str, float]) -> dict[str, float] | None:
    """The weights of the methods that were not typed, or None if no such weights bring the total to one."""
    remainder = _remainder(typed)
    untyped = {name: share for name, share in current.items() if name not in typed and share > 0}
    if remainder < 0 or (remainder > 0 and not untyped):
        return None
    total = sum(untyped.values())
    shared = {name: round(remainder * share / total, _WEIGHT_DECIMALS) for name, share in untyped.items()}
    if shared:  # the largest weight takes the rounding difference
        largest = max(shared, key=lambda name: shared[name])
        shared[largest] = round(shared[largest] + remainder - sum(shared.values()), _EXACT_DECIMALS)
    return shared


def removal(table: str, row: Row) -> list[Change]:
    """Remove a row. A weight is removed together with the other weights of its set."""
    return [Change(table, _key_of(table, row))]


def renewal(table: str, row: Row) -> list[Change]:
    """Choose the same amount again for this valuation."""
    if TABLES[table].role is not roles.CHOICE:
        raise InputError("Only an amount needs to be chosen again.")
    values = {name: value for name, value in row.given.items() if name != "until"}
    return [Change(table, _key_of(table, row), [values])]


def link_ratio(form: Form) -> list[Change]:
    """Exclude one link ratio, or include it again."""
    origin_key = form.where() | {"origin": form.origin()}
    ages = form.ages()
    if origin_key["origin"] is None or None in ages.values():
        raise InputError("A link ratio has an origin and two ages.")
    if form.flag("exclude"):
        key = _full_key("exclusions", origin_key | ages)
        if not form.flag("every_method"):
            key["method"] = form.method()
        return [Change("exclusions", key, [key])]

    # The ratio may have been excluded by ages or by delay, and for every method or for this method.
    step_keys = [origin_key | ages]
    if form.text("delay"):
        step_keys.append(origin_key | {"delay": form.whole("delay")})
    removals = []
    for key in step_keys:
        removals.append(_set("exclusions", key | {"method": None}))
        removals.append(_set("exclusions", key | {"method": form.method()}))
    return removals


def rule(form: Form) -> list[Change]:
    """Exclude link ratios by a rule, such as the highest two."""
    terms: Values = {}
    for name in ("highest", "lowest", "last_n"):
        terms[name] = form.whole(name) or None
    for name in ("above", "below"):
        terms[name] = form.number("ratio", -_LARGEST_FACTOR, _LARGEST_FACTOR, name)
    if all(value is None for value in terms.values()):
        raise InputError("Say what to leave out.")
    key = _full_key("exclusions", form.where() | form.ages() | {"method": form.method()} | terms)
    return [Change("exclusions", key, [key])]


def factor(form: Form) -> list[Change]:
    """Pick a factor. The row names its step by ages, and replaces any row that names the step by delay."""
    key = form.where() | {"method": form.method(), "origin": form.origin()}
    value = form.number("factor", _SMALLEST_FACTOR, _LARGEST_FACTOR)
    if form.text("delay") == "tail":
        return [_set("factor_overrides", key | {"delay": TAIL}, factor=value)]
    if None in form.ages().values():
        raise InputError("A factor has two ages.")
    changes = []
    if form.text("delay"):
        changes.append(_set("factor_overrides", key | {"delay": form.whole("delay")}))
    changes.append(_set("factor_overrides", key | form.ages(), factor=value))
    return changes


def curve(form: Form) -> list[Change]:
    """Fit a curve for the tail."""
    key = form.where() | {"method": form.method(), "delay": TAIL}
    terms = {name: form.age(name) for name in CURVE_TERMS}
    return [_set("factor_overrides", key, curve=form.text("curve", CURVES), **terms)]


def state_ratio(form: Form) -> list[Change]:
    """Pick a transitional ratio, for one delay, a range of delays or every delay."""
    first = form.whole("delay")
    last = form.whole("to_delay")
    if last is not None and (first is None or last < first):
        raise InputError("A range of delays needs a first one, no later than its last.")
    key = {"segment": form.text("segment"), "ratio": form.text("ratio", RATIOS)}
    value = form.number("ratio", -_LARGEST_STATE_RATIO, _LARGEST_STATE_RATIO)
    return [_set("state_overrides", key | {"delay": first, "to_delay": last}, value=value)]


def event(form: Form) -> list[Change]:
    """Confirm, deny or declare an event."""
    kind = form.text("event", EVENT_KINDS)
    from_date = to_date = None
    if kind != "lifetime_claims":
        from_date = form.month_end("from_date")
        to_date = form.month_end("to_date")
    claims = form.amount("claims")
    if claims and (claims < 0 or claims % 1):
        raise InputError(f"'{form.text('claims')}' is not a number of claims.")
    terms = {
        "claims": claims,
        "term": form.number("term", _SHORTEST_TERM, LONGEST_YEARS, "term"),
        "escalation": form.number("yearly escalation", *_ESCALATION_LIMITS, "escalation"),
    }
    key = {"segment": form.text("segment"), "kind": kind, "from_date": from_date}
    decision = form.text("decision", DECISIONS)
    return [_set("event_decisions", key, decision=decision, to_date=to_date, **terms)]


def ultimate(form: Form) -> list[Change]:
    """Choose an origin's ultimate. The form's `by` names the column that gives it."""
    column = form.text("by", CHOICES)
    value: bool | float | None
    if column == "hold":
        value = True
    elif column == "loss_ratio":
        value = form.number("loss ratio", 0, _LARGEST_LOSS_RATIO)
    else:
        value = form.amount()
    key = {"segment": form.text("segment"), "origin": form.origin()}
    return [_set("selected_ultimates", key, **{column: value})]


def method(form: Form, in_force: Assumptions) -> list[Change]:
    """Give one method all the weight, in one origin or in all of them.

    Those origins' own weights are removed. On the booked basis, so are their chosen ultimates.
    """
    where = form.where()
    origin = form.origin()
    tables_to_clear = ["selection_weights"]
    if form.flag("is_booked"):
        tables_to_clear.append("selected_ultimates")
    changes = []
    for table, row in in_force.rows():
        if table not in tables_to_clear:
            continue
        is_same_triangle = row["segment"] == where["segment"] and row.covers(basis=where["basis"])
        is_same_origin = row["origin"] and origin in (None, row["origin"])
        if is_same_triangle and is_same_origin:
            changes += removal(table, row)
    changes.append(_set("selection_weights", where | {"origin": origin}, method=form.method(), weight=1.0))
    return changes


def premium(form: Form, in_force: Assumptions) -> list[Change]:
    """Set an origin's premium or its expected loss ratio. The other of the two stays as it is."""
    columns = ("premium", "expected_loss_ratio")
    key = {"segment": form.text("segment"), "origin": form.origin()}
    old_row = next((row for row in in_force.premiums if has_key(row, key)), Row("", {}))
    values = {name: old_row[name] for name in columns}
    if form.text("by", columns) == "premium":
        values["premium"] = form.amount()
    else:
        values["expected_loss_ratio"] = form.number("loss ratio", 0, _LARGEST_LOSS_RATIO)
    return [_set("premiums", key, **values)]


def adjustment(form: Form) -> list[Change]:
    """Add an amount to the best estimate, or add a margin."""
    kind = form.text("adjustment", ("best_estimate", "margin"))
    amount = form.amount()
    if amount is None:
        raise InputError("Give an amount.")
    if kind == "best_estimate" and not form.line("name"):
        raise InputError("Give it a name. One with the same name and origin is replaced.")
    segment = None if kind == "margin" and form.flag("whole_book") else form.text("segment")
    key = {"segment": segment, "kind": kind, "origin": form.origin(), "name": form.line("name") or None}
    return [_set("adjustments", key, amount=amount)]
