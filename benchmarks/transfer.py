"""Remake the transfer tables of docs/validation.md: how each recipe fares on another wrist, make, rate or study.

    python benchmarks/transfer.py DATA [--recipe NAME ...] [--jobs N]

DATA holds the studies selfback, dsads-left, dsads-right, umafall and forth, in the layout of docs/labels.md.
"""

import argparse
import logging
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import pandas as pd
from sklearn.metrics import cohen_kappa_score

import wristlab

HOME = "selfback"
AWAY = ("dsads-left", "dsads-right", "umafall", "forth")
EPOCH_S, FOLDS = 10, 3
CHANGES: dict[str, Callable[[pd.DataFrame], pd.DataFrame]] = {
    "As worn": lambda samples: samples,
    "Other wrist (-x)": lambda samples: samples.assign(x=-samples["x"]),
    "Upside down (-x, -y)": lambda samples: samples.assign(x=-samples["x"], y=-samples["y"]),
    "Other make (y, -x)": lambda samples: samples.assign(x=samples["y"], y=-samples["x"]),
    "25 Hz": lambda samples: samples[::4],
}


def changed_studies(study: Path, work: Path) -> list[list[str]]:
    """Write a study `work/FOLD` with each of a fold's people under each change, as `ID_NUMBER`. Returns the people."""
    recordings = {path.name.removesuffix(".csv.gz"): path for path in sorted(study.glob("*.csv.gz"))}
    folds = [list(recordings)[fold::FOLDS] for fold in range(FOLDS)]
    for fold, people in enumerate(folds):
        folder = work / str(fold)
        folder.mkdir()
        shutil.copy(study / "annotation-label-dictionary.csv", folder)
        for pid in people:
            samples = pd.read_csv(recordings[pid], engine="pyarrow")
            for number, change in enumerate(CHANGES.values()):
                change(samples).to_parquet(folder / f"{pid}_{number}.parquet")
    return folds


def figures(results: list[wristlab.ValidatedModel], ending: str = "") -> tuple[str, str]:
    """Pooled kappa, and how many recordings were flagged, among those whose names have this ending."""
    labelled = pd.concat([one.predictions for one in results]).dropna(subset="label")
    labelled = labelled[labelled["pid"].str.endswith(ending)]
    entries = [entry for one in results for name, entry in one.metrics["recordings"].items() if name.endswith(ending)]
    kappa = cohen_kappa_score(labelled["label"].astype(str), labelled["predicted"].astype(str))
    return f"{kappa:.3f}", f"{sum(entry['quality-modelApplies'] == 0 for entry in entries)} of {len(entries)}"


def rows(recipe: str, data: Path, work: Path, folds: list[list[str]], jobs: int | None) -> Iterator[tuple[str, dict]]:
    """Each table's name with a row for it."""
    shared = {"output_dir": work / "out", "overwrite": True, "jobs": jobs}
    training = {"study": data / HOME, "recipe": recipe, "epoch_s": EPOCH_S, "travel": False, **shared}
    models = [wristlab.train(scheme="Activity", holdout=people, **training).model for people in folds]
    coarse = wristlab.train(scheme="Coarse", cv="none", **training).model
    for axes in (None, "auto") if recipe == "willetts2018" else (None,):
        name = {"Recipe": f"`{recipe}`" + (", `--axes auto`" if axes else "")}
        results = [wristlab.evaluate(one, work / str(fold), axes=axes, **shared) for fold, one in enumerate(models)]
        changed = {change: figures(results, f"_{number}") for number, change in enumerate(CHANGES)}
        away = {study: figures([wristlab.evaluate(coarse, data / study, axes=axes, **shared)]) for study in AWAY}
        yield "Held-out people", name | {change: kappa for change, (kappa, _) in changed.items()}
        yield "Other studies", name | {study: kappa for study, (kappa, _) in away.items()}
        yield "Flagged recordings", name | {column: flagged for column, (_, flagged) in (changed | away).items()}


def markdown(table: list[dict[str, str]]) -> str:
    """Rows of cells by their headings, as a table in Markdown."""
    lines = [list(table[0]), ["---"] * len(table[0]), *(row.values() for row in table)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def main() -> None:
    """Print the three tables."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--recipe", nargs="+", default=["willetts2018", "auto", "invariant", "portable"])
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    absent = [study for study in (HOME, *AWAY) if not (arguments.data / study).is_dir()]
    if absent:
        parser.error(f"{arguments.data} lacks {', '.join(absent)}")
    logging.getLogger("wristlab").setLevel(logging.ERROR)
    tables: dict[str, list[dict[str, str]]] = {}
    with tempfile.TemporaryDirectory() as work:
        folds = changed_studies(arguments.data / HOME, Path(work))
        for recipe in arguments.recipe:
            for title, row in rows(recipe, arguments.data, Path(work), folds, arguments.jobs):
                tables.setdefault(title, []).append(row)
    print("\n\n".join(f"{title}\n\n{markdown(table)}" for title, table in tables.items()))


if __name__ == "__main__":
    main()
