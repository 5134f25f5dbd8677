"""The columns of codes: statuses, types of line, segments, currencies, and void lines."""

from collections.abc import Sequence

import pandas as pd

from runoff.drafting import proofs
from runoff.drafting.draft import Draft
from runoff.drafting.profile import Profile
from runoff.inputs.claims import measure_of
from runoff.inputs.mapping import currencies_in, named_for
from runoff.inputs.sources import STATUSES, left_out
from runoff.mapping_file import NONE
from runoff.settings import LINE_KINDS, RESERVE_LINES
from runoff.sql_text import identifier, literal

_LINE_KIND_BY_MEASURE = {
    "paid": "payment",
    "recovery": "recovery",
    "reserve": "reserve",
    "recovery_reserve": "ignore",
}
_STATUS_BY_CLOSED_FLAG = {0: "open", 1: "closed"}  # the flags are the values of STATUSES
# Each of these settings says what the values of one column mean. This is the role of that column.
_ROLE_BY_SETTING = {"statuses": "status", "transaction_types": "transaction_type"}

# A status is proved by the share of its rows that have a nil case reserve.
_MIN_ROWS_PER_STATUS = 5
_MAX_NIL_SHARE_IF_OPEN = 0.1
_MIN_NIL_SHARE_IF_CLOSED = 0.98

_MAX_LINE_STATUSES = 6  # values in a column that may mark void lines
_RARE_SHARE = 0.15  # of the lines


def _settle_or_ask(
    draft: Draft, role: str, likely: Sequence[str], choices: Sequence[str], question: str
) -> list[str]:
    """Settle the role if one column is likely, or else ask. Return the columns that may have the role."""
    key = ("columns", role)
    if len(likely) == 1:
        draft.settle(key, likely[0])
    elif choices:
        draft.ask(key, question, [*choices, NONE])
    if key in draft.questions:
        return list(choices)
    answer = draft.answer(*key)
    return [answer] if answer else []


def _draft_meanings(
    profile: Profile,
    setting: str,
    columns: list[str],
    amounts: list[str],
    meanings: dict[str, str],
    choices: Sequence[str],
) -> None:
    """Settle or ask what each value in the columns means, and note its row count and its totals of `amounts`.

    While the column itself is a question, every value of every candidate column is asked about.
    """
    draft = profile.draft
    # A value that is already in the draft may be written there in another case.
    key_by_value = {key[1].lower(): key for key in draft.values if key[0] == setting and len(key) > 1}
    is_column_open = ("columns", _ROLE_BY_SETTING[setting]) in draft.questions
    if is_column_open:
        choices = [*choices, NONE]
    for column in columns:
        if column not in profile.texts:
            continue
        for value, (row_count, *totals) in profile.totals(amounts, by=column).items():
            if value is None:
                continue
            key = key_by_value.setdefault(value.lower(), (setting, value))
            note = f"{row_count:,} rows"
            for name, total in zip(amounts, totals, strict=False):
                note += f"; {total:,.2f} in {name}"
            draft.notes[key] = note
            if value in meanings and not is_column_open:
                draft.settle(key, meanings[value])
            draft.ask(key, f"What is this value of '{column}'?", choices)


def draft_line_types(
    profile: Profile, rows: proofs.DatedRows | None, amount: str, candidates: list[str]
) -> list[str]:
    """Draft the types of line in a ledger with one amount. Return the columns that may hold the type."""
    draft = profile.draft
    claims = rows.claims if rows else None
    with_type_words = [name for name in candidates if _has_type_words(profile.distinct_values(name))]
    proved = [name for name in candidates if _prove_line_types(profile, rows, amount, name).payments]
    safe_to_show = [name for name in candidates if profile.values_safe_to_show(name, claims)]
    likely = named_for("transaction_type", profile.header) or with_type_words or proved
    question = "Which column says what kind of line each is?"
    columns = _settle_or_ask(draft, "transaction_type", likely, likely or safe_to_show, question)

    proof = proofs.Proof()
    meanings = {}
    if len(columns) == 1 and columns[0] in profile.texts:
        proof = _prove_line_types(profile, rows, amount, columns[0])
        for value in profile.distinct_values(columns[0]):
            if kind := _line_kind(value, proof):
                meanings[value] = kind
    amounts = [amount] if amount in profile.numbers else []
    _draft_meanings(profile, "transaction_types", columns, amounts, meanings, LINE_KINDS)
    if proof.payments:
        draft.settle(("reserve_lines",), proof.reserve_lines)
    return columns


def _has_type_words(values: list[str]) -> bool:
    measures = {measure_of(value) for value in values}
    return "paid" in measures and "reserve" in measures


def _prove_line_types(
    profile: Profile, rows: proofs.DatedRows | None, amount: str, column: str
) -> proofs.Proof:
    """Split the amount into a column for each value of `column`, and see which of those columns run off."""
    if rows is None or amount not in rows.amounts or column not in profile.codes:
        return proofs.Proof()
    line_types = profile.texts[column].loc[rows.claims.index]
    amount_by_type = pd.get_dummies(line_types).mul(rows.amounts[amount], axis=0)
    return proofs.prove_movements(proofs.DatedRows(amount_by_type, rows.claims, rows.dates))


def _line_kind(value: str, proof: proofs.Proof) -> str | None:
    """Give the kind that the value's words or its amounts show, or None if the two disagree."""
    kind_by_words = _LINE_KIND_BY_MEASURE.get(measure_of(value) or "")
    if value in proof.reserves:
        kind_by_amounts = "reserve"
    elif value in proof.payments:
        kind_by_amounts = "payment"
    else:
        return kind_by_words
    if kind_by_words and kind_by_words != kind_by_amounts:
        return None
    return kind_by_amounts


def ask_about_reserve_lines(draft: Draft) -> None:
    question = (
        "Is a reserve line a change in the reserve, one in incurred that payments use up, or the new balance?"
    )
    draft.ask(("reserve_lines",), question, [*RESERVE_LINES, NONE])


def draft_statuses(
    profile: Profile, candidates: list[str], case_reserve: "pd.Series[float] | None", fallback: list[str]
) -> None:
    """Draft the status column, and what each of its values means.

    `case_reserve` holds each row's case reserve, if that is known. A closed claim has none. If it is not
    known, and no column is likely by its name or its words, the `fallback` columns are offered.
    """
    draft = profile.draft
    named = [name for name in named_for("status", profile.header) if name in candidates]
    with_status_words = [name for name in candidates if _has_status_words(profile.distinct_values(name))]
    proved = [name for name in candidates if _is_proved_status(profile.texts[name], case_reserve)]
    likely = named or with_status_words or proved
    choices = fallback if not likely and case_reserve is None else likely
    question = "Which column says whether a claim is open? With none, its close date or a nil reserve does."
    columns = _settle_or_ask(draft, "status", likely, choices, question)
    draft.settle(("columns", "status"), NONE)

    meanings = {}
    if len(columns) == 1 and columns[0] in profile.texts:
        meanings = _statuses_by_reserve(profile.texts[columns[0]], case_reserve)
    for column in columns:
        if column in profile.texts:
            meanings |= _statuses_by_words(profile.distinct_values(column))
    _draft_meanings(profile, "statuses", columns, [], meanings, ("open", "closed"))


def _statuses_by_words(values: list[str]) -> dict[str, str]:
    known_values = [value for value in values if value.lower() in STATUSES]
    return {value: _STATUS_BY_CLOSED_FLAG[STATUSES[value.lower()]] for value in known_values}


def _has_status_words(values: list[str]) -> bool:
    return set(_statuses_by_words(values).values()) == {"open", "closed"}


def _statuses_by_reserve(values: "pd.Series[str]", case_reserve: "pd.Series[float] | None") -> dict[str, str]:
    """A value means closed if its rows nearly always have a nil reserve, and open if they seldom do."""
    if case_reserve is None:
        return {}
    is_nil = case_reserve.abs() < proofs.NIL
    by_value = is_nil.groupby(values).agg(["mean", "size"])
    nil_shares = by_value["mean"][by_value["size"] >= _MIN_ROWS_PER_STATUS]
    statuses = {}
    for value, nil_share in nil_shares.items():
        if nil_share >= _MIN_NIL_SHARE_IF_CLOSED:
            statuses[str(value)] = "closed"
        elif nil_share <= _MAX_NIL_SHARE_IF_OPEN:
            statuses[str(value)] = "open"
    return statuses


def _is_proved_status(values: "pd.Series[str]", case_reserve: "pd.Series[float] | None") -> bool:
    """The case reserves must show both statuses, and leave at most one of the values undecided."""
    statuses = _statuses_by_reserve(values, case_reserve)
    return set(statuses.values()) == {"open", "closed"} and len(statuses) >= values.nunique() - 1


def draft_currency_and_segment(profile: Profile, constant_codes: list[str]) -> None:
    """`constant_codes` are the columns of codes that do not change within a claim."""
    draft = profile.draft
    currency_columns = [name for name in profile.codes if _are_currency_codes(profile.distinct_values(name))]
    likely = named_for("currency", profile.header) or currency_columns
    _settle_or_ask(draft, "currency", likely, likely, "Which is the amounts' currency?")

    taken = {*currency_columns, *named_for("status", profile.header), draft.answer("columns", "status")}
    candidates = [
        name
        for name in constant_codes
        if name not in taken and name not in profile.numbers and profile.texts[name].nunique() > 1
    ]
    named = named_for("segment", profile.header)
    question = "Which column splits the book into segments to reserve apart?"
    _settle_or_ask(draft, "segment", named, named or candidates, question)


def _are_currency_codes(values: list[str]) -> bool:
    return all(len(value) == 3 and currencies_in(value) for value in values)


def ask_about_void_lines(
    profile: Profile, claims: "pd.Series[str]", candidates: list[str], amounts: list[str]
) -> None:
    """Any rare code on a ledger's lines may mark them as void. Each choice is a condition for `where`."""
    conditions = []
    summaries = []
    for column in candidates:
        shares = profile.texts[column].value_counts(normalize=True, dropna=False)
        values = [str(value) for value in shares.index.dropna()]
        is_short_list = len(values) <= _MAX_LINE_STATUSES and profile.values_safe_to_show(column, claims)
        if not is_short_list and not left_out.is_line_status(column, values):
            continue

        # Values that say "void" are offered together. Failing those, each rare value is offered alone.
        suspects = [value for value in values if left_out.VOID.fullmatch(value)]
        if suspects:
            conditions.append(" and ".join(_excluding(column, value) for value in suspects))
        else:
            suspects = [value for value in values if shares[value] < _RARE_SHARE]
            conditions += [_excluding(column, value) for value in suspects]
        if not suspects:
            continue
        totals_by_value = profile.totals(amounts, by=column)
        for value in suspects:
            row_count, *totals = totals_by_value[value]
            summaries.append(f"{value}: {row_count:,} rows, {sum(totals):,.2f}")
    if conditions:
        question = f"Are some lines void? Say which to keep. {'; '.join(summaries)}."
        profile.draft.ask(("where",), question, [*conditions, NONE])


def _excluding(column: str, value: str) -> str:
    return f"{identifier(column)} is distinct from {literal(value)}"
