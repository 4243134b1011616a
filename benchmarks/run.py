"""Measure wristlab's speed and memory, as ratios to peers run on the same inputs in the same run.

    python benchmarks/run.py WORK_FOLDER [--peer PATH/TO/accProcess] [--only week csv ...]

The inputs are simulated into WORK_FOLDER on first use and take about 15 GB. Linux only.
"""

import argparse
import os
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

WRISTLAB = (sys.executable, "-m", "wristlab")
COHORT_FILES = 8
LOSO_TREES = 100
SMALL_STUDY_PEOPLE = 45
# Other steps run in processes of their own too, since a child's peak memory starts from its parent's.
STEP = (sys.executable, Path(__file__).with_name("stages.py"))


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    peak_mb: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s ({self.cpu_seconds:.1f} s CPU), {self.peak_mb:,.0f} MB"


def measure(*command: object, repeats: int = 1, clear: Path | None = None, **environment: str) -> Cost:
    """The median run of a whole process. Memory is the peak of its largest process."""
    costs = []
    for _ in range(repeats):
        if clear:
            shutil.rmtree(clear, ignore_errors=True)
        started = time.perf_counter()
        child = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, env=os.environ | environment)
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            raise SystemExit(f"failed: {' '.join(map(str, command))}")
        costs.append(Cost(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024))
    return sorted(costs, key=lambda cost: cost.seconds)[repeats // 2]


class Benchmarks:
    def __init__(self, work: Path, peer: str | None) -> None:
        self.work, self.peer, self.out = work, peer, work / "out"
        self.cores = len(os.sched_getaffinity(0))

    def made(self, maker: str, name: str, *arguments: object) -> Path:
        subprocess.run(list(map(str, (*STEP, maker, self.work / name, *arguments))), check=True)
        return self.work / name

    @cached_property
    def table(self) -> Path:
        return self.made("capture24_sized_table", "table.parquet")

    @cached_property
    def cwa(self) -> Path:
        return self.made("device_file", "week.cwa")

    @cached_property
    def model(self) -> Path:
        return self.made("model", "model", self.table) / "model.wlm"

    def score(self, recordings: Path, *options: object, repeats: int = 3, **environment: str) -> Cost:
        command = (*WRISTLAB, "score", recordings, "--model", self.model, "-o", self.out, "-q", *options)
        return measure(*command, repeats=repeats, clear=self.out, **environment)

    def peer_cost(self, recording: Path, *options: str) -> Cost | None:
        if not self.peer:
            return None
        cost = measure(
            self.peer, recording, "--activityClassification", "False", "--outputFolder", self.work / "peer", *options
        )
        print(f"  accelerometer on {recording.name}: {cost}")
        return cost

    @cached_property
    def own_week(self) -> Cost:
        return self.score(self.cwa, repeats=7)

    @cached_property
    def peer_week(self) -> Cost | None:
        return self.peer_cost(self.cwa)

    def start(self) -> None:
        print(f"  --help: {measure(*WRISTLAB, '--help', repeats=5).seconds:.2f} s")
        shutil.rmtree(self.work / "compiled", ignore_errors=True)
        first = self.score(self.cwa, repeats=1, NUMBA_CACHE_DIR=str(self.work / "compiled"))
        print(f"  compiling, on the first run: {first.seconds - self.own_week.seconds:.1f} s")

    def week(self) -> None:
        print(f"  week.cwa: {self.own_week}{_times(self.peer_week, self.own_week.seconds)}")

    def cohort(self) -> None:
        cost = self.score(self.made("cohort_of_copies", "cohort", self.cwa, COHORT_FILES))
        core_s = cost.seconds * min(self.cores, COHORT_FILES) / COHORT_FILES
        print(
            f"  {COHORT_FILES} weeks: {cost}; {core_s:.2f} core-seconds a file{_times(self.peer_week, core_s)} per core"
        )

    def csv(self) -> None:
        recording = self.made("long_csv", "long.csv.gz")
        cost = measure(
            *WRISTLAB, "features", recording, "-o", self.out / "long.parquet", "-q", repeats=3, clear=self.out
        )
        peer = self.peer_cost(
            recording, "--csvTimeFormat", "yyyy-MM-dd HH:mm:ss.SSS", "--csvTimeXYZTempColsIndex", "0,1,2,3"
        )
        print(f"  10 million rows to features: {cost}{_times(peer, cost.seconds)}")

    def formats(self) -> None:
        files = [
            self.made("gzipped", "week.cwa.gz", self.cwa),
            *(self.made("device_file", n) for n in ("week.gt3x", "week.bin")),
        ]
        for file in files:
            cost = self.score(file)
            print(f"  {file.name}: {cost}; {cost.seconds / self.own_week.seconds:.2f} of the time of .cwa")

    def growth(self) -> None:
        cost = self.score(self.made("device_file", "ten-weeks.cwa", 10), repeats=1)
        print(f"  70 days: {cost}; {cost.seconds / self.own_week.seconds:.1f}x the time of 7 days")

    def loso(self) -> None:
        options = ("--scheme", "Behaviour", "--met-scheme", "Behaviour", "--cv", "loso-fast", "--trees", LOSO_TREES)
        cost = measure(*WRISTLAB, "train", self.table, "-o", self.out, "-q", "--no-track", *options, clear=self.out)
        print(f"  loso-fast, {LOSO_TREES} trees a participant, with the final model and report: {cost}")
        for jobs in sorted({1, self.cores}):
            loop_s = 151 * float(subprocess.check_output([*STEP, "plain_fold", self.table, str(LOSO_TREES), str(jobs)]))
            print(
                f"  a plain loop, n_jobs={jobs}, as 151 times one fold: {loop_s:,.0f} s; {loop_s / cost.seconds:.1f}x"
            )

    def recipes(self) -> None:
        table = self.made("small_table", "small.parquet", SMALL_STUDY_PEOPLE)
        for recipe in ("linear", "context", "auto"):
            command = (*WRISTLAB, "train", table, "-o", self.out, "-q", "--no-track", "--recipe", recipe, "--cv")
            exact, fast = (measure(*command, cv, clear=self.out) for cv in ("loso", "loso-fast"))
            print(
                f"  {recipe}, {SMALL_STUDY_PEOPLE} people: loso {exact}; loso-fast {fast}{_times(exact, fast.seconds)}"
            )

    def report(self) -> None:
        self.score(self.cwa, repeats=1)
        template = Path(shutil.copy(self.out / "week" / "week-summary.json", self.work))
        for count in (10_000, 100_000):
            folder = self.made("summaries", f"summaries-{count}", template, count)
            options = ("--covariates", folder / "covariates.csv", "--adjust", "age", "sex", "-o", self.out, "-q")
            table = measure(*STEP, "collate_into", folder / "scored", self.out, clear=self.out)
            report = measure(*WRISTLAB, "cohort", folder / "scored", *options, clear=self.out)
            print(f"  {count:,} summaries to cohort.csv: {table}; to the report: {report}")


def _times(peer: Cost | None, seconds: float) -> str:
    return f"; {peer.seconds / seconds:.1f}x" if peer else ""


def main() -> None:
    names = ["week", "cohort", "csv", "formats", "growth", "start", "loso", "recipes", "report"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("work", type=Path)
    parser.add_argument("--peer", default=shutil.which("accProcess"), help="accProcess, in its own environment")
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    benchmarks = Benchmarks(arguments.work.resolve(), arguments.peer)
    for name in arguments.only:
        print(name, flush=True)
        getattr(benchmarks, name)()


if __name__ == "__main__":
    main()
