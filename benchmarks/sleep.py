"""Remake the sleep rule's figures in docs/methods.md, against polysomnography and, if given, against wristpy.

    python benchmarks/sleep.py ICHI14_STUDY WORK_DIR [--wristpy PYTHON]

PYTHON is an interpreter that has wristpy. Each night's results are kept in WORK_DIR; empty it to start afresh.
"""

import argparse
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import cohen_kappa_score

import wristlab

EPOCH_S = 30
# An epoch counts if polysomnography scored half of its samples, which are at 100 Hz.
LEAST_SCORED_SAMPLES = EPOCH_S * 100 // 2
# Run by the other interpreter, on the folder of a night.
_WRISTPY = """
import sys, polars as pl
from wristpy.core.models import Measurement
from wristpy.processing import analytics, metrics
samples = pl.read_parquet(f"{sys.argv[1]}/samples.parquet")
signal = Measurement(measurements=samples.select("x", "y", "z").to_numpy(), time=samples["time"])
found = analytics.GgirSleepDetection(metrics.angle_relative_to_horizontal(signal)).run_sleep_detection()
inactive = pl.DataFrame({"time": found.sib_periods.time, "inactive": found.sib_periods.measurements.ravel()})
inactive.write_parquet(f"{sys.argv[1]}/wristpy.parquet")
with open(f"{sys.argv[1]}/wristpy-nights.csv", "w") as file:
    file.writelines(["onset,wake\\n", *(f"{one.onset},{one.wakeup}\\n" for one in found.sleep_windows)])
"""


def read_samples(recording: Path) -> pd.DataFrame:
    """A night's `time`, `x`, `y`, `z` and `annotation`."""
    return pd.read_csv(recording, engine="pyarrow").astype({"time": "datetime64[ns]"})


def run_wristlab(recording: Path, is_sleep_stage: pd.Series, folder: Path) -> None:
    """Write the night's nights.csv, and epochs.parquet with each epoch's share of sleep by the rule and by stage."""
    samples = read_samples(recording)
    # Without the labels, which would tell wristlab that the device is worn.
    scored = wristlab.score(samples.drop(columns="annotation"), jobs=1)
    scored.nights.to_csv(folder / "nights.csv", index=False)
    by_epoch = samples["annotation"].map(is_sleep_stage).groupby(samples["time"].dt.floor(f"{EPOCH_S}s"))
    epochs = scored.time_series.set_index("time")[["rule-asleep"]]
    epochs["psg"] = by_epoch.mean().where(by_epoch.count() >= LEAST_SCORED_SAMPLES)
    epochs.to_parquet(folder / "epochs.parquet")


def run_wristpy(recording: Path, python: str, folder: Path) -> None:
    """Have the other interpreter write the night's wristpy.parquet and wristpy-nights.csv."""
    read_samples(recording).drop(columns="annotation").to_parquet(folder / "samples.parquet")
    subprocess.run([python, "-W", "ignore", "-c", _WRISTPY, folder], check=True)
    (folder / "samples.parquet").unlink()


def scored_epochs(recording: Path, is_sleep_stage: pd.Series, folder: Path, wristpy: str | None) -> pd.DataFrame:
    """Whether each scored epoch is sleep by `psg` and by each rule, with its `time` and its `night`."""
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / "epochs.parquet").exists():
        run_wristlab(recording, is_sleep_stage, folder)
    shares = pd.read_parquet(folder / "epochs.parquet").rename(columns={"rule-asleep": "wristlab"})
    if wristpy:
        if not (folder / "wristpy.parquet").exists():
            run_wristpy(recording, wristpy, folder)
        by_five_minutes = pd.read_parquet(folder / "wristpy.parquet").set_index("time")["inactive"].astype(float)
        shares["wristpy"] = by_five_minutes.reindex(shares.index, method="ffill")
    is_sleep = shares[shares["psg"].notna()] >= 0.5
    return is_sleep.assign(night=folder.name).reset_index()


def timing_errors_min(epochs: pd.DataFrame, work: Path, nights_file: str) -> np.ndarray:
    """How late the longest sleep period's onset and wake are, of shape (nights with a period, 2)."""
    errors = []
    for night, sleep_times in epochs[epochs["psg"]].groupby("night")["time"]:
        periods = pd.read_csv(work / night / nights_file)[["onset", "wake"]].apply(pd.to_datetime)
        if len(periods):
            longest = periods.loc[(periods["wake"] - periods["onset"]).idxmax()]
            onset_error = longest["onset"] - sleep_times.min()
            wake_error = longest["wake"] - sleep_times.max()
            errors.append([onset_error.total_seconds() / 60, wake_error.total_seconds() / 60])
    return np.array(errors)


def report(epochs: pd.DataFrame, work: Path, rule: str, nights_file: str) -> None:
    """Print one rule's agreement with polysomnography."""
    kappa = cohen_kappa_score(epochs["psg"], epochs[rule])
    sleep_found = epochs[rule][epochs["psg"]].mean()
    wake_found = 1 - epochs[rule][~epochs["psg"]].mean()
    sleep_min = epochs.groupby("night")[[rule, "psg"]].sum() * EPOCH_S / 60
    error_min = sleep_min[rule] - sleep_min["psg"]
    timing_min = timing_errors_min(epochs, work, nights_file)
    onset_min, wake_min = np.median(np.abs(timing_min), axis=0)
    timing = f"median error {onset_min:.0f} min at onset, {wake_min:.0f} at wake"
    print(f"{rule}: kappa {kappa:.3f} over {len(epochs):,} epochs")
    print(f"  finds {sleep_found:.0%} of sleep and {wake_found:.0%} of wake")
    print(f"  total sleep time {error_min.mean():+.0f} min (SD {error_min.std():.0f})")
    print(f"  a sleep period in {len(timing_min)} nights; {timing}")


def main() -> None:
    """Score every night of the study, and print the figures."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("study", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--wristpy", metavar="PYTHON")
    given = parser.parse_args()
    dictionary = pd.read_csv(given.study / "annotation-label-dictionary.csv", index_col="annotation")
    is_sleep_stage = (dictionary["label:SleepWake"] == "sleep").astype(float)
    nights = []
    for path in sorted(given.study.glob("P*.csv.gz")):
        folder = given.work / path.name.removesuffix(".csv.gz")
        nights.append(scored_epochs(path, is_sleep_stage, folder, given.wristpy))
    epochs = pd.concat(nights)

    report(epochs, given.work, "wristlab", "nights.csv")
    if given.wristpy:
        report(epochs, given.work, "wristpy", "wristpy-nights.csv")
        agreement = (epochs["wristlab"] == epochs["wristpy"]).mean()
        kappa = cohen_kappa_score(epochs["wristlab"], epochs["wristpy"])
        print(f"the two agree on {agreement:.1%} of epochs, kappa {kappa:.2f}")


if __name__ == "__main__":
    main()
