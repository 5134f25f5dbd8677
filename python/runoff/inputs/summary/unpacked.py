"""The rows of claim_summary that say how the claims were read, under names that say what they hold."""

from functools import cached_property

import pandas as pd

from runoff.inputs.claims import Calendar
from runoff.tables import Relation, as_frame


class Summary:
    """Each part is fetched when it is first asked for."""

    def __init__(self, claim_summary: Relation) -> None:
        self._rows = claim_summary

    def _select(self, part: str, columns: str) -> pd.DataFrame:
        return as_frame(self._rows.filter(f"part = '{part}'").select(columns))

    def _aggregate(self, part: str, *columns: str) -> pd.DataFrame:
        """The rows are grouped by the columns that are not aggregates."""
        return as_frame(self._rows.filter(f"part = '{part}'").aggregate(", ".join(columns)))

    @cached_property
    def parameters(self) -> dict[str, int]:
        rows = self._select("parameter", "code, paid_after as amount")
        return dict(zip(rows.code, map(int, rows.amount), strict=True))

    @cached_property
    def profile(self) -> pd.DataFrame:
        return profile_in(self._rows)

    @cached_property
    def latest(self) -> pd.DataFrame:
        return self._select(
            "latest", "segment, is_closed, claims, paid_after as paid, estimate_after as case_reserve"
        )

    @cached_property
    def steps(self) -> "pd.Series[int]":
        """Counts of the input rows that said something new."""
        return self._select("steps", "claims as steps").steps

    @cached_property
    def gaps(self) -> pd.DataFrame:
        return self._select("gaps", "segment, period, claims")

    @cached_property
    def faults(self) -> pd.DataFrame:
        return self._select("fault", "code, segment, claims, paid_after as amount, first_claim, last_claim")

    @cached_property
    def cells(self) -> pd.DataFrame:
        """One row for each segment, flow and period, summed over origins."""
        return self._aggregate(
            "cell",
            "segment",
            "code as flow",
            "period",
            "min(report_origin) as report_origin",
            "min(accident_origin) as accident_origin",
            "max(accident_origin) as last_accident_origin",
            "sum(claims)::bigint as claims",
            "sum(paid_before) as paid_before",
            "sum(paid_after) as paid_after",
            "bool_or(estimate_after != 0) as has_estimates",
        )

    @cached_property
    def currencies(self) -> pd.DataFrame:
        """One row for each currency, with its totals converted to the reporting currency."""
        return self._aggregate(
            "currency", "code", "sum(paid_after) as paid", "sum(estimate_after) as case_reserve"
        )

    @cached_property
    def calendars(self) -> dict[str, Calendar]:
        """Each segment's calendar, as it was given to the claim-level SQL."""
        parameters = self.parameters
        shared_calendar = Calendar(parameters["valuation_month"], parameters["spacing"], parameters["grain"])
        calendars = dict.fromkeys(self.cells.segment.unique(), shared_calendar)
        exceptions = self._select("calendar", "segment, code, period as valuation_month, claims as months")
        for segment, rows in exceptions.groupby("segment"):
            months = dict(zip(rows.code, rows.months.tolist(), strict=True))
            valuation_month = int(rows.valuation_month.iloc[0])
            calendars[segment] = Calendar(valuation_month, months["spacing"], months["grain"])
        return calendars


def profile_in(claim_summary: Relation) -> pd.DataFrame:
    """The number of the input's rows in each segment and month."""
    rows = claim_summary.filter("part = 'input'")
    return as_frame(rows.select("segment, period, day_of_month, claims as input_rows"))
