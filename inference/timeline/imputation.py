"""Filling non-wear and gaps from the same minute of the day on other days (Doherty et al. 2017).

`recorded` is what `Timeline.by_minute` gives: a variable's integral in each local minute, and the seconds of it.
"""

import numpy as np

from wristlab.data_schemas.arrays import Floats, ratio

from .slots import Timeline


def _on_other_days(by_minute: Floats) -> Floats:
    return by_minute.sum(axis=0) - by_minute


def usual_values(recorded: Floats) -> Floats:
    """What each minute is filled with. NaN where no other day has that minute."""
    return ratio(_on_other_days(recorded[0]), _on_other_days(recorded[1]).round(6))


def filled(sums: Floats, span_s: Floats, usual: Floats) -> Floats:
    """An integral and its seconds, once the rest of `span_s` has been given the usual value."""
    added_s = np.where(np.isnan(usual), 0, np.maximum(span_s - sums[1], 0))
    return sums + np.stack([added_s * np.where(added_s > 0, usual, 0), added_s])


def imputed_weights_s(timeline: Timeline, values: Floats) -> Floats:
    """The time that each known value stands for once imputed. One weighting then serves a whole distribution."""
    known_s = timeline.by_minute(values)[1]
    borrowed = np.nan_to_num(ratio(timeline.minute_span_s - known_s, _on_other_days(known_s).round(6)))
    return timeline.span_s * ~np.isnan(values) * (1 + _on_other_days(borrowed).reshape(-1)[timeline.minute])
