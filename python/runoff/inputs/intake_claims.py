"""The steps of reading a claim history or a ledger that are the same on every engine."""

from dataclasses import asdict, astuple

import pandas as pd

from runoff.assumptions import Assumptions
from runoff.engines import claim_sql
from runoff.errors import InputError
from runoff.inputs.claims import ClaimTable, Staged, calendars, parameters, report_by, stage
from runoff.inputs.intake_result import REDUCED, Intake
from runoff.inputs.judgement import price_factors
from runoff.inputs.summary import profile_in
from runoff.project import as_one_query
from runoff.settings import Settings
from runoff.tables import Connection


def stage_claims(intake: Intake, table: ClaimTable, settings: Settings, assumptions: Assumptions) -> Staged:
    """Work out the canonical SELECT, and record it in the intake with what was understood on the way."""
    if settings.origins == "underwriting":
        raise InputError(
            f"Setting 'origins' is for triangles. The claims in {table.name} go by their own dates."
        )
    staged = stage(table, settings, assumptions.listed_above, assumptions.exchange_rates)
    intake.selects[intake.shape] = staged.sql
    intake.selects["parameters"] = parameters.select(staged.parameters)
    intake.findings = intake.findings + staged.findings
    intake.made_of = staged.made_of
    intake.rates = staged.rates
    intake.has_estimate_history = staged.has_estimate_history
    intake.grouped_by = list(report_by.columns_in(table.name, table.header, settings))
    intake.segment_parts = report_by.segment_parts(table.columns.get("segment", []), intake.grouped_by)
    return staged


def settle_parameters(
    con: Connection, intake: Intake, staged: Staged, settings: Settings, assumptions: Assumptions
) -> None:
    """Settle the parameters and the lists. The table REDUCED must already hold the rows of claim_profile."""
    profile = profile_in(con.table(REDUCED))
    parameters.check_profile(intake.name, profile, settings)
    segment_calendars = calendars.of_segments(profile, settings)
    shared_calendar = parameters.shared_calendar(segment_calendars, settings)
    calendar_values = {name: str(value) for name, value in asdict(shared_calendar).items()}
    differing_calendars = [
        (segment, *astuple(calendar))
        for segment, calendar in segment_calendars.items()
        if calendar != shared_calendar
    ]

    factors = pd.DataFrame()
    if settings.inflation_method == "exact":
        first_months = profile.groupby("segment").period.min()
        valuation_months = {
            segment: calendar.valuation_month for segment, calendar in segment_calendars.items()
        }
        factors, _ = price_factors(assumptions, first_months, valuation_months)

    intake.selects["parameters"] = parameters.select(staged.parameters | calendar_values)
    intake.selects |= claim_sql.lists(
        own_calendars=differing_calendars,
        named_claims=[(claim,) for claim in assumptions.named_claims],
        exact_factors=factors.itertuples(index=False),
    )


def allocation_sql(sources: dict[str, str], claim_groups: str) -> str:
    """This query goes through the claims a second time, so that a run without report_by is no slower."""
    return as_one_query("claim_allocation", sources | {"claim_groups": claim_groups})
