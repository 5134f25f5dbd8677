"""Time and peak memory, and one row of the benchmark's table."""

import statistics
import subprocess
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil


@dataclass(frozen=True)
class Cost:
    seconds: float
    gigabytes: float = 0

    def __str__(self) -> str:
        return f"{self.seconds:.3g} s" + (f", {self.gigabytes:.1f} GB" if self.gigabytes else "")


Work = Callable[[], Cost]


def timed(work: Callable[[], object]) -> Cost:
    began = time.perf_counter()
    work()
    return Cost(time.perf_counter() - began)


def process(command: list[str], folder: Path, environment: dict[str, str] | None = None) -> Cost:
    """Memory is that of the process and its workers together, fifty times a second."""
    began, peak, looks = time.perf_counter(), 0, 0
    running = psutil.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL)
    family: list[psutil.Process] = []
    while running.poll() is None:
        with suppress(psutil.NoSuchProcess):
            family = family if looks % 25 else [running, *running.children(recursive=True)]
            peak = max(peak, sum(own.memory_info().rss for own in family if own.is_running()))
        time.sleep(0.02)
        looks += 1
    if running.returncode:
        raise subprocess.CalledProcessError(running.returncode, command)
    return Cost(time.perf_counter() - began, peak / 1e9)


def compare(what: str, ours: Work, others: dict[str, tuple[Work, float]], repeats: int = 3) -> None:
    """`others` has each rival and the highest ratio allowed. They take turns, to share any slow spell."""
    works = [ours, *(work for work, _ in others.values())]
    turns = [[work() for work in works] for _ in range(repeats)]
    mine, *theirs = (
        Cost(statistics.median(cost.seconds for cost in side), max(cost.gigabytes for cost in side))
        for side in zip(*turns, strict=True)
    )
    for (name, (_, most)), cost in zip(others.items(), theirs, strict=True):
        ratio = mine.seconds / cost.seconds
        verdict = "met" if ratio <= most else "**missed**"
        print(f"| {what} | {mine} | {name} | {cost} | {ratio:.2f} | {most:g} | {verdict} |", flush=True)
