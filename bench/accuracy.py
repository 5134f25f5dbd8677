"""How close `runoff run` comes, with default settings, on books whose outcome is known."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

from bench import portfolios

MAIN = (
    "selected",
    "transitional_state",
    "transitional_state_with_ibnr",
    "incurred_chain_ladder",
    "paid_chain_ladder",
)
_DATES = ["accident_date", "report_date", "valuation_date"]


def valued(rows: pd.DataFrame, as_of: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Reserves and ranges by segment, from a project with no judgement in its seeds."""
    with tempfile.TemporaryDirectory() as name:
        folder, runoff = Path(name), [sys.executable, "-m", "runoff"]
        rows.to_parquet(folder / "book.parquet", index=False)
        subprocess.run([*runoff, "init", name], check=True, capture_output=True)
        subprocess.run([*runoff, "run", "book.parquet", "--as-of", as_of, "--quiet"], cwd=folder, check=True)
        reserves, ranges = (
            pd.read_parquet(folder / "output" / "parquet" / f"{mart}.parquet")
            for mart in ("reserves", "reserve_ranges")
        )
    totals = reserves[reserves.method.isin(MAIN)].groupby(["basis", "segment", "method"]).reserve.sum()
    return totals.unstack(), ranges[ranges.model != "one_year"].set_index(["basis", "segment"]).sort_index()


def errors(reserves: pd.DataFrame, basis: str, outcome: "pd.Series[float]") -> pd.DataFrame:
    return pd.DataFrame(reserves.loc[basis]).dropna(axis=1, how="all").div(outcome, axis=0) - 1


def held(ranges: pd.DataFrame, basis: str, outcome: "pd.Series[float]") -> pd.DataFrame:
    ranges = pd.DataFrame(ranges.loc[basis])
    actual = outcome.loc[ranges.index].to_numpy()
    within = ranges.assign(below=actual < ranges.p05, above=actual > ranges.p95)
    within["held"] = ~within.below & ~within.above
    return within.groupby(["model", "method"])[["held", "below", "above"]].mean()


def show(title: str, table: "pd.DataFrame | pd.Series[float]") -> None:
    print(f"\n{title}\n{table.to_string(float_format='{:.1%}'.format)}", flush=True)


def splice(folder: Path) -> None:
    files = [folder / f"splice_{n}.csv.gz" for n in range(1, 6)]
    if not all(file.exists() for file in files):
        print(f"\nSPLICE is skipped: its five histories are not in {folder}.")
        return
    books = [pd.read_csv(file, parse_dates=_DATES).assign(segment=file.name[:8]) for file in files]
    rows = pd.concat(books)
    rows["claim_id"] = rows.segment + "-" + rows.claim_id.astype(str)
    found, within = {}, []
    for as_of in ("1995-12-31", "1997-12-31", "1999-12-31"):
        reserves, ranges = valued(rows, as_of)
        outcome = portfolios.later_paid(rows, as_of)
        found[as_of] = errors(reserves, "report", outcome)
        within.append(held(ranges, "report", outcome))
    show("SPLICE (simulated), reported claims: error of each reserve", pd.concat(found))
    show("Mean absolute error", pd.concat(found).abs().mean())
    show("90% ranges", pd.concat(within).groupby(["model", "method"]).mean())


def schedule_p() -> None:
    rows = portfolios.complete_squares()
    known = rows[rows.valuation <= 2007]
    final, then = (
        rows[at].groupby("segment").paid.sum()
        for at in (rows.valuation == rows.origin + 9, rows.valuation == 2007)
    )
    outcome = final - then
    reserves, ranges = valued(known, "2007-12-31")
    missed = reserves.loc["accident"].sub(outcome, axis=0).abs()
    line = missed.index.str.split().str[1]
    by_line = missed.groupby(line).sum().div(outcome.groupby(line).sum(), axis=0)
    by_line.loc["all"] = missed.sum() / outcome.sum()
    show(f"Schedule P, {len(outcome)} squares: absolute misses over amounts later paid", by_line)
    show("90% ranges", held(ranges, "accident", outcome))


def simulated(books: int) -> None:
    rows, as_of = portfolios.simulated_books(range(books)), portfolios.SIMULATED_VALUATION
    reserves, ranges = valued(rows, as_of)
    kinds = {dials.segment: portfolios.kind_of(dials) for dials in map(portfolios.varied_dials, range(books))}
    for basis in ("report", "accident"):
        outcome = portfolios.later_paid(rows, as_of, f"{basis}_date")
        missed = errors(reserves, basis, outcome).abs()
        table = missed.groupby(missed.index.map(kinds)).mean()
        table.loc["all"] = missed.mean()
        show(f"{books} simulated books, {basis} basis: mean absolute error", table)
        print(
            "selected over incurred chain ladder: "
            f"{missed.selected.mean() / missed.incurred_chain_ladder.mean():.2f}"
        )
        print(
            "incurred chain ladder is closer on "
            f"{(missed.incurred_chain_ladder < missed.selected).mean():.0%} of books"
        )
        show("90% ranges", held(ranges, basis, outcome))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["splice", "schedule_p", "simulated"])
    parser.add_argument(
        "--splice", type=Path, default=Path("../shared/data"), help="the folder of SPLICE histories"
    )
    parser.add_argument("--books", type=int, default=300)
    args = parser.parse_args()
    if args.only in (None, "splice"):
        splice(args.splice)
    if args.only in (None, "schedule_p"):
        schedule_p()
    if args.only in (None, "simulated"):
        simulated(args.books)


if __name__ == "__main__":
    main()
