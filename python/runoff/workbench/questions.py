"""Asking the user to confirm a change that looks like an error."""

from runoff.assumptions import Assumptions, Row
from runoff.errors import InputError
from runoff.valuation.book import Implausible
from runoff.workbench.steps import Step
from runoff.workbench.what_ifs import WhatIfs

_MOST_ASKED = 3
_LARGE_CHANGE = 2  # a transitional ratio is questioned if it multiplies or divides the reserve by more


class Question(InputError):
    """The change is accepted if the page sends it again with `sure` set."""


def about(step: Step, before: Assumptions, after: Assumptions, what_ifs: WhatIfs) -> str:
    """What a run would find implausible in the step's rows, and any new warning about the reserve itself."""
    details_before = what_ifs.details(step.segment, before)
    details_after = what_ifs.details(step.segment, after)
    new_rows = [Row("", values).given for change in step.changes for values in change.rows]
    if not new_rows:
        return ""

    questions = []
    for output in what_ifs.build.what_if(step.segment, after).outcome(after).outputs:
        if isinstance(output, Implausible) and output.row.given in new_rows:
            questions.append(output.cause[0].upper() + output.cause[1:])

    findings_before = what_ifs.build.rows(details_before, "findings")
    codes_before = {finding["code"] for finding in findings_before if finding["doubts_reserve"]}
    for finding in what_ifs.build.rows(details_after, "findings"):
        if finding["doubts_reserve"] and finding["code"] not in codes_before:
            questions.append(finding["message"])

    # A transitional ratio compounds, so a value that looks ordinary may still move the reserve a long way.
    if not questions and step.changes[0].table == "state_overrides":
        reserve_before = what_ifs.reserve(details_before)
        reserve_after = what_ifs.reserve(details_after)
        if not reserve_before / _LARGE_CHANGE <= reserve_after <= reserve_before * _LARGE_CHANGE:
            questions.append(f"This takes the reserve from {reserve_before:,.0f} to {reserve_after:,.0f}.")

    distinct_questions = list(dict.fromkeys(questions))
    return " ".join(distinct_questions[:_MOST_ASKED])
