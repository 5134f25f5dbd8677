"""What would today's reserve be under the judgement of the last valuation?"""

import json
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from runoff import __version__
from runoff.assumptions import Assumptions, Row, row_from_entry, tables_where
from runoff.errors import InputError, listing
from runoff.findings import Finding
from runoff.periods import month_of
from runoff.settings import Settings, settings_where
from runoff.tables import Relation
from runoff.valuation.book import SELECTED, Applied, Book, Cells, Context, Output, Published
from runoff.valuation.estimates import estimate, fit_states
from runoff.valuation.selection import History, Weights, methods_needed, select

_TABLES = tables_where(lambda table: table.role.is_in_roll_forward)
_SELECTION_TABLES = tables_where(lambda table: table.role.is_selection)
_SETTINGS = settings_where(lambda stage: stage.is_in_roll_forward)
_SHAPE_CELLS = settings_where(lambda stage: stage.is_judgement and stage.rereads_claims)


class NoLongerApplies(InputError):
    """The earlier judgement is refused on today's cells."""


@dataclass(frozen=True)
class StoredRun:
    version: str
    settings: Settings
    assumptions: Assumptions  # those that were in force
    published: Published

    @classmethod
    def from_model(cls, opening_run: Relation) -> "StoredRun | None":
        columns = "version, settings, assumptions, valuation_date, ultimates"
        for version, settings, judgement, date, selected in opening_run.select(columns).fetchall():
            tables = defaultdict(list)
            for own in json.loads(judgement or "[]"):
                tables[own["assumption"]].append(
                    row_from_entry(own["assumption"], own["place"], json.dumps(own["entry"]), own["reason"])
                )
            ultimates = defaultdict[str, dict[int, float]](dict)
            for own in selected or []:
                ultimates[own["segment"]][month_of(own["origin"])] = own["ultimate"]
            published = Published(month_of(date), dict(ultimates))
            return cls(version, Settings.from_json(settings), Assumptions(**tables).in_force(date), published)
        return None


def as_judged(context: Context, run: StoredRun) -> Context:
    ratios = {(row["segment"], row["origin"]): row["expected_loss_ratio"] for row in run.assumptions.premiums}
    premiums = []
    for row in context.assumptions.premiums:
        # A new origin keeps today's ratio, as it had none. An older one may have had the input's own.
        was_inputs = row["premium"] is None and month_of(row["origin"]) <= run.published.month
        ratio = ratios.get(
            (row["segment"], row["origin"]), None if was_inputs else row["expected_loss_ratio"]
        )
        premiums.append(Row(row.location, row.values | {"expected_loss_ratio": ratio}))
    tables = {name: getattr(run.assumptions, name) for name in _TABLES}
    settings = replace(context.settings, **{name: getattr(run.settings, name) for name in _SETTINGS})
    return replace(
        context, settings=settings, assumptions=replace(context.assumptions, premiums=premiums, **tables)
    )


def judgement_in(context: Context) -> list[object]:
    """Equal for two contexts that give the same reserves, whatever their rows' lines and reasons."""
    rows = [
        (table, sorted(row.given.items()))
        for table, row in context.assumptions.rows()
        if row["kind"] != "margin"
    ]
    return [sorted(map(repr, rows)), *(getattr(context.settings, name) for name in _SETTINGS)]


def _weighed_on(context: Context) -> list[object]:
    """All that the default weights depend on."""
    bare = context.without_overrides()
    own = bare.assumptions.without(_SELECTION_TABLES)
    return judgement_in(replace(bare, assumptions=own))


def counted_as_data(listed_claims: Collection[str], context: Context, run: StoredRun) -> Iterator[Finding]:
    """Changes that cannot be undone on today's cells."""
    changes = [
        name for name in _SHAPE_CELLS if getattr(run.settings, name) != getattr(context.settings, name)
    ]
    unlisted = set(run.assumptions.named_claims) - set(listed_claims)
    changes += [f"the exclusion of claim {claim}" for claim in sorted(unlisted)]
    changes += [f"Runoff's version (then {run.version})"] * (run.version != __version__)
    if changes:
        message = (
            f"Changed since the last valuation: {listing(changes)}. The effect of that is shown as new data, "
            "and not as judgement."
        )
        yield Finding("warning", "counted_as_new_data", message)


def as_judged_before(
    cells: Cells, context: Context, then: Context | None, history: History, default: dict[str, Weights]
) -> Iterator[Output]:
    """`then` is None if the judgement has not changed. `history` and the `default` weights are today's."""
    reserves = {basis: dates[0] for basis, dates in history.judged.items()}
    try:
        if then:
            if _weighed_on(then) == _weighed_on(context):
                book = Book.from_cells(cells, then)
                today = next((now.states.method for now in reserves.values() if now.states), None)
                reserves = estimate(book, then, fit_states(book, then, like=today), methods_needed(then))
            else:  # the default weights were others too
                history = History(cells, then, is_shown=False)
                reserves = {basis: dates[0] for basis, dates in history.judged.items()}
                default = {basis: history.evidence(basis)[0].weights for basis in reserves}
            for basis, now in reserves.items():
                outputs = select(now, default[basis], then).outputs
                yield from (own._replace(is_earlier=True) for own in outputs if isinstance(own, Applied))
    except InputError as refusal:
        raise NoLongerApplies(str(refusal)) from None
    for now in reserves.values():
        reserve = now.reserve(SELECTED)
        yield now.triangles.rows("as_judged_before", ~np.isnan(reserve), reserve=reserve)
