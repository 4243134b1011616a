"""Rehearse the main job at full size: train on a simulated CAPTURE-24, killed three times, and score a cohort.

    python benchmarks/rehearsal.py WORK_FOLDER --dictionary PATH/TO/annotation-label-dictionary.csv

The dictionary is the one in CAPTURE-24's zip. The inputs are simulated into WORK_FOLDER on first use. Linux only.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil
from inputs import CAPTURE24_PEOPLE, START, TRUE_RATE_HZ
from simulated_capture24 import SCHEME, write_zip

from simulated.device_files import write_cwa
from wristlab.experiments.datasets.simulation.free_living import wrist_signal
from wristlab.preprocessing.runtime.parallel import job_count

_LOOK_EVERY_S = 0.2
_FOLDS_BEFORE_THE_KILL = 20
_BATCHES_BEFORE_THE_KILL = 24


@dataclass
class Usage:
    """What a command took. Peaks are sampled. `memory_bytes` is summed over its processes."""

    seconds: float = 0
    cpu_seconds: float = 0
    memory_bytes: int = 0
    largest_process_bytes: int = 0
    temporary_bytes: int = 0

    def __str__(self) -> str:
        return (
            f"{self.seconds:,.0f} s ({self.cpu_seconds:,.0f} s CPU), peak memory {self.memory_bytes / 1e6:,.0f} MB "
            f"({self.largest_process_bytes / 1e6:,.0f} MB in one process), "
            f"peak temporary disk {self.temporary_bytes / 1e6:,.0f} MB"
        )


def size_bytes(*folders: Path) -> int:
    """The size of all the files in some folders."""
    total = 0
    for folder in folders:
        for parent, _, names in os.walk(folder):
            for name in names:
                with suppress(OSError):
                    total += Path(parent, name).stat().st_size
    return total


def unnamed_bytes(processes: list[psutil.Process]) -> int:
    """The size of open files that have no name, as most temporary ones. One that is shared counts once."""
    files = [link.stat() for process in processes for link in Path(f"/proc/{process.pid}/fd").iterdir()]
    return sum({file.st_ino: file.st_size for file in files if file.st_nlink == 0}.values())


def watched(run: Path, *arguments: object, kill_when: Callable[[], bool] | None = None) -> Usage:
    """Run a wristlab command to its end, or kill it as a scheduler would."""
    environment = os.environ | {"WRISTLAB_HOME": str(run / "home"), "TMPDIR": str(run / "tmp")}
    environment.pop("MLFLOW_TRACKING_URI", None)
    usage, started = Usage(), time.perf_counter()
    with (run / "messages.txt").open("a") as messages:
        command = [sys.executable, "-m", "wristlab", *map(str, arguments)]
        child = psutil.Popen(command, env=environment, stdout=messages, stderr=subprocess.STDOUT)
    while True:
        has_ended, status, taken = os.wait4(child.pid, os.WNOHANG)
        if has_ended:
            break
        with suppress(psutil.Error, OSError):
            family = [child, *child.children(recursive=True)]
            on_disk = size_bytes(run / "tmp", run / "model" / ".folds") + unnamed_bytes(family)
            held_bytes = [one.memory_info().rss for one in family]
            usage.memory_bytes = max(usage.memory_bytes, sum(held_bytes))
            usage.largest_process_bytes = max(usage.largest_process_bytes, *held_bytes)
            usage.temporary_bytes = max(usage.temporary_bytes, on_disk)
            if kill_when and kill_when():
                for one in family:
                    one.kill()
        time.sleep(_LOOK_EVERY_S)
    if os.waitstatus_to_exitcode(status) != (-9 if kill_when else 0):
        raise SystemExit(f"{arguments[0]} did not end as planned; see {run / 'messages.txt'}")
    usage.seconds = time.perf_counter() - started
    usage.cpu_seconds = taken.ru_utime + taken.ru_stime
    return usage


def simulate(study: Path, cohort: Path, arguments: argparse.Namespace) -> None:
    """Make the study's zip and the cohort's files, unless they are there."""
    if not study.exists():
        started = time.process_time()
        write_zip(study, arguments.dictionary, arguments.people, arguments.rows, arguments.jobs)
        print(f"made {study.name} in {time.process_time() - started:,.0f} s of CPU", flush=True)
    cohort.mkdir(exist_ok=True)
    for seed in range(arguments.weeks):
        path = cohort / f"person{seed}.cwa"
        if not path.exists():
            partial = cohort.with_suffix(".part")
            bouts = wrist_signal(np.random.default_rng(seed), START.hour, 168, TRUE_RATE_HZ)
            write_cwa(partial, (xyz_g for _, xyz_g in bouts), START, TRUE_RATE_HZ)
            partial.replace(path)


def rehearse(study: Path, cohort: Path, run: Path, arguments: argparse.Namespace) -> None:
    """Train, score and report in the folder `run`, and print what each step took."""
    shutil.rmtree(run, ignore_errors=True)
    (run / "tmp").mkdir(parents=True)
    model, cache, jobs = run / "model", run / "home" / "cache", ("--jobs", arguments.jobs)
    train = ("train", study, "-o", model, "--scheme", SCHEME, "--cv", "loso-fast", *jobs)
    if arguments.trees:
        train += ("--trees", arguments.trees)
    stops = {
        "killed while reading": lambda: len(list(cache.glob("*.npz"))) >= arguments.people // 2,
        "resumed, and killed while validating": lambda: (
            len(list(model.glob(".folds/*/*.npz"))) >= _FOLDS_BEFORE_THE_KILL
        ),
        "resumed, and killed in the final fit": lambda: (
            len(list(model.glob(".folds/final/*part*.npz"))) >= _BATCHES_BEFORE_THE_KILL
        ),
        "resumed to the end": None,
    }
    print(f"{arguments.people} simulated people of {arguments.rows:,} rows: {study.stat().st_size / 1e9:.1f} GB")
    for name, stop in stops.items():
        print(f"train, {name}: {watched(run, *train, kill_when=stop)}", flush=True)
    metrics = json.loads((model / "metrics.json").read_text())
    if (
        metrics["participants"] != arguments.people
        or "trees are already grown" not in (run / "messages.txt").read_text()
    ):
        raise SystemExit(f"the run lost participants or did not resume; see {run / 'messages.txt'}")
    print(f"  labelled epochs: {metrics['epochs']:,}, {metrics['class_epochs']}")
    print(f"  model {(model / 'model.wlm').stat().st_size / 1e6:,.0f} MB, cache {size_bytes(cache) / 1e6:,.0f} MB")
    scored = watched(run, "score", cohort, "--model", model / "model.wlm", "-o", run / "scored", *jobs)
    print(f"score, {arguments.weeks} weeks: {scored}")
    print(f"cohort report: {watched(run, 'cohort', run / 'scored', '-o', run / 'report')}")
    print(f"left in the temporary folder: {size_bytes(run / 'tmp') / 1e6:,.0f} MB")


def main() -> None:
    """Simulate what is missing, and rehearse."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("work", type=Path)
    parser.add_argument("--dictionary", type=Path, required=True)
    parser.add_argument("--people", type=int, default=CAPTURE24_PEOPLE)
    parser.add_argument("--rows", type=int, default=10_000_000, help="a person")
    parser.add_argument("--weeks", type=int, default=4, help="recordings in the cohort")
    parser.add_argument("--trees", type=int, help="in place of train's default")
    parser.add_argument("--jobs", type=int, default=job_count(None))
    parser.add_argument("--simulate-only", action="store_true")
    arguments = parser.parse_args()
    work = arguments.work.resolve()
    study, cohort = work / f"simulated-{arguments.people}-{arguments.rows}.zip", work / f"cohort-{arguments.weeks}"
    simulate(study, cohort, arguments)
    if not arguments.simulate_only:
        rehearse(study, cohort, work / "rehearsal-run", arguments)


if __name__ == "__main__":
    main()
