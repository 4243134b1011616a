"""Remake the coverage figures in docs/time-use.md, from the `metrics.json` of a study of whole days.

    python benchmarks/time_use.py METRICS_JSON

The study's participants stand for a population. Each trial draws from them, with replacement, a validation of the
study's own size and a cohort, and asks whether the cohort's intervals hold the population's true mean.
"""

import argparse
import json
from pathlib import Path

import numpy as np
import pandas as pd

from wristlab.inference.cohort.known_bias import Mean, difference_interval

TRIALS = 1000
COHORT_PEOPLE = 1000


def coverage(true_min: pd.Series, predicted_min: pd.Series) -> dict[str, float]:
    """The share of trials in which the plain interval holds the true mean, and in which the corrected one does."""
    rng = np.random.default_rng(0)
    errors_min = predicted_min - true_min
    truth_min = true_min.mean()
    plain = corrected = 0
    for _ in range(TRIALS):
        bias = Mean.of(pd.Series(rng.choice(errors_min, len(errors_min))))
        mean = Mean.of(pd.Series(rng.choice(predicted_min, COHORT_PEOPLE)))
        if mean.interval.low <= truth_min <= mean.interval.high:
            plain += 1
        low, high = difference_interval(mean, bias)
        if low <= truth_min <= high:
            corrected += 1
    return {"plain": plain / TRIALS, "corrected": corrected / TRIALS}


def main() -> None:
    """Print a row for each class."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("metrics", type=Path)
    people = json.loads(parser.parse_args().metrics.read_text())["time_use"]["per_participant"].values()
    true_min = pd.DataFrame([person["true_min"] for person in people])
    predicted_min = pd.DataFrame([person["predicted_min"] for person in people])
    print(pd.DataFrame({name: coverage(true_min[name], predicted_min[name]) for name in true_min}).T)


if __name__ == "__main__":
    main()
