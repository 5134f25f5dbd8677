"""What a run wants the actuary to know: data faults, fallbacks, methods that could not run."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from runoff.errors import MAP_HINT, InputError

Severity = Literal["error", "warning", "info"]

# The lines of the mart input_reading are carried among the findings, under this code.
READ_BACK = "read_back"
_MAX_ERRORS_SHOWN = 10

# The setting `accept` can turn these errors into warnings. Each text says what accepting the error does.
ACCEPTABLE = {
    "blank_amount": "read blanks as zero",
    "claim_changed": "give each claim its latest segment and dates throughout",
    "open_claim_vanished": "keep them open at their last position",
    "extract_ends_early": "treat the months without rows as months without movement",
    "paid_falls_too_far": "read every fall as a recovery",
    "index_too_short": "hold the index level beyond its ends",
}


@dataclass(frozen=True)
class Finding:
    severity: Severity
    code: str
    message: str
    segment: str | None = None
    basis: str | None = None
    method: str | None = None
    affected_count: int | None = None
    affected_amount: float | None = None
    examples: str | None = None

    def __str__(self) -> str:
        segment = f"segment '{self.segment}': " if self.segment else ""
        examples = f" For example: {self.examples}." if self.examples else ""
        return f"{segment}{self.message}{examples} [{self.code}]"


COLUMNS = (
    "severity varchar, code varchar, message varchar, segment varchar, basis varchar, method varchar, "
    "affected_count bigint, affected_amount double, examples varchar"
)


def after_acceptance(findings: Iterable[Finding], accept: Sequence[str]) -> list[Finding]:
    """Turn accepted errors into warnings. Any other acceptable error gains advice on how to accept it."""
    updated = []
    for finding in findings:
        effect = ACCEPTABLE.get(finding.code) if finding.severity == "error" else None
        if effect and finding.code in accept:
            message = f"{finding.message} Accepted in the settings, to {effect}."
            updated.append(replace(finding, severity="warning", message=message))
        elif effect:
            message = f"{finding.message} Mend the data, or set accept={finding.code} to {effect}."
            updated.append(replace(finding, message=message))
        else:
            updated.append(finding)
    return updated


def stop_on_errors(findings: Iterable[Finding], source: str) -> None:
    errors = [f"  {finding}" for finding in findings if finding.severity == "error"]
    if not errors:
        return
    lines = [f"{source} would give a wrong reserve:", *errors[:_MAX_ERRORS_SHOWN]]
    if len(errors) > _MAX_ERRORS_SHOWN:
        lines.append(f"  ... and {len(errors) - _MAX_ERRORS_SHOWN} more: see `runoff check`")
    raise InputError("\n".join(lines), needs_mapping=True, hint=MAP_HINT)
