"""All that the summary says of each member of `MEASURES`, one after another."""

from wristlab.inference.measures.contract import Summing
from wristlab.inference.measures.ledger import Variable

from .averages import hourly_profiles, means
from .findings import Fields, Findings
from .routine import means_over_days
from .whole_day import balanced_means


def summarise(found: Findings) -> Fields:
    """For each: its means over time, its own further variables, and the means of its columns over valid days."""
    for part in found.ledger.later_parts:
        for variable in part.variables:
            yield from _over_time(variable, found)
        yield from part.fields.items()
        yield from means_over_days(part.day_values.for_means, found)


def _over_time(variable: Variable, found: Findings) -> Fields:
    """The means of a level or a share. A count has its recorded total instead, and a profile of events an hour."""
    name = variable.name
    summed = variable.summed
    weekdays = found.timeline.weekdays
    if variable.summing is Summing.COUNT:
        recorded = summed.recorded.sum()
        yield f"{name}-recorded-total", float(recorded.integral) if recorded.seconds > 0 else None
        yield from hourly_profiles(name, summed, weekdays, scale=3600)
    else:
        yield from means(name, summed, weekdays)
        yield from balanced_means(name, summed, weekdays)
