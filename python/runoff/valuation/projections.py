"""What does each method give today, and on what workings?"""

from collections.abc import Iterator

from runoff.valuation import build_up, reserves, state_tables, timing
from runoff.valuation.book import estimate
from runoff.valuation.cells import Cells, books
from runoff.valuation.context import Context
from runoff.valuation.outputs import Output, Tables, gathered

COLUMNS = reserves.COLUMNS | {
    "link_ratios": "segment varchar, basis varchar, measure varchar, origin_month integer, delay integer, "
    "period integer, numerator double, denominator double, value double, source varchar, reason varchar",
    "development_factors": "segment varchar, basis varchar, method varchar, delay integer, is_tail boolean, "
    "factor double, to_ultimate double, source varchar, reason varchar",
    "calendar_index": "segment varchar, basis varchar, method varchar, period integer, index double, "
    "inflation double, z double",
    "state_selections": "segment varchar, delay integer, ratio varchar, value double, source varchar, "
    "reason varchar, numerator double, denominator double, first_delay integer, last_delay integer, "
    "settlements double, credibility double",
    "state_projection": "segment varchar, origin_month integer, delay integer, period integer, "
    "paid_1 double, paid_2 double, paid_3 double, paid_4 double, "
    "estimate_1 double, estimate_2 double, estimate_3 double, estimate_4 double",
    "cohort_reserves": "segment varchar, report_origin integer, per_estimate double, reserve double",
    "nominal_claims": "segment varchar, report_origin integer, kind varchar, claim_count double, "
    "per_claim double, claims_seen double",
    "large_claims": "segment varchar, claim_id varchar, report_origin integer, origin_month integer, "
    "is_open boolean, is_excluded boolean, peak double, threshold double, paid double, "
    "case_reserve double, reserve double",
    "components": "segment varchar, basis varchar, origin_month integer, component varchar, "
    "own_reserve double",
    "large_loading": "segment varchar, origin_month integer, amount double",
    "unreported_claims": "segment varchar, origin_month integer, claim_count double, reserve double",
    "origin_months": "segment varchar, basis varchar, origin_month integer, period integer, paid double, "
    "reserve double",
}
# A row of these that matches nothing is a slip, and would leave the actuary thinking it was obeyed.
_MUST_APPLY = (
    "premiums",
    "cell_corrections",
    "exclusions",
    "factor_overrides",
    "state_overrides",
    "reference_patterns",
)


def projections(cells: Cells, context: Context) -> Tables:
    judgement = context.must_apply(*_MUST_APPLY)
    return gathered(_outputs(cells, context), COLUMNS, judgement if len(cells.calendars) else [])


def _outputs(cells: Cells, context: Context) -> Iterator[Output]:
    segments = set(cells.calendars.segment)
    yield from (row for row in context.assumptions.reference_patterns if row["segment"] in (None, *segments))
    for book in books(cells, context):
        yield from book.judgement
        for basis, now in estimate(book, context).items():
            for workings in now.workings:
                yield from workings
            if now.states and basis == "report":
                yield from state_tables.workings(now.states.method)
            for method in now.cash:
                yield from reserves.reserve_rows(now, method, context)
            yield from reserves.unreported_rows(now)
            yield from build_up.loading_rows(now)
            yield from timing.origin_months(now)
