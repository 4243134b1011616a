"""Variables that have a value in each slot, summed by minute for the summary and by epoch for the time series."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from math import gcd

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import SECOND_NS, Array, Bools, Floats, ratio, run_starts
from wristlab.data_schemas.summary_names import own_variable
from wristlab.inference.timeline.imputation import filled, usual_values
from wristlab.inference.timeline.slots import Timeline
from wristlab.preprocessing.signal.clock import Clock

# A name, a value for each slot (NaN if not observed), and whether it is a share of time.
Variable = tuple[str, Floats, bool]


@dataclass(frozen=True)
class Totals:
    """A variable's integral over time and the seconds that it covers, by local day and minute."""

    recorded: Floats
    imputed: Floats
    # Of the epochs' means, once imputed.
    sd: float
    is_share: bool

    @cached_property
    def by_hour(self) -> Floats:
        """Once imputed."""
        return self.imputed.reshape(2, -1, 24, 60).sum(axis=3)


class Variables:
    """Takes one variable at a time, so that a long recording never holds them all."""

    def __init__(self, timeline: Timeline, epoch_s: int) -> None:
        self._timeline, self._epoch_s = timeline, epoch_s
        # Slots are first summed into cells, the longest steps that lie within both an epoch and a minute.
        self._cells = run_starts(timeline.epoch_of(gcd(epoch_s, 60)))
        self._epoch, self._minute = timeline.epoch_of(epoch_s)[self._cells], timeline.minute[self._cells]
        self._span_s = np.add.reduceat(timeline.span_s, self._cells)
        self._columns: dict[str, Floats] = {}
        self._appended: dict[str, Floats] = {}
        self._imputed = np.zeros(len(self._cells), bool)
        self.totals: dict[str, Totals] = {}

    def add(self, variables: Iterable[Variable], in_series: bool = True) -> None:
        for name, values, is_share in variables:
            self.totals[name], by_epoch, imputed = self._reduce(values, is_share)
            if in_series:
                self._columns[name] = by_epoch.round(3 if name == "acc" else 6)
                self._imputed |= imputed

    def append(self, name: str, values: Floats, decimals: int) -> None:
        """A column that follows `imputed` in the time series, and is itself never imputed."""
        self._appended[own_variable(name, self._columns)] = self._epoch_means(self._sums(values)).round(decimals)

    def totals_of(self, values: Floats, is_share: bool) -> Totals:
        """Of a variable that is not kept."""
        return self._reduce(values, is_share)[0]

    def _sums(self, values: Floats) -> Floats:
        span_s, unknown = self._timeline.span_s, np.isnan(values)
        total = values * span_s
        if not unknown.any():
            return np.stack([np.add.reduceat(total, self._cells), self._span_s])
        total[unknown] = 0
        return np.stack([np.add.reduceat(part, self._cells) for part in (total, span_s * ~unknown)])

    def _epoch_means(self, sums: Floats) -> Floats:
        return ratio(*(np.bincount(self._epoch, part) for part in sums))

    def _reduce(self, values: Floats, is_share: bool) -> tuple[Totals, Floats, Bools]:
        timeline, sums = self._timeline, self._sums(values)
        recorded = np.stack([timeline.per_minute(part, self._cells) for part in sums])
        usual = usual_values(recorded)
        adjusted = filled(sums, self._span_s, usual.reshape(-1)[self._minute])
        by_epoch = self._epoch_means(adjusted)
        known = by_epoch[~np.isnan(by_epoch)]
        sd = float(known.std(ddof=1)) if len(known) > 1 else np.nan
        totals = Totals(recorded, filled(recorded, timeline.minute_span_s, usual), sd, is_share)
        return totals, by_epoch, adjusted[1] > sums[1]

    def time_series(self, clock: Clock) -> pd.DataFrame:
        """A row an epoch. The part-epochs at either end are left out, unless there is nothing else."""
        epoch_ns = self._epoch_s * SECOND_NS
        whole = np.bincount(self._epoch, self._span_s) >= 0.95 * self._epoch_s
        rows = np.flatnonzero(whole | ~whole.any())
        imputed = (np.bincount(self._epoch, self._imputed) > 0).astype(np.int8)
        columns: dict[str, Array] = {**self._columns, "imputed": imputed, **self._appended}
        time = clock.timestamps((self._timeline.start_ns[0] // epoch_ns + rows) * epoch_ns)
        return pd.DataFrame({"time": time, **{name: values[rows] for name, values in columns.items()}})
