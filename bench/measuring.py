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

_SECONDS_BETWEEN_SAMPLES = 0.25


@dataclass(frozen=True)
class Cost:
    seconds: float
    gigabytes: float = 0

    def __str__(self) -> str:
        if self.gigabytes:
            return f"{self.seconds:.3g} s, {self.gigabytes:.1f} GB"
        return f"{self.seconds:.3g} s"


Work = Callable[[], Cost]


def timed(work: Callable[[], object]) -> Cost:
    began = time.perf_counter()
    work()
    return Cost(time.perf_counter() - began)


def process(command: list[str], folder: Path, environment: dict[str, str] | None = None) -> Cost:
    """Run a command. Its memory is the peak of the process and its workers together."""
    memory_samples = [0]
    has_ended = threading.Event()
    began = time.perf_counter()
    running = subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL)

    def sample_memory(parent: psutil.Process) -> None:
        while not has_ended.wait(_SECONDS_BETWEEN_SAMPLES):
            with suppress(psutil.NoSuchProcess):
                family = [parent, *parent.children(recursive=True)]
                memory_samples.append(sum(member.memory_info().rss for member in family))

    threading.Thread(target=sample_memory, args=[psutil.Process(running.pid)]).start()
    status = running.wait()
    has_ended.set()
    if status:
        raise subprocess.CalledProcessError(status, command)
    return Cost(time.perf_counter() - began, max(memory_samples) / 1e9)


def compare(title: str, runoff: Work, rivals: dict[str, tuple[Work, float]], repeats: int = 3) -> None:
    """Print a row for each rival. `rivals` has each rival's work, and the highest ratio of times allowed.

    Runoff and its rivals take turns, so that they share any slow spell of the machine.
    """
    runoff_costs = []
    rival_costs: dict[str, list[Cost]] = {name: [] for name in rivals}
    for _ in range(repeats):
        runoff_costs.append(runoff())
        for name, (work, _target) in rivals.items():
            rival_costs[name].append(work())

    runoff_cost = _summary(runoff_costs)
    for name, (_work, target) in rivals.items():
        rival_cost = _summary(rival_costs[name])
        ratio = runoff_cost.seconds / rival_cost.seconds
        verdict = "met" if ratio <= target else "**missed**"
        row = f"| {title} | {runoff_cost} | {name} | {rival_cost} | {ratio:.2f} | {target:g} | {verdict} |"
        print(row, flush=True)


def _summary(costs: list[Cost]) -> Cost:
    """The median time and the highest memory."""
    return Cost(statistics.median(cost.seconds for cost in costs), max(cost.gigabytes for cost in costs))
