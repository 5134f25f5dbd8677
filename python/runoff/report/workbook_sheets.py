"""The sheets of reserves.xlsx, in order, each with its query."""

from dataclasses import dataclass

from runoff.project import marts
from runoff.report.page import titled_marts
from runoff.sql_text import sql_file

MONEY = "#,##0;[Red]-#,##0"
FACTOR = "0.0000"
COUNT = "#,##0"
MIXED = "[>=100]#,##0;[<=-100]-#,##0;0.000"  # for amounts beside ratios
TAIL_DELAY = 10**9  # stands for the tail, and sorts after every delay


@dataclass(frozen=True)
class LongSheet:
    """A query's rows as they are."""

    name: str
    query: str
    has_total_row: bool = False
    omit_if_empty: bool = False


@dataclass(frozen=True)
class WideSheet:
    """A pivot table. The query gives the keys of a row, then the column's label, and then the value.

    The sheet is omitted if the query gives no rows.
    """

    name: str
    query: str
    number_format: str
    has_total_column: bool = False


def summary_sheets() -> list[LongSheet]:
    """The sheets that come before the workings."""
    return [
        LongSheet(
            "Summary",
            "select segment, basis, origin, valuation_date, paid, case_reserve, ibnr, reserve, ultimate, "
            "present_value, method_reserve, unearned, origin_kind from reserve_summary",
            has_total_row=True,
        ),
        LongSheet(
            "Booked",
            "select * exclude (booked_reserve), booked_reserve from booked_reserves",
            has_total_row=True,
        ),
        LongSheet("To review", "select * from segment_review"),
        LongSheet("Ultimates", "select * from ultimates"),
        LongSheet("Actual v expected", "select * from actual_vs_expected"),
        LongSheet("Claim movements", "select * from claim_movements"),
        LongSheet("Sensitivities", "select * from sensitivities"),
    ]


def wide_sheets() -> list[WideSheet]:
    """The sheets that follow the workings."""
    return [
        WideSheet(
            "Methods",
            "select segment, basis, method, origin, coalesce(reserve, ibnr) from reserves",
            MONEY,
            has_total_column=True,
        ),
        WideSheet(
            "Ultimate history",
            "select segment, basis, origin, valuation_date, ultimate from ultimate_history",
            MONEY,
        ),
        WideSheet("Paid", _triangle("paid"), MONEY),
        WideSheet("Incurred", _triangle("incurred"), MONEY),
        WideSheet(
            "Paid as projected", "select segment, basis, origin, delay, paid from projected_triangles", MONEY
        ),
        WideSheet("Incurred as projected", _triangle("incurred", "projected_triangles"), MONEY),
        WideSheet("Reported counts", _triangle("reported_count"), COUNT),
        WideSheet("Closed counts", _triangle("closed_count"), COUNT),
        WideSheet(
            "Link ratios", "select segment, basis, measure, origin, delay, value from link_ratios", FACTOR
        ),
        WideSheet(
            "Factors",
            f"select segment, basis, method, if(is_tail, {TAIL_DELAY}, delay), factor "
            "from development_factors",
            FACTOR,
        ),
        WideSheet("Transitional ratios", "select segment, ratio, delay, value from state_selections", MIXED),
        WideSheet(
            "Net cash flows",
            "select segment, payment_date, sum(net_amount) from net_cash_flows group by all",
            MONEY,
            has_total_column=True,
        ),
        WideSheet(
            "Diagnostics", "select segment, basis, diagnostic, origin, delay, value from diagnostics", MIXED
        ),
        WideSheet(
            "Cash flows",
            "select segment, basis, method, payment_date, sum(amount) from cash_flows group by all",
            MONEY,
            has_total_column=True,
        ),
    ]


def detail_sheets() -> list[LongSheet]:
    """The sheets that come last."""
    return [
        LongSheet("Build-up", "select * exclude (step) from reserve_build_up"),
        LongSheet("Choices", "select * exclude (step) from choices", omit_if_empty=True),
        LongSheet(
            "Excluded ratios",
            "select segment, basis, measure, origin, from_age, to_age, value, reason from link_ratios "
            "where status = 'excluded'",
            omit_if_empty=True,
        ),
        LongSheet("Events", "select * from events", omit_if_empty=True),
        LongSheet("Weights", "select * from selection_weights"),
        LongSheet("Large claims", "select * from large_claims"),
        LongSheet("Ranges", "select * exclude (risk_percentile) from reserve_ranges"),
        LongSheet("Total range", "select * from total_ranges"),
        LongSheet("Net reserves", "select * from net_reserves", omit_if_empty=True),
        LongSheet("Ceded claims", "select * from ceded_claims", omit_if_empty=True),
        LongSheet("Components", "select * from component_reserves", omit_if_empty=True),
        LongSheet("Roll-forward", "select * from roll_forward"),
        LongSheet("Booked roll-forward", "select * from booked_roll_forward", omit_if_empty=True),
        LongSheet("Claims development", "select * from claims_development"),
        LongSheet("Allocation", _allocation(), omit_if_empty=True),
        LongSheet(
            "Findings",
            "select * exclude (doubts_reserve) from findings where code <> 'method_not_run' order by rank",
        ),
        LongSheet("Input", "select text as message from input_reading"),
        LongSheet("Assumptions", _entries_in_words("select * from assumptions", "entry")),
        LongSheet(
            "Judgement changes",
            _entries_in_words("select * exclude (number) from judgement_changes", "entry", "earlier_entry"),
        ),
        LongSheet("Run", sql_file(__file__, "run_sheet")),
        LongSheet("Settings", sql_file(__file__, "settings_sheet")),
        LongSheet("Files", sql_file(__file__, "files_sheet")),
        *(LongSheet(mart.title, f"select * from {mart.name}") for mart in titled_marts()),
    ]


def _triangle(column: str, mart: str = "triangles") -> str:
    return f"select segment, basis, origin, delay, {column} from {mart} where {column} is not null"


def _allocation() -> str:
    """The query gives rows only if the input added columns, such as the columns of report_by, to the mart."""
    declared_count = len(marts()["allocated_reserves"].columns)
    built_count = "select count(*) from (describe allocated_reserves)"
    return f"select * from allocated_reserves where ({built_count}) > {declared_count}"


def _entries_in_words(rows: str, *entry_columns: str) -> str:
    return sql_file(__file__, "entries_in_words", rows=rows, entry_columns=entry_columns)
