"""Remake the figures of docs/trust.md: unfamiliar epochs, a taught `household` class, and expected time.

Usage: python benchmarks/trust.py DATA [unfamiliar] [household] [expected]
"""

import argparse
import logging
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import wristlab

ON_FOOT = ("walking", "stairs", "jogging")
PORTABLE = {"scheme": "Coarse", "epoch_s": 10, "recipe": "portable", "travel": False}
OTHER_STUDIES = ("paal", "dsads-left", "dsads-right", "forth", "umafall", "sphere")
DICTIONARY = "annotation-label-dictionary.csv"
SPLITS = 12
MINUTES_A_DAY = 1440


def unfamiliar(data: Path) -> None:
    """Print what SelfBACK's portable model flags in its own held-out people, and in every other study."""
    trained = wristlab.train(data / "selfback", **PORTABLE)
    results = {"selfback, held out": trained}
    for study in OTHER_STUDIES:
        results[study] = wristlab.evaluate(trained.model, data / study, scheme="Coarse")
    print(pd.DataFrame({study: flagged_shares(result) for study, result in results.items()}).T.round(3).to_string())


def flagged_shares(result: wristlab.ValidatedModel) -> dict[str, float]:
    """One study's row: its flagged shares, its Brier score, and the recordings to which the model does not apply."""
    metrics, predictions = result.metrics, result.predictions
    on_foot = predictions["predicted"].isin(ON_FOOT)
    return {
        "known flagged": metrics["unfamiliar"]["share_of_labelled"],
        "other flagged": metrics["unfamiliar"]["share_of_unlabelled"],
        "on foot": on_foot.mean(),
        "on foot, unflagged": (on_foot & (predictions["unfamiliar"] == 0)).mean(),
        "Brier": metrics["probabilities"]["brier"],
        "calibration error": metrics["probabilities"]["calibration_error"],
        "do not apply": sum(one.get("quality-modelApplies") == 0 for one in metrics["recordings"].values()),
        "recordings": len(metrics["recordings"]),
    }


def household(data: Path) -> None:
    """Print how a model does once PAAL's tasks are pooled with SelfBACK as the class `household`."""
    with tempfile.TemporaryDirectory() as scratch:
        paal = Path(shutil.copytree(data / "paal", Path(scratch) / "paal", copy_function=shutil.copyfile))
        paal.chmod(0o700)
        dictionary = pd.read_csv(paal / DICTIONARY).fillna({"label:Coarse": "household"})
        dictionary.to_csv(paal / DICTIONARY, index=False)
        pooled = wristlab.train([data / "selfback", paal], **PORTABLE)
    rows = pooled.predictions[pooled.predictions["study"] == "paal"]
    print("paal on foot", rows["predicted"].isin(ON_FOOT).mean(), "unfamiliar", rows["unfamiliar"].mean())
    print("household", {name: pooled.metrics["per_class"]["household"][name] for name in ("sensitivity", "precision")})
    print("kappa", {study: figures["kappa"] for study, figures in pooled.metrics["per_study"].items()})
    alone = wristlab.train(data / "selfback", **PORTABLE)
    print("kappa of selfback alone", alone.metrics["kappa"])
    for study in ("dsads-right", "forth", "sphere"):
        kappas = [
            wristlab.evaluate(one.model, data / study, scheme="Coarse").metrics["kappa"] for one in (alone, pooled)
        ]
        print(study, "kappa before and after", kappas)


def expected(data: Path) -> None:
    """Print the minutes of the mean day that fall in the wrong class, over random splits of ExtraSensory's people."""
    table = pd.read_csv(data / "extrasensory.csv.gz")
    people = table["pid"].unique()
    true_shares = pd.crosstab(table["pid"], table["annotation"], normalize="index")
    errors = []
    for seed in range(SPLITS):
        tested = list(np.random.default_rng(seed).permutation(people)[: len(people) // 3])
        result = wristlab.train(data / "extrasensory.csv.gz", recipe="context", epoch_s=60, holdout=tested)
        rows = result.predictions.dropna(subset="label")
        probabilities = rows.filter(like="p:").rename(columns=lambda name: name.removeprefix("p:"))
        estimates = {
            "expected": probabilities.groupby(rows["pid"]).mean().mean(),
            "counted": pd.crosstab(rows["pid"], rows["predicted"], normalize="index").mean(),
            "training mean": true_shares.drop(tested).mean(),
        }
        truth = true_shares.loc[tested].mean()
        wrong_min = {name: misplaced_minutes(shares, truth) for name, shares in estimates.items()}
        figures = result.metrics["probabilities"]
        errors.append(wrong_min | {name: figures[name] for name in ("brier", "brier_of_shares", "calibration_error")})
        print(seed, errors[-1], flush=True)
    print(pd.DataFrame(errors).agg(["mean", "sem", "min", "max"]).round(3).to_string())


def misplaced_minutes(shares: pd.Series, true_shares: pd.Series) -> float:
    """The minutes of a day that are in the wrong class: half the summed absolute error of the shares."""
    return float(shares.sub(true_shares, fill_value=0).abs().sum() / 2 * MINUTES_A_DAY)


PARTS = {"unfamiliar": unfamiliar, "household": household, "expected": expected}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of the real studies")
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=f"any of {', '.join(PARTS)} (default: all)")
    arguments = parser.parse_args()
    logging.getLogger("wristlab").setLevel(logging.ERROR)
    for part in arguments.parts:
        PARTS[part](arguments.data)
