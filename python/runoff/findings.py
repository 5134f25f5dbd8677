"""What a run wants the actuary to know: data faults, fallbacks, methods that could not run."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from runoff.errors import MAP_HINT, InputError

Severity = Literal["error", "warning", "info"]

READ_BACK = "read_back"  # the code of the lines of the mart input_reading, which travel with the findings

# Errors that `accept` can turn into warnings, and what accepting each one does.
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
        where = f"segment '{self.segment}': " if self.segment else ""
        examples = f" For example: {self.examples}." if self.examples else ""
        return f"{where}{self.message}{examples} [{self.code}]"


COLUMNS = (
    "severity varchar, code varchar, message varchar, segment varchar, basis varchar, method varchar, "
    "affected_count bigint, affected_amount double, examples varchar"
)


def after_acceptance(findings: Iterable[Finding], accept: Sequence[str]) -> list[Finding]:
    """Accepted errors become warnings; the rest say how to accept them, where one can."""
    out = []
    for finding in findings:
        effect = ACCEPTABLE.get(finding.code) if finding.severity == "error" else None
        if effect and finding.code in accept:
            message = f"{finding.message} Accepted in the settings, to {effect}."
            out.append(replace(finding, severity="warning", message=message))
        elif effect:
            message = f"{finding.message} Mend the data, or set accept={finding.code} to {effect}."
            out.append(replace(finding, message=message))
        else:
            out.append(finding)
    return out


def stop_on_errors(findings: Iterable[Finding], source: str) -> None:
    errors = [f"  {finding}" for finding in findings if finding.severity == "error"]
    if errors:
        more = [f"  ... and {len(errors) - 10} more: see `runoff check`"] if errors[10:] else []
        cause = "\n".join([f"{source} would give a wrong reserve:", *errors[:10], *more])
        raise InputError(cause, needs_mapping=True, hint=MAP_HINT)
