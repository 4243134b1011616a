"""Which part of a recording is summarised, for devices that run before and after they are worn."""

from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np

from wristlab.data_schemas.arrays import DAY_NS, HOUR_NS, MINUTE_NS, SECOND_NS
from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.score_settings import ScoreSettings
from wristlab.preprocessing.signal.clock import Clock

# A start and an end in ISO 8601, in local time unless they have an offset.
Span = tuple[str | None, str | None]
# A device that is set to run from midnight to midnight misses by some seconds.
_MIDNIGHT_SLACK_NS = MINUTE_NS


@dataclass(frozen=True)
class Trim:
    """What is kept of a recording.

    Attributes:
        whole_ns: The recording's start and end, in device time.
        kept_ns: The start and end of the part that is kept.
        reasons: The settings that cut something, as the user gave them.
        warnings: What had to be assumed about the manifest's times.
    """

    whole_ns: tuple[int, int]
    kept_ns: tuple[int, int]
    reasons: list[str]
    warnings: Notes = field(default_factory=Notes)


def trim(name: str, whole_ns: tuple[int, int], clock: Clock, settings: ScoreSettings, span: Span) -> Trim:
    """The part of a recording that is left after the manifest's span and each setting in turn.

    Raises:
        FileError: If nothing is left.
    """
    start_ns, end_ns = whole_ns
    start_text, end_text = span
    cut = Trim(whole_ns, whole_ns, [])

    def keep(reason: str, from_ns: int = start_ns, to_ns: int = end_ns) -> None:
        """Narrow the kept part, and record the reason if that cuts anything."""
        nonlocal cut
        kept_ns = (max(cut.kept_ns[0], from_ns), min(cut.kept_ns[1], to_ns))
        if kept_ns != cut.kept_ns:
            cut = replace(cut, kept_ns=kept_ns, reasons=[*cut.reasons, reason])
        if kept_ns[0] >= kept_ns[1]:
            cause = f"it runs from {clock.iso(start_ns)} to {clock.iso(end_ns)}, and nothing is left after"
            raise FileError(name, f"{cause} trimming ({', '.join(cut.reasons)})", "Trim less")

    if start_text:
        keep("the manifest's start", from_ns=_manifest_time_ns("start", start_text, clock, cut.warnings))
    if end_text:
        keep("the manifest's end", to_ns=_manifest_time_ns("end", end_text, clock, cut.warnings))
    keep(f"--trim-start {settings.trim_start_h:g}", from_ns=start_ns + round(settings.trim_start_h * HOUR_NS))
    keep(f"--trim-end {settings.trim_end_h:g}", to_ns=end_ns - round(settings.trim_end_h * HOUR_NS))

    local_opening_ns = _local_ns(cut.kept_ns[0], clock)
    if settings.whole_days:
        local_opening_ns = _next_local_midnight_ns(cut.kept_ns[0] - _MIDNIGHT_SLACK_NS, clock)
        local_closing_ns = _last_local_midnight_ns(cut.kept_ns[1] + _MIDNIGHT_SLACK_NS, clock)
        keep("--whole-days", _device_ns(local_opening_ns, clock), _device_ns(local_closing_ns, clock))
    if settings.first_days:
        local_closing_ns = local_opening_ns + settings.first_days * DAY_NS
        keep(f"--first-days {settings.first_days}", to_ns=_device_ns(local_closing_ns, clock))
    return cut


def _local_ns(device_ns: int, clock: Clock) -> int:
    """The local time at one device time."""
    return int(clock.local_ns(np.array([device_ns]))[0])


def _device_ns(local_ns: int, clock: Clock) -> int:
    """The device time at one local time."""
    return int(clock.from_local_ns(np.array([local_ns]))[0])


def _last_local_midnight_ns(device_ns: int, clock: Clock) -> int:
    """The local midnight of the day that a device time falls in."""
    return _local_ns(device_ns, clock) // DAY_NS * DAY_NS


def _next_local_midnight_ns(device_ns: int, clock: Clock) -> int:
    """The local midnight of the first day that begins at or after a device time.

    They are compared in device time, since a clock change can skip midnight or show it twice.
    """
    midnight_ns = _last_local_midnight_ns(device_ns, clock)
    if _device_ns(midnight_ns, clock) < device_ns:
        midnight_ns += DAY_NS
    return midnight_ns


def _manifest_time_ns(column: str, text: str, clock: Clock, notes: Notes) -> int:
    """The device time that a manifest's start or end stands for. The manifest's reader has made it ISO 8601."""
    moment = datetime.fromisoformat(text)
    written_ns = int(np.datetime64(moment.replace(tzinfo=None), "ns").astype(np.int64))
    offset = moment.utcoffset()
    if offset is None:
        return _device_ns(written_ns, clock)
    if clock.device_offset_s is None:
        cause = (
            f"the manifest's {column}, {text}, has an offset from UTC, but the recording has no known time zone, "
            "so the offset was ignored and the time was taken as the device's own"
        )
        notes.add("span-offset-without-zone", cause, "give --timezone, or a timezone column in the manifest")
        return written_ns
    utc_ns = written_ns - int(offset.total_seconds()) * SECOND_NS
    return utc_ns + clock.device_offset_s * SECOND_NS
