"""Claim rows with typed keys and every column of money, before it is known which of those count."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace

import pandas as pd

from runoff.engines import claim_sql
from runoff.errors import InputError
from runoff.inputs.mapping import Formula

_SAMPLE_ROWS = 2000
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
NO_ROWS = claim_sql.no_rows(KEYS | {"paid": "double", "estimate": "double"})


@dataclass(frozen=True)
class ClaimRows:
    """`sql` has KEYS, a `part` of the claim, and a column for each of `amounts`.

    A ledger's `valuation_date` is its transaction date. Text files add `_file` and `_line`.
    """

    source: str
    sql: str
    amounts: dict[str, str]  # the input's own name -> the name in `sql`
    ask: Callable[[str], pd.DataFrame] | None  # runs a query; None where the rows cannot be seen
    is_local: bool  # so that all of DuckDB's SQL can be used
    line: Callable[[str, int], str] | None = None  # words for a file and line

    def query(self, sql: str) -> pd.DataFrame:
        """`sql` calls the rows `claim_rows`."""
        assert self.ask
        return self.ask(self.changed(sql).sql)

    def changed(self, sql: str) -> "ClaimRows":
        return replace(self, sql=f"with claim_rows as ({self.sql}) {sql}")

    def replacing(self, columns: str, window: str = "") -> "ClaimRows":
        return self.changed(f"select * replace ({columns}) from claim_rows {window and f'window {window}'}")

    def adding(self, columns: str, window: str = "") -> "ClaimRows":
        return self.changed(f"select *, {columns} from claim_rows {window and f'window {window}'}")

    def with_totals(self, paid: Formula, estimate: Formula) -> "ClaimRows":
        return self.adding(f"{self.total(paid)} as paid, {self.total(estimate)} as estimate")

    def must_be_local(self, what: str) -> None:
        if not self.is_local:
            raise InputError(
                f"{self.source} has {what}. Runoff can read that only from a file or a dbt model. Use the "
                "setting query to give one row for each claim and date, or a ledger of plain movements."
            )

    def with_nil_blanks(self, columns: Iterable[str]) -> "ClaimRows":
        nil = [f"coalesce({self.amounts[column]}, 0) as {self.amounts[column]}" for column in columns]
        return self.replacing(", ".join(nil)) if nil else self

    def with_amounts(self, expressions: Mapping[str, str]) -> "ClaimRows":
        """Further columns of money, by the names to call them."""
        added = {name: f"amount_{number}" for number, name in enumerate(expressions, len(self.amounts))}
        selected = ["claim_rows.*", *(f"{expressions[name]} as {own}" for name, own in added.items())]
        rows = self.changed(f"select {', '.join(selected)} from claim_rows") if added else self
        return replace(rows, amounts=self.amounts | added)

    def in_order(self, direction: int = 1) -> "ClaimRows":
        """With `place`, which puts one day's rows in order."""
        place = "abs(_line)" if self.line else "row_number() over ()"
        return self.adding(f"{direction} * {place} as place")

    def total(self, formula: Formula, each: str = "{}") -> str:
        """A blank part is nil, but an amount with every part blank is blank."""
        terms = {each.format(self.amounts[column]): sign for column, sign in formula.items()}
        if len(terms) < 2:
            return next((term if sign > 0 else f"-{term}" for term, sign in terms.items()), "0")
        added = " + ".join(f"{sign} * coalesce({term}, 0)" for term, sign in terms.items())
        return f"case when coalesce({', '.join(terms)}) is not null then {added} end"

    def ends(self, columns: Iterable[str], movements: Collection[str]) -> "ClaimRows":
        """A row for each part of each claim, with every amount as it stands at the last. Needs `place`."""
        selected = ["claim_id", "part", "max(valuation_date) as valuation_date"]
        added_up = {self.amounts[column] for column in movements}
        places = ["_file", "_line"] if self.line else []
        for name in [self.amounts[column] for column in columns] + places:
            last = f"arg_max({name}, (valuation_date, place))"
            selected.append(f"{f'sum({name})' if name in added_up else last} as {name}")
        return self.changed(f"select {', '.join(selected)} from claim_rows group by claim_id, part")

    def sample(self, columns: Collection[str]) -> pd.DataFrame | None:
        """Some rows on which each column is not nil, so that rare amounts are seen too."""
        if not self.ask:
            return None
        names = {self.amounts[column]: column for column in columns}
        every = f"select {', '.join(names)} from claim_rows"
        each = [f"{every} where {own} <> 0 limit {_SAMPLE_ROWS}" for own in names]
        rows = self.query(" union all ".join(f"select * from ({sql}) as some_rows" for sql in each))
        return rows.astype(float).rename(columns=names)

    def first(self, where: str) -> str | None:
        """Where the first row that meets the condition is, and how many more there are."""
        order = "_file, abs(_line)" if self.line else "claim_id, valuation_date"
        matching = f"select *, count(*) over () as found from claim_rows where {where}"
        rows = self.query(f"{matching} order by {order} limit 1")
        if rows.empty:
            return None
        row = rows.iloc[0]
        place = self.line(row["_file"], int(row["_line"])) if self.line else self.source
        more = f", and {row.found - 1:,} more" if row.found > 1 else ""
        when = f" at {pd.Timestamp(row.valuation_date).date()}" if pd.notna(row.valuation_date) else ""
        return f"{place} (claim {row.claim_id}{when}{more})"
