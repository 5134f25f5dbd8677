"""Whether a change looks like a slip."""

from runoff.assumptions import Assumptions, Row
from runoff.errors import InputError
from runoff.valuation.book import IMPLAUSIBLE
from runoff.workbench.edits import Change
from runoff.workbench.trials import Trials

_MOST_ASKED = 3


class Question(InputError):
    """The change is taken if it is sent again as `sure`."""


def about(step: list[Change], segment: str, before: Assumptions, after: Assumptions, trials: Trials) -> str:
    """What a run would find implausible in the step's rows, and any new doubt about the reserve."""
    then, now = trials.details(segment, before), trials.details(segment, after)
    if not (typed := [Row("", row).given for change in step for row in change.rows]):
        return ""
    doubted = {row["code"] for row in trials.draft.rows(then, "findings") if row["doubts_reserve"]}
    places, questions = {row.location for _, row in after.rows() if row.given in typed}, []
    for row in trials.draft.rows(now, "findings"):
        place, _, doubt = row["message"].partition(": ")
        if row["code"] == IMPLAUSIBLE and place in places:
            questions.append(doubt[0].upper() + doubt[1:])
        elif row["doubts_reserve"] and row["code"] not in doubted:
            questions.append(row["message"])
    # A transitional ratio compounds, so one that looks ordinary may not be.
    was, would_be = trials.reserve(then), trials.reserve(now)
    if not questions and step[0].table == "state_overrides" and not was / 2 <= would_be <= was * 2:
        questions.append(f"This takes the reserve from {was:,.0f} to {would_be:,.0f}.")
    return " ".join(list(dict.fromkeys(questions))[:_MOST_ASKED])
