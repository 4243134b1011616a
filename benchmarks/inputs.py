"""The benchmarks' inputs. All are simulated, and each is made once and kept."""

import shutil
from collections.abc import Callable, Iterator
from datetime import datetime
from functools import wraps
from itertools import chain, repeat
from pathlib import Path

import numpy as np
import orjson
import pandas as pd
from isal import igzip

import wristlab
from simulated import device_files
from simulated.summaries import planted_cohort
from wristlab.data_schemas.arrays import Floats
from wristlab.experiments.datasets.simulation.free_living import wrist_signal
from wristlab.experiments.datasets.simulation.study import write_recording, write_study

START = datetime(2024, 5, 6, 10)
TRUE_RATE_HZ = 98.7
CAPTURE24_PEOPLE = 151
CAPTURE24_EPOCHS = {
    "sleep": 146_330,
    "sit-stand": 103_478,
    "mixed": 33_726,
    "walking": 25_861,
    "vehicle": 7430,
    "bicycling": 2900,
}
# Mislabelled epochs make trees as deep as real labels do.
_MISLABELLED_SHARE = 0.1


def kept(make: Callable[..., object]) -> Callable[..., Path]:
    @wraps(make)
    def once(path: Path, *arguments: object) -> Path:
        done = path.with_name(f".{path.name}.done")
        if not done.exists():
            print(f"making {path.name}", flush=True)
            make(path, *arguments)
            done.touch()
        return path

    return once


def _weeks(count: int, rate_hz: float) -> Iterator[Floats]:
    gain, offset_g = np.float32([1.02, 0.98, 1.01]), np.float32([0.02, -0.03, 0.01])
    week = [xyz_g * gain + offset_g for _, xyz_g in wrist_signal(np.random.default_rng(0), START.hour, 168, rate_hz)]
    return chain.from_iterable(repeat(week, count))


@kept
def device_file(path: Path, weeks: int = 1) -> None:
    if path.suffix == ".cwa":
        device_files.write_cwa(path, _weeks(weeks, TRUE_RATE_HZ), START, TRUE_RATE_HZ)
    else:
        write = device_files.write_gt3x if path.suffix == ".gt3x" else device_files.write_geneactiv
        write(path, _weeks(weeks, 100), START)


@kept
def gzipped(path: Path, plain: Path) -> None:
    with plain.open("rb") as source, igzip.open(path, "wb") as packed:
        shutil.copyfileobj(source, packed)


@kept
def cohort_of_copies(path: Path, recording: Path, count: int) -> None:
    path.mkdir(exist_ok=True)
    for number in range(count):
        with shutil.copyfile(recording, path / f"person{number}.cwa").open("r+b") as file:
            file.seek(5)
            file.write(bytes([number]))  # a device of its own, or the copies would be reported as duplicates


@kept
def long_csv(path: Path) -> None:
    write_recording(path, seed=0, start_hour=10, hours=10_000_000 / 360_000, rate_hz=100)


@kept
def capture24_sized_table(path: Path) -> None:
    """Real features of simulated signal, drawn with jitter to CAPTURE-24's size and class balance."""
    pool = wristlab.features(write_study(path.with_suffix(""), 8, 8, 24, 50), cache=False)
    pool, rng = pool[pool["annotation"] != ""].reset_index(drop=True), np.random.default_rng(0)
    by_class = pool.groupby("label:Behaviour").indices
    rows = np.concatenate([rng.choice(by_class[name], count) for name, count in CAPTURE24_EPOCHS.items()])
    rows = rng.permutation(rows[: len(rows) // 20 * 20].reshape(-1, 20)).ravel()  # bouts of 20 epochs
    table, columns = pool.iloc[rows].reset_index(drop=True), pool.select_dtypes("float32").columns
    looks_like = np.where(rng.random(len(rows)) < _MISLABELLED_SHARE, rng.integers(len(pool), size=len(rows)), rows)
    table[columns] = (pool[columns].to_numpy()[looks_like] * rng.lognormal(0, 0.1, (len(rows), len(columns)))).astype(
        "f4"
    )
    table["pid"] = [f"P{number:03}" for number in np.arange(len(rows)) * CAPTURE24_PEOPLE // len(rows) + 1]
    table["time"] = pd.Timestamp(START) + pd.to_timedelta(30 * np.arange(len(rows)), "s")
    table.drop(columns=["settings", "meta:age", "meta:sex"]).to_parquet(path)


@kept
def small_table(path: Path, people: int) -> None:
    """About 140 epochs a person, as in a laboratory study, with the features of every candidate of `auto`."""
    wristlab.features(write_study(path.with_suffix(""), people, 8, 1.2, 25), path, recipe="auto", cache=False)


@kept
def model(path: Path, table: Path) -> None:
    wristlab.train(table, path, scheme="Behaviour", met_scheme="Behaviour", cv="none", trees=500, overwrite=True)


@kept
def summaries(path: Path, template: Path, count: int) -> None:
    """Copies of a real summary's names, with planted effects, and their covariates."""
    people = planted_cohort(orjson.loads(template.read_bytes()), count, path / "scored", seed=0)
    people.to_csv(path / "covariates.csv", index=False)
