"""All that scoring found in one recording, from which each group takes what it needs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wristlab.data_schemas.arrays import Bools, Floats, Ints
from wristlab.data_schemas.score_settings import ScoreSettings
from wristlab.inference.measures.contract import Fields
from wristlab.inference.measures.ledger import Ledger, Variable
from wristlab.inference.models.matching import ModelMatch
from wristlab.inference.routine.nights import Nights
from wristlab.inference.timeline.imputation import imputed_weights_s
from wristlab.inference.timeline.series import Summed
from wristlab.inference.timeline.slots import Timeline
from wristlab.inference.timeline.trimming import Trim
from wristlab.preprocessing.extraction import Extraction
from wristlab.preprocessing.readers.recording import Recording
from wristlab.preprocessing.signal.calibration import CalibrationResult
from wristlab.preprocessing.signal.clock import Clock
from wristlab.preprocessing.signal.survey import Survey

__all__ = ["Fields", "Findings", "kinds_of_day"]

_SATURDAY = 5


@dataclass(frozen=True)
class Findings:
    """The results of each stage of scoring.

    Attributes:
        recording: The file, and what its header says.
        settings: How it was scored.
        provenance: The models, settings and warnings, under their names in the summary.
        survey: What the first pass saw.
        stored_ns: The times of the first and last sample of the longest stretch between clock jumps.
        clock: From the device's time to local time.
        trim: The part that is summarised.
        calibration: Its coefficients, and how well they fit.
        match: Its axes, and whether the models apply.
        extraction: What the second pass gave.
        timeline: Its slots.
        bands: Each slot's band of intensity.
        ledger: Its measures, summed by minute and by day.
        nights: Its main sleeps.
    """

    recording: Recording
    settings: ScoreSettings
    provenance: dict[str, Any]
    survey: Survey
    stored_ns: tuple[int, int]
    clock: Clock
    trim: Trim
    calibration: CalibrationResult
    match: ModelMatch
    extraction: Extraction
    timeline: Timeline
    bands: Floats
    ledger: Ledger
    nights: Nights

    @property
    def variables(self) -> list[Variable]:
        """Acceleration, the models' classes and METs, wear, and the cut-point classes."""
        return self.ledger.first_part.variables

    @property
    def acceleration(self) -> Summed:
        """The sums of `acc`, in mg."""
        return next(variable.summed for variable in self.variables if variable.name == "acc")

    @cached_property
    def weights_s(self) -> Floats:
        """For each slot, the seconds that its intensity stands for, once the unobserved slots are imputed."""
        return imputed_weights_s(self.timeline, self.timeline.intensity_mg)

    @cached_property
    def day_weights_s(self) -> Floats:
        """The same, scaled to one day in which every hour counts alike. All zero if an hour has no data."""
        hour = self.timeline.hour_of_day
        hour_s = np.bincount(hour, weights=self.weights_s, minlength=24)
        if not hour_s.all():
            return np.zeros(len(hour))
        return self.weights_s * (3600 / hour_s)[hour]


def kinds_of_day(weekdays: Ints) -> dict[str, Bools]:
    """Which of some days count as `overall`, `weekday` and `weekend`. Monday is 0."""
    return {
        "overall": np.ones(len(weekdays), bool),
        "weekday": weekdays < _SATURDAY,
        "weekend": weekdays >= _SATURDAY,
    }
