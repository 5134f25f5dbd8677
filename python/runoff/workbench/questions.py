"""Whether a change looks like a slip."""

from runoff.assumptions import Assumptions, Row
from runoff.errors import InputError
from runoff.valuation.book import Implausible
from runoff.workbench.edits import Change
from runoff.workbench.what_ifs import WhatIfs

_MOST_ASKED = 3


class Question(InputError):
    """The change is taken if it is sent again as `sure`."""


def about(
    step: list[Change], segment: str, before: Assumptions, after: Assumptions, what_ifs: WhatIfs
) -> str:
    """What a run would find implausible in the step's rows, and any new doubt about the reserve."""
    then, now = what_ifs.details(segment, before), what_ifs.details(segment, after)
    if not (typed := [Row("", row).given for change in step for row in change.rows]):
        return ""
    doubted = {row["code"] for row in what_ifs.build.rows(then, "findings") if row["doubts_reserve"]}
    outputs = what_ifs.build.what_if(segment, after).outcome(after).outputs
    causes = [
        output.cause for output in outputs if isinstance(output, Implausible) and output.row.given in typed
    ]
    questions = [cause[0].upper() + cause[1:] for cause in causes]
    for row in what_ifs.build.rows(now, "findings"):
        if row["doubts_reserve"] and row["code"] not in doubted:
            questions.append(row["message"])
    # A transitional ratio compounds, so one that looks ordinary may not be.
    was, would_be = what_ifs.reserve(then), what_ifs.reserve(now)
    if not questions and step[0].table == "state_overrides" and not was / 2 <= would_be <= was * 2:
        questions.append(f"This takes the reserve from {was:,.0f} to {would_be:,.0f}.")
    return " ".join(list(dict.fromkeys(questions))[:_MOST_ASKED])
