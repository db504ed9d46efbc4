"""Timing whole programs, start-up included, with the peak memory of all their processes."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass

import psutil

CORES = 2


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_bytes: int

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(self.seconds + other.seconds, max(self.peak_bytes, other.peak_bytes))

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.peak_bytes / 1e9:.2f} GB"


def python(*arguments: object) -> Cost:
    """Run Python. The contenders' two processes get one BLAS thread each, and the library's own choice of kernel."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("OPENBLAS")}
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(
        [sys.executable, *map(str, arguments)],
        env=environment | {"OPENBLAS_NUM_THREADS": "1"},
        stdout=subprocess.DEVNULL,
    )
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children(recursive=True)]))
            process.wait(timeout=0.05)
    if process.returncode:
        raise SystemExit(f"This failed: {' '.join(map(str, arguments))}")
    return Cost(time.perf_counter() - started, peak)


def spreadskill(*arguments: object) -> Cost:
    return python("-m", "spreadskill", "--quiet", *arguments)


def median(costs: list[Cost]) -> Cost:
    return Cost(sorted(cost.seconds for cost in costs)[len(costs) // 2], max(cost.peak_bytes for cost in costs))


def pin_cores() -> None:
    """Give every contender the same cores, however many the machine has."""
    with suppress(AttributeError):
        psutil.Process().cpu_affinity(psutil.Process().cpu_affinity()[:CORES])
