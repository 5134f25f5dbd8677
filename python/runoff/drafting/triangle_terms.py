"""A triangle's terms: those that its reader settles, and a question wherever the reader would stop."""

from dataclasses import replace

import pandas as pd

from runoff.assumptions import Assumptions
from runoff.drafting.draft import Draft
from runoff.drafting.profile import Profile
from runoff.errors import AmbiguousInput
from runoff.inputs import Intake, local_connection, take_in
from runoff.inputs.mapping import named_for, titles
from runoff.inputs.sources import Source, named_tables
from runoff.inputs.sources import wide_triangles as wide
from runoff.mapping_file import NONE, Key, Value
from runoff.settings import MEASURES, TABLE_ROLES

_QUESTIONS = {
    "measure": "What do the cells hold?",
    "cumulative": "Is each cell a running total?",
    "incremental": "Which measures are one period's amounts?",
    "development_start": "What would an origin's own period be numbered?",
    "date_order": "Is the day or the month first?",
    "decimal_mark": "Which is the decimal mark?",
    "columns.segment": "Which column tells the books apart? Give a list for several.",
}
_ROLES = {
    "origin": "Which column is the origin period?",
    "development": "Which is the age, or else the date of the valuation?",
    "paid": "Which columns are paid?",
    "incurred": "Which are paid plus case reserves?",
}


def long_columns(profile: Profile, draft: Draft) -> None:
    """Where the names do not say."""
    header = list(profile.texts.columns)
    if not named_for("origin", header):
        for role, text in _ROLES.items():
            draft.ask(("columns", role), text, [*header, *[NONE] * (role in ("paid", "incurred"))])
        draft.ask(("columns", "segment"), _QUESTIONS["columns.segment"], [*header, NONE])
        draft.ask(("cumulative",), _QUESTIONS["cumulative"], ["true", "false"])


def unnamed_sheets(cells: pd.DataFrame, source: Source, draft: Draft) -> None:
    """Two triangles that nothing names may be two books, or one book's paid and incurred."""
    is_named = (
        cells[wide.NAMED].map(lambda name: bool(titles.measures_in(name))).groupby(cells["_file"]).all()
    )
    if len(is_named) < 2 or is_named.all():
        return
    for file, sheet in source.sheets.items():
        key = ("tables", named_tables.table_of(sheet))
        if not is_named.get(file, True) and draft.answer(*key) in (None, "read"):
            draft.values.pop(key, None)
            draft.ask(
                key,
                "What does this triangle hold? Ignore a total of the others.",
                [*TABLE_ROLES[2:], "ignore"],
            )
        draft.settle(key, "read")
    draft.settle(("columns", "segment"), wide.BOOK)


def terms(draft: Draft) -> Intake | None:
    """Each doubt is asked, and its first choice then supposed, to find the next."""
    supposed: dict[Key, Value] = {}
    if any(key[0] in ("columns", "tables") for key in draft.questions):
        return None
    for _ in range(len(_QUESTIONS) + 3):
        trial = Draft(draft.base, draft.values | supposed)
        try:
            with local_connection() as con:
                intake = take_in(
                    con, replace(trial.settings(), reporting_currency=None), Assumptions(), reuse=False
                )
        except AmbiguousInput as doubt:
            key = tuple(doubt.setting.split("."))
            if doubt.setting == "tables":  # the sums prove these
                draft.values |= {("tables", name): "ignore" for name in doubt.choices}
                draft.tables |= dict.fromkeys(doubt.choices, "the total of the others")
            elif doubt.setting == "where" or doubt.choices[:1] == [wide.BOOK]:
                draft.settle(key, doubt.choices[0])
            elif key in supposed or not doubt.choices or (key in draft.values and key not in draft.questions):
                raise
            else:
                draft.ask(key, _QUESTIONS[doubt.setting], doubt.choices)
                supposed[key] = doubt.choices[0]
            continue
        codes = {finding.code for finding in intake.findings}
        if "measure_assumed" in codes:
            draft.ask(("measure",), _QUESTIONS["measure"], MEASURES[:2])
        if "read_as_incremental" in codes:
            draft.ask(("cumulative",), _QUESTIONS["cumulative"], ["false", "true"])
        return intake
    return None
