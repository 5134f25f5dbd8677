"""Times Runoff beside its alternatives. Every result is a ratio of times from this one run."""

import argparse
import compileall
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import duckdb
import numpy as np

from bench.book import make_book, with_every_row_changed
from bench.what_if import workbench
from runoff.assumptions import Assumptions
from runoff.inputs.intake import local_connection, take_in
from runoff.methods import arrays, bootstrap, link_ratios, mack
from runoff.settings import Settings
from runoff.sql_text import file_literal, literal

HERE = Path(__file__).resolve().parent
RELEASE = "bace25e"
RUNOFF = [sys.executable, "-m", "runoff"]


@dataclass(frozen=True)
class Cost:
    seconds: float
    gigabytes: float | None = None

    def __str__(self) -> str:
        return f"{self.seconds:.3g} s" + (f", {self.gigabytes:.1f} GB" if self.gigabytes else "")


def timed(work: Callable[[], object]) -> Cost:
    began = time.perf_counter()
    work()
    return Cost(time.perf_counter() - began)


def process(command: list[str], folder: Path, environment: dict[str, str] | None = None) -> Cost:
    # Through a small parent: a child's peak memory starts from that of whoever forked it.
    meter = (
        "import resource, subprocess, sys; "
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    began = time.perf_counter()
    peak = int(subprocess.check_output([sys.executable, "-c", meter, *command], cwd=folder, env=environment))
    return Cost(time.perf_counter() - began, peak / (1e9 if sys.platform == "darwin" else 1e6))


def compare(
    what: str, ours: Callable[[], Cost], other: Callable[[], Cost], most: float, repeats: int = 3
) -> None:
    """The two take turns, so that a slow spell of the machine falls on both."""
    turns = [(ours(), other()) for _ in range(repeats)]
    mine, theirs = (
        Cost(statistics.median(cost.seconds for cost in side), max(cost.gigabytes or 0 for cost in side))
        for side in zip(*turns, strict=True)
    )
    ratio = mine.seconds / theirs.seconds
    print(
        f"| {what} | {mine} | {theirs} | {ratio:.2g} | {most:g} | {'met' if ratio <= most else 'missed'} |",
        flush=True,
    )


def whole_run(project: Path, millions: int, *settings: str) -> Callable[[], Cost]:
    book = make_book(millions, HERE / "data")
    options = [word for setting in ("simulations=0", *settings) for word in ("--set", setting)]
    return ours(project, ["run", str(book), "--out", "fresh", "--quiet", *options])


def claim_models(release: Path) -> None:
    def seconds(book: Path, source: Path) -> Cost:
        command = [sys.executable, str(HERE / "claim_models.py"), str(book)]
        printed = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(source / "python")})
        return Cost(float(printed.split()[-1]))

    book = make_book(10, HERE / "data")
    for what, own in (("", book), (" where every row changes", with_every_row_changed(book))):
        new, old = (partial(seconds, own, source) for source in (HERE.parent, release))
        compare(f"Claim-level models{what}, against {RELEASE}", new, old, 0.5)


def many_segments(project: Path) -> None:
    """Each segment has 1,200 claims over 120 months."""
    many, few = (
        ours(project, ["run", str(make_book(count // 50, HERE / "data", count)), "--out", "fresh", "--quiet"])
        for count in (500, 50)
    )
    compare("500 segments of monthly claims, against 50", many, few, 10, 1)


def against_pandas(project: Path, millions: int, most: float) -> None:
    alternative = [sys.executable, str(HERE / "alternative.py"), str(make_book(millions, HERE / "data"))]
    compare(
        f"Whole run of {millions} million rows, against pandas and chainladder",
        whole_run(project, millions),
        lambda: process(alternative, project),
        most,
        3 if millions == 10 else 1,
    )


def within_memory(project: Path) -> None:
    large, small = (whole_run(project, millions, "memory_limit=4GB") for millions in (100, 10))
    compare("100 million rows within 4 GB, against 10 million", large, small, 12, 1)


def ranges() -> None:
    import chainladder as cl

    warnings.simplefilter("ignore")
    clrd, genins = cl.load_sample("clrd")["CumPaidLoss"], cl.load_sample("genins")
    future = np.add.outer(np.arange(10), np.arange(10)) > 9
    many, one = (
        np.where(future, np.nan, np.nan_to_num(t.set_backend("numpy").values[:, 0])) for t in (clrd, genins)
    )

    def our_mack() -> object:
        used = link_ratios.usable_steps(many, False, None, "volume")
        factors, sigma2 = link_ratios.volume(many, used)[:, 0], mack.variances(many, used)
        return mack.standard_errors(
            many, used, factors, arrays.latest(many), arrays.latest_delay(many), sigma2
        )

    def our_bootstrap() -> object:
        used = link_ratios.known_steps(one)
        factors = np.repeat(link_ratios.volume(one, used)[0], 10, 0)
        return bootstrap.simulate_reserves(one[0], used[0], factors, 10_000, np.random.default_rng(1))

    def their_bootstrap() -> object:
        return cl.Chainladder().fit(cl.BootstrapODPSample(10_000, random_state=1).fit_transform(genins)).ibnr_

    compare(
        f"Mack on {len(many)} Schedule P triangles, against chainladder",
        lambda: timed(our_mack),
        lambda: timed(lambda: cl.MackChainladder().fit(clrd).total_mack_std_err_),
        0.2,
    )
    compare(
        "10,000 bootstraps of genins, against chainladder",
        lambda: timed(our_bootstrap),
        lambda: timed(their_bootstrap),
        0.2,
    )


def sample_book(project: Path) -> None:
    one = project / "one_model"
    (one / "models").mkdir(parents=True)
    (one / "models" / "one.sql").write_text("select 1 as one")
    (one / "dbt_project.yml").write_text(
        "{name: one, profile: one, flags: {send_anonymous_usage_stats: false}}"
    )
    (one / "profiles.yml").write_text("one: {target: a, outputs: {a: {type: duckdb, path: one.duckdb}}}")
    dbt = [str(Path(sys.executable).with_name("dbt")), "run"]
    process(dbt, one)  # both then reuse their parse
    compare(
        "The sample book, against a one-model dbt run",
        lambda: process([*RUNOFF, "run", "--quiet"], project),
        lambda: process(dbt, one),
        3,
        5,
    )


def what_if_against_rerun(project: Path) -> None:
    with workbench(project) as what_if:
        rerun = partial(process, [*RUNOFF, "run", "--quiet"], project)
        compare("A what-if on the sample book, against a rerun", partial(timed, what_if), rerun, 0.1, 5)


def last_release(folder: Path) -> Callable[[list[str]], Cost]:
    """Runs a command of RELEASE's, in a project of its own."""
    (folder / "project").mkdir(parents=True)
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=HERE.parent)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)

    def run(arguments: list[str]) -> Cost:
        shutil.rmtree(folder / "project" / "fresh", ignore_errors=True)
        environment = os.environ | {"PYTHONPATH": str(folder / "python")}
        return process([*RUNOFF, *arguments], folder / "project", environment)

    for source in (folder, HERE.parent):  # as an install does
        compileall.compile_dir(source / "python", quiet=1)
    run(["init", "."])
    run(["run", "--quiet"])  # so that its parse is reused too
    return run


def ours(project: Path, arguments: list[str]) -> Callable[[], Cost]:
    def run() -> Cost:
        shutil.rmtree(project / "fresh", ignore_errors=True)  # so that the claims are read
        return process([*RUNOFF, *arguments], project)

    return run


def against_release(project: Path, release: Callable[[list[str]], Cost]) -> None:
    sample = ["run", "--quiet", "--out", "fresh"]
    compare(
        f"The sample book, against release {RELEASE}", ours(project, sample), lambda: release(sample), 1.2, 5
    )


def reading(project: Path, release: Callable[[list[str]], Cost]) -> None:
    """Ten million rows of CSV against the release, and how reading grows with the rows."""
    book, csv = make_book(10, HERE / "data"), project / "book.csv"
    duckdb.sql(f"copy (from {file_literal(book)}) to {literal(csv)}")
    check = ["check", str(csv)]
    compare(
        f"Reading and checking 10 million rows of CSV, against {RELEASE}",
        ours(project, check),
        lambda: release(check),
        1,
        1,
    )
    run = ["run", str(csv), "--quiet", "--out", "fresh", "--set", "simulations=0"]
    compare(f"Whole run of those, against {RELEASE}", ours(project, run), lambda: release(run), 1, 1)
    for suffix, rows in (("csv", 100_000), ("xlsx", 10_000)):
        large, small = (_as_typed(book, project / f"{count}.{suffix}", count) for count in (10 * rows, rows))
        what = f"Reading {10 * rows:,} rows of {suffix} with a title and a total, against a tenth as many"
        compare(what, partial(timed, large), partial(timed, small), 12, 1)


def _as_typed(book: Path, path: Path, count: int) -> Callable[[], object]:
    rows = duckdb.connect().sql(f"from {file_literal(book)} limit {count}").df()
    rows.loc[count, ["claim_id", "paid_to_date"]] = ["Total", rows.paid_to_date.sum()]
    if path.suffix == ".csv":
        path.write_text("Loss run\n" + rows.to_csv(index=False))
    else:
        rows.to_excel(path, index=False, startrow=1, engine="xlsxwriter")
    return lambda: take_in(local_connection(), Settings(input=str(path)), Assumptions(), reuse=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="leave out the largest books")
    quick = parser.parse_args().quick
    print(
        f"{os.cpu_count()} cores\n\n| Benchmark | Runoff | Against | Ratio | Target | |\n"
        "|---|---|---|---|---|---|"
    )
    (HERE / "data").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=HERE / "data") as folder:
        project = Path(folder)
        process([*RUNOFF, "init", folder], project)
        process([*RUNOFF, "run", "--quiet"], project)
        sample_book(project)
        what_if_against_rerun(project)
        release = last_release(project / "release")
        against_release(project, release)
        reading(project, release)
        ranges()
        claim_models(project / "release")
        against_pandas(project, 10, 1)
        if not quick:
            against_pandas(project, 50, 0.5)
            within_memory(project)
            many_segments(project)


if __name__ == "__main__":
    main()
