"""Means in which every hour counts alike, so that they do not depend on when a recording starts and ends."""

import numpy as np

from wristlab.data_schemas.arrays import Ints, ratio
from wristlab.inference.measures.variables import Totals

from .distribution import cumulative_shares
from .findings import Fields, Findings


def summarise(found: Findings) -> Fields:
    for name, totals in found.variables.totals.items():
        yield from balanced_means(name, totals, found.timeline.weekdays)
    yield from cumulative_shares(found, found.day_weights_s, whole_day=True)


def balanced_means(name: str, totals: Totals, weekdays: Ints) -> Fields:
    cells = ratio(*((np.arange(7)[:, None] == weekdays) @ totals.by_hour))
    yield f"{name}-24h-avg", ratio(*totals.by_hour.sum(axis=1)).mean()
    yield f"{name}-week-avg", float(ratio(np.nansum(cells), np.count_nonzero(~np.isnan(cells))))
