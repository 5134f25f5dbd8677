"""The steps that give each column of a table of claims its role."""

import pandas as pd

from runoff.drafting import claim_amounts, claim_codes, claim_keys, proofs, queries
from runoff.drafting.draft import Draft
from runoff.drafting.profile import Profile
from runoff.inputs.mapping import OTHERS, columns_named, lacks_dates, named_for, stated_money
from runoff.inputs.sources import Source, add_run_dates, wide_triangles
from runoff.mapping_file import NONE


def draft_claims(source: Source, draft: Draft) -> None:
    settings = draft.settings()
    if queries.DATE_COLUMN in source.header:
        draft.settle(("columns", "valuation_date"), queries.DATE_COLUMN)
    elif lacks_dates(source.name, source.header, settings.columns, len(source.sheets) > 1):
        add_run_dates(source, settings)
    profile = Profile.of(source, draft)

    # The claim and its dates.
    claim_column = claim_keys.draft_claim_id(profile, draft)
    claims = profile.texts[claim_column].fillna("") if claim_column else None
    row_date = claim_keys.find_row_date(profile, draft, claims)
    claim_keys.draft_claim_dates(profile, draft, claims, row_date)
    key_columns = {claim_column or "", *claim_keys.draft_event_columns(profile, draft, claims)}

    # The other columns are money or codes. If the claims are unknown, a code may be constant or may vary.
    money = claim_amounts.money_columns(profile, claims, key_columns)
    codes = [name for name in profile.codes if name not in money and name not in key_columns]
    constant_codes = varying_codes = codes
    if claims is not None:
        constant_codes = [name for name in codes if profile.is_constant(name, claims)]
        varying_codes = [name for name in codes if name not in constant_codes]

    # The amounts, which decide the shape, and so the role of each row's date.
    rows = _dated_rows(profile, money, claims, row_date)
    type_columns = _draft_amounts(profile, rows, money, varying_codes)
    shape = draft.answer("shape")
    has_date_role = any(("columns", role) in draft.values for role in claim_keys.ROW_DATE_ROLES)
    if row_date and not has_date_role:
        date_role = "transaction_date" if shape == "ledger" else "valuation_date"
        draft.settle(("columns", date_role), row_date)

    # The status. In a history, a status that never changes is today's, and says nothing of earlier dates.
    taken = {*type_columns, wide_triangles.SHEET, queries.TABLE_COLUMN}
    has_one_row_per_claim = claims is not None and not claims.duplicated().any()
    status_codes = codes if shape == "ledger" or has_one_row_per_claim else varying_codes
    status_codes = [name for name in status_codes if name not in taken]
    fallback = []
    if shape != "ledger":
        fallback = [name for name in status_codes if profile.values_safe_to_show(name, claims)]
    claim_codes.draft_statuses(profile, status_codes, _case_reserve(profile, rows), fallback)
    status_column = draft.answer("columns", "status")
    if shape != "history" or not status_column:
        claim_keys.draft_close_date(profile, draft, row_date)

    # The remaining codes.
    segment_codes = [name for name in constant_codes if name not in type_columns]
    claim_codes.draft_currency_and_segment(profile, segment_codes)
    if shape != "history" and claims is not None:
        unused_codes = [name for name in varying_codes if name not in taken and name != status_column]
        claim_codes.ask_about_void_lines(profile, claims, unused_codes, money)
    _draft_claim_parts(profile, rows)

    # A run can often tell what the reserve lines mean, but that can be tried only once the rest is settled.
    has_questions = any(key != ("columns", "segment") for key in draft.questions)
    if type_columns and (has_questions or not claim_amounts.stage_by_names(profile, draft)):
        claim_codes.ask_about_reserve_lines(draft)

    profile.add_descriptions(claims, money)
    with_roles = columns_named(source.header, draft.settings().columns)
    others = [name for name in source.header if name not in with_roles and name != wide_triangles.SHEET]
    draft.values["columns", OTHERS] = others


def _dated_rows(
    profile: Profile, money: list[str], claims: "pd.Series[str] | None", row_date: str | None
) -> proofs.DatedRows | None:
    if claims is None or not row_date:
        return None
    dates = profile.dates[row_date]
    order = dates.dropna().sort_values(kind="stable").index
    amounts = profile.numbers[money].fillna(0)
    return proofs.DatedRows(amounts.loc[order], claims[order], dates[order])


def _draft_amounts(
    profile: Profile, rows: proofs.DatedRows | None, money: list[str], varying_codes: list[str]
) -> list[str]:
    """Draft the amounts from earlier answers, or else from the columns' names, or else from their values.

    Return the columns that may hold each line's type, or say whether the line is a debit or a credit.
    """
    draft = profile.draft
    header = profile.source.header
    if claim_amounts.has_amount_roles(draft):
        amount = draft.answer("columns", "amount")
        claim_amounts.ask_open_sums_again(draft, money)
        claim_amounts.ask_about_new_columns(draft, header, money)
        if not amount:
            return []
        return claim_codes.draft_line_types(profile, rows, amount, varying_codes)

    if by_names := claim_amounts.stage_by_names(profile, draft):
        shape, staged = by_names
        if claim_amounts.draft_from_names(draft, staged, header, money):
            draft.settle(("shape",), "ledger" if shape == "transactions" else "history")
            return []

    # A ledger may have one amount, and a code that says what each line is.
    amounts = named_for("amount", header) if len(money) > 1 else money
    if varying_codes and len(amounts) == 1 and not (rows and rows.are_snapshots):
        draft.settle(("shape",), "ledger")
        draft.settle(("columns", "amount"), amounts[0])
        claim_amounts.ask_about_new_columns(draft, header, money)
        side_columns = named_for("debit_credit", header)
        if side_columns:
            draft.settle(("columns", "debit_credit"), side_columns[0])
        candidates = [name for name in varying_codes if name not in side_columns]
        return claim_codes.draft_line_types(profile, rows, amounts[0], candidates) + side_columns

    claim_amounts.draft_from_values(draft, rows, money)
    return []


def _case_reserve(profile: Profile, rows: proofs.DatedRows | None) -> "pd.Series[float] | None":
    """Return the case reserve on each row of a history, if the columns that make it up are known."""
    if rows is None:
        return None
    draft = profile.draft
    formulas = stated_money(profile.source.name, profile.source.header, draft.settings().columns)
    formula = formulas.get("case_reserve", {})
    if not formula or not set(formula) <= set(rows.amounts) or draft.answer("shape") != "history":
        return None
    return rows.amounts[list(formula)] @ pd.Series(formula)


def _draft_claim_parts(profile: Profile, rows: proofs.DatedRows | None) -> None:
    """Draft the columns that split a claim into claimants or coverages, whose balances are added up."""
    draft = profile.draft
    named = named_for("claim_part", profile.header)
    if named:
        if rows is None or _splits_a_claim(profile.texts[named], rows.claims):
            draft.settle(("columns", "claim_part"), named)
    elif rows and draft.answer("shape") != "ledger" and rows.are_monthly and rows.is_repeat.any():
        candidates = [name for name in profile.header if name not in (*profile.dates, *rows.amounts)]
        choices = [name for name in candidates if not profile.is_constant(name, rows.claims)]
        question = (
            "A claim has several rows for one date. Which column tells its claimants or coverages apart?"
        )
        draft.ask(("columns", "claim_part"), question, [*choices, NONE])


def _splits_a_claim(part_columns: pd.DataFrame, claims: "pd.Series[str]") -> bool:
    parts = part_columns.fillna("").agg("/".join, axis=1)
    return bool(parts.groupby(claims).nunique().max() > 1)
