"""A simulated zip with the layout, size and class balance of CAPTURE-24. It says nothing about real accuracy.

A gigabyte of text a person must be cheap to make. So bouts are cut from a small pool of simulated signal, then turned
and scaled afresh, and the rows of a bout have one width, which lets NumPy fill them a field at a time.
"""

import io
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from inputs import CAPTURE24_EPOCHS
from isal import igzip
from scipy.spatial.transform import Rotation

from wristlab.data_schemas.arrays import Array, Floats
from wristlab.data_schemas.writing.files import atomic
from wristlab.experiments.datasets.simulation.free_living import wrist_signal
from wristlab.preprocessing.runtime.parallel import ordered_map
from wristlab.preprocessing.studies.study import DICTIONARY_NAME, SIMULATED_MARK

SCHEME = "Willetts2018"
RATE_HZ = 100
_ANNOTATED_SHARE = 2562 / 3883
# Mislabelled bouts make trees as deep as real labels do.
_MISLABELLED_SHARE = 0.1
_STEPS_A_G, _RANGE_G = 64, 8
_START = np.datetime64("2016-11-13T00:00:00")
_FRACTIONS = np.array([f".{step * 1_000_000 // RATE_HZ:06}" for step in range(RATE_HZ)], "S7")

# For each behaviour, pieces of signal as a posture and the movement about it.
Pool = dict[str, list[tuple[Floats, Floats]]]


def write_zip(path: Path, dictionary: Path, people: int, rows: int, jobs: int) -> None:
    """Write the study, with so many people of so many rows, under the annotations of the real dictionary."""
    annotations = dict(list(pd.read_csv(dictionary).groupby(f"label:{SCHEME}")["annotation"]))
    pids, pool = [f"P{number:03}" for number in range(1, people + 1)], _pool()
    ages, sexes = np.resize(["18-29", "30-37", "38-52", "53+"], people), np.resize(["F", "F", "M"], people)
    with atomic(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        archive.writestr(f"capture24/{SIMULATED_MARK}", "These recordings are simulated.\n")
        archive.write(dictionary, f"capture24/{DICTIONARY_NAME}")
        metadata = pd.DataFrame({"pid": pids, "age": ages, "sex": sexes})
        archive.writestr("capture24/metadata.csv", metadata.to_csv(index=False))
        files = ordered_map(lambda seed: _person(seed, rows // RATE_HZ, pool, annotations), range(people), jobs)
        for pid, packed in zip(pids, files, strict=True):
            archive.writestr(f"capture24/{pid}.csv.gz", packed)


def _pool() -> Pool:
    """The bouts of a minute or more in six simulated evenings."""
    pool = defaultdict(list)
    for seed in range(6):
        for activity, xyz_g in wrist_signal(np.random.default_rng(seed), 17, 8, RATE_HZ):
            if len(xyz_g) >= 60 * RATE_HZ:
                posture = xyz_g.mean(axis=0, dtype=np.float64).astype(np.float32)
                pool[activity.behaviour].append((posture / np.linalg.norm(posture), xyz_g - posture))
    return pool


def _diary(rng: np.random.Generator, seconds: int) -> Iterator[tuple[str, bool, int]]:
    """Each bout's behaviour, whether it is annotated, and its seconds. The one sleep is annotated throughout."""
    waking = {name: count for name, count in CAPTURE24_EPOCHS.items() if name != "sleep"}
    asleep = _ANNOTATED_SHARE * CAPTURE24_EPOCHS["sleep"] / sum(CAPTURE24_EPOCHS.values())
    shares = np.array(list(waking.values())) / sum(waking.values())
    bed_s, sleep_s, gone_s = seconds * rng.uniform(0.3, 0.5), seconds * asleep * rng.normal(1, 0.1), 0
    while gone_s < seconds:
        length_s = min(int(rng.integers(60, 600)), seconds - gone_s)
        if 0 <= gone_s - bed_s < sleep_s:
            yield "sleep", True, length_s
        else:
            yield (
                rng.choice(list(waking), p=shares),
                rng.random() < (_ANNOTATED_SHARE - asleep) / (1 - asleep),
                length_s,
            )
        gone_s += length_s


def _person(seed: int, seconds: int, pool: Pool, annotations: dict[str, pd.Series]) -> bytes:
    """One person's gzipped table of samples."""
    rng = np.random.default_rng([1, seed])
    levels_g = np.arange(-_RANGE_G * _STEPS_A_G, _RANGE_G * _STEPS_A_G + 1) / _STEPS_A_G
    # Each axis has its own error of calibration, and so its own text for each level.
    texts = [
        np.array([f"{value:.6f}"[:8] for value in levels_g * rng.normal(1, 0.01) + rng.normal(0, 0.01)], "S8")
        for _ in "xyz"
    ]
    clock, vigour = _START + np.timedelta64(seed * 86_400 + int(rng.integers(8, 13)) * 3600, "s"), rng.lognormal(0, 0.2)
    packed = io.BytesIO()
    with igzip.IGzipFile("", "wb", 1, packed, mtime=0) as file:
        file.write(b"time,x,y,z,annotation\n")
        for behaviour, is_annotated, length_s in _diary(rng, seconds):
            pieces = pool[rng.choice(list(pool)) if rng.random() < _MISLABELLED_SHARE else behaviour]
            posture, movement_g = pieces[rng.integers(len(pieces))]
            samples = np.arange(length_s * RATE_HZ) + rng.integers(len(movement_g))
            xyz_g = movement_g.take(samples, 0, mode="wrap").T * np.float32(vigour * rng.lognormal(0, 0.2))
            turn = Rotation.from_rotvec(rng.normal(0, 0.5, 3)).as_matrix().astype(np.float32)
            levels = ((turn @ xyz_g + (turn @ posture + _RANGE_G)[:, None]) * _STEPS_A_G + 0.5).astype(np.intp)
            annotation = rng.choice(annotations[behaviour].to_numpy()) if is_annotated else ""
            axes = [text.view(np.uint64).take(axis, mode="clip") for text, axis in zip(texts, levels, strict=True)]
            file.write(_rows(clock + np.arange(length_s), axes, annotation).data)
            clock += length_s
    return packed.getvalue()


def _rows(seconds: Array, axes: list[Array], annotation: str) -> Array:
    """The bytes of rows such as `2016-11-13 10:00:00.010000,-0.46669,0.533341,0.658472,7030 sleeping;MET 0.95`."""
    one_second = b"".join(
        bytes(19) + fraction + b",00000000" * 3 + f",{annotation}\n".encode() for fraction in _FRACTIONS
    )
    text = np.tile(np.frombuffer(one_second, np.uint8), len(seconds))
    fields = {"names": ["second", *"xyz"], "formats": ["V19", "u8", "u8", "u8"], "offsets": [0, 27, 36, 45]}
    rows = text.view(np.dtype(fields | {"itemsize": len(one_second) // RATE_HZ}))
    rows["second"].reshape(-1, RATE_HZ)[:] = np.char.replace(seconds.astype("S19"), b"T", b" ").view("V19")[:, None]
    for name, values in zip("xyz", axes, strict=True):
        rows[name] = values
    return text
