"""report.html: the marts' figures, the page's code and plotly.js, in one offline file."""

import importlib.util
import json
import re
from pathlib import Path

import duckdb

from runoff.inputs.sql_text import identifier

_HERE = Path(__file__).parent
_CURRENT_RUN = """
    select run_id, strftime(run_at, '%Y-%m-%d %H:%M') as run_at, valuation_date,
        parse_filename(input) as input, version, triangle_grain, fiscal_offset, settings::json as settings
    from runs order by run_number desc limit 1"""

# The opening page. Amounts are exact here, since the headline is their sum.
_SUMMARY = {
    "run": _CURRENT_RUN,
    "segments": """
        with totals as (
            select segment, basis, sum(paid) as paid, sum(case_reserve) as case_reserve,
                sum(ibnr) as ibnr, sum(reserve) as reserve, sum(present_value) as present_value
            from reserve_summary group by all
        ), movement as (
            select segment, basis, max(opening_date) as opening_date, max(source) as source,
                sum(opening_reserve) as opening_reserve
            from roll_forward group by all
        )
        select segment, totals.* exclude (segment), p05, p95, opening_reserve
        from reconciliation
        left join totals using (segment)
        left join (from reserve_ranges where model = 'calibrated') using (segment, basis)
        left join movement using (segment, basis)
        where coalesce(triangle_claims, 1) > 0 and (triangle_claims is not null or input_claims is null)""",
    "movement": """
        select max(opening_date) as opening_date, max(source) as source, sum(columns(
            ['opening_reserve', 'payments', 'actual_less_expected', 'new_claims', 'change_of_estimate', 'closing_reserve']))
        from roll_forward
        where (segment, basis) in (select (segment, basis) from reserve_summary)
            or segment not in (select segment from reserve_summary)
            and basis = (select min(basis) from roll_forward)""",
    "warnings": """
        select code, count(*) as findings, count(distinct segment) as segments,
            first(segment order by segment, message) as segment, first(message order by segment, message) as message
        from findings where severity = 'warning' group by code""",
    "findings": "select severity, code, message, examples from findings where segment is null",
    "assumptions": "select assumption, place, entry::json as entry, reason from assumptions where segment is null",
}
# Each segment's own pages. The first column is the segment.
_DETAIL = {
    "reserves": "select segment, basis, method, origin, round(paid, 2) paid, round(case_reserve, 2) case_reserve, round(coalesce(reserve, ibnr), 2) reserve from reserves",
    "weights": "select segment, basis, origin, method, round(weight, 4) weight, source, reason from selection_weights",
    "ranges": "select segment, basis, method, model, round(columns(['mean', 'standard_error', 'p05', 'p75', 'p95', 'p995', 'risk_margin']), 2) from reserve_ranges",
    "triangles": "select segment, basis, origin, delay, round(paid, 2) paid, round(incurred, 2) incurred from triangles",
    "links": "select segment, basis, measure, origin, delay, round(value, 4) as value, status, reason from link_ratios",
    "factors": "select segment, basis, method, delay, is_tail, round(factor, 4) factor, source, reason from development_factors where method in ('paid_chain_ladder', 'incurred_chain_ladder')",
    "states": "select segment, state, valuation_date, sum(claim_count) claims, round(sum(paid), 2) paid, round(sum(estimate), 2) estimate from state_triangles group by all",
    "adequacy": "select segment, ratio, analysis, period_start, age_months, round(value, 5) as value, round(denominator, 2) denominator from estimate_adequacy where ratio = 'settle_ratio' and analysis <> 'calendar_period' or ratio <> 'settle_ratio' and analysis = 'calendar_period'",
    "index": "select segment, basis, method, date, round(index, 3) as index from calendar_index where method <> 'separation_beard_log'",
    "cash": "select segment, basis, payment_date, round(sum(amount), 2) amount, round(sum(present_value), 2) present_value from cash_flows where method = 'selected' group by all",
    "backtest": "select segment, basis, method, cut_date, round(columns(['tested_reserve', 'hindsight_reserve', 'forecast_paid', 'actual_paid']), 2) from backtest where method = 'selected' or method in (select method from selection_weights)",
    "findings": "select segment, severity, code, basis, message, examples from findings where segment is not null",
    "assumptions": "select segment, assumption, place, entry::json as entry, reason from assumptions where segment is not null",
}


def write_page(con: duckdb.DuckDBPyConnection, path: Path) -> None:
    summary = {}
    for name, query in _SUMMARY.items():
        result = con.sql(f"select to_json(given) from ({query}) as given order by all")
        summary[name] = [json.loads(text) for (text,) in result.fetchall()]
    columns, details = {}, {row["segment"]: {} for row in summary["segments"]}  # type: ignore[var-annotated]
    for name, query in _DETAIL.items():
        columns[name] = con.sql(query).columns[1:]
        names = ", ".join(map(identifier, columns[name]))
        rows = f"select segment, to_json(list(json_array({names}) order by {names})) from ({query}) group by segment"
        for segment, text in con.sql(rows).fetchall():
            details.get(segment, {})[name] = text
    # A segment's figures are parsed only when it is shown, which keeps a large book quick.
    blocks = [_data("summary", json.dumps(summary | {"columns": columns}))] + [
        _data(f"segment-{i}", "{" + ",".join(f'"{name}":{text}' for name, text in own.items()) + "}")
        for i, own in enumerate(details.values())
    ]
    parts = {
        "style": _read(_HERE / "report.css"),
        "data": "\n".join(blocks),
        "plotly": _read(_plotly_js()),
        "script": "\n".join(_read(_HERE / f"{name}.js") for name in ("parts", "segment", "summary")),
    }
    page = re.sub(r"/\*(\w+)\*/", lambda found: parts[found[1]], _read(_HERE / "report.html"))
    path.write_text(page, encoding="utf-8")


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def _data(name: str, text: str) -> str:
    escaped = text.replace("<", "\\u003c")  # so that no name can close the element
    return f'<script type="application/json" id="{name}">{escaped}</script>'


def _plotly_js() -> Path:
    """Found without importing plotly, which is slow."""
    spec = importlib.util.find_spec("plotly")
    assert spec and spec.origin
    return Path(spec.origin).parent / "package_data" / "plotly.min.js"
