"""The sleeps that a diary reports for one wearer, and their place on the device's clock."""

from dataclasses import dataclass

import numpy as np

from wristlab.data_schemas.arrays import HOUR_NS, SECOND_NS, Ints
from wristlab.data_schemas.notes import Notes
from wristlab.preprocessing.signal.clock import Clock

# Until this time of day, going to bed belongs to the night of the date before.
NIGHT_TURNS_NS = 6 * HOUR_NS
_ZONE_REMEDY = "give --timezone, or a timezone column in the manifest"


@dataclass(frozen=True)
class WallTime:
    """What a clock on the wall read, in nanoseconds since 1970, and its lead over UTC if the diary gives that."""

    wall_ns: int
    utc_offset_s: int | None = None


@dataclass(frozen=True)
class ReportedSleep:
    """One entry of a diary, with its dates settled."""

    bed: WallTime
    rise: WallTime
    is_nap: bool = False


@dataclass(frozen=True)
class PlacedSleeps:
    """The bed and rise times of a diary's nights and naps on the device's clock, each of shape (entries, 2)."""

    nights_ns: Ints
    naps_ns: Ints


def on_device_clock(sleeps: list[ReportedSleep], clock: Clock, notes: Notes) -> PlacedSleeps:
    """The reported times as the device would have stamped them."""
    if clock.device_offset_s is None:
        sleeps = _usable_without_a_zone(sleeps, notes)

    def times_ns(chosen: list[ReportedSleep]) -> Ints:
        """A row of the bed and the rise time for each sleep."""
        rows = [(_device_ns(sleep.bed, clock), _device_ns(sleep.rise, clock)) for sleep in chosen]
        return np.array(rows, np.int64).reshape(-1, 2)

    nights = [sleep for sleep in sleeps if not sleep.is_nap]
    naps = [sleep for sleep in sleeps if sleep.is_nap]
    return PlacedSleeps(times_ns(nights), times_ns(naps))


def _usable_without_a_zone(sleeps: list[ReportedSleep], notes: Notes) -> list[ReportedSleep]:
    """The sleeps that can be placed on a recording of unknown zone.

    An offset such as -05:00 is most likely the wearer's own. Apps write UTC wherever the wearer is, so that says
    nothing of local time.
    """
    usable = []
    for sleep in sleeps:
        offsets_s = {sleep.bed.utc_offset_s, sleep.rise.utc_offset_s} - {None}
        if offsets_s == {0}:
            cause = "the diary's times in UTC are not used, as the recording's time zone is not known"
            notes.add("diary-in-utc-unplaced", cause, _ZONE_REMEDY)
            continue
        if offsets_s:
            cause = "the diary gives a time zone or offset and the recording has none, so both are taken to be the same"
            notes.add("diary-zone-assumed", cause, _ZONE_REMEDY)
        usable.append(sleep)
    return usable


def _device_ns(time: WallTime, clock: Clock) -> int:
    """A time on the device's clock. One with no offset is the wearer's local time."""
    if time.utc_offset_s is None or clock.device_offset_s is None:
        return int(clock.from_local_ns(np.array([time.wall_ns]))[0])
    return time.wall_ns + (clock.device_offset_s - time.utc_offset_s) * SECOND_NS
