"""Times Runoff beside its alternatives. Every result is a ratio of times from this one run."""

import argparse
import compileall
import itertools
import os
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import duckdb
import numpy as np

from bench.book import make_book
from bench.measuring import Cost, Work, compare, process, timed
from bench.what_if import workbench
from runoff.assumptions import Assumptions
from runoff.inputs.intake import local_connection, read_input
from runoff.methods import arrays, bootstrap, link_ratios, mack
from runoff.settings import Settings
from runoff.sql_text import file_literal

HERE = Path(__file__).resolve().parent
RELEASE = "d418dc9"
_AS_QUICK = 1.15  # the most time that is allowed, as a multiple of that release's


class Project:
    """Made by `runoff init`, and run on the code in `source`."""

    def __init__(self, folder: Path, source: Path) -> None:
        self.folder, self.environment = folder, os.environ | {"PYTHONPATH": str(source / "python")}
        folder.mkdir()
        compileall.compile_dir(source / "python", quiet=1)  # as an install does
        self.runoff("init", ".")
        self.run()  # so that dbt's parse is reused
        self._values = itertools.count(101)

    def runoff(self, *arguments: object) -> Cost:
        return process([sys.executable, "-m", "runoff", *map(str, arguments)], self.folder, self.environment)

    def run(self, *arguments: object) -> Cost:
        shutil.rmtree(self.folder / "output", ignore_errors=True)  # so that nothing is reused
        return self.runoff("run", "--quiet", *arguments)

    def rerun(self, book: Path) -> Cost:
        """After a run of `book`, with an override on one segment that no earlier run has had."""
        seed = self.folder / "seeds" / "state_overrides.csv"
        before = seed.read_text()
        seed.write_text(f"segment,ratio,value,reason\nL7,settle_ratio,{next(self._values)}%,Court awards\n")
        cost = self.runoff("run", "--quiet", book)
        seed.write_text(before)
        return cost


def released(folder: Path) -> Project:
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=HERE.parent)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return Project(folder / "project", folder)


def sample_book(ours: Project, release: Project) -> None:
    compare("The sample book", ours.run, {RELEASE: (release.run, _AS_QUICK)}, 5)
    with (
        workbench(ours.folder, ours.environment) as now,
        workbench(release.folder, release.environment) as then,
    ):
        compare("A what-if on it", partial(timed, now), {RELEASE: (partial(timed, then), _AS_QUICK)}, 9)


def segments(ours: Project, release: Project, count: int) -> None:
    """Each segment has 1,200 claims over 120 months."""
    book = make_book(count // 50, HERE / "data", count)
    what, repeats = f"{count} segments of monthly claims", 3 if count == 50 else 1
    compare(what, partial(ours.run, book), {RELEASE: (partial(release.run, book), _AS_QUICK)}, repeats)
    if count == 50:
        what = "A rerun of those, after one segment's override"
        compare(what, partial(ours.rerun, book), {RELEASE: (partial(release.rerun, book), _AS_QUICK)})


def whole_run(ours: Project, millions: int, *options: str) -> Work:
    return partial(ours.run, make_book(millions, HERE / "data"), "--set", "simulations=0", *options)


def against_scripts(ours: Project) -> None:
    def script(name: str) -> Work:
        return partial(process, [sys.executable, str(HERE / name), str(make_book(10, HERE / "data"))], HERE)

    scripts = {
        "the like script": (script("like_work.py"), 0.75),
        "the plain script": (script("alternative.py"), 1.5),
    }
    compare("10 million rows", whole_run(ours, 10), scripts)


def within_memory(ours: Project) -> None:
    large, small = (whole_run(ours, millions, "--set", "memory_limit=4GB") for millions in (100, 10))
    compare("100 million rows with `memory_limit=4GB`", large, {"10 million": (small, 12)}, 1)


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

    def their_mack() -> object:
        return cl.MackChainladder().fit(clrd).total_mack_std_err_

    for what, ours, theirs in (
        (f"Mack on {len(many)} Schedule P triangles", our_mack, their_mack),
        ("10,000 bootstraps of genins", our_bootstrap, their_bootstrap),
    ):
        compare(what, partial(timed, ours), {"chainladder": (partial(timed, theirs), 0.2)})


def reading(folder: Path) -> None:
    book = make_book(10, HERE / "data")
    for suffix, rows in (("csv", 100_000), ("xlsx", 10_000)):
        large, small = (_as_typed(book, folder / f"{count}.{suffix}", count) for count in (10 * rows, rows))
        what = f"Reading {10 * rows:,} rows of {suffix} with a title and a total"
        compare(what, partial(timed, large), {"a tenth as many": (partial(timed, small), 12)}, 1)


def _as_typed(book: Path, path: Path, count: int) -> Callable[[], object]:
    rows = duckdb.connect().sql(f"from {file_literal(book)} limit {count}").df()
    rows.loc[count, ["claim_id", "paid_to_date"]] = ["Total", rows.paid_to_date.sum()]
    if path.suffix == ".csv":
        path.write_text("Loss run\n" + rows.to_csv(index=False))
    else:
        rows.to_excel(path, index=False, startrow=1, engine="xlsxwriter")
    return lambda: read_input(local_connection(), Settings(input=str(path)), Assumptions(), reuse=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="any of sample 50 scripts ranges reading 500 memory")
    parser.add_argument("--quick", action="store_true", help="leave out the last two, which are the largest")
    arguments = parser.parse_args()
    print(os.cpu_count(), "cores")
    print("| Benchmark | Runoff | Against | Its cost | Ratio | Target | |", "|---" * 7 + "|", sep="\n")
    (HERE / "data").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=HERE / "data") as folder:
        ours, release = Project(Path(folder, "ours"), HERE.parent), released(Path(folder, "release"))
        parts: dict[str, Callable[[], None]] = {
            "sample": partial(sample_book, ours, release),
            "50": partial(segments, ours, release, 50),
            "scripts": partial(against_scripts, ours),
            "ranges": ranges,
            "reading": partial(reading, Path(folder)),
            "500": partial(segments, ours, release, 500),
            "memory": partial(within_memory, ours),
        }
        for name in arguments.parts or list(parts)[: -2 if arguments.quick else None]:
            parts[name]()


if __name__ == "__main__":
    main()
