"""The timeline: a recording as an unbroken row of short slots, each worn, not worn or missing, in local time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wristlab.data_schemas.arrays import GRID_RATE_HZ, MINUTE_NS, SECOND_NS, Array, Bools, Floats, Ints, ratio
from wristlab.preprocessing.extraction import Extraction
from wristlab.preprocessing.signal.arm import ARM_EPOCH_S
from wristlab.preprocessing.signal.clock import Clock
from wristlab.preprocessing.signal.wear import overlaps

from .totals import Totals

# UK Biobank takes intensity in epochs of 5 s (Doherty et al. 2017).
INTENSITY_EPOCH_S = ARM_EPOCH_S
MINUTES_A_DAY = 1440
# An intensity epoch with less signal than this share of its length counts as missing.
_LEAST_SIGNAL_SHARE = 0.5
_WEEKDAY_OF_1_JANUARY_1970 = 3
_MG_A_G = 1000


@dataclass(frozen=True)
class Timeline:
    """Where each slot lies in time, whether it was worn, and its acceleration. Every array has a value a slot.

    Attributes:
        slot_s: The length of a slot. It divides the length of every epoch in use, so no slot lies in two epochs.
        start_ns: The slot's start, on the device's clock.
        span_s: The seconds of it that lie within the recording. Only the first and last slot can fall short.
        signal_s: The seconds of it that have signal.
        nonwear: Whether it touches an episode of non-wear.
        minute: The local minute in which it starts, counted from the first day's midnight.
        first_day: The first local day, in days since 1970.
        acc_mg: Its own mean acceleration, in the user's metric. NaN unless it was observed, that is, worn and with
            signal for half of its 5 s epoch.
        intensity_mg: The mean acceleration of its 5 s epoch. NaN unless observed.
        enmo_mg: The ENMO of its 5 s epoch, whatever the metric. NaN unless observed.
        recorded_mg: Its own mean acceleration, worn or not. NaN without signal.
    """

    slot_s: int
    start_ns: Ints
    span_s: Floats
    signal_s: Floats
    nonwear: Bools
    minute: Ints
    first_day: int
    acc_mg: Floats
    intensity_mg: Floats
    enmo_mg: Floats
    recorded_mg: Floats

    @cached_property
    def days(self) -> int:
        """How many local days the recording touches."""
        return int(self.minute.max()) // MINUTES_A_DAY + 1

    @property
    def dates(self) -> list[str]:
        """The date of each local day, as in 2024-05-10."""
        days = self.first_day + np.arange(self.days)
        return np.datetime_as_string(days.astype("datetime64[D]")).tolist()

    @property
    def weekdays(self) -> Ints:
        """The weekday of each local day, from 0 for Monday."""
        return weekday_of(self.first_day + np.arange(self.days))

    @cached_property
    def hour_of_day(self) -> Ints:
        """The local hour, from 0 to 23, in which each slot starts."""
        return self.minute // 60 % 24

    @cached_property
    def worn_s(self) -> Floats:
        """The seconds of each slot that have signal and were worn."""
        return np.where(self.nonwear, 0.0, self.signal_s)

    @cached_property
    def minute_span_s(self) -> Floats:
        """The seconds of each local minute that lie within the recording, of shape (days, 1440)."""
        return self.sum_by_minute(self.span_s)

    @cached_property
    def whole_day_span_s(self) -> Floats:
        """What `minute_span_s` would be had the recording run from its first midnight to its last."""
        span_s = self.minute_span_s.flatten()
        span_s[: self.minute[0] + 1] = 60
        span_s[self.minute[-1] :] = 60
        return span_s.reshape(-1, MINUTES_A_DAY)

    def sum_by_minute(self, amounts: Array, slots: Ints | slice = slice(None)) -> Floats:
        """Add up amounts in each local minute, giving shape (days, 1440). There is an amount for each of `slots`."""
        sums = np.bincount(self.minute[slots], weights=amounts, minlength=self.days * MINUTES_A_DAY)
        return sums.astype(float, copy=False).reshape(-1, MINUTES_A_DAY)

    def seconds_by_minute(self, flags: Bools) -> Floats:
        """The seconds of each local minute that lie in flagged slots, of shape (days, 1440)."""
        slots = np.flatnonzero(flags)
        return self.sum_by_minute(self.span_s[slots], slots)

    def totals_by_minute(self, values: Floats) -> Totals:
        """Integrate a value for each slot over each local minute, skipping NaN. The shape is (days, 1440)."""
        by_slot = Totals.of(values, self.span_s)
        return Totals(self.sum_by_minute(by_slot.integral), self.sum_by_minute(by_slot.seconds))

    def epoch_of(self, epoch_s: int) -> Ints:
        """For each slot, the number of the epoch of this length that holds it. The first slot's epoch is 0."""
        epochs_since_1970 = self.start_ns // (epoch_s * SECOND_NS)
        return epochs_since_1970 - epochs_since_1970[0]

    def epoch_rows(self, epoch_start_ns: Ints, epoch_s: int) -> Ints:
        """For each slot, the row of `epoch_start_ns` that holds it, or `len(epoch_start_ns)` if none does.

        So a table with a row an epoch, and one more row for "no epoch", can be indexed by the result.
        """
        epoch_ns = epoch_s * SECOND_NS
        given_epochs = epoch_start_ns // epoch_ns - self.start_ns[0] // epoch_ns
        return _rows_of(self.epoch_of(epoch_s), given_epochs)

    def spread(self, values: Array, epoch_start_ns: Ints, epoch_s: int) -> Floats:
        """Give each slot the value of the epoch that holds it, or NaN if none of the given epochs does."""
        return np.append(values, np.nan)[self.epoch_rows(epoch_start_ns, epoch_s)]

    def gather(self, amounts: Array, time_ns: Ints) -> Floats:
        """Add up, in each slot, the amounts whose times fall in it. Those outside the timeline are dropped."""
        slots = (time_ns - self.start_ns[0]) // (self.slot_s * SECOND_NS)
        inside = (slots >= 0) & (slots < len(self.start_ns))
        return np.bincount(slots[inside], weights=amounts[inside], minlength=len(self.start_ns)).astype(float)

    def slots_in(self, minutes: float) -> int:
        """How many slots make so many minutes, to the nearest."""
        return round(60 * minutes / self.slot_s)


def weekday_of(day: Array) -> Ints:
    """The weekday, from 0 for Monday, of days counted from 1970."""
    return (day + _WEEKDAY_OF_1_JANUARY_1970) % 7


def lay_out(
    extraction: Extraction, slot_s: int, span_ns: tuple[int, int], nonwear_ns: tuple[Ints, Ints], clock: Clock
) -> Timeline:
    """The timeline of the part of a recording between the two times of `span_ns`.

    `nonwear_ns` holds the starts and the ends of the episodes of non-wear.
    """
    first_ns, end_ns = span_ns
    slot_ns = slot_s * SECOND_NS
    first_slot = first_ns // slot_ns
    start_ns = np.arange(first_slot * slot_ns, end_ns, slot_ns)
    span_s = (np.minimum(start_ns + slot_ns, end_ns) - np.maximum(start_ns, first_ns)) / SECOND_NS
    nonwear = overlaps(start_ns, start_ns + slot_ns, *nonwear_ns)

    # The extraction lists only the slots that hold signal. The others get no points.
    held = extraction.slots
    inside = slice(*np.searchsorted(held.number, [first_slot, first_slot + len(start_ns)]))
    places = held.number[inside] - first_slot
    points = np.bincount(places, weights=held.points[inside], minlength=len(start_ns))
    sum_g = np.bincount(places, weights=held.sum_g[inside], minlength=len(start_ns))
    recorded_mg = _MG_A_G * ratio(sum_g, points)

    epochs_since_1970 = start_ns // (INTENSITY_EPOCH_S * SECOND_NS)
    epoch = epochs_since_1970 - epochs_since_1970[0]
    epoch_points = _sum_over_epoch(points, epoch)
    has_signal = epoch_points / GRID_RATE_HZ >= _LEAST_SIGNAL_SHARE * _sum_over_epoch(span_s, epoch)
    observed = has_signal & ~nonwear
    intensity_mg = np.where(observed, _MG_A_G * ratio(_sum_over_epoch(sum_g, epoch), epoch_points), np.nan)

    enmo_mg = intensity_mg
    arm = extraction.arm
    if arm.enmo_g is not None:  # the metric is not ENMO
        rows = _rows_of(epoch, arm.number - epochs_since_1970[0])
        enmo_mg = np.where(observed, _MG_A_G * np.append(arm.enmo_g, np.nan)[rows], np.nan)

    minutes_since_1970 = clock.local_ns(start_ns) // MINUTE_NS
    first_day = int(minutes_since_1970.min()) // MINUTES_A_DAY
    return Timeline(
        slot_s=slot_s,
        start_ns=start_ns,
        span_s=span_s,
        signal_s=np.minimum(points / GRID_RATE_HZ, span_s),
        nonwear=nonwear,
        minute=minutes_since_1970 - first_day * MINUTES_A_DAY,
        first_day=first_day,
        acc_mg=np.where(observed & (points > 0), recorded_mg, intensity_mg),
        intensity_mg=intensity_mg,
        enmo_mg=enmo_mg,
        recorded_mg=recorded_mg,
    )


def _sum_over_epoch(amounts: Array, epoch: Ints) -> Array:
    """For each slot, the sum of the amounts of all the slots in its epoch."""
    return np.bincount(epoch, weights=amounts)[epoch]


def _rows_of(wanted: Ints, numbers: Ints) -> Ints:
    """For each wanted number, its first row in `numbers`, or `len(numbers)` if it is not there.

    The wanted numbers rise from 0, so a look-up table serves in place of a search.
    """
    count = int(wanted[-1]) + 1
    row_of_number = np.full(count, len(numbers))
    rows = np.flatnonzero((numbers >= 0) & (numbers < count))
    last_to_first = rows[::-1]  # of equal numbers, the one written last stays
    row_of_number[numbers[last_to_first]] = last_to_first
    return row_of_number[wanted]
