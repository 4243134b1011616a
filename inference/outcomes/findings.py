"""All that scoring found in one recording, from which each group takes what it needs."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wristlab.data_schemas.arrays import Bools, Floats, Ints
from wristlab.data_schemas.score_settings import ScoreSettings
from wristlab.inference.measures.variables import Variables
from wristlab.inference.models.matching import ModelMatch
from wristlab.inference.routine.days import DayTables
from wristlab.inference.routine.nights import Nights
from wristlab.inference.timeline.imputation import imputed_weights_s
from wristlab.inference.timeline.slots import Timeline
from wristlab.inference.timeline.trimming import Trim
from wristlab.preprocessing.extraction import Extraction
from wristlab.preprocessing.readers.recording import Recording
from wristlab.preprocessing.signal.calibration import CalibrationResult
from wristlab.preprocessing.signal.clock import Clock
from wristlab.preprocessing.signal.survey import Survey

Fields = Iterable[tuple[str, Any]]


@dataclass(frozen=True)
class Findings:
    recording: Recording
    settings: ScoreSettings
    # The models, settings and warnings, under their names in the summary.
    provenance: dict[str, Any]
    survey: Survey
    # The first and last sample of the longest stretch between clock jumps.
    stored_ns: tuple[int, int]
    clock: Clock
    trim: Trim
    calibration: CalibrationResult
    match: ModelMatch
    extraction: Extraction
    timeline: Timeline
    variables: Variables
    nights: Nights
    days: DayTables

    @cached_property
    def weights_s(self) -> Floats:
        """The time that each slot's intensity stands for, once the others are imputed."""
        return imputed_weights_s(self.timeline, self.timeline.intensity_mg)

    @cached_property
    def day_weights_s(self) -> Floats:
        """The same, scaled to one day in which every hour counts alike. All zero if an hour has no data."""
        hour = self.timeline.minute // 60 % 24
        hour_s = np.bincount(hour, self.weights_s, 24)
        return self.weights_s * (3600 / hour_s if hour_s.all() else np.zeros(24))[hour]


def kinds_of_day(weekdays: Ints) -> dict[str, Bools]:
    return {"overall": weekdays >= 0, "weekday": weekdays < 5, "weekend": weekdays >= 5}
