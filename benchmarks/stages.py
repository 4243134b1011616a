"""Steps of `run.py` that need a process of their own: `python steps.py NAME ARGUMENT...`."""

import sys
import time
from pathlib import Path

import inputs
import pandas as pd

from wristlab.inference.batch.collation import collate, write_tables


def plain_fold(path: Path, trees: int, jobs: int) -> None:
    """Print the seconds of one leave-one-subject-out fold, as a plain loop around imbalanced-learn would run it."""
    from imblearn.ensemble import BalancedRandomForestClassifier

    table = pd.read_parquet(path)
    features, labels = table.select_dtypes("float32").to_numpy(), table["label:Behaviour"].factorize()[0]
    test = (table["pid"] == "P001").to_numpy()
    started = time.perf_counter()
    forest = BalancedRandomForestClassifier(
        trees, sampling_strategy="all", replacement=True, bootstrap=False, n_jobs=jobs
    )
    forest.fit(features[~test], labels[~test]).predict(features[test])
    print(time.perf_counter() - started)


def collate_into(scored: Path, folder: Path) -> None:
    write_tables(folder, collate(scored))


if __name__ == "__main__":
    step = globals().get(sys.argv[1]) or getattr(inputs, sys.argv[1])
    step(*(int(argument) if argument.isdecimal() else Path(argument) for argument in sys.argv[2:]))
