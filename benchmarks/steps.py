"""Remake the step counter's figures in docs/validation.md.

    python benchmarks/steps.py DATA_DIR [--ichi14 STUDY]

DATA_DIR holds the folders that `fit_steps.py` needs, and paal, selfback and sphere, which nothing is fitted to. Pebble,
Bangle.js and OxWalk are counted with weights that were fitted without that participant, or for Pebble that day.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from fit_steps import fit
from step_trials import Trial, open_trials

import wristlab
from wristlab.preprocessing.signal.walking.counting import counted_steps, possible_steps
from wristlab.preprocessing.signal.walking.thinning import THIN_RATE_HZ

_FOLDS = 5
_LEAST_STEPS = 50


def held_out_counts(trials: list[Trial]) -> pd.DataFrame:
    """A row for each trial that has a true count, with the count by weights that never saw its person."""
    people = sorted({(trial.source, trial.person) for trial in trials})
    rows = []
    for fold in range(_FOLDS):
        held_out = people[fold::_FOLDS]
        weights = fit([trial for trial in trials if (trial.source, trial.person) not in held_out])
        for trial in trials:
            if (trial.source, trial.person) in held_out and not np.isnan(trial.steps):
                counted = counted_steps(possible_steps(trial.signal, 0, weights)).count.sum()
                hours = trial.signal.present.sum() / THIN_RATE_HZ / 3600
                rows.append({"source": trial.source, "true": trial.steps, "counted": counted, "hours": hours})
    return pd.DataFrame(rows)


def print_counted_sets(counts: pd.DataFrame) -> None:
    """The errors on walks, and the false steps in recordings that have none."""
    walks = counts[counts["true"] >= _LEAST_STEPS]
    for source, errors in (walks["counted"] / walks["true"] - 1).groupby(walks["source"]):
        print(
            f"{source}: {len(errors)} walks, absolute error {errors.abs().mean():.1%} (mean) and "
            f"{errors.abs().median():.1%} (median), bias {errors.mean():+.1%}"
        )
    still = counts[counts["true"] == 0]
    print(
        f"step-free: {still['counted'].sum() / still['hours'].sum():.0f} an hour, in {still['hours'].sum():.1f} hours"
    )


def print_false_steps(study: Path) -> None:
    """The steps an hour in a study that has no walking."""
    summaries = [wristlab.score(path).summary for path in sorted(study.glob("*.csv.gz"))]
    steps = sum(summary["steps-recorded-total"] or 0 for summary in summaries)
    hours = 24 * sum(summary["wearTime-overall(days)"] for summary in summaries)
    print(f"{study.name}: {steps / hours:.1f} steps an hour, in {hours:.1f} hours")


def print_by_activity(study: Path) -> None:
    """For each activity of a study, the share of its seconds that have steps, and the cadence in those."""
    parts = []
    for path in sorted(study.glob("*.csv.gz")):
        samples = pd.read_csv(path, parse_dates=["time"])
        activity = samples["annotation"].groupby(samples["time"].dt.floor("s")).first().rename("activity")
        series = wristlab.score(path, epoch_s=1).time_series.set_index("time")
        parts.append(series.loc[series["imputed"] == 0, ["steps"]].join(activity, how="inner"))
    seconds = pd.concat(parts)
    with_steps = seconds["steps"].where(seconds["steps"] > 0).groupby(seconds["activity"])
    table = pd.DataFrame({"share": with_steps.count() / with_steps.size(), "cadence": 60 * with_steps.mean()})
    print(f"{study.name}:\n{table.round(2)}")


def main() -> None:
    """Print every figure."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--ichi14", type=Path)
    arguments = parser.parse_args()
    print_counted_sets(held_out_counts(open_trials(arguments.data)))
    print_false_steps(arguments.data / "paal")
    if arguments.ichi14:
        print_false_steps(arguments.ichi14)
    print_by_activity(arguments.data / "selfback")
    print_by_activity(arguments.data / "sphere")


if __name__ == "__main__":
    main()
