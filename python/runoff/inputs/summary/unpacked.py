"""The rows of claim_summary that say how the claims were read, under names that say what they hold."""

from functools import cached_property

import pandas as pd

from runoff.inputs.claims import Calendar
from runoff.tables import Relation, as_frame


class Summary:
    def __init__(self, claim_summary: Relation) -> None:
        def part(name: str, columns: str) -> pd.DataFrame:
            rows = claim_summary.filter(f"part = '{name}'")
            return as_frame(rows.aggregate(columns) if "(" in columns else rows.select(columns))

        given = part("parameter", "code, paid_after as amount")
        self.parameters = dict(zip(given.code, map(int, given.amount), strict=True))
        self.profile = profile_in(claim_summary)
        position = "paid_after as paid, estimate_after as case_reserve"
        self.latest = part("latest", f"segment, is_closed, claims, {position}")
        self.steps = part("steps", "claims as steps").steps  # rows that said something new
        self.gaps = part("gaps", "segment, period, claims")
        self.faults = part("fault", "code, segment, claims, paid_after as amount, first_claim, last_claim")
        self.cells = part(  # summed over origins
            "cell",
            "segment, code as flow, period, min(report_origin) as report_origin, "
            "min(accident_origin) as accident_origin, max(accident_origin) as last_accident_origin, "
            "sum(claims)::bigint as claims, "
            "sum(paid_before) as paid_before, sum(paid_after) as paid_after, "
            "bool_or(estimate_after != 0) as has_estimates",
        )
        moved = "sum(paid_after) as paid, sum(estimate_after) as case_reserve"
        self.currencies = part("currency", f"code, {moved}")  # in the reporting currency
        self._own_calendars = part("calendar", "segment, code, period as valuation_month, claims as months")

    @cached_property
    def calendars(self) -> dict[str, Calendar]:
        """Each segment's, as the claim-level SQL was given it."""
        shared = Calendar(*(self.parameters[name] for name in ("valuation_month", "spacing", "grain")))
        calendars = dict.fromkeys(self.cells.segment.unique(), shared)
        for segment, rows in self._own_calendars.groupby("segment"):
            months = dict(zip(rows.code, rows.months.tolist(), strict=True))
            valuation_month = int(rows.valuation_month.iloc[0])
            calendars[segment] = Calendar(valuation_month, months["spacing"], months["grain"])
        return calendars


def profile_in(claim_summary: Relation) -> pd.DataFrame:
    """The number of the input's rows in each segment and month."""
    rows = claim_summary.filter("part = 'input'")
    return as_frame(rows.select("segment, period, day_of_month, claims as input_rows"))
