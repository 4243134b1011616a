"""Sleep, slot by slot: as the rule sees it, and in main sleeps."""

from collections.abc import Iterator

import numpy as np

from wristlab.data_schemas.arrays import Floats
from wristlab.inference.routine.days import DayColumn, Filling, day_minutes

from .contract import Evidence, Measure, Summing, Taken


def _asleep_by_rule(evidence: Evidence) -> Floats:
    """For each slot, 1 if the arm's angle says sleep, naps included; 0 if not; NaN if it cannot tell."""
    return evidence.rule_asleep


def _in_main_sleep(evidence: Evidence) -> Floats:
    """For each slot, 1 if it is known to be asleep in a main sleep, and otherwise 0."""
    return np.where(evidence.nights.asleep == 1, 1.0, 0.0)


def _sleep_column(taken: Taken) -> Iterator[DayColumn]:
    """The minutes of main sleep on each side of midnight.

    The summary takes sleep from the valid nights instead: a mean over days would fall with every unworn night.
    """
    yield DayColumn("sleep(mins)", taken.summed.recorded, day_minutes, Filling.NEVER, in_summary=False)


BY_RULE = Measure(
    name="rule-asleep",
    unit="share",
    values=_asleep_by_rule,
    summing=Summing.SHARE,
    imputed=False,
    in_days=False,
    in_summary=False,
)

MAIN_SLEEP = Measure(
    name="sleep",
    unit="share",
    values=_in_main_sleep,
    summing=Summing.SHARE,
    imputed=False,
    in_time_series=False,
    in_days=False,
    in_summary=False,
    more_day_columns=_sleep_column,
)
