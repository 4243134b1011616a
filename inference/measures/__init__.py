"""The quantities that have a value in each slot. `contract.py` says what a `Measure` declares.

To add one, write a file that defines `MEASURE`, and name it at the end of `MEASURES`.
"""

from . import acceleration, behaviours, intensity, naps, sleep, steps, surroundings, trust
from .contract import Measure, MeasureFamily

# The first two groups share their part of each output, in an order that users' scripts rely on. They take no more.
# The time series has these before its column `imputed`, which says whether any of them was.
BEFORE_IMPUTED: tuple[Measure | MeasureFamily, ...] = (
    acceleration.ACCELERATION,
    sleep.MAIN_SLEEP,
    *intensity.WAKING_TIMES,
    intensity.BOUTS,
    behaviours.of_each_model,
)
AFTER_IMPUTED: tuple[Measure | MeasureFamily, ...] = (
    acceleration.AS_RECORDED,
    acceleration.WEAR,
    *intensity.CUT_POINT_SHARES,
    sleep.BY_RULE,
    surroundings.LIGHT,
    surroundings.TEMPERATURE,
)

# Each of these gets a part of its own at the end of each output, so a new one shifts no column.
MEASURES: tuple[Measure | MeasureFamily, ...] = (
    naps.MEASURE,
    steps.MEASURE,
    trust.unfamiliar_time,
    trust.probabilities,
)
