"""The SELECT that gives claim rows their canonical names and types, and what was understood on the way."""

from collections.abc import Mapping, Sequence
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
from runoff.inputs.claims.claim_money import read_claim_money, with_stated_amounts
from runoff.inputs.claims.claim_rows import ClaimRows
from runoff.inputs.claims.claim_table import ClaimTable, check_no_blanks, money_columns, typed_rows
from runoff.inputs.claims.components import with_components
from runoff.inputs.claims.unread import unused_money_warnings
from runoff.inputs.mapping import Formula, Money, Names, currency_codes, no_column, stated_money
from runoff.inputs.sources import DeclaredTypes, InspectedTypes, left_out
from runoff.settings import Settings


@dataclass(frozen=True)
class Staged:
    sql: str
    is_lasting: bool  # The SELECT needs none of this connection's temporary tables.
    made_of: dict[str, str]  # for paid and case reserves, the columns in words
    findings: list[Finding]
    parameters: dict[str, str]  # as far as they are known before any row is read
    has_estimate_history: bool  # False if the input has only today's case reserves
    rates: dict[str, float]  # the rate that each currency was converted at
    splits: str | None  # a SELECT of the money by currency and by component
    claim_groups: str | None  # a SELECT of each claim's values of report_by
    money: Money  # as it was read, before any components or conversion
    amounts: list[str]  # the input's columns that hold money
    unused: list[str]


@dataclass(frozen=True)
class _MoneyCandidates:
    """Everything in the input that may be money, before it is known what counts."""

    setting_formulas: Mapping[str, Formula]  # by the name of each amount in the setting `columns`
    names: Names  # the columns that are named like money
    line_amount: Formula  # the single amount of a ledger whose lines have types

    @property
    def columns(self) -> list[str]:
        columns = [*self.line_amount, *self.names]
        for formula in self.setting_formulas.values():
            columns += formula
        return list(dict.fromkeys(columns))


@dataclass(frozen=True)
class _MoneyAsRead:
    """The money that counts, in the input's currencies."""

    rows: ClaimRows
    money: Money
    names: Names
    used_columns: set[str]  # the columns that have a role, that a setting names, or that were divided by type
    is_ordered: bool  # False for a ledger whose lines are in no order of date


def stage(
    table: ClaimTable, settings: Settings, listed_above: float | None, exchange_rates: Sequence[Row] = ()
) -> Staged:
    source = table.source
    columns = table.columns
    is_ledger = table.shape == "transactions"
    types = InspectedTypes(source, settings) if source else DeclaredTypes(settings)
    findings = types.findings  # Typing a column adds to this same list.

    candidates = _find_money_candidates(table, types, settings)
    report_by_columns = report_by.columns_in(table.name, table.header, settings)
    rows = _checked_rows(table, types, candidates, list(report_by_columns.values()), settings, findings)
    claim_groups = None
    if report_by_columns:
        claim_groups = report_by.claim_groups_sql(rows, list(report_by_columns), settings)
        findings += report_by.varying_group_warnings(rows, list(report_by_columns))
    rows, has_parts = claim_parts.with_parts(rows, table, settings, findings)

    as_read = _read_money(rows, table, types, candidates, list(report_by_columns.values()), settings)
    rows = as_read.rows
    money = as_read.money
    findings += money.findings
    unused_columns = _unused_columns(table, as_read, settings)
    amount_columns = [column for column in candidates.columns if column in table.header]
    if is_ledger and isinstance(types, InspectedTypes):
        unused_text_columns = [column for column in unused_columns if column not in rows.amounts]
        findings += left_out.line_statuses(types, unused_text_columns, amount_columns)
    if "report_date" not in columns:
        message = "There is no report date, so each claim is taken as reported at the date of its first row."
        findings.append(Finding("warning", "report_date_assumed", message))

    if settings.components:
        money = with_components(rows, money, as_read.names, candidates.setting_formulas)
    currency_codes.check_named(table.name, money.columns, columns, settings)
    rates: dict[str, float] = {}
    if settings.reporting_currency and columns.get("currency"):
        rows, rates = currencies.with_rates(rows, table, settings, exchange_rates)
        rows, money = currencies.convert(rows, money, rates)

    has_status_column = "status" in columns or "close_date" in columns
    if is_ledger:
        sql, has_estimate_history = ledgers.ledger_sql(
            rows, money, columns, has_parts, as_read.is_ordered, findings
        )
    else:
        sql = _history_sql(rows, money, has_parts, has_status_column, findings)
        has_estimate_history = True
    if "previous_claim_id" in columns:
        is_split = bool(rates or money.components)
        sql, rows = renumbered.join_claims(rows, sql, is_ledger, is_split, settings, findings)
    splits_sql = splits.splits_sql(rows, money, bool(rates), is_ledger, settings)

    has_estimates = bool(money.estimate)
    findings += unused_money_warnings(as_read.rows, unused_columns, types, is_ledger, has_estimates)
    if source and not is_ledger and not has_parts and "claim_part" not in settings.columns:
        read_columns = as_read.used_columns | money.accounted_for | set(rows.amounts)
        unread_columns = [column for column in source.header if column not in read_columns]
        claim_parts.check_no_unnamed_parts(
            source, columns["claim_id"], columns["valuation_date"][0], unread_columns
        )

    # By now a history has a status in any case, and so has a ledger that gives only today's case reserves.
    has_status = has_status_column or not is_ledger or not has_estimate_history
    return Staged(
        sql=sql,
        is_lasting=bool(source and source.is_lasting and not types.joins),
        made_of=_formulas_in_words(as_read.money),
        findings=findings,
        parameters=parameters.initial_values(
            settings, table.shape, columns, has_status, has_estimates, listed_above
        ),
        has_estimate_history=has_estimate_history,
        rates=rates,
        splits=splits_sql,
        claim_groups=claim_groups,
        money=as_read.money,
        amounts=amount_columns,
        unused=unused_columns,
    )


def _find_money_candidates(table: ClaimTable, types: DeclaredTypes, settings: Settings) -> _MoneyCandidates:
    setting_formulas = stated_money(table.name, table.header, settings.columns)
    names = money_columns(table, types)
    line_amount: Formula = {}
    if table.shape == "transactions":
        line_amount = ledger_lines.find_line_amount(table, types, names, setting_formulas)
    return _MoneyCandidates(setting_formulas, names, line_amount)


def _checked_rows(
    table: ClaimTable,
    types: DeclaredTypes,
    candidates: _MoneyCandidates,
    report_by_columns: list[str],
    settings: Settings,
    findings: list[Finding],
) -> ClaimRows:
    """Type the keys and every column that may be money, and check the currency, the blanks and the events."""
    is_ledger = table.shape == "transactions"
    setting_formulas = candidates.setting_formulas
    movements = setting_formulas.get("paid_amount", {}) | setting_formulas.get("reserve_change", {})
    if is_ledger and not table.source:
        for column, name in candidates.names.items():
            if name.timing == "movement" or name.measure == "paid":
                movements[column] = 1
    rows = typed_rows(table, types, candidates.columns, movements, report_by_columns)

    if not settings.reporting_currency:
        currencies.check_single_currency(table)
    if table.source and table.source.sheets:  # For typed sources, claim_faults finds blanks without a scan.
        required_roles = ["claim_id", "report_date"]
        if not is_ledger:
            required_roles += ["valuation_date", "status"]
        check_no_blanks(table.source, table.columns, required_roles)
    if "event" in table.columns:
        everyday_events = catastrophes.find_everyday_names(rows, table.columns["event"][0], findings)
        if everyday_events is None or everyday_events:
            rows = typed_rows(table, types, candidates.columns, movements, report_by_columns, everyday_events)
    return rows


def _read_money(
    rows: ClaimRows,
    table: ClaimTable,
    types: DeclaredTypes,
    candidates: _MoneyCandidates,
    report_by_columns: list[str],
    settings: Settings,
) -> _MoneyAsRead:
    is_ledger = table.shape == "transactions"
    rows, names, stated = with_stated_amounts(rows, candidates.names, candidates.setting_formulas)
    used_columns = table.columns_with_roles()
    used_columns.update(candidates.line_amount, report_by_columns, *candidates.setting_formulas.values())

    direction = 1
    if is_ledger:
        rows, names, divided_columns = ledger_lines.with_line_types(
            rows, table.columns, candidates.line_amount, names, types.debit_credit_columns, settings
        )
        stated = {
            measure: formula for measure, formula in stated.items() if divided_columns.isdisjoint(formula)
        }
        used_columns |= divided_columns
        direction = positions.ledger_direction(rows, names)
    is_ordered = direction != 0
    if rows.is_local:
        rows = rows.with_row_order(direction if is_ordered else 1)

    money = read_claim_money(rows, names, stated, is_ledger, settings)
    if not money.paid:
        missing_column = "paid_amount" if is_ledger else "paid_to_date"
        raise no_column(table.name, table.header, [missing_column], table.shape)
    return _MoneyAsRead(rows, money, names, used_columns, is_ordered)


def _unused_columns(table: ClaimTable, as_read: _MoneyAsRead, settings: Settings) -> list[str]:
    """The input's columns that were not used, and the types of line that were not used."""
    columns = list(table.header)
    if not settings.mapping:  # A mapping lists the types of line that it ignores.
        columns += as_read.rows.amounts
    accounted_for = as_read.used_columns | as_read.money.accounted_for
    return [column for column in dict.fromkeys(columns) if column not in accounted_for]


def _history_sql(
    rows: ClaimRows, money: Money, has_parts: bool, has_status_column: bool, findings: list[Finding]
) -> str:
    sql = positions.history_sql(rows, money, has_parts)
    if not has_status_column:
        sql = positions.closed_at_nil_sql(replace(rows, sql=sql), money)
        message = "A claim is taken as closed while its case reserve is nil."
        findings.append(Finding("info", "status_assumed", message))
    return sql


def _formulas_in_words(money: Money) -> dict[str, str]:
    formulas = {"paid": money.paid, "case_reserve": money.estimate}
    return {name: money.in_words(formula) for name, formula in formulas.items() if formula}
