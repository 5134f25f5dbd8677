"""The rows of claim_summary that say how the claims were read, under names that say what they hold."""

from functools import cached_property

import pandas as pd

from runoff.inputs.claims import Calendar
from runoff.tables import Relation, as_frame


class Summary:
    """Each part is fetched when it is first asked for."""

    def __init__(self, claim_summary: Relation) -> None:
        self._rows = claim_summary

    def _part(self, name: str, columns: str) -> pd.DataFrame:
        rows = self._rows.filter(f"part = '{name}'")
        return as_frame(rows.aggregate(columns) if "(" in columns else rows.select(columns))

    @cached_property
    def parameters(self) -> dict[str, int]:
        given = self._part("parameter", "code, paid_after as amount")
        return dict(zip(given.code, map(int, given.amount), strict=True))

    @cached_property
    def profile(self) -> pd.DataFrame:
        return profile_in(self._rows)

    @cached_property
    def latest(self) -> pd.DataFrame:
        return self._part(
            "latest", "segment, is_closed, claims, paid_after as paid, estimate_after as case_reserve"
        )

    @cached_property
    def steps(self) -> "pd.Series[int]":
        """The rows that said something new."""
        return self._part("steps", "claims as steps").steps

    @cached_property
    def gaps(self) -> pd.DataFrame:
        return self._part("gaps", "segment, period, claims")

    @cached_property
    def faults(self) -> pd.DataFrame:
        return self._part("fault", "code, segment, claims, paid_after as amount, first_claim, last_claim")

    @cached_property
    def cells(self) -> pd.DataFrame:
        """Summed over origins."""
        return self._part(
            "cell",
            "segment, code as flow, period, min(report_origin) as report_origin, "
            "min(accident_origin) as accident_origin, max(accident_origin) as last_accident_origin, "
            "sum(claims)::bigint as claims, "
            "sum(paid_before) as paid_before, sum(paid_after) as paid_after, "
            "bool_or(estimate_after != 0) as has_estimates",
        )

    @cached_property
    def currencies(self) -> pd.DataFrame:
        """In the reporting currency."""
        return self._part("currency", "code, sum(paid_after) as paid, sum(estimate_after) as case_reserve")

    @cached_property
    def calendars(self) -> dict[str, Calendar]:
        """Each segment's, as the claim-level SQL was given it."""
        shared = Calendar(*(self.parameters[name] for name in ("valuation_month", "spacing", "grain")))
        calendars = dict.fromkeys(self.cells.segment.unique(), shared)
        own = self._part("calendar", "segment, code, period as valuation_month, claims as months")
        for segment, rows in own.groupby("segment"):
            months = dict(zip(rows.code, rows.months.tolist(), strict=True))
            valuation_month = int(rows.valuation_month.iloc[0])
            calendars[segment] = Calendar(valuation_month, months["spacing"], months["grain"])
        return calendars


def profile_in(claim_summary: Relation) -> pd.DataFrame:
    """The number of the input's rows in each segment and month."""
    rows = claim_summary.filter("part = 'input'")
    return as_frame(rows.select("segment, period, day_of_month, claims as input_rows"))
