"""Which column identifies a claim, and which date is which."""

import pandas as pd

from runoff.drafting.draft import Draft
from runoff.drafting.profile import Profile
from runoff.inputs.mapping import FIRST_MATCH_ROLES, named_for
from runoff.mapping_file import NONE

ROW_DATE_ROLES = ("valuation_date", "transaction_date")
_MIN_ROWS_PER_CLAIM = 1.3  # on average, for a column to count as repeating
_MIN_DISTINCT_DATES = 3
_MIN_FILLED_SHARE = 0.9  # of the rows, for a date that every row should have
_MAX_OUT_OF_ORDER_SHARE = 0.02  # of the rows
# What the delay from accident to report looks like.
_MIN_DELAYED_SHARE = 0.3  # of the rows
_MAX_LOWER_QUARTILE_DAYS = 45


def draft_claim_id(profile: Profile, draft: Draft) -> str | None:
    """Settle or ask which column identifies a claim, and return a column that groups the rows by claim.

    The claim's column repeats, and some date is constant within each of its values. If several such columns
    group the rows alike, any of those columns will do for the proofs.
    """
    texts = profile.texts
    candidates = [name for name in texts.columns if _could_be_identifier(profile, name)]
    proved = [name for name in candidates if _repeats(profile, name) and _fixes_a_date(profile, name)]
    likely = named_for("claim_id", profile.header) or proved
    if len(likely) == 1:
        draft.settle(("columns", "claim_id"), likely[0])
    choices = sorted(likely or candidates, key=lambda name: -texts[name].nunique())
    draft.ask(("columns", "claim_id"), "Which column identifies a claim?", choices or profile.header)

    answer = draft.answer("columns", "claim_id")
    if answer in texts:
        return answer
    claim_counts = {texts[name].nunique() for name in proved}
    if len(claim_counts) == 1:
        return proved[0]
    return None


def _could_be_identifier(profile: Profile, column: str) -> bool:
    if column in profile.numbers and not (profile.numbers[column].dropna() % 1 == 0).all():
        return False
    values = profile.texts[column]
    return bool(values.notna().all()) and values.nunique() > 1


def _repeats(profile: Profile, column: str) -> bool:
    if column in profile.dates:
        return False
    return _MIN_ROWS_PER_CLAIM * profile.texts[column].nunique() < len(profile.texts)


def _fixes_a_date(profile: Profile, column: str) -> bool:
    """Say whether some date that every row has is constant within each value of the column."""
    for name, dates in profile.dates.dropna(axis=1).items():
        if dates.nunique() >= _MIN_DISTINCT_DATES and profile.is_constant(str(name), profile.texts[column]):
            return True
    return False


def find_row_date(profile: Profile, draft: Draft, claims: "pd.Series[str] | None") -> str | None:
    """Return the column that dates each row, or else ask for it. That date changes within a claim."""
    for role in ROW_DATE_ROLES:
        if ("columns", role) in draft.values:
            answer = draft.answer("columns", role)
            return answer if answer in profile.dates else None

    varying = []
    if claims is not None:
        filled_dates = profile.dates.dropna(axis=1, thresh=int(_MIN_FILLED_SHARE * len(profile.texts)))
        varying = [str(name) for name in filled_dates if not profile.is_constant(str(name), claims)]
    named = []
    for role in ROW_DATE_ROLES:
        named += named_for(role, profile.header)
    if varying:
        named = [name for name in named if name in varying]
    likely = named or varying

    if len(likely) == 1 and likely[0] in profile.dates:
        return likely[0]
    draft.ask(
        ("columns", "valuation_date"),
        "Which is each row's own date: of its valuation, or of its transaction?",
        likely or list(profile.dates.columns) or profile.header,
    )
    return None


def draft_claim_dates(
    profile: Profile, draft: Draft, claims: "pd.Series[str] | None", row_date: str | None
) -> None:
    """Settle or ask for the accident and report dates.

    An accident comes shortly before its report, and the report comes before the claim's rows.
    """
    candidates = [str(name) for name in profile.dates if name != row_date]
    if claims is not None:
        candidates = [name for name in candidates if profile.is_constant(name, claims)]
    if row_date:
        candidates = [name for name in candidates if _precedes(profile.dates[name], profile.dates[row_date])]

    for role in ("accident_date", "report_date"):
        _settle_by_name(profile, draft, role)
    accident = draft.answer("columns", "accident_date")
    report = draft.answer("columns", "report_date")

    proved = _accident_and_report(profile.dates[candidates]) if row_date else None
    if proved:
        proved_accident, proved_report = proved
        if accident in (None, proved_accident) and report in (None, proved_report):
            draft.settle(("columns", "accident_date"), proved_accident)
            draft.settle(("columns", "report_date"), proved_report)

    _ask_for_date(draft, "report_date", "was reported", candidates, taken=accident)
    _ask_for_date(draft, "accident_date", "happened", candidates, taken=report)


def _settle_by_name(profile: Profile, draft: Draft, role: str) -> None:
    named = named_for(role, profile.header)
    if len(named) == 1:
        draft.settle(("columns", role), named[0])


def _precedes(dates: "pd.Series[pd.Timestamp]", row_dates: "pd.Series[pd.Timestamp]") -> bool:
    """Say whether most rows have the date, and it is seldom in a later month than the row's date."""
    is_later = _month_numbers(dates) > _month_numbers(row_dates)
    return is_later.mean() < _MAX_OUT_OF_ORDER_SHARE and dates.notna().mean() > _MIN_FILLED_SHARE


def _month_numbers(dates: "pd.Series[pd.Timestamp]") -> "pd.Series[int]":
    return dates.dt.year * 12 + dates.dt.month


def _accident_and_report(dates: pd.DataFrame) -> tuple[str, str] | None:
    """Name the accident and report columns, if there are two dates and one follows shortly after the other.

    A policy starts months before its claims, so its start is never taken for the accident date.
    """
    if len(dates.columns) != 2:
        return None
    earlier, later = sorted(map(str, dates), key=lambda name: dates[name].mean())
    delays = (dates[later] - dates[earlier]).dt.days.dropna()
    is_reporting_delay = (
        (delays < 0).mean() < _MAX_OUT_OF_ORDER_SHARE
        and (delays > 0).mean() > _MIN_DELAYED_SHARE
        and delays.quantile(0.25) < _MAX_LOWER_QUARTILE_DAYS
    )
    return (earlier, later) if is_reporting_delay else None


def _ask_for_date(draft: Draft, role: str, verb: str, candidates: list[str], taken: str | None) -> None:
    """`taken` is the column of the claim's other date, if that is known."""
    choices = [name for name in candidates if name != taken]
    if taken and not choices:
        draft.settle(("columns", role), NONE)
    draft.ask(("columns", role), f"Which is the date that the claim {verb}?", [*choices, NONE])


def draft_close_date(profile: Profile, draft: Draft, row_date: str | None) -> None:
    """Open claims have no close date, so only a date column with blanks is offered."""
    _settle_by_name(profile, draft, "close_date")
    taken = {row_date, draft.answer("columns", "accident_date"), draft.answer("columns", "report_date")}
    choices = [str(name) for name, dates in profile.dates.items() if name not in taken and dates.isna().any()]
    if choices:
        draft.ask(("columns", "close_date"), "Which is the date that the claim closed?", [*choices, NONE])


def draft_event_columns(profile: Profile, draft: Draft, claims: "pd.Series[str] | None") -> list[str]:
    """Settle and return the columns of a claim's catastrophe and of its previous claim number.

    Each column must have a usual name, and at most one value for each claim.
    """
    columns = []
    for role in FIRST_MATCH_ROLES:
        named = named_for(role, profile.header)
        if named and claims is not None:
            values = profile.texts[named[0]].replace("", None)
            if values.groupby(claims).nunique().max() <= 1:
                draft.settle(("columns", role), named[0])
        if column := draft.answer("columns", role):
            columns.append(column)
    return columns
