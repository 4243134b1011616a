"""A simulated study in the CAPTURE-24 layout."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from isal import igzip
from pyarrow import csv

from wristlab.data_schemas.writing.files import atomic, write_bytes
from wristlab.data_schemas.writing.tables import write_csv
from wristlab.preprocessing.runtime.parallel import job_count, ordered_map
from wristlab.preprocessing.studies.study import DICTIONARY_NAME, SIMULATED_MARK

from .free_living import SLEEP, WAKING, wrist_signal

# The share of bouts that get no annotation, since real studies have such gaps.
_UNLABELLED_SHARE = 0.12
_HOUR_MS = 3_600_000
_START = np.datetime64("2024-05-06T00:00", "ms")


def write_recording(
    path: Path, seed: int, start_hour: float, hours: float, rate_hz: int, labelled: bool = True
) -> None:
    """Write one simulated person as `time,x,y,z,annotation`, gzipped."""
    rng = np.random.default_rng(seed)
    schema = pa.schema({"time": pa.timestamp("ms"), **dict.fromkeys("xyz", pa.float32()), "annotation": pa.string()})
    plain = csv.WriteOptions(include_header=False, quoting_style="none")
    with atomic(path) as partial, partial.open("wb") as file, igzip.IGzipFile("", "wb", 1, file, mtime=0) as packed:
        packed.write(",".join(schema.names).encode() + b"\n")
        samples_done = 0
        for activity, xyz_g in wrist_signal(rng, start_hour, hours, rate_hz):
            sample_numbers = np.arange(samples_done, samples_done + len(xyz_g))
            since_ms = start_hour * _HOUR_MS + sample_numbers * 1000 / rate_hz
            is_annotated = labelled and rng.random() > _UNLABELLED_SHARE
            annotation = activity.annotation if is_annotated else ""
            columns = [
                _START + since_ms.astype("timedelta64[ms]"),
                *xyz_g.T.round(3),
                pa.repeat(annotation, len(xyz_g)),
            ]
            rows = pa.BufferOutputStream()
            csv.write_csv(pa.table(columns, schema=schema), rows, plain)
            packed.write(rows.getvalue())
            samples_done += len(xyz_g)


def write_study(
    folder: Path, people: int = 6, start_hour: float = 19, hours: float = 12, rate_hz: int = 20, seed: int = 0
) -> Path:
    """Write a recording for each person, a dictionary, metadata and the mark of simulation, and return the folder."""
    pids = [f"P{number:03}" for number in range(1, people + 1)]
    write_bytes(folder / SIMULATED_MARK, b"This study is simulated. Its figures say nothing about real accuracy.\n")

    def write(number: int) -> None:
        """Write one person's recording, from a seed of their own."""
        write_recording(folder / f"{pids[number]}.csv.gz", 1000 * seed + number, start_hour, hours, rate_hz)

    list(ordered_map(write, range(people), job_count(None)))
    rows = [(activity.annotation, activity.behaviour, activity.name) for activity in (SLEEP, *WAKING)]
    dictionary = pd.DataFrame(rows, columns=["annotation", "label:Behaviour", "label:ActivityMET"])
    write_csv(folder / DICTIONARY_NAME, dictionary)
    ages = np.resize(["18-29", "30-52", "53+"], people)
    sexes = np.resize(["F", "M"], people)
    write_csv(folder / "metadata.csv", pd.DataFrame({"pid": pids, "age": ages, "sex": sexes}))
    return folder
