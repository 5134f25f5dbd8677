"""Time and peak memory, and one row of the benchmark's table."""

import statistics
import subprocess
import threading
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
    """Memory is that of the process and its workers together, looked at four times a second."""
    began, sizes, ended = time.perf_counter(), [0], threading.Event()
    running = subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL)

    def watch(parent: psutil.Process) -> None:
        while not ended.wait(0.25):
            with suppress(psutil.NoSuchProcess):
                sizes.append(sum(own.memory_info().rss for own in [parent, *parent.children(recursive=True)]))

    threading.Thread(target=watch, args=[psutil.Process(running.pid)]).start()
    status = running.wait()
    ended.set()
    if status:
        raise subprocess.CalledProcessError(status, command)
    return Cost(time.perf_counter() - began, max(sizes) / 1e9)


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
