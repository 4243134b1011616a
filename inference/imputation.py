"""Filling non-wear and gaps from the same minute of the day on other days (Doherty et al. 2017)."""

import numpy as np

from wristlab.data_schemas.arrays import Floats, ratio

from .timeline import MINUTES_A_DAY, Timeline


def _on_other_days(by_minute: Floats) -> Floats:
    table = by_minute.reshape(-1, MINUTES_A_DAY)
    return (table.sum(axis=0) - table).reshape(-1)


def impute(timeline: Timeline, values: Floats) -> Floats:
    """The values with NaN replaced, where another day has that minute."""
    total, seconds = timeline.sums(values, timeline.minute, timeline.days * MINUTES_A_DAY)
    means = ratio(_on_other_days(total), _on_other_days(seconds).round(6))
    return np.where(np.isnan(values), means[timeline.minute], values)


def imputed_weights_s(timeline: Timeline, values: Floats) -> Floats:
    """The time that each known value stands for once imputed. One weighting then serves a whole distribution."""
    minutes = timeline.days * MINUTES_A_DAY
    known_s = timeline.sums(values, timeline.minute, minutes)[1]
    unknown_s = np.bincount(timeline.minute, timeline.span_s, minutes) - known_s
    borrowed = np.nan_to_num(ratio(unknown_s, _on_other_days(known_s).round(6)))
    return timeline.span_s * ~np.isnan(values) * (1 + _on_other_days(borrowed)[timeline.minute])
