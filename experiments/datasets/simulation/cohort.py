"""A small simulated cohort: recordings of a few days, with covariates and a file of exclusions."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from wristlab.data_schemas.writing.files import atomic
from wristlab.data_schemas.writing.tables import write_csv
from wristlab.preprocessing.runtime.parallel import ordered_map

from .free_living import wrist_signal

_RATE_HZ = 20
# A Thursday, so that each recording has weekdays and a weekend day.
_FIRST_DAY = np.datetime64("2024-05-09T00:00", "ms")
_START_HOUR = 18
# Three valid days and nights, and just over the 72 hours that a good recording needs.
_WORN_H = 73
_HOUR_MS = 3_600_000
_AGES = (46, 51, 58, 49, 63, 67)
# This person stops after a day, so that the report has someone to leave out.
_SHORT_NAME = "simulated-day"
_SHORT_H = 24
_FIRST_SEED = 99


@dataclass(frozen=True)
class SimulatedCohort:
    """Where the folder of recordings, the table of covariates and the table of exclusions are."""

    recordings: Path
    covariates: Path
    exclusions: Path


def write_cohort(folder: Path, threads: int) -> SimulatedCohort:
    """Write the cohort into `folder`. Age and sex are made up, and have no effect on the signal."""
    cohort = SimulatedCohort(folder / "recordings", folder / "covariates.csv", folder / "exclusions.csv")
    names = [f"simulated-{number:02}" for number in range(1, len(_AGES) + 1)]
    hours_of = {_SHORT_NAME: _SHORT_H} | dict.fromkeys(names, _WORN_H)

    def write(numbered: tuple[int, str]) -> None:
        """Write one person's recording, from a seed of their own."""
        seed, name = numbered
        _write_recording(cohort.recordings / f"{name}.parquet", seed, hours_of[name])

    list(ordered_map(write, enumerate(hours_of, _FIRST_SEED), threads))
    sexes = np.resize(["F", "M"], len(hours_of))
    people = pd.DataFrame({"participant": [*names, _SHORT_NAME], "age": [*_AGES, 60], "sex": sexes})
    write_csv(cohort.covariates, people)
    write_csv(cohort.exclusions, pd.DataFrame({"participant": names[:1], "date": "2024-05-11", "reason": "ill in bed"}))
    return cohort


def _write_recording(path: Path, seed: int, hours: float) -> None:
    """Write one person as `time,x,y,z` in Parquet, which is far quicker to write and to read than text."""
    schema = pa.schema({"time": pa.timestamp("ms"), **dict.fromkeys("xyz", pa.float32())})
    packing = {"use_dictionary": list("xyz"), "column_encoding": {"time": "DELTA_BINARY_PACKED"}}
    with atomic(path) as partial, partial.open("wb") as file, parquet.ParquetWriter(file, schema, **packing) as writer:
        samples_done = 0
        for _, xyz_g in wrist_signal(np.random.default_rng(seed), _START_HOUR, hours, _RATE_HZ):
            sample_numbers = np.arange(samples_done, samples_done + len(xyz_g))
            since_ms = _START_HOUR * _HOUR_MS + sample_numbers * (1000 // _RATE_HZ)
            time = _FIRST_DAY + since_ms.astype("timedelta64[ms]")
            writer.write_table(pa.table([time, *xyz_g.T.round(3)], schema=schema))
            samples_done += len(xyz_g)
