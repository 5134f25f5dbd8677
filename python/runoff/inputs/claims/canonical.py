"""The SELECT that gives claim rows their canonical names and types, and what was understood on the way."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from runoff.assumptions import Row
from runoff.findings import Finding
from runoff.inputs.claims import (
    catastrophes,
    claim_parts,
    currencies,
    ledger_lines,
    ledgers,
    parameters,
    positions,
    renumbered,
    report_by,
    splits,
)
from runoff.inputs.claims.claim_money import read_claim_money, with_stated
from runoff.inputs.claims.claim_table import ClaimTable, money_columns, refuse_blanks, typed_rows
from runoff.inputs.claims.components import with_components
from runoff.inputs.claims.unread import unused_money
from runoff.inputs.mapping import Money, currency_codes, no_column, stated_money
from runoff.inputs.sources import GivenTypes, InspectedTypes, left_out
from runoff.settings import Settings


@dataclass(frozen=True)
class Staged:
    sql: str
    is_lasting: bool  # it needs none of this connection's own tables
    made_of: dict[str, str]  # for paid and case reserves, the columns in words
    findings: list[Finding]
    parameters: dict[str, str]  # as far as they are known before any row is read
    has_estimate_history: bool  # and not only today's
    rates: dict[str, float]  # that its currencies were converted at
    splits: str | None  # a SELECT of its money by currency and by component
    claim_groups: str | None  # a SELECT of each claim's value of report_by
    money: Money  # as it was read
    amounts: list[str]  # the input's columns that hold money
    unused: list[str]


def stage(
    table: ClaimTable, settings: Settings, listed_above: float | None, exchange_rates: Sequence[Row] = ()
) -> Staged:
    source, columns, is_ledger = table.source, table.columns, table.shape == "transactions"
    types = InspectedTypes(source, settings) if source else GivenTypes(settings)
    given = stated_money(table.name, table.header, settings.columns)
    names = money_columns(table, types)
    amount = ledger_lines.find_lines(table, types, names, given) if is_ledger else {}

    # Every column that may be money is typed, before it is known which of them count.
    money_like = [*amount, *names, *(column for formula in given.values() for column in formula)]
    movements = given.get("paid_amount", {}) | given.get("reserve_change", {})
    if is_ledger and not source:
        movements |= {
            c: 1 for c, name in names.items() if name.timing == "movement" or name.measure == "paid"
        }
    grouped_by = report_by.columns_in(table.name, table.header, settings)
    rows = typed_rows(table, types, money_like, movements, list(grouped_by.values()))
    if not settings.reporting_currency:
        currencies.check_one(table)
    if source and source.sheets:  # for typed sources, claim_faults finds blanks without a scan
        of_history = [] if is_ledger else ["valuation_date", "status"]
        refuse_blanks(source, columns, ["claim_id", "report_date", *of_history])
    findings, groups = types.findings, None
    if (
        "event" in columns
        and (everyday := catastrophes.everyday_names(rows, columns["event"][0], findings)) != []
    ):
        rows = typed_rows(table, types, money_like, movements, list(grouped_by.values()), everyday)
    if grouped_by:
        groups = report_by.of_claims(rows, list(grouped_by), settings)
        findings += report_by.doubts(rows, list(grouped_by))
    rows, has_parts = claim_parts.with_parts(rows, table, settings, findings)

    rows, names, stated = with_stated(rows, names, given)
    used = {
        *amount,
        *grouped_by.values(),
        *(column for own in (*columns.values(), *given.values()) for column in own),
    }
    direction = 1
    if is_ledger:
        rows, names, shared_out = ledger_lines.with_lines(rows, columns, amount, names, types.sided, settings)
        stated = {measure: own for measure, own in stated.items() if not set(own) & shared_out}
        used, direction = used | shared_out, positions.direction_of(rows, names)
    rows = rows.in_order(direction or 1) if rows.is_local else rows
    money = read_claim_money(rows, names, stated, is_ledger, settings)
    if not money.paid:
        missing = "paid_amount" if is_ledger else "paid_to_date"
        raise no_column(table.name, table.header, [missing], table.shape)
    findings += money.findings
    unused = [c for c in dict.fromkeys([*table.header, *rows.amounts]) if c not in used | money.accounted_for]
    if settings.mapping:  # which lists the types of line that it ignores
        unused = [column for column in unused if column in table.header]
    wholes = {"paid": money.paid, "case_reserve": money.estimate}
    made_of = {name: money.in_words(formula) for name, formula in wholes.items() if formula}

    as_read, as_given, rates = rows, money, dict[str, float]()
    amounts = [column for column in dict.fromkeys(money_like) if column in table.header]
    if is_ledger and isinstance(types, InspectedTypes):
        findings += left_out.line_statuses(types, [own for own in unused if own not in rows.amounts], amounts)
    if "report_date" not in columns:
        message = "There is no report date, so each claim is taken as reported at the date of its first row."
        findings.append(Finding("warning", "report_date_assumed", message))
    if settings.components:
        money = with_components(rows, money, names, given)
    currency_codes.check_named(table.name, money.columns, columns, settings)
    if settings.reporting_currency and columns.get("currency"):
        rows, rates = currencies.with_rates(rows, table, settings, exchange_rates)
        rows, money = currencies.converted(rows, money, rates)

    has_history = True
    if is_ledger:
        sql, has_history = ledgers.select(rows, money, columns, has_parts, bool(direction), findings)
    else:
        sql = positions.of_history(rows, money, has_parts)
        if not {"status", "close_date"} & set(columns):
            sql = positions.closed_at_nil(replace(rows, sql=sql), money)
            findings.append(
                Finding("info", "status_assumed", "A claim is taken as closed while its case reserve is nil.")
            )
    if "previous_claim_id" in columns:
        sql, rows = renumbered.joined(
            rows, sql, is_ledger, bool(rates or money.components), settings, findings
        )
    split = splits.select(rows, money, bool(rates), is_ledger, settings)
    findings += unused_money(as_read, unused, types, is_ledger, bool(money.estimate))
    if source and not is_ledger and not has_parts and "claim_part" not in settings.columns:
        others = [own for own in source.header if own not in used | money.accounted_for | set(rows.amounts)]
        claim_parts.refuse_unnamed_parts(source, columns["claim_id"], columns["valuation_date"][0], others)
    has_status = bool({"status", "close_date"} & set(columns)) or not (has_history and is_ledger)
    values = parameters.stated(settings, table.shape, columns, has_status, bool(money.estimate), listed_above)
    is_lasting = bool(source and source.is_lasting and not types.joins)
    return Staged(
        sql,
        is_lasting,
        made_of,
        findings,
        values,
        has_history,
        rates,
        split,
        groups,
        as_given,
        amounts,
        unused,
    )
