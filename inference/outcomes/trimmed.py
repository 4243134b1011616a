"""What trimming cut from the recording, and why."""

from wristlab.data_schemas.arrays import HOUR_NS

from .findings import Fields, Findings


def summarise(found: Findings) -> Fields:
    """The local times between which the recording is summarised, and the hours cut from each end."""
    kept_start_ns, kept_end_ns = found.trim.kept_ns
    whole_start_ns, whole_end_ns = found.trim.whole_ns
    yield "trim-startTime", found.clock.iso(kept_start_ns)
    yield "trim-endTime", found.clock.iso(kept_end_ns)
    yield "trim-start(hrs)", (kept_start_ns - whole_start_ns) / HOUR_NS
    yield "trim-end(hrs)", (whole_end_ns - kept_end_ns) / HOUR_NS
    yield "trim-reason", "; ".join(found.trim.reasons)
