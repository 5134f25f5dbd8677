"""What the steps of a valuation give back: rows of tables, findings, and the judgement they applied."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from difflib import get_close_matches
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from runoff.assumptions import Row
from runoff.errors import InputError
from runoff.findings import Finding
from runoff.methods.arrays import Flags, Floats
from runoff.tables import findings_table, from_tuples, long_form, schema, typed

APPLIED = schema("segment varchar, row varchar, basis varchar, unmet varchar, is_earlier boolean")


class Rows(NamedTuple):
    table: str
    rows: pa.Table

    @classmethod
    def of(cls, table: str, axes: Mapping[str, np.ndarray], keep: Flags, **columns: Any) -> "Rows":
        return cls(table, long_form(axes, keep, **columns))


class Applied(NamedTuple):
    """A row of judgement met these segments or, if `unmet` says why, was for them and could not."""

    row: Row
    segments: Iterable[str]
    basis: str | None = None
    unmet: str | None = None
    is_earlier: bool = False  # it is the last valuation's row


class Implausible(NamedTuple):
    """A warning that a row of judgement looks like an error. The workbench puts its cause as a question."""

    row: Row
    cause: str
    finding: Finding


Output = Rows | Finding | Applied | Implausible
Tables = dict[str, pa.Table]
Where = Flags | np.bool_ | bool
Message = str | Callable[[int], str]  # one for all, or from a segment's position


class Notes(NamedTuple):
    """Makes a finding for each segment that `where` picks, with the `amount[segment]` at stake."""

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
            stake = None if amount is None or not np.isfinite(amount[i]) else float(amount[i])
            is_slight = stake is not None and material is not None and abs(stake) < abs(material[i])
            text, segment = message if isinstance(message, str) else message(int(i)), str(self.segments[i])
            yield Finding(
                "info" if is_slight else "warning", code, text, segment, self.basis, self.method, None, stake
            )

    def implausible(
        self, where: Where, row: Row, cause: Message, amount: Floats | None = None
    ) -> Iterator[Implausible]:
        for finding in self.warn(where, "implausible_judgement", cause, amount):
            yield Implausible(
                row, finding.message, replace(finding, message=f"{row.location}: {finding.message}")
            )

    def note(
        self, where: Where, code: str, message: Message, amount: Floats | None = None
    ) -> Iterator[Finding]:
        return (replace(finding, severity="info") for finding in self.warn(where, code, message, amount))


def gathered(outputs: Iterable[Output], columns: Mapping[str, str]) -> Tables:
    """Each table in `columns`, the findings, and the judgement that was applied."""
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
            applied += [(segment, output.row.name, *output[2:]) for segment in output.segments]
    tables = {
        name: typed(own[0].schema, pa.concat_tables(own, promote_options="permissive"))
        for name, own in parts.items()
    }
    return tables | {"findings": findings_table(findings), "applied": from_tuples(APPLIED, applied)}


def check_applied(
    applied: pa.Table,
    expected: Iterable[tuple[str, Row]],
    refusal: type[InputError] = InputError,
    segments: Collection[str] = (),
) -> None:
    """A row that matches nothing is a slip, and would leave the actuary thinking it was obeyed."""
    found = sorted(applied.to_pylist(), key=lambda own: own["segment"] or "")
    met = {(own["row"], own["basis"]) for own in found if not own["unmet"]}
    for own in (own for own in found if own["unmet"]):
        # A row for no one basis is for each basis on which it can be met at all.
        if own["basis"] is None or (own["row"], own["basis"]) in met:
            raise refusal(own["unmet"])
    names = {name for name, _ in met}
    for table, row in ((table, row) for table, row in expected if row.name not in names):
        given = ", ".join(f"{key} '{value}'" for key, value in row.given.items())
        hint = " Exported cells hold a claim only if it was named before the export." * bool(row["claim_id"])
        if table == "factor_overrides" and (row["delay"] or 0) > 0:
            hint = " To pick past the triangle's edge, give from_age and to_age in place of delay."
        if segments and row["segment"] not in (None, *segments):
            by_letters = {name.casefold(): name for name in segments}
            nearest = get_close_matches(row["segment"].casefold(), by_letters, 1, 0.4)
            hint = " There is no such segment." + "".join(
                f" Did you mean '{by_letters[n]}'?" for n in nearest
            )
        raise refusal(f"{row.location}: this row of {table} matches nothing: {given}.{hint}")
