"""From the rows of the table treaties to each origin's programme."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

import numpy as np

from runoff.assumptions import UNMODELLED_TERMS, Row
from runoff.errors import InputError, listing
from runoff.findings import Finding
from runoff.methods.reinsurance import Cover, Programme
from runoff.periods import month_of

_USUAL_ORDER = {"excess_of_loss": 1, "quota_share": 2}


def check(rows: Sequence[Row], first_origin: int, months: int) -> Iterator[Finding]:
    for row in rows:
        if row["kind"] == "quota_share" and (row["share"] is None or row["retention"] or row["limit"]):
            raise InputError(f"{row.location}: a quota share has a share, and no retention or limit.")
        if row["kind"] == "excess_of_loss" and row["retention"] is None:
            raise InputError(f"{row.location}: an excess of loss treaty needs a retention.")
        for name, allowed in (("first_origin", [0]), ("last_origin", [0, months - 1])):
            if row[name] and (month_of(row[name]) - first_origin) % months not in allowed:
                raise InputError(
                    f"{row.location}: {name} {row[name]} falls inside an origin period. Set "
                    "triangle_grain or fiscal_year_start so that origins change when the treaty does."
                )
        if terms := [term for term in UNMODELLED_TERMS if row[term]]:
            message = (
                f"{row.location}: Runoff does not model {listing(terms)}, so this treaty may cede too much."
            )
            yield Finding("warning", "term_not_modelled", message, row["segment"])
    message = (
        "Treaties are taken to pay for every claim, with no limit on reinstatements, no aggregate limit or "
        "deductible, no indexation, and no reinsurer's default."
    )
    yield Finding("info", "treaty_terms", message)


def in_force(rows: Sequence[Row], segment: str, origin: int) -> tuple[Row, ...]:
    def covers(row: Row) -> bool:
        first, last = (
            month_of(row[name]) if row[name] else origin for name in ("first_origin", "last_origin")
        )
        return row.covers(segment=segment) and first <= origin <= last

    return tuple(filter(covers, rows))


def programme(rows: Sequence[Row]) -> Programme:
    """By `order`, or else excess of loss comes first, and a quota share covers what it leaves."""
    if len({row["order"] is None for row in rows}) > 1:
        raise InputError(f"{listing(row.location for row in rows)}: give all of these an order, or none.")

    def stage_of(row: Row) -> tuple[int, int]:
        return row["order"] or 0, _USUAL_ORDER[row["kind"]]

    layers = sorted(
        (row for row in rows if row["kind"] == "excess_of_loss"), key=lambda row: row["retention"]
    )
    for lower, upper in pairwise(layers):
        if lower["retention"] + (lower["limit"] or np.inf) > upper["retention"]:
            raise InputError(
                f"{upper.location}: this layer overlaps {lower.location}. Give each layer a single row."
            )
    stages = [list(stage) for _, stage in groupby(sorted(rows, key=stage_of), stage_of)]
    for stage in (stage for stage in stages if stage[0]["kind"] == "quota_share"):
        if sum(row["share"] for row in stage) > 1 + 1e-9:
            raise InputError(
                f"{listing(row.location for row in stage)}: these quota shares add up to more than 1."
            )
    return [list(map(_cover, stage)) for stage in stages]


def _cover(row: Row) -> Cover:
    if row["kind"] == "quota_share":
        return Cover(row["share"])
    return Cover(1.0 if row["share"] is None else row["share"], row["retention"], row["limit"] or np.inf)
