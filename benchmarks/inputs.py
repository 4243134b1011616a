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
_BOUT_EPOCHS = 20
_CWA_DEVICE_BYTE = 5


def kept(make: Callable[..., object]) -> Callable[..., None]:
    """Have a maker do nothing if it has finished at that path before."""

    @wraps(make)
    def once(path: Path, *arguments: object) -> None:
        """Make the input, and leave a mark beside it."""
        done = path.with_name(f".{path.name}.done")
        if not done.exists():
            print(f"making {path.name}", flush=True)
            make(path, *arguments)
            done.touch()

    return once


def _weeks(count: int, rate_hz: float) -> Iterator[Floats]:
    """The bouts of one simulated week, so many times over, from a sensor that needs calibrating."""
    gain = np.float32([1.02, 0.98, 1.01])
    offset_g = np.float32([0.02, -0.03, 0.01])
    week = [xyz_g * gain + offset_g for _, xyz_g in wrist_signal(np.random.default_rng(0), START.hour, 168, rate_hz)]
    return chain.from_iterable(repeat(week, count))


@kept
def device_file(path: Path, weeks: int = 1) -> None:
    """A .cwa, .gt3x or GENEActiv .bin file at 100 Hz."""
    if path.suffix == ".cwa":
        device_files.write_cwa(path, _weeks(weeks, TRUE_RATE_HZ), START, TRUE_RATE_HZ)
    elif path.suffix == ".gt3x":
        device_files.write_gt3x(path, _weeks(weeks, 100), START)
    else:
        device_files.write_geneactiv(path, _weeks(weeks, 100), START)


@kept
def gzipped(path: Path, plain: Path) -> None:
    """A gzipped copy of a file."""
    with plain.open("rb") as source, igzip.open(path, "wb") as packed:
        shutil.copyfileobj(source, packed)


@kept
def cohort_of_copies(path: Path, recording: Path, count: int) -> None:
    """A folder of copies of a .cwa file. Each gets a device of its own, or they would be reported as duplicates."""
    path.mkdir(exist_ok=True)
    for number in range(count):
        with shutil.copyfile(recording, path / f"person{number}.cwa").open("r+b") as file:
            file.seek(_CWA_DEVICE_BYTE)
            file.write(bytes([number]))


@kept
def short_recordings(path: Path, first_seed: int, count: int) -> None:
    """A folder of .cwa files of an hour each, which cost next to nothing to score."""
    path.mkdir(exist_ok=True)
    for seed in range(first_seed, first_seed + count):
        bouts = wrist_signal(np.random.default_rng(seed), START.hour, 1, TRUE_RATE_HZ)
        device_files.write_cwa(path / f"short{seed}.cwa", (xyz_g for _, xyz_g in bouts), START, TRUE_RATE_HZ)


@kept
def long_csv(path: Path) -> None:
    """A gzipped table of ten million samples."""
    write_recording(path, seed=0, start_hour=10, hours=10_000_000 / 360_000, rate_hz=100)


@kept
def capture24_sized_table(path: Path) -> None:
    """Real features of simulated signal, drawn with jitter to CAPTURE-24's size and class balance."""
    rng = np.random.default_rng(0)
    pool = wristlab.features(write_study(path.with_suffix(""), 8, 8, 24, 50), cache=False)
    pool = pool[pool["annotation"] != ""].reset_index(drop=True)
    by_class = pool.groupby("label:Behaviour").indices
    rows = np.concatenate([rng.choice(by_class[name], count) for name, count in CAPTURE24_EPOCHS.items()])
    bouts = rows[: len(rows) // _BOUT_EPOCHS * _BOUT_EPOCHS].reshape(-1, _BOUT_EPOCHS)
    rows = rng.permutation(bouts).ravel()

    table = pool.iloc[rows].reset_index(drop=True)
    columns = pool.select_dtypes("float32").columns
    looks_like = np.where(rng.random(len(rows)) < _MISLABELLED_SHARE, rng.integers(len(pool), size=len(rows)), rows)
    jitter = rng.lognormal(0, 0.1, (len(rows), len(columns)))
    table[columns] = (pool[columns].to_numpy()[looks_like] * jitter).astype(np.float32)
    table["pid"] = [f"P{number:03}" for number in np.arange(len(rows)) * CAPTURE24_PEOPLE // len(rows) + 1]
    table["time"] = pd.Timestamp(START) + pd.to_timedelta(30 * np.arange(len(rows)), "s")
    table.drop(columns=["settings", "meta:age", "meta:sex"]).to_parquet(path)


@kept
def small_study(path: Path, people: int) -> None:
    """A study of 72 minutes a person, as in a laboratory."""
    write_study(path, people, start_hour=8, hours=1.2, rate_hz=25)


@kept
def table_for_auto(path: Path, study: Path) -> None:
    """A study's table, with the features of every candidate of `auto`."""
    wristlab.features(study, path, recipe="auto", cache=False)


@kept
def scored_cohort(path: Path, template: Path, count: int) -> None:
    """A scored folder of noisy copies of the recording `week` in the scored folder `template`, and covariates."""
    scored = path / "scored"
    summary = orjson.loads((template / "week" / "week-summary.json").read_bytes())
    people = planted_cohort(summary, count, scored, seed=0)
    people.to_csv(path / "covariates.csv", index=False)
    for name in (".wristlab-run.json", ".wristlab-validation.json"):
        shutil.copy(template / name, scored)
    stamp = orjson.loads((template / "week" / ".stamp.json").read_bytes())
    tables = {kind: (template / "week" / f"week-{kind}.csv").read_bytes() for kind in ("days", "nights")}
    for pid in people["pid"]:
        own = {"path": f"/archive/{pid}.cwa", "device": f"cwa {pid}"}
        own |= {mark: f"{mark}-{pid}" for mark in ("content", "opening", "unpacked_opening", "samples")}
        (scored / pid / ".stamp.json").write_bytes(orjson.dumps(stamp | own))
        for kind, content in tables.items():
            (scored / pid / f"{pid}-{kind}.csv").write_bytes(content)


@kept
def manifest(path: Path, count: int) -> None:
    """A manifest with a start and an end in each row. Its files are not there."""
    start = pd.Timestamp(START) + pd.to_timedelta(np.arange(count), "h")
    names = [f"P{number:05}" for number in range(count)]
    table = pd.DataFrame({"path": [f"{name}.cwa" for name in names], "participant": names})
    table.assign(start=start, end=start + pd.Timedelta(days=7)).to_csv(path, index=False)
