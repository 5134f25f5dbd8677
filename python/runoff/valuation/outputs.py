"""What the steps of a valuation give back: rows of tables, findings, and the judgement they applied."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa

from runoff.assumptions import Row
from runoff.errors import Refusal
from runoff.findings import Finding
from runoff.methods.arrays import Flags, Floats
from runoff.tables import findings_table, schema, typed


class Rows(NamedTuple):
    table: str
    rows: pa.Table


Output = Rows | Finding | Row
Tables = dict[str, pa.Table]


def notes(
    segments: np.ndarray,
    where: Flags | np.bool_ | bool,
    severity: Literal["warning", "info"],
    code: str,
    message: str | Callable[[int], str],
    basis: str | None = None,
    method: str | None = None,
    amount: Floats | None = None,
    material: Floats | None = None,
) -> Iterator[Finding]:
    """A finding for each segment that `where` picks, with the `amount[segment]` at stake.

    A warning about less than the `material[segment]` amount is only a note.
    """
    for i in np.flatnonzero(np.broadcast_to(where, len(segments))):
        text = message if isinstance(message, str) else message(int(i))
        stake = None if amount is None or not np.isfinite(amount[i]) else float(amount[i])
        slight = stake is not None and material is not None and abs(stake) < abs(material[i])
        yield Finding(
            "info" if slight else severity, code, text, str(segments[i]), basis, method, None, stake
        )


def gathered(
    outputs: Iterable[Output], columns: Mapping[str, str], must_apply: Iterable[tuple[str, Row]] = ()
) -> Tables:
    """Each table in `columns`, and the findings. A row of `must_apply` that matched nothing is refused."""
    parts = {name: [typed(schema(columns[name]))] for name in columns}
    findings, applied = [], set()
    for output in outputs:
        if isinstance(output, Rows):
            parts[output.table].append(output.rows)
        elif isinstance(output, Finding):
            findings.append(output)
        else:
            applied.add(output)
    for table, row in must_apply:
        if row not in applied:
            raise _matches_nothing(table, row)
    tables = {
        name: typed(own[0].schema, pa.concat_tables(own, promote_options="permissive"))
        for name, own in parts.items()
    }
    return tables | {"findings": findings_table(findings)}


def _matches_nothing(table: str, row: Row) -> Refusal:
    given = [f"{key} '{value}'" for key, value in row.given.items()]
    hint = " Exported cells hold a claim only if it was named before the export." if row["claim_id"] else ""
    return Refusal(f"{row.place}: this row of {table} matches nothing: {', '.join(given)}.{hint}")
