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
_SHARE_TOLERANCE = 1e-9  # Shares that add up to 1 may exceed it by a rounding error.


def check(rows: Sequence[Row], first_origin: int, origin_months: int) -> Iterator[Finding]:
    """Raise an error for a treaty that cannot be applied, and warn of terms that are not modelled."""
    for row in rows:
        if row["kind"] == "quota_share" and (row["share"] is None or row["retention"] or row["limit"]):
            raise InputError(f"{row.location}: a quota share has a share, and no retention or limit.")
        if row["kind"] == "excess_of_loss" and row["retention"] is None:
            raise InputError(f"{row.location}: an excess of loss treaty needs a retention.")
        # first_origin must be in the first month of an origin period, and last_origin in the first or last.
        for column, allowed_months in (("first_origin", [0]), ("last_origin", [0, origin_months - 1])):
            if row[column] and (month_of(row[column]) - first_origin) % origin_months not in allowed_months:
                raise InputError(
                    f"{row.location}: {column} {row[column]} falls inside an origin period. Set "
                    "triangle_grain or fiscal_year_start so that origins change when the treaty does."
                )
        terms = [term for term in UNMODELLED_TERMS if row[term]]
        if terms:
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
    """The treaties that cover one origin of a segment."""

    def covers(row: Row) -> bool:
        if row["first_origin"] and origin < month_of(row["first_origin"]):
            return False
        if row["last_origin"] and origin > month_of(row["last_origin"]):
            return False
        return row.covers(segment=segment)

    return tuple(row for row in rows if covers(row))


def programme(rows: Sequence[Row]) -> Programme:
    """The treaties in stages, by the column `order`.

    Without an order, excess of loss comes first, and a quota share covers what it leaves.
    """
    has_order = [row["order"] is not None for row in rows]
    if any(has_order) and not all(has_order):
        raise InputError(f"{listing(row.location for row in rows)}: give all of these an order, or none.")

    layers = [row for row in rows if row["kind"] == "excess_of_loss"]
    for lower, upper in pairwise(sorted(layers, key=lambda row: row["retention"])):
        if lower["retention"] + (lower["limit"] or np.inf) > upper["retention"]:
            raise InputError(
                f"{upper.location}: this layer overlaps {lower.location}. Give each layer a single row."
            )

    stages = []
    for _, group in groupby(sorted(rows, key=_stage_key), _stage_key):
        stage = list(group)
        if stage[0]["kind"] == "quota_share" and sum(row["share"] for row in stage) > 1 + _SHARE_TOLERANCE:
            raise InputError(
                f"{listing(row.location for row in stage)}: these quota shares add up to more than 1."
            )
        stages.append([_cover(row) for row in stage])
    return stages


def _stage_key(row: Row) -> tuple[int, int]:
    return row["order"] or 0, _USUAL_ORDER[row["kind"]]


def _cover(row: Row) -> Cover:
    if row["kind"] == "quota_share":
        return Cover(row["share"])
    share = 1.0 if row["share"] is None else row["share"]
    return Cover(share, row["retention"], row["limit"] or np.inf)
