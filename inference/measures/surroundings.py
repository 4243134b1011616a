"""Light and temperature, from the devices that record them."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from wristlab.data_schemas.arrays import SECOND_NS, Floats
from wristlab.inference.routine.days import DayColumn, Filling, day_mean
from wristlab.preprocessing.signal.survey import WINDOW_NS

from .contract import Evidence, Measure, Taken


def _light_lux(evidence: Evidence) -> Floats | None:
    """The light in each slot, or None without such a sensor."""
    return _by_slot(evidence, evidence.windows.light_lux)


def _temperature_c(evidence: Evidence) -> Floats | None:
    """The temperature in each slot, or None without such a sensor."""
    return _by_slot(evidence, evidence.windows.temperature_c)


def _by_slot(evidence: Evidence, by_window: Floats | None) -> Floats | None:
    """Give each slot the value of the survey's window that holds it."""
    if by_window is None:
        return None
    return evidence.timeline.spread(by_window, evidence.windows.start_ns, WINDOW_NS // SECOND_NS)


def _mean_while_worn(heading: str, taken: Taken) -> Iterator[DayColumn]:
    """Each day's mean over worn time only, since a device in a drawer says nothing of its wearer."""
    timeline = taken.evidence.timeline
    while_worn = np.where(timeline.worn_s > 0, taken.values, np.nan)
    yield DayColumn(heading, timeline.totals_by_minute(while_worn), day_mean, Filling.NEVER)


def _sensor(name: str, unit: str, values: Callable[[Evidence], Floats | None]) -> Measure:
    """A sensor's readings: as recorded in the time series, and while worn in the days."""
    heading = f"{name}({unit})"
    return Measure(
        name=heading,
        unit=unit,
        values=values,
        imputed=False,
        decimals=2,
        in_days=False,
        in_summary=False,
        more_day_columns=partial(_mean_while_worn, heading),
    )


LIGHT = _sensor("light", "lux", _light_lux)
TEMPERATURE = _sensor("temperature", "C", _temperature_c)
