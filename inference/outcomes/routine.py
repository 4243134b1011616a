"""Means over valid nights and days, and the sleep regularity index (Phillips et al. 2017)."""

from collections.abc import Mapping

import numpy as np

from wristlab.data_schemas.arrays import DAY_NS, Bools, Floats, Ints, known_mean, ratio
from wristlab.inference.timeline.slots import weekday_of

from .findings import Fields, Findings, kinds_of_day

_NIGHT_COLUMNS = ("period(mins)", "sleep(mins)", "waso(mins)", "awakenings", "efficiency")
_LEAST_NIGHTS_FOR_REGULARITY = 2
# Times that are spread evenly round the clock have no mean.
_LEAST_RESULTANT = 1e-9


def summarise(found: Findings) -> Fields:
    """The means of nights, the regularity of sleep, and the means of days: overall, on weekdays and at weekends."""
    yield from _means_over_nights(found)
    yield "sleep-regularityIndex", _regularity(found)
    for kind, days in _valid_days(found).items():
        yield f"days-{kind}-valid(num)", int(days.sum())
        yield from _means(f"days-{kind}", found.ledger.first_part.day_values.for_means, days)


def means_over_days(columns: Mapping[str, Floats], found: Findings) -> Fields:
    """The mean of each column of the days table over the valid days of each kind."""
    for kind, days in _valid_days(found).items():
        yield from _means(f"days-{kind}", columns, days)


def hour_of_angle(radians: float) -> float:
    """The time of day, from 0 up to 24, at an angle on a 24-hour clock. Rounding keeps midnight from being 23.999."""
    return float(np.round(radians * 12 / np.pi, 6) % 24)


def _valid_days(found: Findings) -> dict[str, Bools]:
    """Flags for the valid days of each kind."""
    valid = found.ledger.days.valid
    return {kind: days & valid for kind, days in kinds_of_day(found.timeline.weekdays).items()}


def _means_over_nights(found: Findings) -> Fields:
    """The number of valid nights of each kind, their mean measures, and their mean times of day."""
    table = found.nights.table
    columns = {name: table[name].to_numpy() for name in _NIGHT_COLUMNS}
    onset_ns, wake_ns, midpoint_ns = found.nights.local_ns.T
    # A night belongs to the weekend if it ends on one, which holds for those who sleep by day too.
    for kind, of_kind in kinds_of_day(weekday_of(wake_ns // DAY_NS)).items():
        nights = of_kind & (table["valid"].to_numpy() == 1)
        yield f"nights-{kind}-valid(num)", int(nights.sum())
        yield from _means(f"nights-{kind}", columns, nights)
        yield f"nights-{kind}-onset(hrs)", _circular_mean_h(onset_ns[nights])
        yield f"nights-{kind}-wake(hrs)", _circular_mean_h(wake_ns[nights])
        yield f"nights-{kind}-midpoint(hrs)", _circular_mean_h(midpoint_ns[nights])


def _means(prefix: str, columns: Mapping[str, Floats], rows: Bools) -> Fields:
    """The mean of each column over the flagged rows in which it is known."""
    if not columns:
        return
    values = np.array(list(columns.values()))[:, rows]
    for name, mean in zip(columns, known_mean(values, axis=1).tolist(), strict=True):
        yield f"{prefix}-{name}", mean


def _circular_mean_h(local_ns: Ints) -> float:
    """The mean time of day of some local times, taken round the clock, so that 23:00 and 01:00 give 0."""
    radians = 2 * np.pi * (local_ns % DAY_NS) / DAY_NS
    sine = np.sin(radians).sum()
    cosine = np.cos(radians).sum()
    if np.hypot(sine, cosine) <= _LEAST_RESULTANT:
        return np.nan
    return hour_of_angle(np.arctan2(sine, cosine))


def _regularity(found: Findings) -> float:
    """From -100 to 100: how often a minute is in the same state, asleep or not, as that minute of the next day.

    Each hour of the day counts alike, so that the index does not depend on when the recording starts and ends.
    """
    if found.nights.table["valid"].sum() < _LEAST_NIGHTS_FOR_REGULARITY:
        return np.nan
    share_asleep = found.timeline.totals_by_minute(found.nights.asleep).mean
    known = ~np.isnan(share_asleep)
    asleep = share_asleep > 0.5
    compared = known[1:] & known[:-1]
    alike = compared & (asleep[1:] == asleep[:-1])
    share_alike = ratio(_count_by_hour(alike), _count_by_hour(compared))
    return float(200 * share_alike.mean() - 100)


def _count_by_hour(flags: Bools) -> Ints:
    """From flags of shape (days, 1440), how many are set in each of the 24 hours of the day."""
    return flags.reshape(-1, 24, 60).sum(axis=(0, 2))
