"""How close `runoff run` comes, with default settings, on books whose outcome is known."""

import argparse
import runpy
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from bench import events, habits, portfolios

MUNICH = ("munich_chain_ladder", "incurred_munich_chain_ladder")
MAIN = (
    "selected",
    "transitional_state",
    "transitional_state_with_ibnr",
    "incurred_chain_ladder",
    "paid_chain_ladder",
    *MUNICH,
)
_DATES = ["accident_date", "report_date", "valuation_date"]


@contextmanager
def published(rows: pd.DataFrame, as_of: str, treaties: pd.DataFrame | None = None) -> Iterator[Path]:
    """The folder of marts, from a project with no judgement in its seeds."""
    with tempfile.TemporaryDirectory() as name:
        folder, runoff = Path(name), [sys.executable, "-m", "runoff"]
        rows.to_parquet(folder / "book.parquet", index=False)
        subprocess.run([*runoff, "init", name], check=True, capture_output=True)
        if treaties is not None:
            treaties.to_csv(folder / "seeds" / "treaties.csv", index=False)
        subprocess.run([*runoff, "run", "book.parquet", "--as-of", as_of, "--quiet"], cwd=folder, check=True)
        yield folder / "output" / "parquet"


def valued(rows: pd.DataFrame, as_of: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Reserves and ranges by segment."""
    with published(rows, as_of) as marts:
        return _totals(marts)


def _totals(marts: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    reserves, ranges = (pd.read_parquet(marts / f"{mart}.parquet") for mart in ("reserves", "reserve_ranges"))
    totals = reserves[reserves.method.isin(MAIN)].groupby(["basis", "segment", "method"]).reserve.sum()
    by_method = totals.unstack()
    for name in MUNICH:  # where Munich declines, leaving out the miss would flatter it
        by_method[name] = by_method.get(name, by_method.selected).fillna(by_method.selected)
    return by_method, ranges[ranges.model != "one_year"].set_index(["basis", "segment"]).sort_index()


def on_basis(reserves: pd.DataFrame, basis: str) -> pd.DataFrame:
    return pd.DataFrame(reserves.loc[basis]).dropna(axis=1, how="all")


def errors(reserves: pd.DataFrame, basis: str, outcome: "pd.Series[float]") -> pd.DataFrame:
    return on_basis(reserves, basis).div(outcome, axis=0) - 1


def pooled(reserves: pd.DataFrame, outcome: "pd.Series[float]", group: pd.Index) -> pd.DataFrame:
    """The sum of absolute misses over the sum of outcomes, by group and for all."""
    missed = reserves.sub(outcome, axis=0).abs()
    table = missed.groupby(group).sum().div(outcome.loc[missed.index].groupby(group).sum(), axis=0)
    table.loc["all"] = missed.sum() / outcome.sum()
    return table


def held(ranges: pd.DataFrame, basis: str, outcome: "pd.Series[float]") -> pd.DataFrame:
    ranges = pd.DataFrame(ranges.loc[basis])
    actual = outcome.loc[ranges.index].to_numpy()
    within = ranges.assign(below=actual < ranges.p05, above=actual > ranges.p95)
    within["held"] = ~within.below & ~within.above
    return within.groupby(["model", "method"])[["held", "below", "above"]].mean()


def show(title: str, table: "pd.DataFrame | pd.Series[float]") -> None:
    print(f"\n{title}\n{table.to_string(float_format='{:.2%}'.format)}", flush=True)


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
    found = on_basis(reserves, "accident")
    by_line = pooled(found, outcome, found.index.str.split().str[1])
    show(f"Schedule P, {len(outcome)} squares: absolute misses over amounts later paid", by_line)
    show("90% ranges", held(ranges, "accident", outcome))


def lossrx(folder: Path) -> None:
    if not (file := folder / "lossrx.csv.gz").exists():
        print(f"\nlossrx is skipped: it is not in {folder}.")
        return
    rows = pd.read_csv(file, parse_dates=_DATES)
    found, within = {}, []
    for year in range(2013, 2018):
        as_of = f"{year}-12-31"
        reserves, ranges = valued(rows, as_of)
        last = rows[rows.accident_date <= as_of].sort_values("valuation_date").groupby("claim_id").last()
        outcome = (
            portfolios.later_paid(rows, as_of, "accident_date") + last.groupby("segment").case_reserve.sum()
        )
        found[year] = on_basis(reserves, "accident").assign(outcome=outcome)
        within.append(held(ranges, "accident", outcome))
    table = pd.concat(found).swaplevel().sort_index()
    outcomes = table.pop("outcome")
    show(
        "lossrx: error of each reserve, against paid since plus the last case reserves",
        table.div(outcomes, axis=0) - 1,
    )
    show("Absolute misses over outcomes", pooled(table, outcomes, table.index.get_level_values(0)))
    show("90% ranges", pd.concat(within).groupby(["model", "method"]).mean())
    latest = on_basis(valued(rows, "2019-12-31")[0], "accident")
    print(f"\nReserves at 2019-12-31\n{latest.to_string(float_format='{:,.0f}'.format)}")


def by_kind(title: str, rows: pd.DataFrame, as_of: str) -> None:
    """Books whose segments are named KIND.SEED."""
    reserves, ranges = valued(rows, as_of)
    found = on_basis(reserves, "accident")
    outcome = portfolios.later_paid(rows, as_of, "accident_date").loc[found.index]
    table = pooled(found, outcome, found.index.str.split(".").str[0]).drop("all")
    worse = table.index[table.selected > table.incurred_chain_ladder + 0.05]
    table.loc["average"] = table.mean()
    show(f"{len(found)} {title}: absolute misses over outcomes", table)
    print(f"kinds over 5 points worse than the incurred chain ladder: {', '.join(worse) or 'none'}")
    highest = (found.selected / outcome.clip(lower=found.incurred_chain_ladder)).sort_values().tail(1)
    print(f"highest selected over the higher of outcome and that: {highest.iloc[0]:.2f}, {highest.index[0]}")
    show("90% ranges", held(ranges, "accident", outcome))
    print(
        f"ranges with a negative 5% point: {(ranges.p05 < 0).sum()} of {len(ranges)}, "
        f"and {(ranges.p05[ranges.model == 'calibrated'] < 0).sum()} of the calibrated"
    )


def awkward(folder: Path) -> None:
    if not (script := folder.parent / "awkward_books.py").exists():
        print(f"\nThe awkward books are skipped: there is no {script}.")
        return
    maker = runpy.run_path(str(script))
    books = [
        maker["history"](f"{kind.__name__}.{seed}", kind(seed))
        for kind, seeds in maker["KINDS"].items()
        for seed in range(1, seeds + 1)
    ]
    by_kind("awkward books (simulated)", pd.concat(books), maker["AS_OF"])


def hard(folder: Path) -> None:
    if not (script := folder.parent / "hard_books.py").exists():
        print(f"\nThe hard books are skipped: there is no {script}.")
        return
    maker = runpy.run_path(str(script))
    for title, as_of in (("hard books", maker["YEAR_END"]), ("seasonal books in June", maker["MID_YEAR"])):
        rows, outcome = maker["books"](as_of)
        with_events(f"{title} (simulated)", rows, as_of, outcome)


def with_events(title: str, rows: pd.DataFrame, as_of: str, outcome: "pd.Series[float]") -> None:
    """Books whose segments are named by their kind and a number."""
    with published(rows, as_of) as marts:
        reserves, ranges = _totals(marts)
        listed, findings = (pd.read_parquet(marts / f"{mart}.parquet") for mart in ("events", "findings"))
    found, own = on_basis(reserves, "accident"), ranges.query("model == 'calibrated'").loc["accident"]
    kind = found.index.str.replace(r"[._]\d+$", "", regex=True)
    table, actual = pooled(found, outcome, kind).drop("all").drop(columns=list(MUNICH)), outcome[found.index]
    table["held"] = actual.between(own.p05, own.p95).groupby(kind).mean()
    table["width"] = ((own.p95 - own.p05) / actual).groupby(kind).mean()
    table.loc["average"] = table.mean()
    show(f"{len(found)} {title}: absolute misses over outcomes, and the calibrated 90% range", table)
    show("90% ranges", held(ranges, "accident", outcome))
    of_kind = listed.segment.map(dict(zip(found.index, kind, strict=True)))
    print(f"\nEvents\n{listed.groupby([of_kind, 'kind', 'status']).size().to_string()}")
    missed, warned = found.selected / actual - 1, findings[findings.severity == "warning"]
    print("\nMisses over 30%, and their warnings")
    for segment, miss in missed[missed.abs() > 0.3].items():
        print(f"{segment} {miss:+.0%}: {', '.join(sorted(set(warned.code[warned.segment == segment])))}")


def event_books() -> None:
    rows, as_of = events.books(range(6)), habits.VALUATION
    with_events("event books (simulated)", rows, as_of, portfolios.later_paid(rows, as_of, "accident_date"))


def premiums(folder: Path) -> None:
    print("\nMade-up triangles: the selected reserve, its unearned part, and case reserves")
    for name in ("soft_market", "underwriting_years", "slow_payer"):
        with published(pd.read_csv(folder / f"{name}.csv"), "2025-12-31") as marts:
            found = pd.read_parquet(marts / "reserve_summary.parquet")
        print(name, *(f"{found[own].sum():,.0f}" for own in ("reserve", "unearned", "case_reserve")))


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


def ceded() -> None:
    """An unlimited layer on each habit book, from a size that one claim in a hundred has reached."""
    rows, as_of = habits.books(range(6)), habits.VALUATION
    rows = rows[rows.accident_date <= as_of].sort_values("valuation_date")
    known, final = (
        own.groupby(["segment", "claim_id"]).last() for own in (rows[rows.valuation_date <= as_of], rows)
    )
    retention = (known.paid_to_date + known.case_reserve).groupby("segment").quantile(0.99).round()
    treaties = retention.rename("retention").reset_index().assign(kind="excess_of_loss")
    with published(rows, as_of, treaties) as marts:
        found = pd.read_parquet(marts / "net_reserves.parquet").groupby("segment").sum(numeric_only=True)
    outcome = (
        final.paid_to_date.sub(retention, level="segment").clip(0).groupby("segment").sum() - found.ceded_paid
    )
    reserves = found[["ceded_reserve", "ceded_case_reserve"]]
    ratios = reserves.div(outcome, axis=0)[outcome > 0]
    title = f"Excess of loss on the {len(ratios)} of {len(found)} habit books that ceded more (simulated)"
    show(f"{title}: reserve over outcome", ratios.quantile([0.1, 0.25, 0.5, 0.75, 0.9]))


def main() -> None:
    args: argparse.Namespace
    tests = {
        "lossrx": lambda: lossrx(args.data),
        "schedule_p": schedule_p,
        "splice": lambda: splice(args.data),
        "awkward": lambda: awkward(args.data),
        "habits": lambda: by_kind("books with habits (simulated)", habits.books(range(6)), habits.VALUATION),
        "hard": lambda: hard(args.data),
        "events": event_books,
        "premiums": lambda: premiums(Path(__file__).parents[1] / "tests" / "made_up"),
        "ceded": ceded,
        "simulated": lambda: simulated(args.books),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=list(tests))
    parser.add_argument(
        "--data", "--splice", type=Path, default=Path("../shared/data"), help="the folder of public data sets"
    )
    parser.add_argument("--books", type=int, default=300)
    args = parser.parse_args()
    for name in [args.only] if args.only else tests:
        tests[name]()


if __name__ == "__main__":
    main()
