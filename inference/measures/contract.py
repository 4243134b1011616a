"""What a measure declares about itself, and what it may look at."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Any

from wristlab.data_schemas.arrays import Floats
from wristlab.data_schemas.score_settings import ScoreSettings
from wristlab.inference.models.predicting import Predicted
from wristlab.inference.routine.days import DayColumn
from wristlab.inference.routine.nights import Nights
from wristlab.inference.timeline.series import Summed
from wristlab.inference.timeline.slots import Timeline
from wristlab.preprocessing.extraction import Extraction
from wristlab.preprocessing.signal.survey import Windows

from .cut_points import intensity_bands

# Names for the summary, each with its value: a number (NaN if unknown), text or None.
Fields = Iterable[tuple[str, Any]]


@dataclass(frozen=True)
class Evidence:
    """What is known of a recording when its measures are taken.

    Attributes:
        timeline: Its slots, with their wear and acceleration.
        settings: How the user wants it scored.
        windows: The 10 s windows of the survey, with light and temperature.
        extraction: What the pass over the signal gave.
        predictions: What each model made of it. The first model's outputs have plain names.
        rule_asleep: For each slot, 1 if the sleep rule calls it sleep, 0 if not, and NaN if it cannot tell.
        nights: Its main sleeps and naps.
    """

    timeline: Timeline
    settings: ScoreSettings
    windows: Windows
    extraction: Extraction
    predictions: Sequence[Predicted]
    rule_asleep: Floats
    nights: Nights

    @cached_property
    def bands(self) -> Floats:
        """Each slot's band of intensity, from `SEDENTARY` to `VIGOROUS`, or NaN if it was not observed."""
        return intensity_bands(self.timeline, self.settings)


class Summing(Enum):
    """What the value of a slot is, and so how slots add up to an epoch or a day."""

    # A level, such as acceleration. An epoch and a day get its mean.
    MEAN = auto()
    # From 0 to 1: how much of the slot was spent so. An epoch gets its mean, and a day its minutes.
    SHARE = auto()
    # A rate a second, of events or of any amount. An epoch and a day get its total, and the hourly profile an hour's.
    COUNT = auto()


@dataclass(frozen=True)
class Measure:
    """A quantity with a value for each slot. The time series, days, summary and cohort all follow from this.

    Attributes:
        name: Its name in every output. If a user's class has it, the measure becomes `wristlab-NAME`.
        unit: The unit of its values, for people to read. For a count it is that of the totals, such as "steps".
        values: Gives a value for each slot of the timeline, with NaN where there is none. It gives None if the
            recording cannot have this measure: the time series then has no such column, and the rest are null.
        summing: How slots add up.
        imputed: Whether NaN is filled from the same minute of other days.
        in_time_series: Whether it is a column of the time series.
        decimals: The decimals of that column.
        in_days: Whether it is a column of the days table: `NAME`, or `NAME(mins)` for a share. The summary then has
            that column's mean over valid days, as `days-overall-NAME`.
        in_summary: Whether the summary has its hourly profile, and either its means, such as `NAME-24h-avg`, or for a
            count `NAME-recorded-total`.
        cohort_label: If given, the cohort report analyses it under this name. It must be `in_summary`, and a count
            must be `in_days` too.
        more_day_columns: Gives further columns of the days table, which follow its own.
        more_fields: Gives further variables of the summary.
    """

    name: str
    unit: str
    values: Callable[[Evidence], Floats | None]
    summing: Summing = Summing.MEAN
    imputed: bool = True
    in_time_series: bool = True
    decimals: int = 6
    in_days: bool = True
    in_summary: bool = True
    cohort_label: str = ""
    more_day_columns: Callable[["Taken"], Iterable[DayColumn]] | None = None
    more_fields: Callable[["Taken"], Fields] | None = None


# Measures whose number and names depend on the recording or the models, such as one for each class.
MeasureFamily = Callable[[Evidence], Iterable[Measure]]


@dataclass(frozen=True)
class Taken:
    """A measure of one recording: its name in the outputs, its value in each slot, and their sums."""

    name: str
    values: Floats
    summed: Summed
    evidence: Evidence
