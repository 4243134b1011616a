"""Measure what a very large cohort costs: its first collation, adding to it, its report, and reading a manifest.

    python benchmarks/large_cohort.py WORK_FOLDER [--sizes 10000 100000]

The scored folders are simulated from one scored week, and take 15 GB for 100,000 recordings. Linux only.
"""

import argparse
import shutil
from pathlib import Path

from costs import STAGE, WRISTLAB, Cost, made, measure

ADDED = 10
MANIFEST_ROWS = 20_000
TABLES = ("cohort.csv", "cohort.parquet", "days.csv", "days.parquet", "nights.csv", "nights.parquet")


def scored_week(work: Path) -> tuple[Path, Path]:
    """A small model's file, and the folder in which it has scored one week."""
    model = work / "small-model" / "model.wlm"
    if not model.exists():
        study = made("small_study", work / "study-of-six", 6)
        measure(*WRISTLAB, "train", study, "-o", model.parent, "--cv", 3, "--trees", 10, "-q", "--no-track")
    week = made("device_file", work / "week.cwa")
    measure(*WRISTLAB, "score", week, "--model", model, "-o", work / "one-week", "-q")
    return model, work / "one-week"


def collate_and_add(work: Path, scored: Path, model: Path) -> None:
    """Print the cost of the first collation, with one new recording, and then that of adding ten more."""
    first = made("short_recordings", work / "first", 0, 1)
    added = made("short_recordings", work / "added", 1, ADDED)
    for earlier in scored.glob("short*"):
        shutil.rmtree(earlier)
    for name in TABLES:
        (scored / name).unlink(missing_ok=True)
    collation = measure(*WRISTLAB, "score", first, "--model", model, "-o", scored, "-q")
    adding = measure(*WRISTLAB, "score", added, "--model", model, "-o", scored, "-q")
    print(f"  first collation: {collation}")
    print(f"  scoring and adding {ADDED}: {adding}; {adding.seconds / collation.seconds:.2f} of its time", flush=True)


def report(work: Path, folder: Path) -> Cost:
    """The cost of the cohort's report, with all its tables and pages."""
    options = ("--covariates", folder / "covariates.csv", "--adjust", "age", "sex", "-o", work / "report", "-q")
    return measure(*WRISTLAB, "cohort", folder / "scored", *options, clear=work / "report")


def main() -> None:
    """Measure each size in turn."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("work", type=Path)
    parser.add_argument("--sizes", nargs="+", type=int, default=[10_000, 100_000])
    arguments = parser.parse_args()
    work = arguments.work.resolve()
    work.mkdir(parents=True, exist_ok=True)
    model, template = scored_week(work)
    smallest = None
    for size in arguments.sizes:
        folder = made("scored_cohort", work / f"cohort-of-{size}", template, size)
        print(f"{size:,} recordings", flush=True)
        collate_and_add(work, folder / "scored", model)
        cost = report(work, folder)
        smallest = smallest or cost
        print(f"  the report: {cost}; {cost.seconds / smallest.seconds:.1f}x the time of the first size", flush=True)
    manifest = made("manifest", work / "manifest.csv", MANIFEST_ROWS)
    print(f"reading a manifest of {MANIFEST_ROWS:,} rows, from start-up: {measure(*STAGE, 'read_manifest', manifest)}")


if __name__ == "__main__":
    main()
