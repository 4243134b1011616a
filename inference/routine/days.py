"""A row for each local day: its wear, intensities, bouts, behaviours and surroundings, whole and by segment."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import DAY_NS, HOUR_NS, Array, Bools, Floats, ratio
from wristlab.data_schemas.score_settings import ScoreSettings, parse_segment
from wristlab.data_schemas.summary_names import WEEKDAYS
from wristlab.inference.measures.cut_points import LIGHT, MODERATE, SEDENTARY, VIGOROUS
from wristlab.inference.timeline.imputation import filled, usual_values
from wristlab.inference.timeline.slots import MINUTES_A_DAY, Timeline
from wristlab.inference.timeline.stretches import between, flags_of, joined, lengths, stretches
from wristlab.preprocessing.signal.clock import Clock

from .bouts import bouts

_BANDS = {"sedentary": SEDENTARY, "light": LIGHT, "moderate": MODERATE, "vigorous": VIGOROUS}
_UNIT_S = {"mins": 60, "hrs": 3600, "num": 1}
_SAME_BOUT_GAP_MIN = 1


@dataclass(frozen=True)
class _Column:
    """Two sums for each local minute. The column is the first in some unit, or with no unit their ratio."""

    sums: Floats
    unit: str | None
    imputed: bool


@dataclass(frozen=True)
class DayTables:
    table: pd.DataFrame
    # The measures again, with the hours before the start and after the end imputed, so that all days are alike.
    completed: dict[str, Floats]


@dataclass
class Days:
    """Gathers the columns one at a time. Each has a name that starts or ends so that no class can take it."""

    timeline: Timeline
    settings: ScoreSettings
    _columns: dict[str, _Column] = field(default_factory=dict)

    def add_mean(self, name: str, by_minute: Floats, imputed: bool) -> None:
        self._columns[name] = _Column(by_minute, None, imputed)

    def add_total(self, name: str, unit: str, by_minute: Floats, imputed: bool) -> None:
        self._columns[f"{name}({unit})"] = _Column(by_minute, unit, imputed)

    def add_all(self, other: "Days") -> None:
        self._columns |= other._columns

    def add_intensities(self, bands: Floats, asleep: Floats) -> None:
        """Sleep, the waking time in each band, and bouts."""
        timeline, settings = self.timeline, self.settings
        sleeping, observed = asleep == 1, ~np.isnan(bands)
        known_s = self._seconds(observed | sleeping)
        self._add_time("sleep", sleeping)
        waking = np.where(sleeping, np.nan, bands)
        seconds = {name: self._seconds(waking == band) for name, band in _BANDS.items()}
        for name, in_band_s in (seconds | {"mvpa": seconds["moderate"] + seconds["vigorous"]}).items():
            self.add_total(name, "mins", np.stack([in_band_s, known_s]), imputed=True)
        for name, active, lengths_min in (
            ("mvpa", waking >= MODERATE, settings.mvpa_bouts_min),
            ("sedentary", waking == SEDENTARY, settings.sedentary_bouts_min),
        ):
            for length_min in lengths_min:
                least, longest_break = (
                    max(timeline.slots_in(length_min), 1),
                    int(settings.bout_break_s / timeline.slot_s),
                )
                found = bouts(active, least, settings.bout_tolerance, longest_break)
                self._add_time(f"{name}-bouts-{length_min:g}min", flags_of(found, len(active)) & active)

    def add_class(self, name: str, shares: Floats, by_minute: Floats) -> None:
        """A class's time and bouts. A bout is a run, across short gaps in the signal, and counts where it starts."""
        timeline, runs = self.timeline, stretches(shares == 1)
        gaps, other = between(runs), stretches(shares == 0)[:, 0]
        only_missing = lengths(np.searchsorted(other, gaps)) == 0
        found = joined(runs, only_missing & (lengths(gaps) <= timeline.slots_in(_SAME_BOUT_GAP_MIN)))
        count = timeline.per_minute(np.ones(len(found)), found[:, 0])
        length_min = timeline.per_minute(lengths(found) * timeline.slot_s / 60, found[:, 0])
        self.add_total(f"class-{name}", "mins", by_minute, imputed=True)
        self.add_total(f"bouts-{name}", "num", np.stack([count, timeline.minute_span_s]), imputed=False)
        self.add_mean(f"boutMean-{name}(mins)", np.stack([length_min, count]), imputed=False)

    def _seconds(self, flags: Bools) -> Floats:
        slots = np.flatnonzero(flags)
        return self.timeline.per_minute(self.timeline.span_s[slots], slots)

    def _add_time(self, name: str, flags: Bools) -> None:
        self.add_total(name, "mins", np.stack([self._seconds(flags), self.timeline.minute_span_s]), imputed=False)

    def tables(self, clock: Clock) -> DayTables:
        timeline = self.timeline
        midnights_ns = clock.from_local_ns((timeline.first_day + np.arange(timeline.days + 1)) * DAY_NS)
        worn_s = timeline.per_minute(timeline.worn_s)
        whole_s = timeline.minute_span_s.copy()
        whole_s.reshape(-1)[: timeline.minute[0] + 1] = whole_s.reshape(-1)[timeline.minute[-1] :] = 60
        usual = {name: usual_values(column.sums) for name, column in self._columns.items() if column.imputed}
        recorded, completed = (dict(self._measures(worn_s, s, usual)) for s in (timeline.minute_span_s, whole_s))
        wear_h = recorded["wear(hrs)"]
        columns: dict[str, Array | list[str]] = {
            "date": timeline.dates,
            "weekday": [WEEKDAYS[day] for day in timeline.weekdays],
            "length(hrs)": np.diff(midnights_ns) / HOUR_NS,
            "wear(hrs)": wear_h,
            "valid": (wear_h + 1e-3 >= self.settings.valid_day_h).astype(int),
            **{name: values.round(3) for name, values in recorded.items()},
        }
        return DayTables(pd.DataFrame(columns), completed)

    def _measures(self, worn_s: Floats, span_s: Floats, usual: dict[str, Floats]) -> Iterator[tuple[str, Floats]]:
        sums = {
            name: filled(column.sums, span_s, usual[name]) if column.imputed else column.sums
            for name, column in self._columns.items()
        }
        minute = np.arange(MINUTES_A_DAY)
        segments = {"": np.ones(MINUTES_A_DAY)}
        for name, start, end in map(parse_segment, self.settings.segments):
            within = (minute >= start) & (minute < end) if start < end else (minute >= start) | (minute < end)
            segments[f"segment-{name}-"] = within.astype(float)
        for prefix, inside in segments.items():
            wear_h = worn_s @ inside / 3600
            yield f"{prefix}wear(hrs)", wear_h
            for name, column in self._columns.items():
                total, seconds = sums[name] @ inside
                value = total / _UNIT_S[column.unit] if column.unit else ratio(total, seconds)
                yield prefix + name, np.where((wear_h > 0) & (seconds > 0), value, np.nan)
