"""The time and memory that a whole process takes. Linux only."""

import os
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

WRISTLAB = (sys.executable, "-m", "wristlab")
# Inputs are made in processes of their own, since a child's peak memory starts from its parent's.
STAGE = (sys.executable, Path(__file__).with_name("stages.py"))


@dataclass(frozen=True)
class Cost:
    """A run's time on the clock and on all cores, and the peak memory of its largest process."""

    seconds: float
    cpu_seconds: float
    peak_mb: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s ({self.cpu_seconds:.1f} s CPU), {self.peak_mb:,.0f} MB"


def measure(*command: object, repeats: int = 1, clear: Path | None = None, **environment: str) -> Cost:
    """The cost of the median run of a command. The folder `clear` is removed before each."""
    words = [str(word) for word in command]
    costs = []
    for _ in range(repeats):
        if clear:
            shutil.rmtree(clear, ignore_errors=True)
        started = time.perf_counter()
        child = subprocess.Popen(words, stdout=subprocess.DEVNULL, env=os.environ | environment)
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            raise SystemExit(f"failed: {' '.join(words)}")
        costs.append(Cost(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024))
    return median(costs)


def median(costs: list[Cost]) -> Cost:
    """The run in the middle, by time."""
    return sorted(costs, key=lambda cost: cost.seconds)[len(costs) // 2]


def made(maker: str, path: Path, *arguments: object) -> Path:
    """The path, once the function of `inputs.py` with this name has made it."""
    subprocess.run([str(word) for word in (*STAGE, maker, path, *arguments)], check=True)
    return path
