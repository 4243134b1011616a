"""Taking every measure of a recording, and entering each where it declares that it appears."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import Array, Floats
from wristlab.data_schemas.summary_names import own_variable
from wristlab.inference import measures
from wristlab.inference.routine.days import (
    DayColumn,
    Days,
    DayValues,
    Filling,
    day_mean,
    day_minutes,
    day_total,
)
from wristlab.inference.timeline.series import SeriesEpochs, Summed
from wristlab.inference.timeline.totals import Totals
from wristlab.preprocessing.runtime.large_arrays import let_go, put_away
from wristlab.preprocessing.signal.clock import Clock

from . import behaviours
from .contract import Evidence, Measure, MeasureFamily, Summing, Taken


@dataclass(frozen=True)
class Variable:
    """A measure that the summary describes, under its name there."""

    name: str
    summing: Summing
    summed: Summed


@dataclass
class Part:
    """What some measures that stand together in the outputs give the summary and the days table."""

    variables: list[Variable] = field(default_factory=list)
    fields: dict[str, object] = field(default_factory=dict)
    day_values: DayValues = field(default_factory=lambda: DayValues({}, {}))


class Ledger:
    """All the measures of one recording. It takes one at a time, so a long recording never holds all their slots.

    Attributes:
        days: The recording's local days.
        first_part: What `BEFORE_IMPUTED` and `AFTER_IMPUTED` gave.
        later_parts: What each of `MEASURES` gave.
    """

    def __init__(self, evidence: Evidence) -> None:
        assert evidence.settings.epoch_s
        self._evidence = evidence
        self._epochs = SeriesEpochs(evidence.timeline, evidence.settings.epoch_s)
        self._series: dict[str, Array] = {}
        self._imputed_by_measure: list[Array] = []
        self._names_from_models = {measure.name for measure in behaviours.of_each_model(evidence)}
        self.days = Days(evidence.timeline, evidence.settings)

        self.first_part = Part()
        day_columns = [self.days.wear_column()]
        day_columns += self._enter_all(measures.BEFORE_IMPUTED, self.first_part)
        self._series["imputed"] = np.any(self._imputed_by_measure, axis=0).astype(np.int8)
        day_columns += self._enter_all(measures.AFTER_IMPUTED, self.first_part)
        self.first_part.day_values = self.days.values(day_columns)

        self.later_parts: list[Part] = []
        for member in measures.MEASURES:
            part = Part()
            part.day_values = self.days.values(self._enter_all([member], part))
            self.later_parts.append(part)

    def time_series(self, clock: Clock) -> pd.DataFrame:
        """The time series, with a row for each whole epoch."""
        return self._epochs.table(self._series, clock)

    def days_table(self, clock: Clock) -> pd.DataFrame:
        """The days table, with a row for each local day."""
        return self.days.table([part.day_values for part in (self.first_part, *self.later_parts)], clock)

    def summed(self, values: Floats) -> Summed:
        """The sums, with imputation, of a value for each slot that is entered nowhere."""
        return self._epochs.reduce(values, imputed=True).summed

    def own_name(self, name: str) -> str:
        """The name of a variable of ours in this recording's outputs, where it gives way to a model's class."""
        return own_variable(name, self._names_from_models)

    def _enter_all(self, members: Iterable[Measure | MeasureFamily], part: Part) -> list[DayColumn]:
        """Enter some measures into the time series and into `part`, and return their columns for the days table."""
        day_columns: list[DayColumn] = []
        for member in members:
            family = [member] if isinstance(member, Measure) else member(self._evidence)
            for measure in family:
                name = measure.name if member is behaviours.of_each_model else self.own_name(measure.name)
                taken = self._enter(measure, name, part)
                day_columns.extend(_day_columns(measure, taken))
                let_go()
        return day_columns

    def _enter(self, measure: Measure, name: str, part: Part) -> Taken:
        """Take one measure, and enter it under `name` into the time series and into `part`."""
        values = measure.values(self._evidence)
        in_time_series = measure.in_time_series and values is not None
        if values is None:
            values = np.full(len(self._evidence.timeline.start_ns), np.nan)
        reduction = self._epochs.reduce(values, measure.imputed)
        taken = Taken(name, values, reduction.summed, self._evidence)
        if in_time_series:
            self._series[name] = put_away(_epoch_values(reduction.by_epoch, measure.summing).round(measure.decimals))
            self._imputed_by_measure.append(reduction.epoch_is_imputed)
        if measure.in_summary:
            part.variables.append(Variable(name, measure.summing, reduction.summed))
        if measure.more_fields:
            part.fields.update(measure.more_fields(taken))
        return taken


def _epoch_values(by_epoch: Totals, summing: Summing) -> Floats:
    """The column of the time series: each epoch's number of events for a count, and otherwise its mean."""
    if summing is Summing.COUNT:
        return np.where(by_epoch.seconds > 0, by_epoch.integral, np.nan)
    return by_epoch.mean


def _day_columns(measure: Measure, taken: Taken) -> Iterator[DayColumn]:
    """A measure's own column of the days table, if it has one, and then its further ones.

    A class's columns there all have a prefix, so no name need give way.
    """
    if measure.in_days:
        filling = Filling.ALWAYS if measure.imputed else Filling.NEVER
        recorded = taken.summed.recorded
        if measure.summing is Summing.SHARE:
            yield DayColumn(f"{measure.name}(mins)", recorded, day_minutes, filling)
        elif measure.summing is Summing.COUNT:
            yield DayColumn(measure.name, recorded, day_total, filling)
        else:
            yield DayColumn(measure.name, recorded, day_mean, filling)
    if measure.more_day_columns:
        yield from measure.more_day_columns(taken)
