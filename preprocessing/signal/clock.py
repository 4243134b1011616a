"""From the device's clock, which ignores daylight saving, to the wearer's local time."""

from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from typing import TYPE_CHECKING, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import DAY_NS, MINUTE_NS, SECOND_NS, Array, Ints, iso_time, run_starts
from wristlab.data_schemas.notes import Note
from wristlab.data_schemas.read_options import ReadOptions

if TYPE_CHECKING:
    from wristlab.preprocessing.readers.recording import ClockFacts

# Devices are set up, posted, and start days later. An older date is left over from some earlier use.
_LONGEST_WAIT_NS = 90 * DAY_NS
# Every zone changes its offset on a quarter hour of UTC.
_CHANGE_GRID_NS = 15 * MINUTE_NS
# Changes are sought for ten years at most, in case a broken clock has put the end far in the future.
_LONGEST_SEARCH_NS = 3660 * DAY_NS


def offset_at_local_s(zone: str, local_ns: int) -> int:
    """The zone's lead over UTC, in seconds, when its clocks show a given time."""
    moment = datetime(1970, 1, 1, tzinfo=ZoneInfo(zone)) + timedelta(seconds=int(local_ns) // SECOND_NS)
    offset = moment.utcoffset() or timedelta()
    return int(offset.total_seconds())


def offset_text(offset_s: int) -> str:
    """A lead over UTC as ISO 8601 writes it, such as "-03:30"."""
    sign = "-" if offset_s < 0 else "+"
    hours, minutes = divmod(abs(offset_s) // 60, 60)
    return f"{sign}{hours:02}:{minutes:02}"


@dataclass(frozen=True)
class Clock:
    """Converts between a device's time and local time. Both are in nanoseconds since 1970 on their own clock.

    Attributes:
        assumption: How the clock was worked out, in words for the summary.
        device_offset_s: The device's lead over UTC, which never changes. None if it is not known.
        zone: The time zone of wear, if one is known.
        changes_ns: The device times at which the local clocks change. They cut the recording into periods.
        offsets_s: Local time's lead over UTC in each period. There is one more period than changes.
        warning: Says that the file and the zone disagree, if they do.
    """

    assumption: str
    device_offset_s: int | None = None
    zone: str | None = None
    changes_ns: tuple[int, ...] = ()
    offsets_s: tuple[int, ...] = (0,)
    warning: Note | None = None

    def _periods(self, time_ns: Array) -> Ints:
        """The period that each device time falls in, counted from 0."""
        return np.searchsorted(np.array(self.changes_ns, np.int64), time_ns, "right")

    def _shifts_ns(self) -> Ints:
        """Local time's lead over the device's in each period."""
        return (np.array(self.offsets_s) - (self.device_offset_s or 0)) * SECOND_NS

    def local_ns(self, time_ns: Array) -> Ints:
        """The local time at each device time."""
        return time_ns + self._shifts_ns()[self._periods(time_ns)]

    def from_local_ns(self, local_ns: Array) -> Ints:
        """The device time at which the local clocks first reach each local time.

        So an hour that happens twice is taken the first time, and a time that the clocks skip becomes the moment of
        the change. Where they skip midnight, that moment is when the day begins.
        """
        shifts_ns = self._shifts_ns()
        changes_ns = np.array(self.changes_ns, np.int64)
        local_period_ends_ns = changes_ns + shifts_ns[:-1]
        periods = np.searchsorted(local_period_ends_ns, local_ns, "right")
        period_starts_ns = np.append(np.iinfo(np.int64).min, changes_ns)
        return np.maximum(local_ns - shifts_ns[periods], period_starts_ns[periods])

    def iso(self, time_ns: int) -> str:
        """The local time at a device time, as ISO 8601, with the offset if it is known."""
        times_ns = np.array([time_ns])
        text = iso_time(self.local_ns(times_ns)[0])
        if self.device_offset_s is None:
            return text
        period = self._periods(times_ns)[0]
        return text + offset_text(self.offsets_s[period])

    def timestamps(self, time_ns: Array) -> pd.DatetimeIndex:
        """Device times as timestamps in the zone of wear, or without a zone if none is known."""
        times = pd.DatetimeIndex(time_ns.astype("datetime64[ns]"))
        if self.device_offset_s is None:
            return times
        zoned = times.tz_localize(timezone(timedelta(seconds=self.device_offset_s)))
        return zoned.tz_convert(ZoneInfo(self.zone)) if self.zone else zoned


def iso_seconds(times: pd.Series) -> Array:
    """A column of times as ISO 8601 text to the second, with offsets if it has a zone. Far quicker than `strftime`."""
    local = times.dt.tz_localize(None)
    text = np.datetime_as_string(local.to_numpy(), "s")
    if times.dt.tz is None or times.empty:
        return text
    offsets_s = (local - times.dt.tz_convert(None)).dt.total_seconds()
    places, distinct_offsets_s = pd.factorize(offsets_s)
    suffixes = np.array([offset_text(int(offset_s)) for offset_s in distinct_offsets_s])
    return np.char.add(text, suffixes[places])


class _DeviceOffset(NamedTuple):
    """The device's lead over UTC, the words that say how it is known, and any doubt about it."""

    seconds: int
    basis: str
    warning: Note | None = None


def resolve_clock(facts: "ClockFacts", options: ReadOptions, start_ns: int, end_ns: int) -> Clock:
    """The clock of a recording that runs between two device times, from what its file and the user say."""
    zone = options.timezone or facts.zone or options.setup_timezone
    device = _device_offset(facts, options, zone, start_ns)
    if device is None:
        return Clock("no zone given or stored: the device's clock is taken as local time, with no daylight saving")

    if zone:
        periods = _periods_in_zone(zone, device.seconds, start_ns, end_ns)
        local_time = f"worn in {zone}"
    elif len(facts.offset_changes) > 1:
        periods = list(facts.offset_changes)
        local_time = "local time follows its stamps"
    else:
        periods = list(facts.offset_changes) or [(start_ns, device.seconds)]
        local_time = "no zone of wear given, so taken as local"
    return Clock(
        assumption=f"the device's clock is at UTC{offset_text(device.seconds)}, {device.basis}; {local_time}",
        device_offset_s=device.seconds,
        zone=zone,
        changes_ns=tuple(from_ns for from_ns, _ in periods[1:]),
        offsets_s=tuple(offset_s for _, offset_s in periods),
        warning=device.warning,
    )


def _device_offset(facts: "ClockFacts", options: ReadOptions, zone: str | None, start_ns: int) -> _DeviceOffset | None:
    """The device's lead over UTC, or None if nothing says.

    Stamps with offsets come first, then --setup-timezone, then an offset in the file's header, then the zone of wear.
    """
    if facts.utc_offset_s is not None and facts.absolute:
        return _DeviceOffset(facts.utc_offset_s, "as its stamps say")

    set_at_ns = start_ns
    if facts.set_at_ns and 0 <= start_ns - facts.set_at_ns < _LONGEST_WAIT_NS:
        set_at_ns = facts.set_at_ns

    if facts.utc_offset_s is not None and not options.setup_timezone:
        warning = None
        if zone and facts.utc_offset_s != offset_at_local_s(zone, set_at_ns):
            cause = f"its clock is at UTC{offset_text(facts.utc_offset_s)}, unlike {zone}"
            warning = Note("clock-unlike-zone", cause, "if not, give --setup-timezone")
        return _DeviceOffset(facts.utc_offset_s, "as the file stores", warning)

    setup_zone = options.setup_timezone or zone
    if not setup_zone:
        return None
    setup_date = iso_time(set_at_ns)[:10]
    return _DeviceOffset(offset_at_local_s(setup_zone, set_at_ns), f"as {setup_zone} was on {setup_date}")


def _periods_in_zone(zone: str, device_offset_s: int, start_ns: int, end_ns: int) -> list[tuple[int, int]]:
    """The first device time and the lead over UTC, in seconds, of each period between the zone's clock changes.

    They reach two days beyond the recording, since its first and last days are measured from midnight to midnight.
    """
    first_ns = (start_ns - 2 * DAY_NS) // _CHANGE_GRID_NS * _CHANGE_GRID_NS
    last_ns = min(end_ns, start_ns + _LONGEST_SEARCH_NS) + 2 * DAY_NS
    times_ns = np.arange(first_ns, last_ns, _CHANGE_GRID_NS)
    utc = pd.to_datetime(times_ns // SECOND_NS - device_offset_s, unit="s", utc=True)
    local = utc.tz_convert(ZoneInfo(zone)).tz_localize(None)
    offsets_s = (local - utc.tz_localize(None)).total_seconds().to_numpy()
    return [(int(times_ns[row]), int(offsets_s[row])) for row in run_starts(offsets_s)]
