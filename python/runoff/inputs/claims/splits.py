"""How the claims' money divides, by currency or by component: rows of claim_summary, by origin and month."""

from typing import NamedTuple

from runoff.inputs.claims.claim_rows import END_OF_TIME, ClaimRows
from runoff.inputs.claims.components import COMPONENTS
from runoff.inputs.mapping import Formula, Money
from runoff.periods import GRAINS
from runoff.settings import Settings


class _Term(NamedTuple):
    """One column of money in the paid or the case reserves of a currency or a component."""

    split: str  # currency or component
    code: str  # SQL for the name of the currency or the component
    measure: str  # paid or estimate
    amount: str  # the column's name in the rows
    sign: int
    is_balance: bool


def splits_sql(
    rows: ClaimRows, money: Money, by_currency: bool, is_ledger: bool, settings: Settings
) -> str | None:
    """The SELECT of the rows, or None if the money is not split."""
    terms = []

    def add_terms(split: str, code: str, paid: Formula, estimate: Formula) -> None:
        for measure, formula in (("paid", paid), ("estimate", estimate)):
            for column, sign in formula.items():
                is_balance = column not in money.movements
                terms.append(_Term(split, code, measure, rows.amounts[column], sign, is_balance))

    if by_currency:
        add_terms("currency", "currency", money.paid, money.estimate)
    for component in COMPONENTS:
        if paid := money.components.get(component.paid_key):
            add_terms("component", f"'{component.name}'", paid, money.components.get(component.case_key, {}))
    if not terms:
        return None
    return rows.render(
        "splits",
        terms=terms,
        is_ledger=is_ledger,
        as_of=settings.as_of or END_OF_TIME,
        origin_months=GRAINS[settings.triangle_grain or "year"],
        fiscal_offset=settings.fiscal_year_start - 1,
    )
