"""Remake the tables of docs/validation.md that come from `train` and `compare`. transfer.py makes the others.

    python benchmarks/validation.py DATA WORK_FOLDER [--only methods recipes ...]

DATA holds the studies that the page names. Each run is kept in WORK_FOLDER; empty it to start afresh.
"""

import argparse
import json
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

from transfer import markdown

STUDIES = {"SelfBACK": "selfback --scheme Activity --epoch 10", "ICHI14": "ichi14 --scheme SleepWake --epoch 30"}
RECIPES = "willetts2018 linear context invariant portable short-bouts wrist7 bag-of-words shapes"
DAILY_LIFE = {"SPHERE": "sphere --scheme Coarse --epoch 10", "ExtraSensory": "extrasensory.csv.gz --epoch 60 --cv 5"}
# Smaller forests, as numbers of trees and least leaves. The first is the default.
FOREST_SIZES = ((None, 1), (100, 1), (50, 1), (100, 5), (100, 20))
Table = list[dict[str, str]]


def interval(value: float, low: float, high: float) -> str:
    """A figure with its interval."""
    return f"{value:.3f} ({low:.2f} to {high:.2f})"


class Tables:
    """Each method without an underscore gives one table, as rows of cells by their headings."""

    def __init__(self, data: Path, work: Path) -> None:
        self._data = data
        self._work = work

    def _run(self, command: str, result: str) -> Any:
        """The JSON file `result` of a wristlab command, which is run unless it has been before."""
        out = self._work / re.sub(r"\W+", "-", command.replace(str(self._work), ""))
        if not (out / result).exists():
            words = [sys.executable, "-m", "wristlab", *command.split(), "-o", str(out), "-q", "--no-track"]
            subprocess.run(words, cwd=self._data, check=True, stdout=sys.stderr)
        return json.loads((out / result).read_text())

    def _train(self, options: str) -> Any:
        """The metrics of a run of `train`."""
        return self._run(f"train {options} --no-travel", "metrics.json")

    def _kappa(self, options: str) -> str:
        """The kappa of a run of `train`, with its interval."""
        metrics = self._train(options)
        return interval(metrics["kappa"], *metrics["intervals"]["kappa"])

    def methods(self) -> Table:
        """The default recipe, and `auto`."""
        rows = []
        for options in ("--cv loso", "--cv loso-fast", "--recipe auto --cv 5"):
            kappas = {name: self._kappa(f"{study} {options}") for name, study in STUDIES.items()}
            rows.append({"Options": f"`{options}`", **kappas})
        return rows

    def daily(self) -> Table:
        """Kappa and macro F1 where people chose what to do."""
        rows = []
        for name, study in DAILY_LIFE.items():
            for recipe in ("willetts2018", "auto"):
                options = f"{study} --recipe {recipe}"
                metrics = self._train(options)
                figures = {
                    "Kappa": self._kappa(options),
                    "Before smoothing": f"{metrics['forest_only']['kappa']:.3f}",
                    "Macro F1": f"{metrics['macro_f1']:.3f}",
                }
                rows.append({"Study": name, "Recipe": f"`{recipe}`", **figures})
        return rows

    def fast(self) -> Table:
        """Exact beside fast validation."""
        rows = []
        for recipe in ("willetts2018", "linear", "portable", "context", "auto"):
            row = {"Recipe": f"`{recipe}`"}
            for cv in ("loso", "loso-fast"):
                metrics = self._train(f"{STUDIES['SelfBACK']} --recipe {recipe} --cv {cv}")
                row[f"`{cv}`"] = f"{metrics['kappa']:.3f}"
            rows.append(row)
        return rows

    def recipes(self) -> Table:
        """Every recipe, on the same folds."""
        rows = {recipe: {"Recipe": f"`{recipe}`"} for recipe in RECIPES.split()}
        for name, study in STUDIES.items():
            found = self._run(f"compare {study} --trees 30 --protocol none --recipe {RECIPES}", "comparison.json")
            for row in found["tables"]["recipes"]:
                rows[row["recipe"]][name] = interval(row["kappa"], row["kappa_low"], row["kappa_high"])
        return list(rows.values())

    def sizes(self) -> Table:
        """What a smaller forest costs: the paired difference in kappa from the default, on the same folds."""
        self._work.mkdir(parents=True, exist_ok=True)
        rows, files = [], []
        for trees, leaf in FOREST_SIZES:
            files.append(self._work / f"trees-{trees}-leaf-{leaf}.toml")
            files[-1].write_text(f"min_leaf_epochs = {leaf}\n" + (f"trees = {trees}\n" if trees else ""))
            rows.append({"Trees": str(trees or "default"), "Least leaf": str(leaf)})
        recipes = " ".join(map(str, files))
        for name, study in (STUDIES | {"ExtraSensory": DAILY_LIFE["ExtraSensory"]}).items():
            found = self._run(f"compare {study} --protocol none --recipe {recipes}", "comparison.json")
            for row, figures in zip(rows, found["tables"]["recipes"], strict=True):
                row[name] = f"{figures['difference']:+.3f}"
        return rows

    def mets(self) -> Table:
        """METs regressed on a table's own features."""
        met = self._train("treadmill-met.csv")["met"]
        return [{"RMSE (MET)": interval(met["rmse"], *met["intervals"]["rmse"])}]

    def pooled(self) -> Table:
        """Four studies pooled, and each left out in turn."""
        rows = []
        for recipe in ("willetts2018", "portable"):
            studies = "selfback dsads-left umafall forth --scheme Coarse --epoch 10"
            found = self._train(f"{studies} --recipe {recipe} --cv study")["per_study"]
            rows.append({"Recipe": f"`{recipe}`"} | {name: f"{own['kappa']:.3f}" for name, own in found.items()})
        return rows


def main() -> None:
    """Print the tables that were asked for."""
    names = ["methods", "daily", "fast", "recipes", "sizes", "mets", "pooled"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    arguments = parser.parse_args()
    tables = Tables(arguments.data, arguments.work.resolve())
    for name in arguments.only:
        print(f"{name}\n\n{markdown(getattr(tables, name)())}\n", flush=True)


if __name__ == "__main__":
    main()
