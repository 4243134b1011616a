"""Means in which every hour counts alike, so that they do not depend on when a recording starts and ends."""

import numpy as np

from wristlab.data_schemas.arrays import Ints, known_mean
from wristlab.inference.timeline.series import Summed

from .averages import hours_of
from .distribution import cumulative_shares
from .findings import Fields, Findings


def summarise(found: Findings) -> Fields:
    """The `balanced_means` of every variable, and the distribution of intensity over such a day."""
    for variable in found.variables:
        yield from balanced_means(variable.name, variable.summed, found.timeline.weekdays)
    yield from cumulative_shares(found, found.day_weights_s, whole_day=True)


def balanced_means(name: str, summed: Summed, weekdays: Ints) -> Fields:
    """The mean of the 24 hours' means, which needs them all; and the mean of those of the week's 168 that have data."""
    yield f"{name}-24h-avg", summed.by_hour.sum(axis=0).mean.mean()
    hours_of_week = np.concatenate([hours_of(summed, weekdays == weekday).mean for weekday in range(7)])
    yield f"{name}-week-avg", float(known_mean(hours_of_week))
