"""Which part of a recording is summarised, for devices that run before and after they are worn."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from wristlab.data_schemas.arrays import DAY_NS, HOUR_NS, MINUTE_NS, SECOND_NS
from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.score_settings import ScoreSettings
from wristlab.preprocessing.signal.clock import Clock

# A start and an end in ISO 8601, in local time unless they have an offset.
Span = tuple[str | None, str | None]
# A device that is set to run from midnight to midnight misses by some seconds.
_MIDNIGHT_SLACK_NS = MINUTE_NS


@dataclass(frozen=True)
class Trim:
    """The recording's start and end, those of the part that is kept, and the settings that cut something."""

    whole_ns: tuple[int, int]
    kept_ns: tuple[int, int]
    reasons: list[str]


def trim(name: str, whole_ns: tuple[int, int], clock: Clock, settings: ScoreSettings, span: Span) -> Trim:
    (start_ns, end_ns), reasons = whole_ns, []

    def keep(reason: str, from_ns: int | None = None, to_ns: int | None = None) -> None:
        nonlocal start_ns, end_ns
        kept_ns = (
            max(start_ns, start_ns if from_ns is None else from_ns),
            min(end_ns, end_ns if to_ns is None else to_ns),
        )
        if kept_ns != (start_ns, end_ns):
            reasons.append(reason)
        start_ns, end_ns = kept_ns
        if start_ns >= end_ns:
            cause = f"it runs from {clock.iso(whole_ns[0])} to {clock.iso(whole_ns[1])}, and nothing is left after"
            raise FileError(name, f"{cause} trimming ({', '.join(reasons)})", "Trim less")

    def local_ns(time_ns: int) -> int:
        return int(clock.local_ns(np.array([time_ns]))[0])

    if span[0]:
        keep("the manifest's start", from_ns=_device_ns(span[0], clock))
    if span[1]:
        keep("the manifest's end", to_ns=_device_ns(span[1], clock))
    keep(f"--trim-start {settings.trim_start_h:g}", from_ns=whole_ns[0] + round(settings.trim_start_h * HOUR_NS))
    keep(f"--trim-end {settings.trim_end_h:g}", to_ns=whole_ns[1] - round(settings.trim_end_h * HOUR_NS))
    opening_ns = local_ns(start_ns)
    if settings.whole_days:
        opening_ns = -((_MIDNIGHT_SLACK_NS - opening_ns) // DAY_NS) * DAY_NS
        closing_ns = (local_ns(end_ns) + _MIDNIGHT_SLACK_NS) // DAY_NS * DAY_NS
        keep("--whole-days", _from_local_ns(opening_ns, clock), _from_local_ns(closing_ns, clock))
    if days := settings.first_days:
        keep(f"--first-days {days}", to_ns=_from_local_ns(opening_ns + days * DAY_NS, clock))
    return Trim(whole_ns, (start_ns, end_ns), reasons)


def _from_local_ns(local_ns: int, clock: Clock) -> int:
    return int(clock.from_local_ns(np.array([local_ns]))[0])


def _device_ns(text: str, clock: Clock) -> int:
    moment = datetime.fromisoformat(text)
    written_ns, offset = int(np.datetime64(moment.replace(tzinfo=None), "ns").astype(np.int64)), moment.utcoffset()
    if offset is None or clock.device_offset_s is None:
        return _from_local_ns(written_ns, clock)
    return written_ns + (clock.device_offset_s - int(offset.total_seconds())) * SECOND_NS
