"""The columns of codes: statuses, types of line, segments, currencies, and lines to leave out."""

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

_KINDS = {"paid": "payment", "recovery": "recovery", "reserve": "reserve", "recovery_reserve": "ignore"}


def _chosen(draft: Draft, role: str, sure: Sequence[str], able: Sequence[str], text: str) -> list[str]:
    """The columns that may turn out to have the role."""
    if len(sure) == 1:
        draft.settle(("columns", role), sure[0])
    elif able:
        draft.ask(("columns", role), text, [*able, NONE])
    return (
        list(able)
        if ("columns", role) in draft.questions
        else list(filter(None, [draft.answer("columns", role)]))
    )


def _list_values(
    profile: Profile,
    setting: str,
    columns: list[str],
    amounts: list[str],
    meant: dict[str, str],
    choices: Sequence[str],
) -> None:
    """Where the column itself is a question, each candidate's values are asked about too."""
    draft = profile.draft
    known = {key[1].lower(): key for key in draft.values if key[0] == setting and key[1:]}
    is_open = ("columns", "status" if setting == "statuses" else "transaction_type") in draft.questions
    for column in (column for column in columns if column in profile.texts):
        for value, (count, *totals) in profile.totals(amounts, by=column).items():
            if value is None:
                continue
            key = known.setdefault(value.lower(), (setting, value))
            draft.notes[key] = f"{count:,} rows" + "".join(
                f"; {total:,.2f} in {name}" for name, total in zip(amounts, totals, strict=False)
            )
            if value in meant and not is_open:
                draft.settle(key, meant[value])
            draft.ask(key, f"What is this value of '{column}'?", [*choices, *[NONE] * is_open])


def line_types(profile: Profile, rows: proofs.Rows | None, amount: str, varying: list[str]) -> list[str]:
    """A ledger with one amount. Gives the columns that may be its type."""
    draft, texts = profile.draft, profile.texts

    def proof_of(column: str) -> proofs.Proof:
        if rows is None or amount not in rows.amounts or column not in profile.codes:
            return proofs.Proof([], [])
        by_type = pd.get_dummies(texts[column].loc[rows.claims.index]).mul(rows.amounts[amount], axis=0)
        return proofs.of_movements(proofs.Rows(by_type, rows.claims, rows.dates))

    worded = [
        own for own in varying if {"paid", "reserve"} <= set(map(measure_of, texts[own].dropna().unique()))
    ]
    proved = [own for own in varying if proof_of(own).payments]
    shared = [own for own in varying if profile.shareable(own, rows.claims if rows else None)]
    sure = named_for("transaction_type", list(texts.columns)) or worded or proved
    columns = _chosen(
        draft, "transaction_type", sure, sure or shared, "Which column says what kind of line each is?"
    )
    meant, proof = {}, proof_of(columns[0]) if len(columns) == 1 else proofs.Proof([], [])
    for value in texts[columns[0]].dropna().unique() if len(columns) == 1 and columns[0] in texts else []:
        said = _KINDS.get(measure_of(value) or "")
        shown = "reserve" if value in proof.reserves else "payment" if value in proof.payments else None
        if (said or shown) and (not said or not shown or said == shown):
            meant[value] = str(said or shown)
    _list_values(
        profile, "transaction_types", columns, [amount] * (amount in profile.numbers), meant, LINE_KINDS
    )
    if proof.payments:
        draft.settle(("reserve_lines",), "incurred" if proof.draws_down else "change")
    return columns


def ask_of_reserve_lines(draft: Draft) -> None:
    text = (
        "Is a reserve line a change in the reserve, one in incurred that payments use up, or the new balance?"
    )
    draft.ask(("reserve_lines",), text, [*RESERVE_LINES, NONE])


def statuses(profile: Profile, able: list[str], held: "pd.Series[float] | None", unnamed: list[str]) -> None:
    """`held` is the case reserve, on the rows where that is known. A closed claim has none.

    Failing all else, the `unnamed` columns are offered.
    """
    draft, texts = profile.draft, profile.texts

    def shown(column: str) -> dict[str, str]:
        if held is None:
            return {}
        nil = (
            held.abs().lt(proofs.NIL).groupby(texts[column]).agg(["mean", "size"]).query("size >= 5")["mean"]
        )
        return {
            str(value): "closed" if share > 0.5 else "open"
            for value, share in nil.items()
            if not 0.1 < share < 0.98
        }

    worded = [
        own
        for own in able
        if {STATUSES.get(value.lower()) for value in texts[own].dropna().unique()} >= {0, 1}
    ]
    proved = [
        own
        for own in able
        if set(shown(own).values()) == {"open", "closed"} and len(shown(own)) >= texts[own].nunique() - 1
    ]
    sure = [own for own in named_for("status", list(texts.columns)) if own in able] or worded or proved
    text = "Which column says whether a claim is open? With none, its close date or a nil reserve does."
    columns = _chosen(draft, "status", sure, sure or (unnamed if held is None else []), text)
    draft.settle(("columns", "status"), NONE)
    meant = shown(columns[0]) if len(columns) == 1 and columns[0] in texts else {}
    for value in (
        value
        for own in columns
        if own in texts
        for value in texts[own].dropna().unique()
        if value.lower() in STATUSES
    ):
        meant[value] = ("open", "closed")[STATUSES[value.lower()]]
    _list_values(profile, "statuses", columns, [], meant, ("open", "closed"))


def segment(profile: Profile, fixed: list[str]) -> None:
    header, draft = list(profile.texts.columns), profile.draft
    currencies = [
        own
        for own in profile.codes
        if all(len(value) == 3 and currencies_in(value) for value in profile.texts[own].dropna().unique())
    ]
    _chosen(
        draft,
        "currency",
        named := named_for("currency", header) or currencies,
        named,
        "Which is the amounts' currency?",
    )
    able = [
        own
        for own in fixed
        if own not in (*currencies, *named_for("status", header))
        and profile.texts[own].nunique() > 1
        and own != draft.answer("columns", "status")
    ]
    named = named_for("segment", header)
    _chosen(
        draft,
        "segment",
        named,
        named or [own for own in able if own not in profile.numbers],
        "Which column splits the book into segments to reserve apart?",
    )


def void_lines(profile: Profile, claims: "pd.Series[str]", varying: list[str], amounts: list[str]) -> None:
    """Any rare code on a ledger's lines may mark them as void."""
    choices, counts = [], []
    for column in varying:
        shares = profile.texts[column].value_counts(normalize=True, dropna=False)
        values = [str(value) for value in shares.index.dropna()]
        if (len(values) <= 6 and profile.shareable(column, claims)) or left_out.is_line_status(
            column, values
        ):
            odd = list(filter(left_out.VOID.fullmatch, values)) or [
                own for own in values if shares[own] < 0.15
            ]
            totals = profile.totals(amounts, by=column) if odd else {}
            for group in [odd] if odd and left_out.VOID.fullmatch(odd[0]) else [[own] for own in odd]:
                choices.append(
                    " and ".join(f"{identifier(column)} is distinct from {literal(own)}" for own in group)
                )
            counts += [f"{own}: {totals[own][0]:,} rows, {sum(totals[own][1:]):,.2f}" for own in odd]
    if choices:
        profile.draft.ask(
            ("where",), f"Are some lines void? Say which to keep. {'; '.join(counts)}.", [*choices, NONE]
        )
