"""The sleeps that a diary reports for one wearer, and their place on the device's clock."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from wristlab.data_schemas.arrays import HOUR_NS, Ints
from wristlab.data_schemas.notes import Notes
from wristlab.inference.timeline.slots import Timeline
from wristlab.inference.timeline.stretches import counts_in
from wristlab.preprocessing.signal.clock import Clock
from wristlab.preprocessing.tables.cells.times import Moment

from .rest import Rest

# Until this time of day, going to bed belongs to the night of the date before.
NIGHT_TURNS_NS = 6 * HOUR_NS
_ZONE_REMEDY = "give --timezone, or a timezone column in the manifest"


class Reading(StrEnum):
    """The two ways to take a row that has a date, a rise time and a bed time."""

    ROW_A_NIGHT = "a row a night, with the rise time that follows its bed time"
    ROW_A_DAY = "a row a calendar day, with that morning's rise time and that evening's bed time"


@dataclass(frozen=True)
class ReportedSleep:
    """One sleep of a diary, with its dates settled.

    Attributes:
        is_utc: Whether its times are in UTC, with nothing to show what the wearer's local time was.
        reading: The reading in which the diary has this sleep, if the diary alone does not show which is meant.
    """

    bed: Moment
    rise: Moment
    is_nap: bool = False
    is_utc: bool = False
    reading: Reading | None = None


@dataclass(frozen=True)
class PlacedSleeps:
    """The bed and rise times of a diary's nights and naps on the device's clock, each of shape (entries, 2)."""

    nights_ns: Ints
    naps_ns: Ints


def placed(sleeps: list[ReportedSleep], timeline: Timeline, clock: Clock, rest: Rest, notes: Notes) -> PlacedSleeps:
    """The reported times as the device would have stamped them, in the reading that the recording bears out."""
    if clock.device_offset_s is None:
        sleeps = _usable_without_a_zone(sleeps, notes)
    if any(sleep.reading for sleep in sleeps):
        reading = _better_reading(sleeps, timeline, clock, rest)
        notes.add("diary-reading", f"the diary is taken to have {reading}, which fits the recording no worse")
        sleeps = [sleep for sleep in sleeps if sleep.reading in (None, reading)]
    nights = [sleep for sleep in sleeps if not sleep.is_nap]
    naps = [sleep for sleep in sleeps if sleep.is_nap]
    return PlacedSleeps(_device_times_ns(nights, clock), _device_times_ns(naps, clock))


def _usable_without_a_zone(sleeps: list[ReportedSleep], notes: Notes) -> list[ReportedSleep]:
    """The sleeps that can be placed on a recording of unknown zone.

    An offset such as -05:00 is most likely the wearer's own. Apps write UTC wherever the wearer is, so that says
    nothing of local time.
    """
    usable = [sleep for sleep in sleeps if not sleep.is_utc]
    if len(usable) < len(sleeps):
        cause = "the diary's times in UTC are not used, as the recording's time zone is not known"
        notes.add("diary-in-utc-unplaced", cause, _ZONE_REMEDY)
    if any(sleep.bed.offset_s is not None for sleep in usable):
        cause = "the diary gives a time zone or offset and the recording has none, so both are taken to be the same"
        notes.add("diary-zone-assumed", cause, _ZONE_REMEDY)
    return usable


def _better_reading(sleeps: list[ReportedSleep], timeline: Timeline, clock: Clock, rest: Rest) -> Reading:
    """The reading whose nights hold more inactivity and less waking, over the bed times that both have."""
    as_nights = {sleep.bed: sleep for sleep in sleeps if sleep.reading == Reading.ROW_A_NIGHT}
    as_days = {sleep.bed: sleep for sleep in sleeps if sleep.reading == Reading.ROW_A_DAY}
    shared_beds = [bed for bed in as_nights if bed in as_days]

    def fit(by_bed: dict[Moment, ReportedSleep]) -> int:
        """The inactive slots less the waking slots in those nights."""
        times_ns = _device_times_ns([by_bed[bed] for bed in shared_beds], clock)
        spans = np.searchsorted(timeline.start_ns, times_ns)
        return int(counts_in(rest.inactive, spans).sum() - counts_in(~rest.inactive & ~rest.unseen, spans).sum())

    # Where they fit alike, the reading that gives more nights wins.
    if (fit(as_days), len(as_days)) > (fit(as_nights), len(as_nights)):
        return Reading.ROW_A_DAY
    return Reading.ROW_A_NIGHT


def _device_times_ns(sleeps: list[ReportedSleep], clock: Clock) -> Ints:
    """The bed and rise time of each sleep on the device's clock, of shape (sleeps, 2)."""
    rows = [(_device_ns(sleep.bed, clock), _device_ns(sleep.rise, clock)) for sleep in sleeps]
    return np.array(rows, np.int64).reshape(-1, 2)


def _device_ns(moment: Moment, clock: Clock) -> int:
    """A moment on the device's clock. If that clock's zone is unknown, it is taken to be the moment's."""
    device_ns = moment.on_device(clock)
    return moment.wall_ns if device_ns is None else device_ns
