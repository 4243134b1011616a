"""What a recording holds."""

from typing import Any

from wristlab.data_schemas.arrays import SECOND_NS, iso_time
from wristlab.data_schemas.read_options import ReadOptions

from .readers.recording import Recording
from .signal.clock import resolve_clock
from .signal.survey import survey


def describe_recording(recording: Recording, options: ReadOptions, threads: int) -> dict[str, Any]:
    """What `wristlab inspect` shows of a recording, from one pass over it, as plain values that can be JSON.

    `start` and `end` are on the device's clock, and `mean_g` is the mean of x, y and z before calibration.
    """
    seen = survey(recording, threads=threads)
    return {
        "format": recording.format,
        "device_id": recording.device_id,
        "samples": seen.samples,
        "sample_rate_hz": recording.sample_rate_hz,
        "start": iso_time(seen.start_ns),
        "end": iso_time(seen.end_ns),
        "mean_g": seen.mean_g.round(6).tolist(),
        "units": recording.units,
        "range_g": recording.range_g,
        "has_temperature": seen.windows.temperature_c is not None,
        "has_gyroscope": recording.has_gyroscope,
        "clock": resolve_clock(recording.clock, options, seen.start_ns, seen.end_ns).assumption,
        "gaps": int(seen.windows.gaps.sum()),
        "gap_s": round(float(seen.windows.gap_ns.sum()) / SECOND_NS, 3),
        "idle_sleep_s": round(seen.filled_samples / recording.sample_rate_hz, 3),
        "damaged_blocks": seen.damage.blocks,
        "annotations": sorted(recording.annotations.names) if recording.annotations else [],
        "warnings": seen.warnings.texts(),
    }
