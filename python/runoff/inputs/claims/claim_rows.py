"""Claim rows with typed keys and every column of money, before it is known which of those columns count."""

import datetime as dt
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace

import pandas as pd

from runoff.engines import claim_sql
from runoff.errors import InputError
from runoff.inputs.mapping import Formula
from runoff.sql_text import sql_file

HALF_CENT = 0.005  # A smaller amount counts as nil.
END_OF_TIME = dt.date(9999, 12, 31)  # This stands in for a date setting that is not set.
_SAMPLE_ROWS = 2000
# The columns that every claim row has besides its money. sql/typed_rows.sql casts them to these types.
KEYS = {
    "claim_id": "varchar",
    "segment": "varchar",
    "accident_date": "date",
    "report_date": "date",
    "valuation_date": "date",
    "close_date": "date",
    "is_closed": "integer",
    "event_name": "varchar",
}
KEY_COLUMNS = ", ".join(KEYS)
NO_ROWS = claim_sql.no_rows(KEYS | {"paid": "double", "estimate": "double"})


@dataclass(frozen=True)
class ClaimRows:
    """A SELECT that has KEYS, a `part` of the claim, and a column for each of `amounts`.

    A ledger's `valuation_date` is its transaction date. Text files add the columns `_file` and `_line`.
    """

    source: str
    sql: str
    amounts: dict[str, str]  # the input's name for each column of money -> its name in `sql`
    run_query: Callable[[str], pd.DataFrame] | None  # None where the rows cannot be seen, as for export-sql
    is_local: bool  # Local rows can use all of DuckDB's SQL.
    describe_line: Callable[[str, int], str] | None = None  # gives a file and line in words

    def render(self, template: str, **values: object) -> str:
        """Render a template from the folder sql, which is given these rows as `claim_rows`."""
        return sql_file(
            __file__, template, claim_rows=self.sql, key_columns=KEY_COLUMNS, half_cent=HALF_CENT, **values
        )

    def query(self, select: str) -> pd.DataFrame:
        """Run a short SELECT, which calls these rows `claim_rows`."""
        assert self.run_query
        return self.run_query(self._transform(select).sql)

    def query_template(self, template: str, **values: object) -> pd.DataFrame:
        assert self.run_query
        return self.run_query(self.render(template, **values))

    def apply_template(self, template: str, **values: object) -> "ClaimRows":
        """The rows that a template makes of these rows."""
        return replace(self, sql=self.render(template, **values))

    def _transform(self, select: str) -> "ClaimRows":
        return replace(self, sql=f"with claim_rows as ({self.sql}) {select}")

    def replace_columns(self, columns: str) -> "ClaimRows":
        return self._transform(f"select * replace ({columns}) from claim_rows")

    def add_columns(self, columns: str, window: str = "") -> "ClaimRows":
        window_clause = f"window {window}" if window else ""
        return self._transform(f"select *, {columns} from claim_rows {window_clause}")

    def with_totals(self, paid: Formula, estimate: Formula) -> "ClaimRows":
        return self.add_columns(f"{self.total(paid)} as paid, {self.total(estimate)} as estimate")

    def require_local(self, feature: str) -> None:
        if not self.is_local:
            raise InputError(
                f"{self.source} has {feature}. Runoff can read that only from a file or a dbt model. Use the "
                "setting query to give one row for each claim and date, or a ledger of plain movements."
            )

    def sql_names(self, columns: Iterable[str]) -> list[str]:
        """The names that these columns of money have in `sql`."""
        return [self.amounts[column] for column in columns]

    def with_blanks_as_nil(self, columns: Iterable[str]) -> "ClaimRows":
        replacements = [f"coalesce({amount}, 0) as {amount}" for amount in self.sql_names(columns)]
        return self.replace_columns(", ".join(replacements)) if replacements else self

    def with_amounts(self, expressions: Mapping[str, str]) -> "ClaimRows":
        """Add columns of money. `expressions` has the SQL for each, by the name that messages call it."""
        if not expressions:
            return self
        amounts = dict(self.amounts)
        selected = ["claim_rows.*"]
        for number, (column, expression) in enumerate(expressions.items(), start=len(self.amounts)):
            amounts[column] = f"amount_{number}"
            selected.append(f"{expression} as {amounts[column]}")
        rows = self._transform(f"select {', '.join(selected)} from claim_rows")
        return replace(rows, amounts=amounts)

    def with_row_order(self, direction: int = 1) -> "ClaimRows":
        """Add `row_order`, which puts the rows of one day in order. A direction of -1 reverses the file."""
        row_number = "abs(_line)" if self.describe_line else "row_number() over ()"
        return self.add_columns(f"{direction} * {row_number} as row_order")

    def total(self, formula: Formula) -> str:
        """SQL for a formula. A blank term is nil, but the total is blank if every term is blank."""
        signs = {self.amounts[column]: sign for column, sign in formula.items()}
        if not signs:
            return "0"
        if len(signs) == 1:
            ((amount, sign),) = signs.items()
            return amount if sign > 0 else f"-{amount}"
        signed_sum = " + ".join(f"{sign} * coalesce({amount}, 0)" for amount, sign in signs.items())
        return f"case when coalesce({', '.join(signs)}) is not null then {signed_sum} end"

    def final_amounts(self, columns: Iterable[str], movements: Collection[str]) -> "ClaimRows":
        """One row for each part of each claim, with its amounts at the end. The rows need `row_order`."""
        final_columns = self.sql_names(columns)
        if self.describe_line:
            final_columns += ["_file", "_line"]
        return self.apply_template(
            "final_amounts", final_columns=final_columns, movement_amounts=self.sql_names(movements)
        )

    def sample(self, columns: Collection[str]) -> pd.DataFrame | None:
        """For each column, some rows on which that column is not nil, so that rare amounts are seen too."""
        if not self.run_query:
            return None
        input_names = {self.amounts[column]: column for column in columns}
        rows = self.query_template("sample", amounts=list(input_names), sample_rows=_SAMPLE_ROWS)
        return rows.astype(float).rename(columns=input_names)

    def locate_first(self, condition: str) -> str | None:
        """Say where the first row that meets the condition is, and how many more there are."""
        order = "_file, abs(_line)" if self.describe_line else "claim_id, valuation_date"
        matching = f"select *, count(*) over () as matching_rows from claim_rows where {condition}"
        rows = self.query(f"{matching} order by {order} limit 1")
        if rows.empty:
            return None
        row = rows.iloc[0]
        location = self.describe_line(row["_file"], int(row["_line"])) if self.describe_line else self.source
        details = f"claim {row.claim_id}"
        if pd.notna(row.valuation_date):
            details += f" at {pd.Timestamp(row.valuation_date).date()}"
        if row.matching_rows > 1:
            details += f", and {row.matching_rows - 1:,} more"
        return f"{location} ({details})"
