"""The SELECT that gives claim rows their canonical names and types, and what was understood on the way."""

from collections.abc import Sequence
from dataclasses import dataclass

from runoff.assumptions import Row
from runoff.errors import listing
from runoff.findings import Finding
from runoff.inputs.claims import claim_parts, conversion, currencies, ledger_lines, ledgers, positions, unread
from runoff.inputs.claims.claim_money import ClaimMoney, read_claim_money, with_stated
from runoff.inputs.claims.claim_rows import ClaimRows
from runoff.inputs.claims.claim_table import ClaimTable, money_columns, refuse_blanks, typed_rows
from runoff.inputs.mapping import Columns, no_column, stated_money
from runoff.inputs.sources import GivenTypes, InspectedTypes
from runoff.settings import Settings


@dataclass(frozen=True)
class Staged:
    sql: str
    is_lasting: bool  # it needs none of this connection's own tables
    made_of: dict[str, str]  # for paid and case reserves, the columns in words
    findings: list[Finding]
    has_estimates: bool
    has_status: bool
    has_estimate_history: bool  # and not only today's
    rates: dict[str, float]  # that its currencies were converted at
    splits: str | None  # a SELECT of its money by currency and by component


def stage(
    table: ClaimTable, shape: str, columns: Columns, settings: Settings, exchange_rates: Sequence[Row] = ()
) -> Staged:
    source, is_ledger = table.source, shape == "transactions"
    types = InspectedTypes(source, settings) if source else GivenTypes(settings)
    given = stated_money(table.name, table.header, settings.columns)
    names = money_columns(table, columns, types)
    amount = ledger_lines.find_lines(table, columns, types, names, given) if is_ledger else {}

    # Every column that may be money is typed, before it is known which of them count.
    money_like = [*amount, *names, *(column for formula in given.values() for column in formula)]
    movements = given.get("paid_amount", {}) | given.get("reserve_change", {})
    if is_ledger and not source:
        movements |= {
            column: 1 for column, name in names.items() if name.timing == "movement" or name.measure == "paid"
        }
    rows = typed_rows(table, columns, types, money_like, movements)
    if not settings.reporting_currency:
        currencies.check_one(table.name, columns.get("currency", []), table.relation, table.ask)
    if source and source.sheets:  # for typed sources, claim_faults finds blanks without a scan
        refuse_blanks(
            source, columns, ["claim_id", "report_date", *([] if is_ledger else ["valuation_date", "status"])]
        )
    findings = types.findings
    rows, has_parts = claim_parts.with_parts(
        rows, columns.get("claim_part", []), is_ledger, settings, findings
    )

    rows, names, stated = with_stated(rows, names, given)
    used = {*amount, *(column for own in (*columns.values(), *given.values()) for column in own)}
    direction = 1
    if is_ledger:
        rows, names, shared_out = ledger_lines.with_lines(rows, columns, amount, names, types.sided, settings)
        stated = {measure: own for measure, own in stated.items() if not set(own) & shared_out}
        used, direction = used | shared_out, positions.direction_of(rows, names)
    rows = rows.in_order(direction or 1) if rows.is_local else rows
    money = read_claim_money(rows, names, stated, is_ledger, settings)
    if not money.paid:
        raise no_column(table.name, table.header, ["paid_amount" if is_ledger else "paid_to_date"], shape)
    findings += money.findings
    unused = [c for c in dict.fromkeys([*table.header, *rows.amounts]) if c not in used | money.accounted_for]
    made_of, as_read = money.in_words(), rows
    parts = conversion.components_of(rows, money, names, given, settings)
    rows, money, rates, split = conversion.divided(
        rows, money, parts, shape, columns, settings, exchange_rates
    )

    has_status, has_history = bool({"status", "close_date"} & set(columns)), True
    if is_ledger:
        sql, has_history = ledgers.select(rows, money, columns, has_parts, bool(direction), findings)
    else:
        sql = _history(rows, money, has_parts)
    findings += unread.unused_money(as_read, unused, types, is_ledger, bool(money.estimate))
    if source and not is_ledger and not has_parts and "claim_part" not in settings.columns:
        others = [column for column in unused if column not in rows.amounts]
        claim_parts.refuse_unnamed_parts(source, columns["claim_id"], columns["valuation_date"][0], others)
    return Staged(
        sql,
        is_lasting=bool(source and source.is_lasting and not types.joins),
        made_of=made_of,
        findings=findings,
        has_estimates=bool(money.estimate),
        has_status=has_status or not has_history,
        has_estimate_history=has_history,
        rates=rates,
        splits=split,
    )


def _history(rows: ClaimRows, money: ClaimMoney, has_parts: bool) -> str:
    movements = [column for column in money.columns if column in money.movements]
    if not movements and not has_parts:
        return positions.as_given(rows, money.paid, money.estimate)
    rows.must_be_local(f"movements in a history: {listing(map(repr, movements))}")
    if money.balances:
        why = "If a further column tells them apart, name both in the setting columns.claim_part."
        positions.check_one_row_a_day(rows, money.balances, why)
    return positions.as_history(rows.with_nil_blanks(movements), money.paid, money.estimate, movements)
