"""Going back to a study's recording, to take its features as if it had been worn or sampled otherwise."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wristlab.data_schemas.arrays import SECOND_NS
from wristlab.data_schemas.axes import IDENTITY
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.data_schemas.settings import Calibration, SignalSettings
from wristlab.preprocessing.extraction import Epochs, extract
from wristlab.preprocessing.readers import open_recording
from wristlab.preprocessing.readers.recording import Chunk, Damage, Recording
from wristlab.preprocessing.readers.sample_tables.columnar import NamedFrame
from wristlab.preprocessing.signal.axes import composed, with_axes
from wristlab.preprocessing.source import Source


@dataclass(frozen=True)
class Change:
    """Another way to wear or sample a recording: a further mapping of its axes, and a lower rate if any."""

    axes: str = IDENTITY
    rate_hz: float | None = None


@dataclass(frozen=True)
class SignalOrigin:
    """All that a recording's features came from: its file or frame, and how it was read, calibrated and mapped."""

    source: Source | NamedFrame
    options: ReadOptions
    signal: SignalSettings
    calibration: Calibration
    axes: str

    def changed_epochs(self, changes: Sequence[Change], sets: Collection[str]) -> Iterator[Epochs]:
        """The recording's epochs, with the feature `sets`, under each of the changes in turn."""
        recording = open_recording(self.source, self.options)
        epoch_s = self.signal.epoch_s
        for change in changes:
            thinned = recording if change.rate_hz is None else _thinned(recording, change.rate_hz)
            mapped, calibration = with_axes(thinned, self.calibration, composed(self.axes, change.axes))
            yield extract(mapped, calibration, self.signal.max_gap_s, {epoch_s: sets}).epochs[epoch_s]


def _thinned(recording: Recording, rate_hz: float) -> Recording:
    """The recording at a lower rate. It is not filtered first, which is the harder case for a model."""
    tick_ns = round(SECOND_NS / rate_hz)

    def read(damage: Damage) -> Iterator[Chunk]:
        """The first sample within each tick of the slower clock."""
        last_tick = -1
        for chunk in filter(len, recording.read(damage)):
            ticks = chunk.time_ns // tick_ns
            yield chunk[np.diff(ticks, prepend=last_tick) != 0]
            last_tick = ticks[-1]

    return replace(recording, read=read, sample_rate_hz=rate_hz)
