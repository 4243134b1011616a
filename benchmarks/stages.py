"""Steps of the benchmarks that need a process of their own: `python stages.py NAME ARGUMENT...`.

NAME is a function here, or one of `inputs.py`.
"""

import sys
import time
from pathlib import Path


def plain_fold(path: Path, trees: int, jobs: int) -> None:
    """Print the seconds of one leave-one-subject-out fold, as a plain loop around imbalanced-learn would run it."""
    import pandas as pd
    from imblearn.ensemble import BalancedRandomForestClassifier

    table = pd.read_parquet(path)
    features = table.select_dtypes("float32").to_numpy()
    labels = table["label:Behaviour"].factorize()[0]
    test = (table["pid"] == "P001").to_numpy()
    started = time.perf_counter()
    forest = BalancedRandomForestClassifier(
        trees, sampling_strategy="all", replacement=True, bootstrap=False, n_jobs=jobs
    )
    forest.fit(features[~test], labels[~test]).predict(features[test])
    print(time.perf_counter() - started)


def read_manifest(path: Path) -> None:
    """Do what `score` does with a manifest before it looks at any recording."""
    from wristlab.data_schemas.notes import Notes
    from wristlab.data_schemas.read_options import ReadOptions
    from wristlab.inference.batch.gathering import gather

    gather([path], path.with_name("unused"), ReadOptions(), None, Notes())


def main() -> None:
    """Run the named step. An argument is a whole number or a path."""
    name, *words = sys.argv[1:]
    step = globals().get(name)
    if step is None:
        import inputs

        step = getattr(inputs, name)
    step(*(int(word) if word.isdecimal() else Path(word) for word in words))


if __name__ == "__main__":
    main()
