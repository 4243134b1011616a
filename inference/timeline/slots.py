"""A recording as an unbroken row of short slots, each worn, not worn or missing, and placed in local time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wristlab.data_schemas.arrays import GRID_RATE_HZ, MINUTE_NS, SECOND_NS, Array, Bools, Floats, Ints, ratio
from wristlab.preprocessing.extraction import Extraction
from wristlab.preprocessing.signal.arm import ARM_EPOCH_S
from wristlab.preprocessing.signal.clock import Clock
from wristlab.preprocessing.signal.wear import overlaps

INTENSITY_EPOCH_S = ARM_EPOCH_S
MINUTES_A_DAY = 1440
_THURSDAY = 3  # 1 January 1970


@dataclass(frozen=True)
class Timeline:
    slot_s: int
    start_ns: Ints
    # The seconds of each slot that lie within the recording, and those that have signal.
    span_s: Floats
    signal_s: Floats
    nonwear: Bools
    # Local minutes since the first day's midnight.
    minute: Ints
    first_day: int
    # The slot's own acceleration, and that of its 5 s epoch. NaN unless worn, with signal for half of that epoch.
    acc_mg: Floats
    intensity_mg: Floats
    # The 5 s epoch's ENMO, whatever the metric.
    enmo_mg: Floats
    # The slot's acceleration, worn or not. NaN without signal.
    recorded_mg: Floats

    @cached_property
    def days(self) -> int:
        return int(self.minute.max()) // MINUTES_A_DAY + 1

    @property
    def dates(self) -> list[str]:
        return np.datetime_as_string((self.first_day + np.arange(self.days)).astype("datetime64[D]")).tolist()

    @property
    def weekdays(self) -> Ints:
        return weekday_of(self.first_day + np.arange(self.days))

    @cached_property
    def minute_span_s(self) -> Floats:
        """The seconds of each local minute that lie within the recording, a row a day."""
        return self.per_minute(self.span_s)

    @cached_property
    def worn_s(self) -> Floats:
        return self.signal_s * ~self.nonwear

    def sums(self, values: Floats, groups: Ints, group_count: int) -> tuple[Floats, Floats]:
        """In each group, the integral of the known values over time, and that time in seconds."""
        known = ~np.isnan(values)
        seconds = self.span_s * known
        total: Array = np.bincount(groups, np.where(known, values, 0) * seconds, group_count)
        known_s: Array = np.bincount(groups, seconds, group_count)
        return total, known_s

    def per_minute(self, amounts: Array, slots: Ints | slice = slice(None)) -> Floats:
        """Amounts, of every slot or of some, added up in each local minute, a row a day."""
        totals = np.bincount(self.minute[slots], amounts, self.days * MINUTES_A_DAY)
        return totals.astype(float, copy=False).reshape(-1, MINUTES_A_DAY)

    def by_minute(self, values: Floats) -> Floats:
        """The two `sums` of each local minute, each with a row a day."""
        return np.reshape(self.sums(values, self.minute, self.days * MINUTES_A_DAY), (2, -1, MINUTES_A_DAY))

    def epoch_of(self, epoch_s: int) -> Ints:
        """Each slot's epoch, counted from the first."""
        numbers = self.start_ns // (epoch_s * SECOND_NS)
        return numbers - numbers[0]

    def epoch_rows(self, epoch_start_ns: Ints, epoch_s: int) -> Array:
        """The position of each slot's epoch among the given ones, or one past the end if it is not among them."""
        epoch, epoch_ns = self.epoch_of(epoch_s), epoch_s * SECOND_NS
        return _positions(epoch_start_ns // epoch_ns - self.start_ns[0] // epoch_ns, int(epoch[-1]) + 1)[epoch]

    def slots_in(self, minutes: float) -> int:
        return round(60 * minutes / self.slot_s)


def weekday_of(day: Array) -> Ints:
    """From days since 1970 to 0 for Monday."""
    return (day + _THURSDAY) % 7


def _positions(numbers: Ints, count: int) -> Ints:
    """Where each of `range(count)` is among the numbers, or one past the end."""
    positions, inside = np.full(count, len(numbers)), np.flatnonzero((numbers >= 0) & (numbers < count))
    positions[numbers[inside][::-1]] = inside[::-1]  # of equal numbers, the first
    return positions


def lay_out(
    extraction: Extraction, slot_s: int, span_ns: tuple[int, int], nonwear_ns: tuple[Ints, Ints], clock: Clock
) -> Timeline:
    slots, arm = extraction.slots, extraction.arm
    slot_ns, first = slot_s * SECOND_NS, span_ns[0] // (slot_s * SECOND_NS)
    start_ns = np.arange(first * slot_ns, span_ns[1], slot_ns)
    span_s = (np.minimum(start_ns + slot_ns, span_ns[1]) - np.maximum(start_ns, span_ns[0])) / SECOND_NS
    inside = slice(*np.searchsorted(slots.number, [first, first + len(start_ns)]))
    points, sum_g = (
        np.bincount(slots.number[inside] - first, v[inside], len(start_ns)) for v in (slots.points, slots.sum_g)
    )
    signal_s, nonwear = np.minimum(points / GRID_RATE_HZ, span_s), overlaps(start_ns, start_ns + slot_ns, *nonwear_ns)

    epoch = start_ns // (INTENSITY_EPOCH_S * SECOND_NS)
    epoch_sum_g, epoch_points, epoch_span_s = (
        np.bincount(epoch - epoch[0], v)[epoch - epoch[0]] for v in (sum_g, points, span_s)
    )
    observed = ~nonwear & (epoch_points / GRID_RATE_HZ >= epoch_span_s / 2)
    intensity_mg = np.where(observed, 1000 * ratio(epoch_sum_g, epoch_points), np.nan)
    recorded_mg = 1000 * ratio(sum_g, points)
    acc_mg, enmo_mg = np.where(observed & (points > 0), recorded_mg, intensity_mg), intensity_mg
    if arm.enmo_g is not None:
        rows = _positions(arm.number - epoch[0], epoch[-1] - epoch[0] + 1)[epoch - epoch[0]]
        enmo_mg = np.where(observed, 1000 * np.append(arm.enmo_g, np.nan)[rows], np.nan)

    minute = clock.local_ns(start_ns) // MINUTE_NS
    first_day = int(minute.min()) // MINUTES_A_DAY
    minute -= first_day * MINUTES_A_DAY
    return Timeline(
        slot_s, start_ns, span_s, signal_s, nonwear, minute, first_day, acc_mg, intensity_mg, enmo_mg, recorded_mg
    )
