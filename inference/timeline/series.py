"""From a value for each slot to the totals of each local minute, and to the epochs of a time series."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from math import gcd

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import SECOND_NS, Array, Bools, Floats, run_starts
from wristlab.preprocessing.runtime.large_arrays import let_go
from wristlab.preprocessing.signal.clock import Clock

from .imputation import filled, usual_values
from .slots import Timeline
from .totals import Totals

# An epoch at either end of the recording gets a row only if this share of it lies within.
_WHOLE_EPOCH_SHARE = 0.95


@dataclass(frozen=True)
class Summed:
    """One quantity, summed over a recording.

    Attributes:
        recorded: Its totals in each local minute, of shape (days, 1440), over the time in which it is known.
        adjusted: The same after imputation. For a quantity that is not imputed, it equals `recorded`.
        epoch_sd: The standard deviation of its adjusted means in the epochs of the time series.
    """

    recorded: Totals
    adjusted: Totals
    epoch_sd: float

    @cached_property
    def by_hour(self) -> Totals:
        """The adjusted totals in each local hour, of shape (days, 24)."""
        return self.adjusted.regrouped(lambda by_minute: by_minute.reshape(-1, 24, 60).sum(axis=2))


@dataclass(frozen=True)
class Reduction:
    """All that is kept of a value for each slot: its sums, its adjusted totals by epoch, and which were imputed."""

    summed: Summed
    by_epoch: Totals
    epoch_is_imputed: Bools


class SeriesEpochs:
    """The epochs of a time series, laid over a timeline."""

    def __init__(self, timeline: Timeline, epoch_s: int) -> None:
        self._timeline = timeline
        self._epoch_s = epoch_s
        # Slots are first summed into cells, the longest spans that lie within both one epoch and one minute. There are
        # far fewer cells than slots, and both the epochs and the minutes can be summed from them.
        self._first_slot_of_cell = run_starts(timeline.epoch_of(gcd(epoch_s, 60)))
        self._epoch_of_cell = timeline.epoch_of(epoch_s)[self._first_slot_of_cell]
        self._minute_of_cell = timeline.minute[self._first_slot_of_cell]
        self._cell_span_s = self._sum_by_cell(timeline.span_s)

    def reduce(self, values: Floats, imputed: bool) -> Reduction:
        """Sum a value for each slot by minute and by epoch. If `imputed`, NaN is filled from other days."""
        by_cell = Totals.of(values, self._timeline.span_s).regrouped(self._sum_by_cell)
        by_minute = by_cell.regrouped(self._sum_by_minute)
        adjusted_by_cell = by_cell
        adjusted_by_minute = by_minute
        if imputed:
            usual = usual_values(by_minute)
            adjusted_by_cell = filled(by_cell, self._cell_span_s, usual.reshape(-1)[self._minute_of_cell])
            adjusted_by_minute = filled(by_minute, self._timeline.minute_span_s, usual)
        by_epoch = adjusted_by_cell.regrouped(self._sum_by_epoch)
        cell_is_imputed = adjusted_by_cell.seconds > by_cell.seconds
        summed = Summed(by_minute, adjusted_by_minute, _known_sd(by_epoch.mean))
        return Reduction(summed, by_epoch, self._sum_by_epoch(cell_is_imputed) > 0)

    def table(self, columns: Mapping[str, Array], clock: Clock) -> pd.DataFrame:
        """The time series: `time`, then the columns, which have a value for each epoch.

        The part epochs at either end are left out, unless there is nothing else.
        """
        is_whole = self._sum_by_epoch(self._cell_span_s) >= _WHOLE_EPOCH_SHARE * self._epoch_s
        rows = np.flatnonzero(is_whole) if is_whole.any() else np.arange(len(is_whole))
        epoch_ns = self._epoch_s * SECOND_NS
        first_epoch = self._timeline.start_ns[0] // epoch_ns
        table: dict[str, Array | pd.DatetimeIndex] = {"time": clock.timestamps((first_epoch + rows) * epoch_ns)}
        for name, values in columns.items():
            table[name] = values[rows]
            let_go()
        return pd.DataFrame(table, copy=False)

    def _sum_by_cell(self, by_slot: Floats) -> Floats:
        """Amounts for each slot, added up in each cell."""
        return np.add.reduceat(by_slot, self._first_slot_of_cell)

    def _sum_by_minute(self, by_cell: Floats) -> Floats:
        """Amounts for each cell, added up in each local minute."""
        return self._timeline.sum_by_minute(by_cell, self._first_slot_of_cell)

    def _sum_by_epoch(self, by_cell: Array) -> Array:
        """Amounts for each cell, added up in each epoch."""
        return np.bincount(self._epoch_of_cell, weights=by_cell)


def _known_sd(values: Floats) -> float:
    """The sample standard deviation of the values that are not NaN, or NaN if there are fewer than two."""
    known = values[~np.isnan(values)]
    if len(known) < 2:
        return np.nan
    return float(known.std(ddof=1))
