"""Money that a reading would leave out or mix up."""

from collections.abc import Iterator

import pandas as pd

from runoff.findings import Finding
from runoff.inputs.claims.claim_rows import ClaimRows
from runoff.inputs.mapping import not_used, sounds_like_money
from runoff.inputs.sources import GivenTypes, InspectedTypes, text_of
from runoff.reading import BadValue, is_number, parse_numbers


def unused_money(
    rows: ClaimRows, unused: list[str], types: GivenTypes, is_ledger: bool, has_estimates: bool
) -> list[Finding]:
    if not rows.ask:
        return []
    known, findings = [column for column in unused if column in rows.amounts], []
    for column in known:
        query = f"select valuation_date, sum({rows.amounts[column]}) as total from claim_rows"
        by_date = rows.query(f"{query} group by valuation_date").dropna()
        if by_date.total.any():
            every, last = float(by_date.total.sum()), by_date.sort_values("valuation_date").iloc[-1]
            where = f" at {pd.Timestamp(last.valuation_date).date()}, and {every:,.2f} over all rows"
            findings.append(
                not_used(column, every) if is_ledger else not_used(column, float(last.total), where)
            )
    if isinstance(types, InspectedTypes):
        findings += _by_their_look(types, [column for column in unused if column not in known], has_estimates)
    return findings


def _by_their_look(types: InspectedTypes, columns: list[str], has_estimates: bool) -> Iterator[Finding]:
    """With no case reserves found, any column of sizeable numbers may be them."""
    source, mark = types.source, types.settings.decimal_mark
    for column in filter(types.holds_numbers, columns):
        if sounds_like_money(column) or types.looks_like_money(column, any_number=not has_estimates):
            text = text_of(column)
            number = f"try_cast({text} as double)" if mark != "comma" else "null::double"
            query = f"select if({number} is null, {text}, null), sum({number}), count(*)"
            rows = source.con.sql(f"{query} from {source.relation} group by 1").fetchall()
            try:
                values = parse_numbers([t for t, _, _ in rows if t and is_number(t)], mark, "point").values
            except BadValue:
                values = {}
            if total := sum((plain or 0) + values.get(text, 0) * count for text, plain, count in rows):
                yield not_used(column, total, " over all rows")
