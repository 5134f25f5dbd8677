"""Running Runoff on a book, and scoring its reserves and ranges against the book's outcome."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

MUNICH_METHODS = ("munich_chain_ladder", "incurred_munich_chain_ladder")
SCORED_METHODS = (
    "selected",
    "transitional_state",
    "transitional_state_with_ibnr",
    "incurred_chain_ladder",
    "paid_chain_ladder",
    *MUNICH_METHODS,
)


@contextmanager
def published(rows: pd.DataFrame, as_of: str, treaties: pd.DataFrame | None = None) -> Iterator[Path]:
    """Run a new project that has no judgement in its seeds, and yield its folder of Parquet marts."""
    runoff = [sys.executable, "-m", "runoff"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows.to_parquet(folder / "book.parquet", index=False)
        subprocess.run([*runoff, "init", name], check=True, capture_output=True)
        if treaties is not None:
            treaties.to_csv(folder / "seeds" / "treaties.csv", index=False)
        subprocess.run([*runoff, "run", "book.parquet", "--as-of", as_of, "--quiet"], cwd=folder, check=True)
        yield folder / "output" / "parquet"


def reserves_and_ranges(rows: pd.DataFrame, as_of: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    with published(rows, as_of) as marts:
        return read_reserves(marts), read_ranges(marts)


def read_reserves(marts: Path) -> pd.DataFrame:
    """A row for each basis and segment, and a column for each scored method."""
    reserves = pd.read_parquet(marts / "reserves.parquet")
    reserves = reserves[reserves.method.isin(SCORED_METHODS)]
    by_method = reserves.groupby(["basis", "segment", "method"]).reserve.sum().unstack()
    # Where Munich declines, it is given the selected reserve. Leaving out the miss would flatter it.
    for method in MUNICH_METHODS:
        by_method[method] = by_method.get(method, by_method.selected).fillna(by_method.selected)
    return by_method


def read_ranges(marts: Path) -> pd.DataFrame:
    """The ranges of the reserve to ultimate, indexed by basis and segment."""
    ranges = pd.read_parquet(marts / "reserve_ranges.parquet")
    return ranges[ranges.model != "one_year"].set_index(["basis", "segment"]).sort_index()


def on_basis(reserves: pd.DataFrame, basis: str) -> pd.DataFrame:
    """The reserves on one basis, without the methods that have none on that basis."""
    return pd.DataFrame(reserves.loc[basis]).dropna(axis=1, how="all")


def relative_errors(reserves: pd.DataFrame, basis: str, outcome: "pd.Series[float]") -> pd.DataFrame:
    return on_basis(reserves, basis).div(outcome, axis=0) - 1


def pooled_errors(reserves: pd.DataFrame, outcome: "pd.Series[float]", group: pd.Index) -> pd.DataFrame:
    """The sum of absolute misses over the sum of outcomes, for each group and in a last row for all."""
    misses = reserves.sub(outcome, axis=0).abs()
    outcome_by_group = outcome.loc[misses.index].groupby(group).sum()
    table = misses.groupby(group).sum().div(outcome_by_group, axis=0)
    table.loc["all"] = misses.sum() / outcome.sum()
    return table


def coverage(ranges: pd.DataFrame, basis: str, outcome: "pd.Series[float]") -> pd.DataFrame:
    """By model and method: the shares of outcomes that were within, below and above the 90% range."""
    ranges = pd.DataFrame(ranges.loc[basis])
    actual = outcome.loc[ranges.index].to_numpy()
    ranges = ranges.assign(below=actual < ranges.p05, above=actual > ranges.p95)
    ranges["held"] = ~ranges.below & ~ranges.above
    return ranges.groupby(["model", "method"])[["held", "below", "above"]].mean()


def mean_coverage(coverages: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(coverages).groupby(["model", "method"]).mean()


def show(title: str, table: "pd.DataFrame | pd.Series[float]") -> None:
    print(f"\n{title}\n{table.to_string(float_format='{:.2%}'.format)}", flush=True)
