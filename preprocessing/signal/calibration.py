"""Autocalibration to local gravity (van Hees et al. 2014).

A still device measures gravity alone, so the means of still windows should lie on a sphere of radius 1 g. This file
chooses those windows and judges a fit. `sphere_fit.py` makes the fit.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from wristlab.data_schemas.arrays import Bools, Floats
from wristlab.data_schemas.settings import Calibration

from .sphere_fit import fit_to_sphere
from .survey import Windows
from .wear import stationary_windows

# Each axis must have still windows beyond this on both sides of 0 (van Hees et al. 2014).
_SPHERE_REACH_G = 0.3
# A calibration is good if it leaves no more error than this (van Hees et al. 2014).
_MOST_ERROR_MG = 10.0
_LEAST_POINTS = 12
# A point from idle sleep rests on one sample, not on hundreds.
_LEAST_POINTS_WITH_IDLE = 50
# With less variation than this, no term is fitted for temperature.
_LEAST_TEMPERATURE_SD_C = 0.5
# A still window needs half of its 10 s.
_LEAST_SIGNAL_S = 5
# Some devices write zeros when they have nothing to say. A mean shorter than this is not gravity.
_LEAST_GRAVITY_G = 0.3
# An SD below this is the rounding of one value repeated.
_CONSTANT_SD_G = 2e-6
# A sensor whose resolution is coarser than this has noise below it, and truly repeats itself.
_COARSE_RESOLUTION_G = 0.008
# Two means closer than this are the same level of a sensor.
_SAME_LEVEL_G = 1e-4
# A coarse sensor has a constant axis in more than this share of the still windows that vary.
_COARSE_CONSTANT_SHARE = 0.05
# In a few postures, the raw signal can come nearer to 1 g than a right correction does, by about this much.
_CHANCE_MG = 2.0


@dataclass(frozen=True)
class CalibrationResult:
    """The coefficients to apply to a recording, and how well they suit it.

    Attributes:
        coefficients: What to apply. They change nothing if the source is 'off' or 'none'.
        source: 'own', 'supplied', 'borrowed', 'off' or 'none'.
        reason: Why the source is not 'own'.
        points: The number of still windows that the errors rest on.
        error_before_mg: The RMS distance of their means from 1 g, as they were stored.
        error_after_mg: That distance after calibration.
        fault: Why coefficients from elsewhere, though applied, do not suit this recording. Empty if they do.
    """

    coefficients: Calibration
    source: str
    reason: str
    points: int
    error_before_mg: float
    error_after_mg: float
    fault: str = ""

    @property
    def problem(self) -> str:
        """Why the recording is not well calibrated; empty if it is."""
        if self.source in ("none", "off"):
            return f"not calibrated: {self.reason}"
        return self.fault


@dataclass(frozen=True)
class _Points:
    """The means of still windows, of shape (points, 3), and their temperatures if the device records any."""

    xyz_g: Floats
    temperature_c: Floats | None

    def __len__(self) -> int:
        return len(self.xyz_g)

    def error_mg(self, coefficients: Calibration) -> float:
        """The RMS distance of the calibrated points from the unit sphere. NaN if there are none."""
        if len(self) == 0:
            return np.nan
        calibrated_g = apply_calibration(coefficients, self.xyz_g, self.temperature_c)
        distance_g = np.linalg.norm(calibrated_g, axis=1) - 1
        return 1000 * float(np.sqrt(np.mean(distance_g**2)))

    def result(self, coefficients: Calibration, source: str, reason: str) -> CalibrationResult:
        """The result of applying these coefficients, judged by these points."""
        before_mg = self.error_mg(Calibration())
        after_mg = self.error_mg(coefficients)
        fault = ""
        if source in ("supplied", "borrowed") and after_mg > _MOST_ERROR_MG:
            fault = f"not calibrated well: the {source} coefficients leave {_too_much_error(after_mg)}"
        return CalibrationResult(coefficients, source, reason, len(self), before_mg, after_mg, fault)

    def failure(self, reason: str) -> CalibrationResult:
        """The result of leaving the signal as it is, because these points gave no good fit."""
        return self.result(Calibration(), "none", reason)


def apply_calibration(coefficients: Calibration, xyz_g: Floats, temperature_c: Floats | None) -> Floats:
    """Calibrated rows of x, y and z in g: offset + slope * value + temperature slope * (temperature - reference)."""
    calibrated_g = np.array(coefficients.offset_g) + np.array(coefficients.slope) * xyz_g
    if temperature_c is None:
        return calibrated_g
    return calibrated_g + np.outer(temperature_c - coefficients.reference_temp_c, coefficients.slope_temp_g_per_c)


def calibrate(
    windows: Windows, rate_hz: float, enabled: bool = True, supplied: Calibration | None = None
) -> CalibrationResult:
    """The coefficients for a recording: those supplied, or else a fit to its own still windows if that passes."""
    if supplied is not None:
        return _best_evidence(windows, rate_hz).result(supplied, "supplied", "coefficients were supplied")
    if not enabled:
        return _best_evidence(windows, rate_hz).result(Calibration(), "off", "calibration is turned off")
    measured, *with_idle_sleep = _choices_of_points(windows, rate_hz)
    result = _fitted(measured)
    if result.source == "own":
        return result
    for points in with_idle_sleep:
        if len(points) >= _LEAST_POINTS_WITH_IDLE:
            retry = _fitted(points)
            if retry.source == "own":
                return retry
    return result


def borrow(
    windows: Windows, rate_hz: float, own: CalibrationResult, coefficients: Calibration, donor: str
) -> CalibrationResult:
    """For a recording whose `own` fit failed: another's coefficients, unless they make its still windows worse."""
    reason = f"{own.reason}; the coefficients are those of {donor}"
    borrowed = _best_evidence(windows, rate_hz).result(coefficients, "borrowed", reason)
    allowance_mg = 0.0 if borrowed.fault else _CHANCE_MG
    if borrowed.error_after_mg > borrowed.error_before_mg + allowance_mg:
        worse = f"raise its error from {borrowed.error_before_mg:.1f} to {borrowed.error_after_mg:.1f} mg"
        return replace(own, reason=f"{own.reason}; the coefficients of {donor} would {worse}")
    return borrowed


def _choices_of_points(windows: Windows, rate_hz: float) -> Iterator[_Points]:
    """The still windows: first only those that were measured, then with ever more of those in idle sleep.

    A sleeping device, or its exporter, repeats one noisy sample for hours. That is one reading, and a poor one.
    """
    still = stationary_windows(windows.sd_g)
    still &= windows.count >= _LEAST_SIGNAL_S * rate_hz
    still &= np.linalg.norm(windows.mean_g, axis=1) > _LEAST_GRAVITY_G
    repeated = stationary_windows(windows.sd_g, _CONSTANT_SD_G)
    if _is_coarse(windows, still & repeated, still & ~repeated):
        repeated &= windows.filled
    mean_changes = (np.abs(np.diff(windows.mean_g, axis=0)) > _CONSTANT_SD_G).any(axis=1)
    is_new_reading = np.append(True, ~repeated[:-1] | mean_changes)

    measured = still & ~repeated & ~windows.filled
    with_partly_filled = still & ~repeated
    with_each_repeat_once = still & (~repeated | is_new_reading)
    largest_count = -1
    for chosen in (measured, with_partly_filled, with_each_repeat_once):
        count = int(np.count_nonzero(chosen))
        if count > largest_count:
            largest_count = count
            temperature_c = None if windows.temperature_c is None else windows.temperature_c[chosen]
            yield _Points(windows.mean_g[chosen], temperature_c)


def _is_coarse(windows: Windows, repeated: Bools, varying: Bools) -> bool:
    """Whether the sensor is too coarse to show its noise, so that a constant window is a true reading.

    It is if no still window varies, or if constant values lie far apart and single axes are often constant.
    """
    if not varying.any():
        return True
    differences_g = np.diff(np.sort(windows.mean_g[repeated], axis=0), axis=0)
    levels_are_far_apart = (differences_g[differences_g > _SAME_LEVEL_G] > _COARSE_RESOLUTION_G).all()
    has_constant_axis = (windows.sd_g[varying] < _CONSTANT_SD_G).any(axis=1)
    axes_are_often_constant = has_constant_axis.sum() > _COARSE_CONSTANT_SHARE * varying.sum()
    return bool(levels_are_far_apart and axes_are_often_constant)


def _best_evidence(windows: Windows, rate_hz: float) -> _Points:
    """The best still windows that there are to judge coefficients by. There may be none."""
    choices = list(_choices_of_points(windows, rate_hz))
    for points in choices:
        if len(points):
            return points
    return choices[0]


def _fitted(points: _Points) -> CalibrationResult:
    """The fit to these points if it passes every check, or else a failure that names the check."""
    if len(points) < _LEAST_POINTS:
        return points.failure(f"only {len(points)} still windows, and {_LEAST_POINTS} are needed")
    reached = (points.xyz_g.max(axis=0) > _SPHERE_REACH_G) & (points.xyz_g.min(axis=0) < -_SPHERE_REACH_G)
    if not reached.all():
        axes = " and ".join(axis for axis, is_reached in zip("xyz", reached, strict=True) if not is_reached)
        return points.failure(f"the still windows do not reach beyond +-{1000 * _SPHERE_REACH_G:g} mg on {axes}")

    coefficients = None
    if points.temperature_c is not None and points.temperature_c.std() > _LEAST_TEMPERATURE_SD_C:
        coefficients = fit_to_sphere(points.xyz_g, points.temperature_c)
    if coefficients is None:
        coefficients = fit_to_sphere(points.xyz_g, None)
    if coefficients is None:
        return points.failure("the still windows do not fix a plausible offset and gain")
    error_mg = points.error_mg(coefficients)
    if error_mg > _MOST_ERROR_MG:
        return points.failure(f"the best fit leaves {_too_much_error(error_mg)}")
    return points.result(coefficients, "own", "")


def _too_much_error(error_mg: float) -> str:
    """The words for an error over the limit."""
    return f"{error_mg:.1f} mg of error, over {_MOST_ERROR_MG:g} mg"
