"""What would today's reserve be under the judgement of the last valuation?"""

import json
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from runoff import __version__
from runoff.assumptions import Assumptions, Row
from runoff.errors import Refusal, listing
from runoff.findings import Finding
from runoff.settings import Settings
from runoff.tables import Relation
from runoff.valuation.book import SELECTED, Book, Cells, Context, Output
from runoff.valuation.estimates import estimate, fit_states
from runoff.valuation.selection import History, Weights, methods_needed, select

# Premiums, exposures and the inflation index are facts, and count as new data.
_TABLES = (
    "reference_patterns method_variants exclusions factor_overrides cell_corrections state_overrides "
    "selection_weights"
).split()
_SETTINGS = (
    "tail incurred_tail tail_years last_n expected_loss_ratio future_inflation state_projection state_window "
    "state_min_claims restate_estimates backtests mack_sigma severity_trend clark_curve clark_years"
).split()
_SHAPE_CELLS = ("claim_cap", "large_claim", "grain", "inflation_method")


class NoLongerApplies(Refusal):
    """The earlier judgement is refused on today's cells."""


@dataclass(frozen=True)
class StoredRun:
    version: str
    settings: Settings
    assumptions: Assumptions

    @classmethod
    def from_model(cls, opening_run: Relation) -> "StoredRun | None":
        for version, settings, judgement in opening_run.select("version, settings, assumptions").fetchall():
            tables = defaultdict(list)
            for own in json.loads(judgement or "[]"):
                tables[own["assumption"]].append(
                    Row.from_entry(own["place"], json.dumps(own["entry"]), own["reason"])
                )
            return cls(version, Settings.from_json(settings), Assumptions(**tables))
        return None


def as_judged(context: Context, run: StoredRun) -> Context:
    ratios = {(row["segment"], row["origin"]): row["expected_loss_ratio"] for row in run.assumptions.premiums}
    premiums = [
        Row(row.place, row.values | {"expected_loss_ratio": ratios[key]})
        if (key := (row["segment"], row["origin"])) in ratios
        else row
        for row in context.assumptions.premiums
    ]
    tables = {name: getattr(run.assumptions, name) for name in _TABLES}
    settings = replace(context.settings, **{name: getattr(run.settings, name) for name in _SETTINGS})
    return replace(
        context, settings=settings, assumptions=replace(context.assumptions, premiums=premiums, **tables)
    )


def judgement_in(context: Context) -> list[object]:
    """Equal for two contexts that give the same reserves, whatever their rows' lines and reasons."""
    rows = [(table, sorted(row.given.items())) for table, row in context.assumptions.rows()]
    return [sorted(map(repr, rows)), *(getattr(context.settings, name) for name in _SETTINGS)]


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
            book = Book.from_cells(cells, then)
            if judgement_in(then.without_overrides()) == judgement_in(context.without_overrides()):
                today = next((now.states.method for now in reserves.values() if now.states), None)
                reserves = estimate(book, then, fit_states(book, then, like=today), methods_needed(then))
            else:  # the default weights were others too
                history = History(book, then, is_shown=False)
                reserves = {basis: dates[0] for basis, dates in history.judged.items()}
                default = {basis: history.evidence(basis)[0].weights for basis in reserves}
            for basis, now in reserves.items():
                for own in select(now, default[basis], then).applied:
                    yield own._replace(is_earlier=True)
    except Refusal as refusal:
        raise NoLongerApplies(str(refusal)) from None
    for now in reserves.values():
        reserve = now.reserve(SELECTED)
        yield now.triangles.rows("as_judged_before", ~np.isnan(reserve), reserve=reserve)
