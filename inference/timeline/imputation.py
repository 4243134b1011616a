"""Filling non-wear and gaps from the same minute of the day on other days (Doherty et al. 2017)."""

import numpy as np

from wristlab.data_schemas.arrays import Floats, ratio

from .slots import Timeline
from .totals import Totals

# Subtracting a day from the sum of all days can leave a rounding error in place of zero seconds.
_SECONDS_DECIMALS = 6


def usual_values(recorded: Totals) -> Floats:
    """What each minute is filled with: the mean of that minute on the other days, or NaN if none has it.

    The totals and the result have shape (days, 1440).
    """
    seconds = _on_other_days(recorded.seconds).round(_SECONDS_DECIMALS)
    return ratio(_on_other_days(recorded.integral), seconds)


def filled(recorded: Totals, span_s: Floats, usual: Floats) -> Totals:
    """The totals once the unknown part of each period's `span_s` has been given its usual value, if it has one."""
    unknown_s = np.maximum(span_s - recorded.seconds, 0)
    added_s = np.where(np.isnan(usual), 0, unknown_s)
    added = added_s * np.where(added_s > 0, usual, 0)
    return Totals(recorded.integral + added, recorded.seconds + added_s)


def imputed_weights_s(timeline: Timeline, values: Floats) -> Floats:
    """For each slot, the seconds that its value stands for: its own, and those that it fills on other days.

    Weighting the known values so gives their whole distribution after imputation, and not only their mean.
    """
    known_s = timeline.totals_by_minute(values).seconds
    unknown_s = timeline.minute_span_s - known_s
    lenders_s = _on_other_days(known_s).round(_SECONDS_DECIMALS)
    borrowed_from_each_second = np.nan_to_num(ratio(unknown_s, lenders_s))
    lent_by_each_second = _on_other_days(borrowed_from_each_second).reshape(-1)[timeline.minute]
    own_s = np.where(np.isnan(values), 0.0, timeline.span_s)
    return own_s * (1 + lent_by_each_second)


def _on_other_days(by_minute: Floats) -> Floats:
    """For each day and minute, the sum of that minute over all the other days."""
    return by_minute.sum(axis=0) - by_minute
