"""The outputs of a valuation's steps: rows of tables, findings, and the judgement that was applied."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from difflib import get_close_matches
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from runoff.assumptions import Row
from runoff.errors import InputError
from runoff.findings import Finding, Severity
from runoff.methods.arrays import Flags, Floats
from runoff.tables import findings_table, from_tuples, long_form, schema, typed

APPLIED = schema("segment varchar, row varchar, basis varchar, unmet varchar, is_earlier boolean")
_MIN_SIMILARITY = 0.4  # of a segment's name, for it to be suggested in place of an unknown name


class Rows(NamedTuple):
    table: str
    rows: pa.Table

    @classmethod
    def of(cls, table: str, axes: Mapping[str, np.ndarray], keep: Flags, **columns: Any) -> "Rows":
        return cls(table, long_form(axes, keep, **columns))


class Applied(NamedTuple):
    """A row of judgement was applied to these segments. If it could not be, `unmet` is the error message."""

    row: Row
    segments: Iterable[str]
    basis: str | None = None
    unmet: str | None = None
    is_earlier: bool = False  # the row belongs to the last valuation's judgement


class Implausible(NamedTuple):
    """A warning that a row of judgement looks like an error. The workbench asks about the `cause`."""

    row: Row
    cause: str
    finding: Finding


Output = Rows | Finding | Applied | Implausible
Tables = dict[str, pa.Table]
Where = Flags | np.bool_ | bool
Message = str | Callable[[int], str]  # the same for every segment, or made from a segment's position


class Notes(NamedTuple):
    """Makes a finding for each segment that `where` flags. `amount[segment]` is the money affected."""

    segments: np.ndarray
    basis: str | None = None
    method: str | None = None

    def warn(
        self,
        where: Where,
        code: str,
        message: Message,
        amount: Floats | None = None,
        material: Floats | None = None,
    ) -> Iterator[Finding]:
        """A warning about less than the `material[segment]` amount is only a note."""
        for i in np.flatnonzero(np.broadcast_to(where, len(self.segments))):
            severity: Severity = "warning"
            affected_amount = None
            if amount is not None and np.isfinite(amount[i]):
                affected_amount = float(amount[i])
                if material is not None and abs(affected_amount) < abs(material[i]):
                    severity = "info"
            text = message if isinstance(message, str) else message(int(i))
            segment = str(self.segments[i])
            yield Finding(
                severity, code, text, segment, self.basis, self.method, affected_amount=affected_amount
            )

    def implausible(
        self, where: Where, row: Row, cause: Message, amount: Floats | None = None
    ) -> Iterator[Implausible]:
        for finding in self.warn(where, "implausible_judgement", cause, amount):
            with_location = replace(finding, message=f"{row.location}: {finding.message}")
            yield Implausible(row, finding.message, with_location)

    def note(
        self, where: Where, code: str, message: Message, amount: Floats | None = None
    ) -> Iterator[Finding]:
        return (replace(finding, severity="info") for finding in self.warn(where, code, message, amount))


def gather_outputs(outputs: Iterable[Output], columns: Mapping[str, str]) -> Tables:
    """Collect the outputs into the tables in `columns`, and the tables `findings` and `applied`."""
    parts = {name: [typed(schema(columns[name]))] for name in columns}
    findings, applied = [], []
    for output in outputs:
        if isinstance(output, Rows):
            parts[output.table].append(output.rows)
        elif isinstance(output, Finding):
            findings.append(output)
        elif isinstance(output, Implausible):
            findings.append(output.finding)
        else:
            for segment in output.segments:
                applied.append((segment, output.row.name, output.basis, output.unmet, output.is_earlier))
    tables = {
        name: typed(pieces[0].schema, pa.concat_tables(pieces, promote_options="permissive"))
        for name, pieces in parts.items()
    }
    return tables | {"findings": findings_table(findings), "applied": from_tuples(APPLIED, applied)}


def check_applied(
    applied: pa.Table,
    expected: Iterable[tuple[str, Row]],
    error_class: type[InputError] = InputError,
    segments: Collection[str] = (),
) -> None:
    """Raise if a row could not be applied, or if an `expected` row matched nothing.

    Ignoring such a row would leave the actuary thinking that it had been applied.
    """
    records = sorted(applied.to_pylist(), key=lambda record: record["segment"] or "")
    successes = {(record["row"], record["basis"]) for record in records if not record["unmet"]}
    failures = [record for record in records if record["unmet"]]
    for failure in failures:
        # A row that names no basis may fail on a whole basis, but not on only some of its segments.
        if failure["basis"] is None or (failure["row"], failure["basis"]) in successes:
            raise error_class(failure["unmet"])

    applied_names = {name for name, _ in successes}
    for table, row in expected:
        if row.name not in applied_names:
            values = ", ".join(f"{column} '{value}'" for column, value in row.given.items())
            hint = _unmatched_hint(table, row, segments)
            raise error_class(f"{row.location}: this row of {table} matches nothing: {values}.{hint}")


def _unmatched_hint(table: str, row: Row, segments: Collection[str]) -> str:
    """Suggest why a row matched nothing. The hint is empty or starts with a space."""
    if segments and row["segment"] not in (None, *segments):
        by_folded_name = {name.casefold(): name for name in segments}
        nearest = get_close_matches(row["segment"].casefold(), by_folded_name, n=1, cutoff=_MIN_SIMILARITY)
        if nearest:
            return f" There is no such segment. Did you mean '{by_folded_name[nearest[0]]}'?"
        return " There is no such segment."
    if table == "factor_overrides" and (row["delay"] or 0) > 0:
        return " To pick past the triangle's edge, give from_age and to_age in place of delay."
    if row["claim_id"]:
        return " Exported cells hold a claim only if it was named before the export."
    return ""
