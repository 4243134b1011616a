"""What the first pass tells of a recording's device and how it was worn, which is what a model is held against."""

from dataclasses import replace

import numpy as np

from wristlab.data_schemas.arrays import SECOND_NS
from wristlab.data_schemas.feature_table import RecordingFacts

from .readers.recording import Recording
from .signal.postures import in_axes, posture_seconds
from .signal.survey import WINDOW_NS, Windows

# By the first word of a format's name. The others are named after their make.
_MAKES = {"cwa": "axivity", "gt3x": "actigraph", "agdc": "actigraph", "actilife": "actigraph"}
_OF_ANY_MAKE = ("csv", "parquet", "data", "edf", "bdf")


def surveyed_facts(recording: Recording, windows: Windows) -> RecordingFacts:
    """The recording's rate, make, device, usual size of gravity and postures, in the device's own axes."""
    window_s = WINDOW_NS / SECOND_NS
    half_full = windows.count >= window_s / 2 * recording.sample_rate_hz
    not_all_zero = windows.mean_g.any(axis=1)  # some devices write zeros when they have nothing to say
    usable = half_full & not_all_zero & ~windows.filled
    mean_g = windows.mean_g[usable]
    gravity_g = None
    if len(mean_g):
        gravity_g = round(float(np.median(np.linalg.norm(mean_g, axis=1))), 2)
    return RecordingFacts(
        rate_hz=recording.sample_rate_hz,
        make=_make(recording.format),
        device_id=recording.device_id,
        gravity_g=gravity_g,
        postures=posture_seconds(mean_g, windows.sd_g[usable], window_s),
    )


def mapped_facts(facts: RecordingFacts, axes: str) -> RecordingFacts:
    """The facts after a mapping of axes, from those in the device's own axes."""
    assert facts.postures is not None
    return replace(facts, axes=axes, postures=in_axes(facts.postures, axes))


def _make(format_name: str) -> str | None:
    """The maker of the devices that write a format, or None if any device might."""
    family = format_name.partition("-")[0]
    if family in _OF_ANY_MAKE:
        return None
    return _MAKES.get(family, family)
