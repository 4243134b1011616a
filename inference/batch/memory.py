"""The memory that a worker needs: as far as can be told beforehand, and as it turns out."""

import sys
from collections.abc import Sequence
from typing import NamedTuple

import psutil

from wristlab.data_schemas.limits import MAX_RECORDING_DAYS
from wristlab.inference.timeline.slots import INTENSITY_EPOCH_S
from wristlab.preprocessing.runtime.parallel import map_over_files

from .fingerprints import size_in, state_of
from .jobs import Job, JobRunner

# A file's size says little of its length at a low rate, so no worker is counted for less than ten weeks would take.
_LEAST_BYTES = 700 << 20
_BYTES_WITHOUT_A_RECORDING = 330 << 20
_BYTES_A_DAY = 5 << 20
# Context is averaged over the whole recording at once.
_CONTEXT_BYTES_AN_EPOCH = 1000
# A day at 100 Hz in the most compact of the devices' formats.
_FILE_BYTES_A_DAY = 35 << 20


class Need(NamedTuple):
    """What each worker is expected to take: for its own work, and for the models if it cannot share them."""

    own_bytes: int = _LEAST_BYTES
    model_bytes: int = 0


def expected_need(runner: JobRunner, jobs: Sequence[Job]) -> Need:
    """The need of a worker that scores the largest of the jobs' recordings."""
    states = map_over_files(lambda job: state_of(job.input.paths), jobs)
    largest_bytes = max((size_in(state) or 0 for state in states), default=0)
    days = min(largest_bytes / _FILE_BYTES_A_DAY, MAX_RECORDING_DAYS)

    bytes_a_day = _BYTES_A_DAY * INTENSITY_EPOCH_S / runner.scorer.slot_s
    model_bytes = 0
    for model in runner.scorer.models.values():
        model_bytes += sum(array.nbytes for _, array in model.arrays())
        if model.recipe.context_s:
            bytes_a_day += _CONTEXT_BYTES_AN_EPOCH * 86_400 / model.recipe.epoch_s
    return Need(max(_LEAST_BYTES, _BYTES_WITHOUT_A_RECORDING + round(days * bytes_a_day)), model_bytes)


def peak_bytes() -> int:
    """The most memory that this process has held so far."""
    if sys.platform == "win32":
        return int(psutil.Process().memory_info().peak_wset)
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024
