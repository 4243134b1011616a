"""Plant faults in real studies, and remake the figures in docs/suspects.md: found, falsely accused, and added time.

    python benchmarks/suspects.py selfback|forth|ichi14|large STUDY WORK_DIR [--people N] [--recipe NAME] [--trees N]

One run has nothing planted. Then each of three runs plants a fault in another third of the people. A delay or a turned
device is planted through `metadata.csv`, so the right finding asks for no offset, or for the axes x,y,z. SelfBACK's
tasks are laid end to end. `large` only times a simulated study of CAPTURE-24's size, made of SelfBACK's epochs.
"""

import argparse
import re
import shutil
import time
from collections.abc import Callable
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import wristlab
from wristlab.experiments import training
from wristlab.reports import validation_report

DICTIONARY = "annotation-label-dictionary.csv"
ROUNDS = 3
LARGE_PEOPLE = 151
LARGE_EPOCHS = 3000


@dataclass(frozen=True)
class Setting:
    """How a study is trained on, and the two classes that get swapped."""

    scheme: str
    epoch_s: int
    swapped: tuple[str, str]


SETTINGS = {
    "selfback": Setting("Activity", 10, ("sitting", "jogging")),
    "forth": Setting("Coarse", 10, ("sit-stand", "walking")),
    "ichi14": Setting("SleepWake", 30, ("sleep", "wake")),
}


@dataclass(frozen=True)
class Fault:
    """A swap of two classes, a delay of the labels, or a turn of the axes."""

    kind: str
    delay_s: int = 0
    axes: str = ""

    def __str__(self) -> str:
        return {"label": "swap", "clock": f"delay of {self.delay_s:4} s", "axes": "turned device"}[self.kind]


FAULTS = [
    Fault("label"),
    Fault("clock", delay_s=60),
    Fault("axes", axes="-x,-y,z"),
    Fault("clock", delay_s=3600),
    Fault("label"),
    Fault("clock", delay_s=30),
    Fault("axes", axes="y,-x,z"),
    Fault("clock", delay_s=600),
]


class Stopwatch:
    """Adds up the processor time that is spent in seeking suspects and in drawing them."""

    def __init__(self) -> None:
        self.seconds = 0.0
        training.screen = self._timed(training.screen)
        validation_report.add_suspects = self._timed(validation_report.add_suspects)

    def _timed(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """The function, with its time counted."""

        def timed(*arguments: Any, **keywords: Any) -> Any:
            """Call it."""
            started = time.process_time()
            result = function(*arguments, **keywords)
            self.seconds += time.process_time() - started
            return result

        return timed

    def train(self, *arguments: Any, **keywords: Any) -> pd.DataFrame:
        """Train, print what share of the time was added, and return the suspects."""
        self.seconds, started = 0.0, time.process_time()
        result = wristlab.train(*arguments, **keywords, overwrite=True, travel=False, jobs=1)
        rest_s = time.process_time() - started - self.seconds
        added = f"{self.seconds:.2f} s added to {rest_s:.1f} s ({self.seconds / rest_s:.1%})"
        print(f"{len(result.suspects)} findings, {added}")
        return result.suspects


def end_to_end(study: Path, folder: Path) -> Path:
    """A copy of a study without the gaps between its tasks."""
    folder.mkdir(parents=True, exist_ok=True)
    for recording in sorted(study.glob("P*.csv.gz")):
        copy = folder / recording.name.replace(".csv.gz", ".parquet")
        if copy.exists():
            continue
        samples = pd.read_csv(recording, engine="pyarrow").astype({"time": "datetime64[ns]"})
        spacing = samples["time"].diff().fillna(pd.Timedelta(0))
        spacing = spacing.mask(spacing > pd.Timedelta("1s"), pd.Timedelta("10ms"))
        samples.assign(time=samples["time"].iloc[0] + spacing.cumsum()).to_parquet(copy)
    shutil.copy(study / DICTIONARY, folder)
    return folder


def linked(recordings: dict[str, Path], folder: Path) -> Path:
    """A fresh study of links to these recordings, with their dictionary."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    for recording in recordings.values():
        (folder / recording.name).symlink_to(recording.absolute())
        shutil.copy(recording.parent / DICTIONARY, folder)
    return folder


def plant(folder: Path, epochs: pd.DataFrame, faults: dict[str, Fault], setting: Setting) -> None:
    """Write the `metadata.csv` and `labels.csv` that give people their faults."""
    metadata = pd.DataFrame({"pid": epochs["pid"].unique()})
    metadata["label_offset"] = metadata["pid"].map({pid: fault.delay_s for pid, fault in faults.items()})
    metadata["axes"] = metadata["pid"].map({pid: fault.axes for pid, fault in faults.items()})
    metadata.to_csv(folder / "metadata.csv", index=False)

    swapped_pids = [pid for pid, fault in faults.items() if fault.kind == "label"]
    own = epochs[epochs["pid"].isin(swapped_pids) & (epochs["annotation"] != "")]
    classes, annotations = own[f"label:{setting.scheme}"], own["annotation"].copy()
    if own.empty:
        return
    for old, new in (setting.swapped, setting.swapped[::-1]):
        annotations[classes == old] = own["annotation"][classes == new].iloc[0]
    end = own["time"] + pd.Timedelta(seconds=setting.epoch_s)
    labels = pd.DataFrame({"pid": own["pid"], "start": own["time"], "end": end, "annotation": annotations})
    labels.to_csv(folder / "labels.csv", index=False)


def outcome(suspects: pd.DataFrame, pid: str, fault: Fault, setting: Setting) -> dict[str, Any]:
    """Whether a fault was named as its kind, and whether what the finding says would mend it."""
    own = suspects[(suspects["pid"] == pid) & (suspects["kind"] == fault.kind)]
    if fault.kind == "label":
        is_right = (own["label"].isin(setting.swapped) & own["suggested"].isin(setting.swapped)).any()
    elif fault.kind == "clock":
        offsets_s = [float(re.findall(r"label_offset=(\S+)", detail)[0]) for detail in own["detail"]]
        is_right = any(abs(offset_s) <= setting.epoch_s for offset_s in offsets_s)
    else:
        is_right = own["detail"].str.startswith("axes=x,y,z ").any()
    return {"fault": str(fault), "planted": 1, "named": int(len(own) > 0), "mended": int(is_right)}


def measure(name: str, study: Path, work: Path, people: int | None, options: dict[str, Any]) -> None:
    """Print who is accused with nothing planted, and then what is found of each fault."""
    setting, watch = SETTINGS[name], Stopwatch()
    if name == "selfback":
        study = end_to_end(study, work / "end-to-end")
    recordings = {path.name.split(".")[0]: path for path in sorted(study.glob("P*"))[:people]}
    pids, folder = list(recordings), work / name
    options |= {"scheme": setting.scheme, "epoch_s": setting.epoch_s}
    epochs = wristlab.features(linked(recordings, folder), epoch_s=setting.epoch_s)
    natural = watch.train(folder, work / f"{name}-clean", **options)
    print(natural.to_string(index=False))
    print(f"With nothing planted, {natural['pid'].nunique()} of {len(pids)} people are accused.")

    outcomes, next_faults = [], cycle(FAULTS)
    falsely_accused = 0
    for number in range(ROUNDS):
        faults = dict(zip(pids[number::ROUNDS], next_faults, strict=False))
        plant(linked(recordings, folder), epochs, faults, setting)
        suspects = watch.train(folder, work / f"{name}-{number}", **options)
        outcomes += [outcome(suspects, pid, fault, setting) for pid, fault in faults.items()]
        falsely_accused += len(set(suspects["pid"]) - set(faults))
    table = pd.DataFrame(outcomes).groupby("fault").sum()
    table.loc["all"] = table.sum()
    print(table.to_string())
    print(f"Of those left alone in these runs, {falsely_accused} of {(ROUNDS - 1) * len(pids)} are accused.")


def large_table(epochs: pd.DataFrame) -> pd.DataFrame:
    """A simulated table in which each person is one of SelfBACK's, doing their tasks again and again, with noise."""
    rng = np.random.default_rng(0)
    rows_by_person = cycle(epochs.groupby("pid").indices.values())
    rows = np.concatenate([np.resize(next(rows_by_person), LARGE_EPOCHS) for _ in range(LARGE_PEOPLE)])
    table = epochs.iloc[rows].reset_index(drop=True)
    for name in table.select_dtypes("float32"):
        table[name] += rng.normal(0, epochs[name].std() / 2, len(table)).astype(np.float32)
    table["pid"] = np.repeat([f"P{number:03}" for number in range(LARGE_PEOPLE)], LARGE_EPOCHS)
    seconds = np.tile(np.arange(LARGE_EPOCHS) * SETTINGS["selfback"].epoch_s, LARGE_PEOPLE)
    table["time"] = pd.Timestamp("2024-05-06") + pd.to_timedelta(seconds, "s")
    return table


def main() -> None:
    """Run the benchmark that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("name", choices=[*SETTINGS, "large"])
    parser.add_argument("study", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--people", type=int, help="take only the first so many")
    parser.add_argument("--recipe", default="willetts2018")
    parser.add_argument("--cv", default="loso-fast")
    parser.add_argument("--trees", type=int)
    given = parser.parse_args()
    options = {"recipe": given.recipe, "cv": given.cv, "trees": given.trees}
    if given.name != "large":
        measure(given.name, given.study, given.work, given.people, options)
        return
    epochs = wristlab.features(end_to_end(given.study, given.work / "end-to-end"), epoch_s=10)
    Stopwatch().train(large_table(epochs), given.work / "large", scheme="Coarse", **options)


if __name__ == "__main__":
    main()
