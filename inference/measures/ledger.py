"""What is entered, slot by slot, into a recording's time series, averages and days, in the order of their columns."""

from collections.abc import Collection, Iterable

import numpy as np

from wristlab.data_schemas.arrays import SECOND_NS, Floats, ratio
from wristlab.data_schemas.score_settings import ScoreSettings
from wristlab.data_schemas.summary_names import CUT_POINT_CLASSES
from wristlab.inference.routine.days import Days
from wristlab.inference.timeline.slots import Timeline
from wristlab.preprocessing.signal.survey import WINDOW_NS, Windows

from .cut_points import intensity_bands, share_in
from .variables import Variable, Variables


class Ledger:
    """Takes each model's behaviours, then what follows from the signal alone."""

    def __init__(self, timeline: Timeline, settings: ScoreSettings, sleep_variables: Collection[str]) -> None:
        assert settings.epoch_s
        self._timeline, self._settings, self._sleep_variables = timeline, settings, sleep_variables
        self.variables, self.days = Variables(timeline, settings.epoch_s), Days(timeline, settings)
        self.variables.add([("acc", timeline.acc_mg, False)])
        self.days.add_mean("acc", self.variables.totals["acc"].recorded, imputed=True)
        self._behaviours = Days(timeline, settings)
        # The share of each slot in the classes that the user takes for sleep, if any.
        self.model_sleep: Floats | None = None

    def add_behaviours(self, behaviours: Iterable[Variable]) -> None:
        for name, values, is_share in behaviours:
            self.variables.add([(name, values, is_share)])
            by_minute = self.variables.totals[name].recorded
            if is_share:
                self._behaviours.add_class(name, values, by_minute)
            else:
                self._behaviours.add_total(name, "hrs", by_minute, imputed=True)
            if name in self._sleep_variables:
                self.model_sleep = values if self.model_sleep is None else self.model_sleep + values

    def add_signal(self, rule_asleep: Floats, main_sleep: Floats, windows: Windows) -> None:
        timeline, variables, days = self._timeline, self.variables, self.days
        worn, bands = ratio(timeline.worn_s, timeline.span_s), intensity_bands(timeline, self._settings)
        variables.add([("wearTime", worn, True)], in_series=False)
        for band, name in enumerate(CUT_POINT_CLASSES):
            variables.add([(name, share_in(bands, band, band), True)], in_series=False)
        variables.append("acc-recorded", timeline.recorded_mg, decimals=3)
        variables.append("wearTime", worn, decimals=6)
        variables.append("rule-asleep", rule_asleep, decimals=6)
        days.add_intensities(bands, main_sleep)
        days.add_all(self._behaviours)
        rows = timeline.epoch_rows(windows.start_ns, WINDOW_NS // SECOND_NS)
        for name, by_window in (("light(lux)", windows.light_lux), ("temperature(C)", windows.temperature_c)):
            by_minute: Floats = np.zeros((2, *timeline.minute_span_s.shape))
            if by_window is not None:
                values = np.append(by_window, np.nan)[rows]
                variables.append(name, values, decimals=2)
                by_minute = timeline.by_minute(np.where(worn > 0, values, np.nan))
            days.add_mean(name, by_minute, imputed=False)
