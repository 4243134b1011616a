"""The mean of each variable: overall, by day of the week and by hour."""

from wristlab.data_schemas.arrays import Bools, Ints
from wristlab.data_schemas.summary_names import WEEKDAYS
from wristlab.inference.timeline.series import Summed
from wristlab.inference.timeline.totals import Totals

from .findings import Fields, Findings, kinds_of_day

_PROFILE_NAMES = {"overall": "hourOfDay", "weekday": "hourOfWeekday", "weekend": "hourOfWeekend"}


def summarise(found: Findings) -> Fields:
    """The `means` of every variable."""
    for variable in found.variables:
        yield from means(variable.name, variable.summed, found.timeline.weekdays)


def means(name: str, summed: Summed, weekdays: Ints) -> Fields:
    """One variable's means over time, on each kind of day and in each hour, and its SD. `weekdays` has one a day."""
    periods = kinds_of_day(weekdays)
    for number, weekday in enumerate(WEEKDAYS):
        periods[weekday] = weekdays == number
    for period, days in periods.items():
        yield f"{name}-{period}-avg", float(hours_of(summed, days).sum().mean)
    yield from hourly_profiles(name, summed, weekdays)
    yield f"{name}-overall-sd", summed.epoch_sd
    yield f"{name}-recorded-overall-avg", float(summed.recorded.sum().mean)


def hourly_profiles(name: str, summed: Summed, weekdays: Ints, scale: float = 1.0) -> Fields:
    """The mean, times `scale`, in each of the 24 hours: of all days, of weekdays and of weekend days."""
    for kind, days in kinds_of_day(weekdays).items():
        profile = scale * hours_of(summed, days).mean
        for hour, mean in enumerate(profile.tolist()):
            yield f"{name}-{_PROFILE_NAMES[kind]}-{hour}-avg", mean


def hours_of(summed: Summed, days: Bools) -> Totals:
    """The adjusted totals in each of the 24 hours, added up over the flagged days."""
    return summed.by_hour.regrouped(lambda by_hour: by_hour[days].sum(axis=0))
