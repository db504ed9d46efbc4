"""Timing whole programs, start-up included, with the peak memory of all their processes. For Linux."""

import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass

import psutil

CORES = 2
_QUIET = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_bytes: int

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(self.seconds + other.seconds, max(self.peak_bytes, other.peak_bytes))

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.peak_bytes / 1e9:.2f} GB"


def python(*arguments: object) -> Cost:
    """Measure from a small process, since Linux starts a program's peak memory at that of its parent."""
    done = subprocess.run([sys.executable, __file__, *map(str, arguments)], stdout=subprocess.PIPE, check=False)
    if done.returncode:
        raise SystemExit(done.returncode)
    seconds, peak_bytes = done.stdout.split()
    return Cost(float(seconds), int(peak_bytes))


def _measure(arguments: list[str]) -> Cost:
    """Run Python. The contenders' two processes get one BLAS thread each, and the library's own choice of kernel."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("OPENBLAS")}
    command, started = [sys.executable, *arguments], time.perf_counter()
    pid = os.posix_spawn(sys.executable, command, environment | {"OPENBLAS_NUM_THREADS": "1"}, file_actions=_QUIET)
    process, ended, totals = psutil.Process(pid), threading.Event(), [0]

    def sample() -> None:  # seldom, since listing processes takes a core from the contender
        while not ended.wait(0.5):
            with suppress(psutil.Error):
                totals.append(sum(each.memory_info().rss for each in [process, *process.children(recursive=True)]))

    threading.Thread(target=sample, daemon=True).start()
    _, status, usage = os.wait4(pid, 0)
    seconds = time.perf_counter() - started
    ended.set()
    if status:
        raise SystemExit(f"This failed: {' '.join(command)}")
    return Cost(seconds, max(*totals, usage.ru_maxrss * 1024))


def spreadskill(*arguments: object) -> Cost:
    return python("-m", "spreadskill", "--quiet", *arguments)


def median(costs: list[Cost]) -> Cost:
    return Cost(sorted(cost.seconds for cost in costs)[len(costs) // 2], max(cost.peak_bytes for cost in costs))


def stolen_seconds() -> float:
    """The time so far for which the host of a virtual machine has kept its cores from running."""
    return float(psutil.cpu_times().steal)


def pin_cores() -> None:
    """Give every contender the same cores, however many the machine has."""
    with suppress(AttributeError):
        psutil.Process().cpu_affinity(psutil.Process().cpu_affinity()[:CORES])


if __name__ == "__main__":
    cost = _measure(sys.argv[1:])
    print(cost.seconds, cost.peak_bytes)
