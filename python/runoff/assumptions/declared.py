"""The one declaration of each assumption table. Every list of tables, and docs/tables.md, comes from it."""

import datetime as dt
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields, replace
from typing import Any

from runoff.assumptions import roles, row_checks
from runoff.assumptions.columns import (
    Choice,
    Column,
    Date,
    Day,
    MethodName,
    MonthEnd,
    Number,
    Origin,
    Segment,
    Tail,
    Text,
    Yes,
)
from runoff.assumptions.rows import Row
from runoff.assumptions.table import AssumptionTable
from runoff.assumptions.terms import CHOICES, DECISIONS, EVENT_KINDS, RULES, UNMODELLED_TERMS
from runoff.methods.lifetime import LONGEST_YEARS
from runoff.methods.link_ratios import AVERAGES
from runoff.methods.state_ratios import RATIOS
from runoff.methods.tails import CURVES


def _table(**declaration: Any) -> Any:
    """A field of Assumptions that carries its declaration."""
    return field(default_factory=list, metadata={"table": AssumptionTable(**declaration)})


def _amount(help: str, least: float = Number.low, most: float = Number.high) -> Number:
    return Number(help, least, most, is_amount=True)


def _age(help: str) -> Number:
    return Number(help, 1, 1200, is_whole=True, came_later=True)


def _delay(help: str, may_be_tail: bool = False) -> Number:
    return Number(help, 0, 1200, is_whole=True, may_be_tail=may_be_tail)


def _count(help: str, least: int) -> Number:
    return Number(help, least, 1200, is_whole=True, came_later=True)


def _loss_ratio(help: str) -> Number:
    return Number(help, 0, 10, may_be_per_cent=True)


_ABOVE_ZERO = 1e-9
_SEGMENT = Segment("The segment. Blank means every one.")
_BASIS = Choice("What the origins count from. Blank means both.", ("accident", "report"))
_ORIGIN = Origin("The origin period.")
_MEASURE = Choice("The triangle.", ("paid", "incurred"))
_FROM_AGE = _age("Months since the origin began, at the start of the step.")
_TO_AGE = _age("Months since the origin began, at the end of the step.")
_STEP = ("segment", "basis", "method", "origin", "delay", "from_age", "to_age")


@dataclass(frozen=True)
class Assumptions:
    inflation_index: list[Row] = _table(
        help="[An index of claims inflation](judgement.md#inflation-index).",
        role=roles.CONVERSION,
        columns={
            "date": MonthEnd("The date of the index."),
            "index": Number("Its level at that date.", _ABOVE_ZERO, 1e12, is_ratio=False),
            "segment": _SEGMENT,
        },
        required=("date", "index"),
        key=("segment", "date"),
        must_match=False,
        is_dated=False,
        is_series=True,
        came_later=False,
        seed_header="date,index,segment",
    )
    yield_curve: list[Row] = _table(
        help="[Spot rates to discount at](judgement.md#yield-curve).",
        role=roles.FACT,
        columns={"years": Number("The term.", 0, 200), "rate": Number("The yearly spot rate.", -0.5, 0.99)},
        required=("years", "rate"),
        key=("years",),
        must_match=False,
        is_series=True,
        came_later=False,
        seed_header="years,rate,reason",
    )
    premiums: list[Row] = _table(
        help="[Premiums and expected loss ratios](judgement.md#premiums).",
        role=roles.FACT,
        columns={
            "segment": _SEGMENT,
            "origin": _ORIGIN,
            "premium": _amount("Earned by the valuation date."),
            "expected_loss_ratio": _loss_ratio("The prior for the methods on premium."),
        },
        required=("origin", ("premium", "expected_loss_ratio")),
        key=("segment", "origin"),
        is_series=True,
        is_editable=True,
        value_across="premium",
        came_later=False,
        seed_header="segment,origin,premium,expected_loss_ratio,reason",
    )
    exposures: list[Row] = _table(
        help="[Any other measure of volume](judgement.md#exposures).",
        role=roles.FACT,
        columns={
            "segment": _SEGMENT,
            "origin": _ORIGIN,
            "exposure": _amount("Earned by the valuation date.", 0, 1e18),
            "expected_loss_cost": _amount("The prior cost for each unit.", 0),
        },
        required=("origin", "exposure"),
        key=("segment", "origin"),
        must_match=False,
        is_series=True,
        value_across="exposure",
        seed_header="segment,origin,exposure,expected_loss_cost,reason",
    )
    rate_changes: list[Row] = _table(
        help="[Changes in premium rates](judgement.md#rate-changes).",
        role=roles.FACT,
        columns={
            "segment": _SEGMENT,
            "date": Origin("The change applies to policies written from then."),
            "change": Number("The rise in rates, such as 5%.", -0.9, 0.99),
        },
        required=("date", "change"),
        key=("segment", "date"),
        is_dated=False,
        is_series=True,
    )
    reference_patterns: list[Row] = _table(
        help="[Patterns from earlier years or from the industry](judgement.md#reference-patterns).",
        role=roles.CORRECTION,
        columns={
            "segment": _SEGMENT,
            "kind": Choice("Whose pattern it is.", ("earlier_years", "industry"), aliases=("type",)),
            "name": Text("Tells patterns apart."),
            "measure": Choice("The triangle that it is for. Blank means paid.", ("paid", "incurred")),
            "delay": _delay("Periods since the origin, from 0."),
            "paid": _amount("The amount at that delay.", _ABOVE_ZERO),
            "ultimate": _amount("What it comes to.", _ABOVE_ZERO),
        },
        required=("kind", "name", "delay", "paid", "ultimate"),
        key=("segment", "kind", "name", "measure", "delay"),
        is_by_triangle_delay=True,
        must_match=False,
        is_series=True,
        came_later=False,
        seed_header="segment,kind,name,measure,delay,paid,ultimate,reason",
    )
    method_variants: list[Row] = _table(
        help="[Link-ratio methods of your own](judgement.md#method-variants).",
        role=roles.VARIANT,
        columns={
            "method": MethodName("A new name, or a standard link-ratio method."),
            "measure": _MEASURE,
            "average": Choice("How link ratios are averaged.", tuple(AVERAGES)),
            "last_n": _count("How many of the latest link ratios are averaged.", 1),
            "tail": Tail("As the setting `tail`."),
            "terms": Choice("Real terms need an inflation index.", ("nominal", "real")),
        },
        required=("method", "reason"),
        key=("method",),
        must_match=False,
        came_later=False,
        seed_header="method,measure,average,last_n,tail,terms,reason",
    )
    exclusions: list[Row] = _table(
        help="[Link ratios and claims to leave out](judgement.md#exclusions).",
        role=roles.OVERRIDE,
        columns={
            "segment": _SEGMENT,
            "basis": _BASIS,
            "method": MethodName("Blank means every method."),
            "origin": _ORIGIN,
            "delay": _delay("The step, counted from 0, in place of ages."),
            "from_age": _FROM_AGE,
            "to_age": _TO_AGE,
            "valuation_date": MonthEnd("The diagonal that ends then."),
            "claim_id": Text("A claim to leave out of every method's ratios."),
            "highest": _count("How many of the highest ratios to leave out.", 0),
            "lowest": _count("How many of the lowest ratios to leave out.", 0),
            "above": Number("Leave out ratios above this.", -1e6, 1e6, came_later=True),
            "below": Number("Leave out ratios below this.", -1e6, 1e6, came_later=True),
            "last_n": _count("Leave out all but this many of the latest ratios.", 1),
        },
        required=("reason",),
        key=(*_STEP, "valuation_date", "claim_id", *RULES),
        is_by_triangle_delay=True,
        check=row_checks.exclusion,
        is_editable=True,
        came_later=False,
        seed_header="segment,basis,method,origin,delay,valuation_date,claim_id,reason",
    )
    factor_overrides: list[Row] = _table(
        help="[Picked factors and tails](judgement.md#factors).",
        role=roles.OVERRIDE,
        columns={
            "segment": _SEGMENT,
            "basis": _BASIS,
            "method": MethodName("The method whose pattern changes, or `selected`."),
            "origin": Origin("Blank means every origin."),
            "delay": _delay("The step, counted from 0, in place of ages.", may_be_tail=True),
            "from_age": _FROM_AGE,
            "to_age": _TO_AGE,
            "factor": Number("The factor.", _ABOVE_ZERO, 1e6),
            "curve": Choice("A fitted tail, in place of a factor.", CURVES, came_later=True),
            "fit_from_age": _age("Where the curve's fitting range starts."),
            "fit_to_age": _age("Where the curve's fitting range ends."),
            "attach_age": _age("Where the curve replaces the triangle's own factors."),
        },
        required=("method", ("delay", "from_age"), ("factor", "curve"), "reason"),
        key=_STEP,
        is_by_triangle_delay=True,
        check=row_checks.factor_override,
        is_editable=True,
        came_later=False,
        seed_header="segment,basis,method,delay,factor,reason",
    )
    cell_corrections: list[Row] = _table(
        help="[Corrected cells of a triangle](judgement.md#corrected-cells).",
        role=roles.CORRECTION,
        columns={
            "segment": _SEGMENT,
            "basis": Choice("Blank means accident.", ("accident", "report")),
            "origin": _ORIGIN,
            "delay": _delay("Periods since the origin, from 0."),
            "measure": _MEASURE,
            "amount": _amount("The right cumulative amount."),
        },
        required=("origin", "delay", "measure", "amount", "reason"),
        key=("segment", "basis", "origin", "delay", "measure"),
        is_by_triangle_delay=True,
        came_later=False,
        seed_header="segment,basis,origin,delay,measure,amount,reason",
    )
    state_overrides: list[Row] = _table(
        help="[Picked transitional ratios](judgement.md#transitional-ratios).",
        role=roles.OVERRIDE,
        columns={
            "segment": _SEGMENT,
            "ratio": Choice("The ratio.", tuple(RATIOS)),
            "delay": _delay("At `grain`. Blank means every delay."),
            "to_delay": _delay("The last delay of a range."),
            "value": Number("The ratio's value.", -1e6, 1e6),
        },
        required=("ratio", "value", "reason"),
        key=("segment", "ratio", "delay", "to_delay"),
        is_editable=True,
        came_later=False,
        seed_header="segment,ratio,delay,to_delay,value,reason",
    )
    event_decisions: list[Row] = _table(
        help="[Events that you confirm, deny or declare](judgement.md#events).",
        role=roles.OVERRIDE,
        columns={
            "segment": _SEGMENT,
            "kind": Choice("The kind of event.", EVENT_KINDS, aliases=("type",)),
            "decision": Choice("What you decide.", DECISIONS),
            "from_date": MonthEnd("The month in which it began."),
            "to_date": MonthEnd("The month in which it ended."),
            "claims": Number("The claims in a backlog at `to_date`.", 0, 1e8, is_whole=True, is_amount=True),
            "term": Number("The mean years that lifetime claims have still to pay.", 0.5, LONGEST_YEARS),
            "escalation": Number("The yearly rise in their payments.", -0.5, 0.25),
        },
        required=("kind", "decision", "reason"),
        key=("segment", "kind", "from_date"),
        check=row_checks.event_decision,
        is_editable=True,
    )
    selection_weights: list[Row] = _table(
        help="[Your own weights for the methods](judgement.md#weights).",
        role=roles.WEIGHT,
        columns={
            "segment": _SEGMENT,
            "basis": _BASIS,
            "origin": Origin("Blank means every origin."),
            "method": MethodName("The method."),
            "weight": Number("Its share of the selected reserve.", 0, 1, may_be_per_cent=True),
        },
        required=("method", "weight", "reason"),
        key=("segment", "basis", "origin", "method"),
        is_editable=True,
        replaced_together=("segment", "basis", "origin"),
        came_later=False,
        seed_header="segment,basis,origin,method,weight,reason",
    )
    selected_ultimates: list[Row] = _table(
        help="[Ultimates that you choose](judgement.md#chosen-ultimates).",
        role=roles.CHOICE,
        columns={
            "segment": _SEGMENT,
            "origin": _ORIGIN,
            "ultimate": _amount("The ultimate itself."),
            "ibnr": _amount("What to add to paid and case reserves."),
            "loss_ratio": _loss_ratio("The ultimate over the origin's premium."),
            "hold": Yes("Keep the ultimate that was last published."),
        },
        required=("origin", CHOICES, "reason"),
        key=("segment", "origin"),
        check=row_checks.selected_ultimate,
        is_editable=True,
        seed_header="segment,origin,ultimate,ibnr,loss_ratio,hold,decided_at,until,reason",
    )
    adjustments: list[Row] = _table(
        help="[Adjustments and margins](judgement.md#adjustments-and-margins).",
        role=roles.CHOICE,
        columns={
            "segment": Segment("The segment. A margin may have none, and is then for the whole book."),
            "kind": Choice(
                "Whether it is part of the selected reserve.",
                ("best_estimate", "margin"),
                complaint="must be best_estimate or margin",
                aliases=("type",),
            ),
            "name": Text("A label."),
            "origin": Origin("Blank shares the amount over the origins."),
            "amount": _amount("The amount to add."),
        },
        required=("kind", "amount", "reason"),
        key=("segment", "kind", "origin", "name"),
        is_editable=True,
        seed_header="segment,kind,name,origin,amount,decided_at,until,reason",
    )
    exchange_rates: list[Row] = _table(
        help="[Rates to convert at](booking.md#currencies).",
        role=roles.CONVERSION,
        columns={
            "currency": Column("A code such as EUR, or a pair such as GBP/JPY."),
            "date": Day("The date of the rate."),
            "rate": Number("What one unit is worth in the reporting currency.", 1e-12, 1e9),
        },
        required=("currency", "date", "rate"),
        key=("currency", "date"),
        must_match=False,
        is_dated=False,
        is_series=True,
        seed_header="currency,date,rate",
    )
    treaties: list[Row] = _table(
        help="[Reinsurance treaties](booking.md#reinsurance).",
        role=roles.BOOKING,
        columns={
            "segment": _SEGMENT,
            "kind": Choice(
                "The kind of treaty.",
                ("quota_share", "excess_of_loss"),
                short_forms={"qs": "quota_share"}
                | dict.fromkeys(("xol", "xl", "xs", "excess"), "excess_of_loss"),
                complaint="is not modelled. It must be quota_share or excess_of_loss",
                aliases=("treaty_type", "type"),
            ),
            "share": Number(
                "The share that is ceded.", 0, 1, may_be_per_cent=True, aliases=("cession", "ceded_share")
            ),
            "retention": _amount("Where a layer starts, for each claim.", 0),
            "limit": _amount("The width of a layer. Blank means no limit.", 0.01),
            "first_origin": Origin(
                "The first accident period that it covers.",
                aliases=("from_origin", "origin_from", "from_year", "first_year"),
            ),
            "last_origin": Origin(
                "The last accident period that it covers.",
                aliases=("to_origin", "origin_to", "to_year", "last_year"),
            ),
            "order": Number("Each treaty covers what lower numbers leave.", 1, 99, is_whole=True),
            **dict.fromkeys(UNMODELLED_TERMS, Column("Not modelled. A value here gives a warning.")),
        },
        required=("kind",),
        key=("segment", "kind", "retention", "first_origin", "last_origin", "order"),
        must_match=False,  # booking checks them, as a treaty may be for origins that have not begun
        seed_header="segment,kind,share,retention,limit,first_origin,last_origin,reason",
    )
    past_valuations: list[Row] = _table(
        help="[What was booked before Runoff](booking.md#history).",
        role=roles.RECORD,
        columns={
            "segment": _SEGMENT,
            "origin": _ORIGIN,
            "valuation_date": MonthEnd("A financial year end."),
            "paid": _amount("Paid by then, gross."),
            "case_reserve": _amount("Case reserves then, gross."),
            "ultimate": _amount("The ultimate that was booked, gross."),
            "net_paid": _amount("Paid by then, net."),
            "net_case_reserve": _amount("Case reserves then, net."),
            "net_ultimate": _amount("The ultimate that was booked, net."),
        },
        required=("origin", "valuation_date", "ultimate"),
        key=("segment", "origin", "valuation_date"),
        check=row_checks.past_valuation,
        must_match=False,
        is_dated=False,
    )
    correlations: list[Row] = _table(
        help="[Correlations between segments](booking.md#one-range-for-the-book).",
        role=roles.BOOKING,
        columns={
            "segment_a": Segment("One segment.", aliases=("segment", "segment_1")),
            "segment_b": Segment("The other.", aliases=("other_segment", "segment_2")),
            "correlation": Number("Between their reserves.", -1, 1),
        },
        required=("segment_a", "segment_b", "correlation"),
        key=("segment_a", "segment_b"),
        must_match=False,
        is_series=True,
        seed_header="segment_a,segment_b,correlation,reason",
    )

    def rows(self) -> Iterator[tuple[str, Row]]:
        """Every row, with the name of its table."""
        return ((name, row) for name in TABLES for row in getattr(self, name))

    def in_force(self, valuation: dt.date) -> "Assumptions":
        """Less the rows that have expired, and those that were made for a later valuation."""
        return Assumptions(
            **{name: [row for row in getattr(self, name) if row.is_in_force(valuation)] for name in TABLES}
        )

    def for_backtest(self, valuation: dt.date) -> "Assumptions":
        """The rows that a valuation at an earlier date uses."""
        tables: dict[str, list[Row]] = {}
        for name, table in TABLES.items():
            if table.role.in_backtests is roles.InBacktests.NONE:
                tables[name] = []
            elif table.role.in_backtests is roles.InBacktests.DECIDED_BY_THEN:
                tables[name] = [row for row in getattr(self, name) if row.was_decided_by(valuation)]
        return replace(self, **tables)

    def without(self, tables: list[str]) -> "Assumptions":
        return replace(self, **{name: [] for name in tables})

    @property
    def named_claims(self) -> list[str]:
        return sorted({row["claim_id"] for row in self.exclusions} - {None})

    @property
    def listed_above(self) -> float | None:
        """Claims above this are listed singly. It is half the lowest retention, as an open claim may grow."""
        retentions = [row["retention"] or 0 for row in self.treaties if row["kind"] == "excess_of_loss"]
        return min(retentions) / 2 if retentions else None


TABLES: dict[str, AssumptionTable] = {
    declared.name: declared.metadata["table"] for declared in fields(Assumptions)
}


def tables_where(is_wanted: Callable[[AssumptionTable], bool]) -> list[str]:
    """The names of the tables whose declaration passes a test."""
    return [name for name, table in TABLES.items() if is_wanted(table)]


def row_from_entry(table: str, location: str, entry: str, reason: str | None) -> Row:
    """The reverse of `Row.entry`."""
    values = json.loads(entry)
    for name, column in TABLES[table].all_columns.items():
        if isinstance(column, Date) and name in values:
            values[name] = dt.date.fromisoformat(values[name])
    if reason:
        values["reason"] = reason
    return Row(location, values)
