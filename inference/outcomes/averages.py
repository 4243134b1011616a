"""The mean of each variable: overall, by day of the week and by hour."""

import numpy as np

from wristlab.data_schemas.arrays import Ints, ratio
from wristlab.data_schemas.summary_names import WEEKDAYS
from wristlab.inference.measures.variables import Totals

from .findings import Fields, Findings, kinds_of_day


def summarise(found: Findings) -> Fields:
    for name, totals in found.variables.totals.items():
        yield from means(name, totals, found.timeline.weekdays)


def means(name: str, totals: Totals, weekdays: Ints) -> Fields:
    periods = kinds_of_day(weekdays) | {day: weekdays == number for number, day in enumerate(WEEKDAYS)}
    sums = np.array(list(periods.values()), float) @ totals.by_hour
    yield from zip((f"{name}-{period}-avg" for period in periods), ratio(*sums.sum(axis=2)).tolist(), strict=True)
    for kind, hourly in zip(("Day", "Weekday", "Weekend"), ratio(*sums[:, :3]).tolist(), strict=True):
        yield from ((f"{name}-hourOf{kind}-{hour}-avg", mean) for hour, mean in enumerate(hourly))
    yield f"{name}-overall-sd", totals.sd
    yield f"{name}-recorded-overall-avg", float(ratio(*totals.recorded.sum(axis=(1, 2))))
