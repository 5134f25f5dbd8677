"""Which column identifies a claim, and which date is which."""

from collections.abc import Sequence

import pandas as pd

from runoff.drafting.draft import Draft
from runoff.drafting.profile import Profile
from runoff.inputs.mapping import OF_EVENTS, named_for
from runoff.mapping_file import NONE


def claim_column(profile: Profile, draft: Draft) -> str | None:
    """It repeats, and fixes some of the dates. Of several that group the rows alike, any serves a proof."""
    texts, numbers = profile.texts, profile.numbers
    whole = [name for name in texts.columns if name not in numbers or (numbers[name].dropna() % 1 == 0).all()]
    able = [name for name in whole if texts[name].notna().all() and texts[name].nunique() > 1]
    repeating = [
        name for name in able if name not in profile.dates and 1.3 * texts[name].nunique() < len(texts)
    ]
    proved = [
        name
        for name in repeating
        if any(
            dates.nunique() > 2 and profile.is_constant(str(own), texts[name])
            for own, dates in profile.dates.dropna(axis=1).items()
        )
    ]
    sure = named_for("claim_id", list(texts.columns)) or proved
    if len(sure) == 1:
        draft.settle(("columns", "claim_id"), sure[0])
    choices = sorted(sure or able, key=lambda name: -texts[name].nunique())
    draft.ask(("columns", "claim_id"), "Which column identifies a claim?", choices or list(texts.columns))
    given = draft.answer("columns", "claim_id")
    is_alike = len({texts[name].nunique() for name in proved}) == 1
    return given if given in texts else proved[0] if is_alike else None


def row_date(profile: Profile, draft: Draft, claims: "pd.Series[str] | None") -> str | None:
    """It is the one that changes within a claim."""
    header, dates = (
        list(profile.texts.columns),
        profile.dates.dropna(axis=1, thresh=int(0.9 * len(profile.texts))),
    )
    for role in ("valuation_date", "transaction_date"):
        if ("columns", role) in draft.values:
            return given if (given := draft.answer("columns", role)) in profile.dates else None
    varying = [
        str(name) for name in dates if claims is not None and not profile.is_constant(str(name), claims)
    ]
    named = [name for role in ("valuation_date", "transaction_date") for name in named_for(role, header)]
    sure = [name for name in named if name in varying or not varying] or varying
    if len(sure) == 1 and sure[0] in profile.dates:
        return sure[0]
    draft.ask(
        ("columns", "valuation_date"),
        "Which is each row's own date: of its valuation, or of its transaction?",
        sure or list(profile.dates.columns) or header,
    )
    return None


def claim_dates(profile: Profile, draft: Draft, claims: "pd.Series[str] | None", dated: str | None) -> None:
    """An accident comes shortly before its report, and that before the claim's rows."""
    header, dates = list(profile.texts.columns), profile.dates
    fixed = [
        str(name)
        for name in dates
        if name != dated and (claims is None or profile.is_constant(str(name), claims))
    ]
    early = fixed
    if dated:
        months = dates.apply(lambda own: own.dt.year * 12 + own.dt.month)
        early = [
            name
            for name in fixed
            if (months[name] > months[dated]).mean() < 0.02 and dates[name].notna().mean() > 0.9
        ]
    for role in ("accident_date", "report_date"):
        if len(named := named_for(role, header)) == 1:
            draft.settle(("columns", role), named[0])
    accident, report = (draft.answer("columns", role) for role in ("accident_date", "report_date"))
    pair = _in_order(dates[early]) if dated else ()
    if pair and accident in (None, pair[0]) and report in (None, pair[1]):
        draft.settle(("columns", "accident_date"), pair[0])
        draft.settle(("columns", "report_date"), pair[1])
    for role, other, what in (
        ("report_date", accident, "was reported"),
        ("accident_date", report, "happened"),
    ):
        if not (choices := [name for name in early if name != other]) and other:
            draft.settle(("columns", role), NONE)
        draft.ask(("columns", role), f"Which is the date that the claim {what}?", [*choices, NONE])


def _in_order(early: pd.DataFrame) -> Sequence[str]:
    """A policy's start is months before its claims, and so is never taken for their accident."""
    if early.shape[1] != 2:
        return ()
    pair = sorted(map(str, early), key=lambda name: early[name].mean())
    days = (early[pair[1]] - early[pair[0]]).dt.days.dropna()
    return pair if (days < 0).mean() < 0.02 and (days > 0).mean() > 0.3 and days.quantile(0.25) < 45 else ()


def close_date(profile: Profile, draft: Draft, dated: str | None) -> None:
    """Open claims have none."""
    if len(named := named_for("close_date", list(profile.texts.columns))) == 1:
        draft.settle(("columns", "close_date"), named[0])
    taken = {dated, *(draft.answer("columns", role) for role in ("accident_date", "report_date"))}
    if choices := [
        str(name) for name, own in profile.dates.items() if name not in taken and own.isna().any()
    ]:
        draft.ask(("columns", "close_date"), "Which is the date that the claim closed?", [*choices, NONE])


def of_events(profile: Profile, draft: Draft, claims: "pd.Series[str] | None") -> list[str]:
    """The columns of a claim's catastrophe and earlier number. Each has a usual name, and one value."""
    for role in OF_EVENTS:
        for column in named_for(role, list(profile.texts.columns))[:1]:
            given = profile.texts[column].replace("", None)
            if claims is not None and given.groupby(claims).nunique().max() <= 1:
                draft.settle(("columns", role), column)
    return [own for role in OF_EVENTS if (own := draft.answer("columns", role))]
