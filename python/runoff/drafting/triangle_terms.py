"""Drafting a triangle's mapping: what the triangle reader settles, and a question wherever it would stop."""

from dataclasses import replace

import pandas as pd

from runoff.assumptions import Assumptions
from runoff.drafting.draft import ROWS_SHOWN, Draft
from runoff.drafting.profile import Profile
from runoff.errors import AmbiguousInput
from runoff.inputs import Intake, local_connection, read_input
from runoff.inputs.mapping import named_for, titles
from runoff.inputs.sources import Source, named_tables
from runoff.inputs.sources import wide_triangles as wide
from runoff.mapping_file import NONE, Key, Value
from runoff.settings import TABLE_ROLES

_SETTING_QUESTIONS = {
    "measure": "What do the cells hold?",
    "cumulative": "Is each cell a running total?",
    "incremental": "Which measures are one period's amounts?",
    "development_start": "What would an origin's own period be numbered?",
    "date_order": "Is the day or the month first?",
    "decimal_mark": "Which is the decimal mark?",
    "columns.segment": "Which column tells the books apart? Give a list for several.",
}
_ROLE_QUESTIONS = {
    "origin": "Which column is the origin period?",
    "development": "Which is the age, or else the date of the valuation?",
    "paid": "Which columns are paid?",
    "incurred": "Which are paid plus case reserves?",
}
_OPTIONAL_ROLES = ("paid", "incurred")
_TABLE_MEASURES = [role for role in TABLE_ROLES if role not in ("read", "ignore")]
# Each question takes one dry run. A few more are for what is settled without asking, and for the last read.
_MAX_DRY_RUNS = len(_SETTING_QUESTIONS) + 3


def draft_triangle(source: Source, draft: Draft) -> None:
    draft.settle(("shape",), "triangle")
    if wide.ACROSS in source.header:
        cells = source.text_frame(None)
        _ask_about_unnamed_sheets(cells, source, draft)
        columns = [wide.SHEET, wide.ORIGIN, wide.ACROSS, wide.AMOUNT]
        draft.first_rows = [columns, *cells[columns].head(ROWS_SHOWN).to_numpy().tolist()]
    else:
        profile = Profile.of(source, draft)
        _ask_about_long_columns(profile.header, draft)
        profile.add_descriptions(claims=None, money=list(profile.numbers.columns))

    intake = _ask_until_readable(draft)
    if intake and not draft.questions:
        for role, names in intake.columns.items():
            if role != "amount" and set(names) <= set(draft.columns):
                draft.settle(("columns", role), names)
        formulas = [f"{measure} is {formula}" for measure, formula in intake.made_of.items()]
        draft.notes[("shape",)] = "; ".join(formulas)


def _ask_about_long_columns(header: list[str], draft: Draft) -> None:
    """Ask for every role in a triangle with a row for each cell, unless a column is named as the origin."""
    if named_for("origin", header):
        return
    for role, question in _ROLE_QUESTIONS.items():
        choices = [*header, NONE] if role in _OPTIONAL_ROLES else header
        draft.ask(("columns", role), question, choices)
    draft.ask(("columns", "segment"), _SETTING_QUESTIONS["columns.segment"], [*header, NONE])
    draft.ask(("cumulative",), _SETTING_QUESTIONS["cumulative"], ["true", "false"])


def _ask_about_unnamed_sheets(cells: pd.DataFrame, source: Source, draft: Draft) -> None:
    """Two triangles whose titles name no measure may be two books, or one book's paid and incurred."""
    cell_has_measure = cells[wide.NAMED].map(lambda name: bool(titles.measures_in(name)))
    sheet_has_measure = cell_has_measure.groupby(cells["_file"]).all()
    if len(sheet_has_measure) < 2 or sheet_has_measure.all():
        return
    for file, sheet in source.sheets.items():
        key = ("tables", named_tables.table_of(sheet))
        if not sheet_has_measure.get(file, True) and draft.answer(*key) in (None, "read"):
            draft.values.pop(key, None)
            question = "What does this triangle hold? Ignore a total of the others."
            draft.ask(key, question, [*_TABLE_MEASURES, "ignore"])
        draft.settle(key, "read")
    draft.settle(("columns", "segment"), wide.BOOK)


def _ask_until_readable(draft: Draft) -> Intake | None:
    """Read the triangle in dry runs, and add a question for each ambiguity that stops one.

    Each later dry run assumes the first choice of every question so far, in order to find the next
    ambiguity. Return the first reading that succeeds, or None if there is none.
    """
    if any(key[0] in ("columns", "tables") for key in draft.questions):
        return None
    assumed: dict[Key, Value] = {}
    for _ in range(_MAX_DRY_RUNS):
        try:
            intake = _dry_run(Draft(draft.base, draft.values | assumed))
        except AmbiguousInput as ambiguity:
            if not _settle_or_assume(ambiguity, draft, assumed):
                raise
            continue
        codes = {finding.code for finding in intake.findings}
        if "measure_assumed" in codes:
            draft.ask(("measure",), _SETTING_QUESTIONS["measure"], ["paid", "incurred"])
        if "read_as_incremental" in codes:
            draft.ask(("cumulative",), _SETTING_QUESTIONS["cumulative"], ["false", "true"])
        return intake
    return None


def _dry_run(draft: Draft) -> Intake:
    settings = replace(draft.settings(), reporting_currency=None)
    with local_connection() as con:
        return read_input(con, settings, Assumptions(), reuse=False)


def _settle_or_assume(ambiguity: AmbiguousInput, draft: Draft, assumed: dict[Key, Value]) -> bool:
    """Settle the ambiguous setting, or ask about it and add its first choice to `assumed`.

    Return False if a question cannot help: there are no choices, or the setting already has a value.
    """
    key = tuple(ambiguity.setting.split("."))
    choices = ambiguity.choices
    if ambiguity.setting == "tables":
        # The sums prove that these sheets are totals.
        for name in choices:
            draft.values["tables", name] = "ignore"
            draft.tables[name] = "the total of the others"
        return True
    if ambiguity.setting == "where" or choices[:1] == [wide.BOOK]:
        draft.settle(key, choices[0])
        return True

    is_answered = key in draft.values and key not in draft.questions
    if is_answered or key in assumed or not choices:
        return False
    draft.ask(key, _SETTING_QUESTIONS[ambiguity.setting], choices)
    assumed[key] = choices[0]
    return True
