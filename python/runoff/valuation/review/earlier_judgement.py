"""Today's reserve under the last valuation's judgement, which splits a change into data and judgement."""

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
from runoff.valuation.estimates import Estimates, estimate, fit_states
from runoff.valuation.selection import History, Weights, methods_needed, select

_ROLL_FORWARD_TABLES = tables_where(lambda table: table.role.is_in_roll_forward)
_SELECTION_TABLES = tables_where(lambda table: table.role.is_selection)
_ROLL_FORWARD_SETTINGS = settings_where(lambda stage: stage.is_in_roll_forward)
_SETTINGS_THAT_SHAPE_CELLS = settings_where(lambda stage: stage.is_judgement and stage.rereads_claims)


class NoLongerApplies(InputError):
    """The earlier judgement cannot be applied to today's cells."""


@dataclass(frozen=True)
class StoredRun:
    """The valuation that the roll-forward opens with, as it was published."""

    version: str
    settings: Settings
    assumptions: Assumptions  # the rows that were in force
    published: Published

    @classmethod
    def from_model(cls, opening_run: Relation) -> "StoredRun | None":
        """Read the model opening_run, which has one row or none."""
        records = opening_run.select("version, settings, assumptions, valuation_date, ultimates").fetchall()
        if not records:
            return None
        version, settings_json, assumptions_json, date, ultimate_records = records[0]

        tables = defaultdict(list)
        for stored in json.loads(assumptions_json or "[]"):
            table = stored["assumption"]
            row = row_from_entry(table, stored["place"], json.dumps(stored["entry"]), stored["reason"])
            tables[table].append(row)
        ultimates: dict[str, dict[int, float]] = defaultdict(dict)
        for record in ultimate_records or []:
            ultimates[record["segment"]][month_of(record["origin"])] = record["ultimate"]
        return cls(
            version,
            Settings.from_json(settings_json),
            Assumptions(**tables).in_force(date),
            Published(month_of(date), dict(ultimates)),
        )


def with_judgement_of(context: Context, run: StoredRun) -> Context:
    """Return today's context with a stored run's judgement. Premiums are data, but their loss ratios not."""
    stored_ratios = {
        (row["segment"], row["origin"]): row["expected_loss_ratio"] for row in run.assumptions.premiums
    }
    premiums = []
    for row in context.assumptions.premiums:
        key = (row["segment"], row["origin"])
        if key in stored_ratios:
            ratio = stored_ratios[key]
        elif row["premium"] is None and month_of(row["origin"]) <= run.published.month:
            ratio = None  # the stored run had this origin, and used any ratio that the input gave
        else:
            ratio = row["expected_loss_ratio"]  # a new origin keeps today's ratio, as it had none before
        premiums.append(Row(row.location, row.values | {"expected_loss_ratio": ratio}))
    tables = {name: getattr(run.assumptions, name) for name in _ROLL_FORWARD_TABLES}
    assumptions = replace(context.assumptions, premiums=premiums, **tables)
    stored_settings = {name: getattr(run.settings, name) for name in _ROLL_FORWARD_SETTINGS}
    return replace(context, settings=replace(context.settings, **stored_settings), assumptions=assumptions)


def judgement_in(context: Context) -> list[object]:
    """Return a key that is equal for contexts with the same judgement, whatever its lines and reasons."""
    rows = [
        (table, sorted(row.given.items()))
        for table, row in context.assumptions.rows()
        if row["kind"] != "margin"
    ]
    return [sorted(map(repr, rows)), *(getattr(context.settings, name) for name in _ROLL_FORWARD_SETTINGS)]


def _default_weight_inputs(context: Context) -> list[object]:
    """Return a key of all the judgement that the default weights depend on."""
    without_overrides = context.without_overrides()
    assumptions = without_overrides.assumptions.without(_SELECTION_TABLES)
    return judgement_in(replace(without_overrides, assumptions=assumptions))


def counted_as_data(listed_claims: Collection[str], context: Context, run: StoredRun) -> Iterator[Finding]:
    """Warn of changes in judgement that cannot be undone on today's cells, and so count as new data."""
    changes = [
        name
        for name in _SETTINGS_THAT_SHAPE_CELLS
        if getattr(run.settings, name) != getattr(context.settings, name)
    ]
    unlisted = set(run.assumptions.named_claims) - set(listed_claims)
    changes += [f"the exclusion of claim {claim}" for claim in sorted(unlisted)]
    if run.version != __version__:
        changes.append(f"Runoff's version (then {run.version})")
    if changes:
        message = (
            f"Changed since the last valuation: {listing(changes)}. The effect of that is shown as new data, "
            "and not as judgement."
        )
        yield Finding("warning", "counted_as_new_data", message)


def as_judged_before(
    cells: Cells,
    context: Context,
    earlier_context: Context | None,
    history: History,
    default_weights: dict[str, Weights],
) -> Iterator[Output]:
    """Yield today's selected reserve under the earlier judgement.

    `earlier_context` is None if the judgement has not changed. `history` and `default_weights` are those
    under today's judgement.
    """
    by_basis = history.today
    try:
        if earlier_context:
            if _default_weight_inputs(earlier_context) == _default_weight_inputs(context):
                by_basis = _estimated_again(cells, earlier_context, by_basis)
            else:
                history = History(cells, earlier_context, is_shown=False)
                by_basis = history.today
                default_weights = {basis: history.evidence(basis)[0].weights for basis in by_basis}
            for basis, estimates in by_basis.items():
                for output in select(estimates, default_weights[basis], earlier_context).outputs:
                    if isinstance(output, Applied):
                        yield output._replace(is_earlier=True)
    except InputError as error:
        raise NoLongerApplies(str(error)) from None
    for estimates in by_basis.values():
        reserve = estimates.reserve(SELECTED)
        yield estimates.triangles.rows("as_judged_before", ~np.isnan(reserve), reserve=reserve)


def _estimated_again(cells: Cells, context: Context, today: dict[str, Estimates]) -> dict[str, Estimates]:
    """Estimate today's date under other judgement, reusing the transitional fit as far as it holds."""
    book = Book.from_cells(cells, context)
    todays_fit = next((estimates.states.method for estimates in today.values() if estimates.states), None)
    return estimate(book, context, fit_states(book, context, reuse=todays_fit), methods_needed(context))
