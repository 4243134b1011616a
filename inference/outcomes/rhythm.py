"""Non-parametric measures of the daily rhythm, from imputed acceleration."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wristlab.data_schemas.arrays import Array, Floats, ratio
from wristlab.inference.timeline.totals import Totals

from .findings import Fields, Findings

# Stability and variability need two days of hours, each with data for half its length.
_LEAST_HOURS = 48
_LEAST_KNOWN_S = 1800


@dataclass(frozen=True)
class _Period:
    """Some consecutive hours of the mean day: their mean acceleration, and the local time at which they begin."""

    mean_mg: float = np.nan
    onset_h: float = np.nan


def summarise(found: Findings) -> Fields:
    """M10 and L5, their relative amplitude, and stability and variability. All need every hour of the day."""
    profile_mg = found.acceleration.adjusted.sum(axis=0).mean
    most = least = _Period()
    stability = variability = np.nan
    if covers_every_hour(profile_mg):
        most = _extreme_period(profile_mg, hours=10, pick=np.argmax)
        least = _extreme_period(profile_mg, hours=5, pick=np.argmin)
        hourly_mg = _hourly_means_mg(found.acceleration.by_hour)
        if _has_enough_hours(hourly_mg):
            stability = _interdaily_stability(hourly_mg)
            variability = _intradaily_variability(hourly_mg)
    yield "rhythm-M10(mg)", most.mean_mg
    yield "rhythm-M10-onset(hrs)", most.onset_h
    yield "rhythm-L5(mg)", least.mean_mg
    yield "rhythm-L5-onset(hrs)", least.onset_h
    yield "rhythm-RA", float(ratio(most.mean_mg - least.mean_mg, most.mean_mg + least.mean_mg))
    yield "rhythm-IS", stability
    yield "rhythm-IV", variability


def covers_every_hour(profile: Floats) -> bool:
    """Whether a value for each of the day's 1,440 minutes is known in at least one minute of every hour."""
    known = ~np.isnan(profile)
    return bool(known.reshape(24, 60).any(axis=1).all())


def _extreme_period(profile_mg: Floats, hours: int, pick: Callable[[Floats], Array | np.intp]) -> _Period:
    """The consecutive hours of the mean day whose mean `pick` chooses. They may run across midnight."""
    window = np.ones(60 * hours)
    wrapped_mg = np.append(profile_mg, profile_mg[: len(window) - 1])
    known = ~np.isnan(wrapped_mg)
    sums_mg = np.convolve(np.where(known, wrapped_mg, 0), window, "valid")
    means_mg = sums_mg / np.convolve(known, window, "valid")
    first_minute = int(pick(means_mg))
    return _Period(means_mg[first_minute], first_minute / 60)


def _hourly_means_mg(by_hour: Totals) -> Floats:
    """The mean of each hour of the recording in turn, from its first midnight. NaN for those with too little data."""
    return np.where(by_hour.seconds >= _LEAST_KNOWN_S, by_hour.mean, np.nan).reshape(-1)


def _has_enough_hours(hourly_mg: Floats) -> bool:
    """Whether enough hours are known, and some two of them are neighbours."""
    known = ~np.isnan(hourly_mg)
    return bool(known.sum() >= _LEAST_HOURS and (known[1:] & known[:-1]).any())


def _interdaily_stability(hourly_mg: Floats) -> float:
    """The share of the hours' variance that the hour of the day explains: 1 if every day is the same."""
    known = np.flatnonzero(~np.isnan(hourly_mg))
    centred_mg = hourly_mg[known] - hourly_mg[known].mean()
    hour = known % 24
    usual_mg = ratio(np.bincount(hour, weights=centred_mg, minlength=24), np.bincount(hour, minlength=24))
    return float(ratio(np.mean(usual_mg[hour] ** 2), np.mean(centred_mg**2)))


def _intradaily_variability(hourly_mg: Floats) -> float:
    """The mean squared change from one hour to the next, over the variance: near 0 for a sine, and 2 for noise."""
    return float(ratio(np.nanmean(np.diff(hourly_mg) ** 2), np.nanvar(hourly_mg)))
