"""How close `runoff run` comes, with default settings, on books whose outcome is known."""

import argparse
import runpy
from pathlib import Path

import pandas as pd

from bench import events, habits, portfolios
from bench.scoring import (
    MUNICH_METHODS,
    coverage,
    mean_coverage,
    on_basis,
    pooled_errors,
    published,
    read_ranges,
    read_reserves,
    relative_errors,
    reserves_and_ranges,
    show,
)

_DATES = ["accident_date", "report_date", "valuation_date"]
_SEEDS = range(6)  # of each kind of habit book and event book
_CLEARLY_WORSE = 0.05
_LARGE_MISS = 0.3


def splice(folder: Path) -> None:
    files = {f"splice_{number}": folder / f"splice_{number}.csv.gz" for number in range(1, 6)}
    if not all(file.exists() for file in files.values()):
        print(f"\nSPLICE is skipped: its five histories are not in {folder}.")
        return
    books = [pd.read_csv(file, parse_dates=_DATES).assign(segment=name) for name, file in files.items()]
    rows = pd.concat(books)
    rows["claim_id"] = rows.segment + "-" + rows.claim_id.astype(str)
    errors_by_date = {}
    coverages = []
    for as_of in ("1995-12-31", "1997-12-31", "1999-12-31"):
        reserves, ranges = reserves_and_ranges(rows, as_of)
        outcome = portfolios.later_paid(rows, as_of)
        errors_by_date[as_of] = relative_errors(reserves, "report", outcome)
        coverages.append(coverage(ranges, "report", outcome))
    errors = pd.concat(errors_by_date)
    show("SPLICE (simulated), reported claims: error of each reserve", errors)
    show("Mean absolute error", errors.abs().mean())
    show("90% ranges", mean_coverage(coverages))


def schedule_p() -> None:
    rows = portfolios.complete_squares()
    paid_by_tenth_year = rows[rows.valuation == rows.origin + 9].groupby("segment").paid.sum()
    paid_at_valuation = rows[rows.valuation == 2007].groupby("segment").paid.sum()
    outcome = paid_by_tenth_year - paid_at_valuation
    reserves, ranges = reserves_and_ranges(rows[rows.valuation <= 2007], "2007-12-31")
    reserves = on_basis(reserves, "accident")
    line_of_business = reserves.index.str.split().str[1]
    by_line = pooled_errors(reserves, outcome, line_of_business)
    show(f"Schedule P, {len(outcome)} squares: absolute misses over amounts later paid", by_line)
    show("90% ranges", coverage(ranges, "accident", outcome))


def lossrx(folder: Path) -> None:
    file = folder / "lossrx.csv.gz"
    if not file.exists():
        print(f"\nlossrx is skipped: it is not in {folder}.")
        return
    rows = pd.read_csv(file, parse_dates=_DATES)
    reserves_by_year = {}
    coverages = []
    for year in range(2013, 2018):
        as_of = f"{year}-12-31"
        reserves, ranges = reserves_and_ranges(rows, as_of)
        last_rows = rows[rows.accident_date <= as_of].sort_values("valuation_date").groupby("claim_id").last()
        last_case_reserves = last_rows.groupby("segment").case_reserve.sum()
        outcome = portfolios.later_paid(rows, as_of, "accident_date") + last_case_reserves
        reserves_by_year[year] = on_basis(reserves, "accident").assign(outcome=outcome)
        coverages.append(coverage(ranges, "accident", outcome))
    table = pd.concat(reserves_by_year).swaplevel().sort_index()
    outcomes = table.pop("outcome")
    show(
        "lossrx: error of each reserve, against paid since plus the last case reserves",
        table.div(outcomes, axis=0) - 1,
    )
    show("Absolute misses over outcomes", pooled_errors(table, outcomes, table.index.get_level_values(0)))
    show("90% ranges", mean_coverage(coverages))
    latest_reserves, _ = reserves_and_ranges(rows, "2019-12-31")
    latest_reserves = on_basis(latest_reserves, "accident")
    print(f"\nReserves at 2019-12-31\n{latest_reserves.to_string(float_format='{:,.0f}'.format)}")


def score_by_kind(title: str, rows: pd.DataFrame, as_of: str) -> None:
    """Score books whose segments are named KIND.SEED."""
    reserves, ranges = reserves_and_ranges(rows, as_of)
    reserves = on_basis(reserves, "accident")
    outcome = portfolios.later_paid(rows, as_of, "accident_date").loc[reserves.index]
    kinds = reserves.index.str.split(".").str[0]
    table = pooled_errors(reserves, outcome, kinds).drop("all")
    worse_kinds = table.index[table.selected > table.incurred_chain_ladder + _CLEARLY_WORSE]
    table.loc["average"] = table.mean()
    show(f"{len(reserves)} {title}: absolute misses over outcomes", table)
    print(f"kinds over 5 points worse than the incurred chain ladder: {', '.join(worse_kinds) or 'none'}")

    higher_benchmark = outcome.clip(lower=reserves.incurred_chain_ladder)
    highest = (reserves.selected / higher_benchmark).sort_values().tail(1)
    print(f"highest selected over the higher of outcome and that: {highest.iloc[0]:.2f}, {highest.index[0]}")

    show("90% ranges", coverage(ranges, "accident", outcome))
    is_negative = ranges.p05 < 0
    print(
        f"ranges with a negative 5% point: {is_negative.sum()} of {len(ranges)}, "
        f"and {is_negative[ranges.model == 'calibrated'].sum()} of the calibrated"
    )


def habit_books() -> None:
    score_by_kind("books with habits (simulated)", habits.books(_SEEDS), habits.VALUATION)


def awkward_books(folder: Path) -> None:
    script = folder.parent / "awkward_books.py"
    if not script.exists():
        print(f"\nThe awkward books are skipped: there is no {script}.")
        return
    generator = runpy.run_path(str(script))
    books = []
    for make_claims, seed_count in generator["KINDS"].items():
        for seed in range(1, seed_count + 1):
            books.append(generator["history"](f"{make_claims.__name__}.{seed}", make_claims(seed)))
    score_by_kind("awkward books (simulated)", pd.concat(books), generator["AS_OF"])


def hard_books(folder: Path) -> None:
    script = folder.parent / "hard_books.py"
    if not script.exists():
        print(f"\nThe hard books are skipped: there is no {script}.")
        return
    generator = runpy.run_path(str(script))
    dates = {"hard books": generator["YEAR_END"], "seasonal books in June": generator["MID_YEAR"]}
    for title, as_of in dates.items():
        rows, outcome = generator["books"](as_of)
        score_with_events(f"{title} (simulated)", rows, as_of, outcome)


def score_with_events(title: str, rows: pd.DataFrame, as_of: str, outcome: "pd.Series[float]") -> None:
    """Score books whose segments are named by their kind and a number, and list the detected events."""
    with published(rows, as_of) as marts:
        reserves = on_basis(read_reserves(marts), "accident")
        ranges = read_ranges(marts)
        detected_events = pd.read_parquet(marts / "events.parquet")
        findings = pd.read_parquet(marts / "findings.parquet")
    kinds = reserves.index.str.replace(r"[._]\d+$", "", regex=True)
    actual = outcome[reserves.index]
    calibrated = ranges.query("model == 'calibrated'").loc["accident"]

    table = pooled_errors(reserves, outcome, kinds).drop("all").drop(columns=list(MUNICH_METHODS))
    table["held"] = actual.between(calibrated.p05, calibrated.p95).groupby(kinds).mean()
    table["width"] = ((calibrated.p95 - calibrated.p05) / actual).groupby(kinds).mean()
    table.loc["average"] = table.mean()
    show(f"{len(reserves)} {title}: absolute misses over outcomes, and the calibrated 90% range", table)
    show("90% ranges", coverage(ranges, "accident", outcome))

    kind_of_book = detected_events.segment.map(dict(zip(reserves.index, kinds, strict=True)))
    print(f"\nEvents\n{detected_events.groupby([kind_of_book, 'kind', 'status']).size().to_string()}")

    errors = reserves.selected / actual - 1
    warnings = findings[findings.severity == "warning"]
    print(f"\nMisses over {_LARGE_MISS:.0%}, and their warnings")
    for segment, error in errors[errors.abs() > _LARGE_MISS].items():
        codes = sorted(set(warnings.code[warnings.segment == segment]))
        print(f"{segment} {error:+.0%}: {', '.join(codes)}")


def event_books() -> None:
    rows = events.books(_SEEDS)
    outcome = portfolios.later_paid(rows, habits.VALUATION, "accident_date")
    score_with_events("event books (simulated)", rows, habits.VALUATION, outcome)


def premiums(folder: Path) -> None:
    print("\nMade-up triangles: the selected reserve, its unearned part, and case reserves")
    for name in ("soft_market", "underwriting_years", "slow_payer"):
        with published(pd.read_csv(folder / f"{name}.csv"), "2025-12-31") as marts:
            summary = pd.read_parquet(marts / "reserve_summary.parquet")
        totals = [f"{summary[column].sum():,.0f}" for column in ("reserve", "unearned", "case_reserve")]
        print(name, *totals)


def simulated_books(count: int) -> None:
    seeds = range(count)
    rows = portfolios.simulated_books(seeds)
    as_of = portfolios.SIMULATED_VALUATION
    reserves, ranges = reserves_and_ranges(rows, as_of)
    kinds = {dials.segment: portfolios.kind_of(dials) for dials in map(portfolios.varied_dials, seeds)}
    for basis in ("report", "accident"):
        outcome = portfolios.later_paid(rows, as_of, f"{basis}_date")
        errors = relative_errors(reserves, basis, outcome).abs()
        table = errors.groupby(errors.index.map(kinds)).mean()
        table.loc["all"] = errors.mean()
        show(f"{count} simulated books, {basis} basis: mean absolute error", table)
        error_ratio = errors.selected.mean() / errors.incurred_chain_ladder.mean()
        print(f"selected over incurred chain ladder: {error_ratio:.2f}")
        closer_share = (errors.incurred_chain_ladder < errors.selected).mean()
        print(f"incurred chain ladder is closer on {closer_share:.0%} of books")
        show("90% ranges", coverage(ranges, basis, outcome))


def ceded() -> None:
    """Score an unlimited layer on each habit book, above the size that one claim in a hundred has reached."""
    as_of = habits.VALUATION
    rows = habits.books(_SEEDS)
    rows = rows[rows.accident_date <= as_of].sort_values("valuation_date")
    claims_at_valuation = rows[rows.valuation_date <= as_of].groupby(["segment", "claim_id"]).last()
    settled_claims = rows.groupby(["segment", "claim_id"]).last()

    incurred = claims_at_valuation.paid_to_date + claims_at_valuation.case_reserve
    retention = incurred.groupby("segment").quantile(0.99).round()
    treaties = retention.rename("retention").reset_index().assign(kind="excess_of_loss")
    with published(rows, as_of, treaties) as marts:
        totals = pd.read_parquet(marts / "net_reserves.parquet").groupby("segment").sum(numeric_only=True)

    ceded_by_claim = settled_claims.paid_to_date.sub(retention, level="segment").clip(0)
    outcome = ceded_by_claim.groupby("segment").sum() - totals.ceded_paid
    ratios = totals[["ceded_reserve", "ceded_case_reserve"]].div(outcome, axis=0)[outcome > 0]
    title = f"Excess of loss on the {len(ratios)} of {len(totals)} habit books that ceded more (simulated)"
    show(f"{title}: reserve over outcome", ratios.quantile([0.1, 0.25, 0.5, 0.75, 0.9]))


def main() -> None:
    args: argparse.Namespace
    benchmarks = {
        "lossrx": lambda: lossrx(args.data),
        "schedule_p": schedule_p,
        "splice": lambda: splice(args.data),
        "awkward": lambda: awkward_books(args.data),
        "habits": habit_books,
        "hard": lambda: hard_books(args.data),
        "events": event_books,
        "premiums": lambda: premiums(Path(__file__).parents[1] / "tests" / "made_up"),
        "ceded": ceded,
        "simulated": lambda: simulated_books(args.books),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=list(benchmarks))
    parser.add_argument(
        "--data", "--splice", type=Path, default=Path("../shared/data"), help="the folder of public data sets"
    )
    parser.add_argument("--books", type=int, default=300)
    args = parser.parse_args()
    names = [args.only] if args.only else list(benchmarks)
    for name in names:
        benchmarks[name]()


if __name__ == "__main__":
    main()
