"""reserves.xlsx: the marts that finance asks for, laid out as people read them."""

import datetime as dt
from collections.abc import Iterable, Sequence
from itertools import groupby, takewhile
from pathlib import Path
from typing import Any

import xlsxwriter

from runoff.errors import RunError
from runoff.report.grid import Style
from runoff.report.page import titled_marts
from runoff.report.sheet_rows import Values, write_rows
from runoff.report.workings import workings
from runoff.sql_text import identifier
from runoff.tables import Connection, Relation

MONEY, FACTOR, COUNT = "#,##0;[Red]-#,##0", "0.0000", "#,##0"
MIXED = "[>=100]#,##0;[<=-100]-#,##0;0.000"  # amounts beside ratios
_COLUMN_FORMATS = {
    "loss_ratio": "0.0%",
    "expected_loss_ratio": "0.0%",
    "escalation": "0.0%",
    "term": "0.0",
    "on_level_factor": FACTOR,
    "trend_factor": FACTOR,
    "frequency": "0.000E+00",
    "score": "0.0",
    "weight": "0.0%",
    "value": FACTOR,
}
_COLUMN_FORMATS |= dict.fromkeys(("risk_percentile", "default_correlation"), FACTOR)
_SMALL_MONEY = "#,##0.00;[Red]-#,##0.00"
_ROWS = 1_048_576  # Excel's limit
_TAIL = 10**9  # sorts after every delay
_KEYS = {"segment", "basis", "origin", "method", "model", "measure", "component", "claim_id"}
_WIDTHS = {
    "segment": 24,
    "method": 32,
    "message": 120,
    "description": 120,
    "kind": 18,
    "reason": 60,
    "source": 36,
    "entry": 70,
    "earlier_entry": 70,
    "setting": 24,
    "file": 70,
    "sha256": 70,
    "code": 24,
    "component": 20,
    "claim_id": 20,
    "valuation_date": 15,
    "opening_date": 15,
    "place": 30,
    "assumption": 22,
    "shift": 44,
    "diagnostic": 22,
    "movement": 16,
    "measure": 16,
}
_THIS_RUN = "(from runs order by run_number desc limit 1)"
_IN_WORDS = (
    "array_to_string([replace(key, '_', ' ') || ' ' || ({0} ->> key) for key in json_keys({0}) "
    "if key not in ('segment', 'format_version')], ', ')"
)
_LONG = {
    "Summary": (
        "select segment, basis, origin, valuation_date, paid, case_reserve, ibnr, reserve, ultimate, "
        "present_value, method_reserve, unearned, origin_kind from reserve_summary"
    ),
    "Booked": "select * exclude (booked_reserve), booked_reserve from booked_reserves",
    "To review": "select * from segment_review",
    "Ultimates": "select * from ultimates",
    "Actual v expected": "select * from actual_vs_expected",
    "Claim movements": "select * from claim_movements",
    "Sensitivities": "select * from sensitivities",
    "Build-up": "select * exclude (step) from reserve_build_up",
    "Choices": "select * exclude (step) from choices",
    "Excluded ratios": (
        "select segment, basis, measure, origin, from_age, to_age, value, reason from link_ratios "
        "where status = 'excluded'"
    ),
    "Events": "select * from events",
    "Weights": "select * from selection_weights",
    "Large claims": "select * from large_claims",
    "Ranges": "select * exclude (risk_percentile) from reserve_ranges",
    "Total range": "select * from total_ranges",
    "Net reserves": "select * from net_reserves",
    "Ceded claims": "select * from ceded_claims",
    "Components": "select * from component_reserves",
    "Roll-forward": "select * from roll_forward",
    "Booked roll-forward": "select * from booked_roll_forward",
    "Claims development": "select * from claims_development",
    "Allocation": "from allocated_reserves where (select count(*) from (describe allocated_reserves)) > 7",
    "Findings": (
        "select * exclude (doubts_reserve) from findings where code <> 'method_not_run' order by rank"
    ),
    "Input": "select text as message from input_reading",
    "Assumptions": f"select * replace ({_IN_WORDS.format('entry')} as entry) from assumptions",
    "Judgement changes": (
        f"select * exclude (number) replace ({_IN_WORDS.format('entry')} as entry, "
        f"{_IN_WORDS.format('earlier_entry')} as earlier_entry) from judgement_changes"
    ),
    "Run": (
        "select run_id, run_at::varchar as run_at, valuation_date, input, version, final_note, signed_by, "
        f"git_commit, target from {_THIS_RUN}"
    ),
    "Settings": (
        f"select key as setting, value ->> '$' as entry from {_THIS_RUN}, json_each(settings) "
        "where value::varchar not in ('null', '[]', '{}')"
    ),
    "Files": f"select key as file, value ->> '$' as sha256 from {_THIS_RUN}, json_each(input_hashes)",
}
_ONLY_IF_ASKED = (
    "Excluded ratios",
    "Choices",
    "Events",
    "Net reserves",
    "Ceded claims",
    "Components",
    "Booked roll-forward",
    "Allocation",
)
_LEADING = 7  # of those, come before the triangles
_TRIANGLE = "select segment, basis, origin, delay, {0} from triangles where {0} is not null"
# Each query gives its keys, then what runs across, then the value.
_WIDE = {
    "Methods": ("select segment, basis, method, origin, coalesce(reserve, ibnr) from reserves", MONEY),
    "Ultimate history": (
        "select segment, basis, origin, valuation_date, ultimate from ultimate_history",
        MONEY,
    ),
    "Paid": (_TRIANGLE.format("paid"), MONEY),
    "Incurred": (_TRIANGLE.format("incurred"), MONEY),
    "Paid as projected": ("select segment, basis, origin, delay, paid from projected_triangles", MONEY),
    "Incurred as projected": (
        "select segment, basis, origin, delay, incurred from projected_triangles where incurred is not null",
        MONEY,
    ),
    "Reported counts": (_TRIANGLE.format("reported_count"), COUNT),
    "Closed counts": (_TRIANGLE.format("closed_count"), COUNT),
    "Link ratios": ("select segment, basis, measure, origin, delay, value from link_ratios", FACTOR),
    "Factors": (
        f"select segment, basis, method, if(is_tail, {_TAIL}, delay), factor from development_factors",
        FACTOR,
    ),
    "Transitional ratios": ("select segment, ratio, delay, value from state_selections", MIXED),
    "Net cash flows": (
        "select segment, payment_date, sum(net_amount) from net_cash_flows group by all",
        MONEY,
    ),
    "Diagnostics": ("select segment, basis, diagnostic, origin, delay, value from diagnostics", MIXED),
    "Cash flows": (
        "select segment, basis, method, payment_date, sum(amount) from cash_flows group by all",
        MONEY,
    ),
}


class _Book:
    def __init__(self, path: Path, money: str) -> None:
        # Streamed, with its temporary files beside it, so that claims data stays in the output folder.
        self.book = xlsxwriter.Workbook(
            path, {"constant_memory": True, "tmpdir": str(path.parent), "use_zip64": True}
        )
        self.numbers = {
            code: self.book.add_format({"num_format": money if code == MONEY else code})
            for code in (MONEY, FACTOR, COUNT, MIXED, *_COLUMN_FORMATS.values())
        }
        self.date = self.book.add_format({"num_format": "yyyy-mm-dd", "align": "left"})
        heading = {"bold": True, "bg_color": "#1F3A5F", "font_color": "white"}
        self.heading = self.book.add_format(heading)
        self.right_heading = self.book.add_format(heading | {"align": "right"})
        self.date_heading = self.book.add_format(heading | {"num_format": "yyyy-mm-dd"})
        self.total = self.book.add_format({"bold": True, "top": 1, "num_format": money})

    def _sheet(self, name: str, header: Sequence[object], keys: int) -> Any:
        sheet = self.book.add_worksheet(name)
        sheet.freeze_panes(1, keys)
        sheet.repeat_rows(0)
        sheet.set_landscape()
        sheet.fit_to_pages(-(-len(header) // 16), 0)
        for at, label in enumerate(header):
            sheet.set_column(at, at, _WIDTHS.get(str(label), max(len(str(label)) + 2, 15)))
            style = (
                self.date_heading
                if isinstance(label, dt.date)
                else self.heading
                if at < keys or label in _WIDTHS
                else self.right_heading
            )
            if isinstance(label, str):  # it may be the name of a user's column
                sheet.write_string(0, at, label.replace("_", " "), style)
            else:
                sheet.write(0, at, label, style)
        return sheet

    def add(self, name: str, header: Sequence[object], rows: Sequence[Values], keys: int, number: str) -> Any:
        """Rows that do not fit carry on in another sheet."""
        styles = [self.numbers[_COLUMN_FORMATS.get(str(label), number)] for label in header]
        for page, first in enumerate(range(0, max(len(rows), 1), _ROWS - 1), 1):
            sheet = self._sheet(f"{name} {page}" if first else name, header, keys)
            write_rows(sheet, rows[first : first + _ROWS - 1], styles, self.date)
        return sheet


def write_workbook(con: Connection, path: Path) -> None:
    largest = con.sql("select max(abs(coalesce(paid, incurred))) from triangles").fetchall()[0][0]
    money = MONEY if (largest or 0) >= 10_000 else _SMALL_MONEY
    book = _Book(path, money)
    for name in list(_LONG)[:_LEADING]:
        _add_long(con, book, name, _LONG[name])
    grids, formats = list(workings(con, money)), dict[Style, Any]()
    for place, grid in enumerate(grids, 1):
        grid.write(book.book, f"Workings {place}" if len(grids) > 1 else "Workings", formats)
    for name, (query, number) in _WIDE.items():
        _add_wide(con, book, name, query, number)
    for name in list(_LONG)[_LEADING:]:
        _add_long(con, book, name, _LONG[name])
    for mart in titled_marts():
        _add_long(con, book, mart.title, f"from {mart.name}")
    try:
        book.book.close()
    except xlsxwriter.exceptions.XlsxFileError as error:
        raise RunError(f"The workbook could not be written: {error}") from None


def _add_long(con: Connection, book: _Book, name: str, query: str) -> None:
    result = con.sql(query)
    rows = result.select(_flags_as_text(result)).fetchall()
    if not rows and name in _ONLY_IF_ASKED:
        return
    keys = len(list(takewhile(_KEYS.__contains__, result.columns))) or 1
    sheet = book.add(name, result.columns, rows, keys, MONEY)
    if name in ("Summary", "Booked") and 0 < len(rows) < _ROWS - 2:
        sheet.write_string(len(rows) + 1, 0, "Total", book.total)
        for at in range(keys, len(result.columns)):
            if values := [row[at] for row in rows if isinstance(row[at], float)]:
                cells = xlsxwriter.utility.xl_range(1, at, len(rows), at)
                sheet.write_formula(len(rows) + 1, at, f"=SUBTOTAL(9,{cells})", book.total, sum(values))
    sheet.autofilter(0, 0, min(len(rows), _ROWS - 1), len(result.columns) - 1)


def _flags_as_text(result: Relation) -> str:
    columns = zip(map(identifier, result.columns), result.types, strict=True)
    return ", ".join(name + "::varchar" * (kind == "BOOLEAN") for name, kind in columns)


def _add_wide(con: Connection, book: _Book, name: str, query: str, number: str) -> None:
    result = con.sql(f"{query} order by all")
    keys, cells = result.columns[:-2], result.fetchall()
    if not cells:
        return
    across = sorted({cell[-2] for cell in cells})
    totalled = name in ("Methods", "Cash flows", "Net cash flows")

    def rows() -> Iterable[Sequence[object]]:
        for key, group in groupby(cells, lambda cell: cell[:-2]):
            values = {cell[-2]: cell[-1] for cell in group}
            total = [sum(values.values())] if totalled else []
            yield [*key, *total, *map(values.get, across)]

    header = [*keys, *["total"] * totalled, *("tail" if label == _TAIL else label for label in across)]
    book.add(name, header, list(rows()), len(keys), number)
