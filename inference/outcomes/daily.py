"""What was recorded on each local day, and in each 24 hours from the start."""

import numpy as np

from wristlab.data_schemas.arrays import DAY_NS, Floats
from wristlab.inference.measures.contract import Summing
from wristlab.inference.timeline.slots import Timeline
from wristlab.inference.timeline.totals import Totals

from .findings import Fields, Findings


def summarise(found: Findings) -> Fields:
    """Nothing here is imputed."""
    yield from _local_days(found)
    yield from _periods_from_start(found.timeline)


def _local_days(found: Findings) -> Fields:
    """Each day's date, its hours of each share, and its mean of every other variable."""
    by_day: dict[str, Floats] = {}
    for variable in found.variables:
        totals = variable.summed.recorded.sum(axis=1)
        if variable.summing is Summing.SHARE:
            by_day[f"{variable.name}(hrs)"] = totals.integral / 3600
        else:
            by_day[f"{variable.name}-avg"] = totals.mean
    for day, date in enumerate(found.timeline.dates):
        yield f"day{day}-date", date
        for name, values in by_day.items():
            yield f"day{day}-recorded-{name}", values[day]


def _periods_from_start(timeline: Timeline) -> Fields:
    """The mean acceleration and the wear in each 24 hours, from which a cohort simulates shorter wear."""
    period = (timeline.start_ns - timeline.start_ns[0]) // DAY_NS
    totals = Totals.of(timeline.acc_mg, timeline.span_s).regrouped(lambda by_slot: np.bincount(period, by_slot))
    for number, (mean_mg, seconds) in enumerate(zip(totals.mean, totals.seconds, strict=True)):
        yield f"period{number}-recorded-acc-avg", float(mean_mg)
        yield f"period{number}-recorded-wearTime(hrs)", seconds / 3600
