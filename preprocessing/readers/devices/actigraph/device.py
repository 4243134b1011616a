"""How an ActiGraph's counts become g, degrees and lux."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from wristlab.data_schemas.arrays import Floats
from wristlab.data_schemas.errors import FileError

_EXTREME_RAW_COUNTS = (-2048, 2047)
_NOMINAL_COUNTS_PER_G = 250
# In the old format's lux.bin, a reading under this is darkness, and one of all ones is no reading.
_LEAST_LIGHT_READING = 20
_NO_LIGHT_READING = 0xFFFF


class Correction(NamedTuple):
    """From stored values to g: take the `offsets` of x, y and z away, and apply the 3 by 3 `matrix`."""

    matrix: Floats
    offsets: Floats


class Line(NamedTuple):
    """Degrees Celsius are `slope` times the thermometer's reading, plus `intercept`."""

    slope: float
    intercept: float


# wGT3X-BT firmware 1.6.0 stored its axes a quarter turn about z from where they are.
QUARTER_TURN = Correction(np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]], np.float32), np.zeros(3))


@dataclass(frozen=True)
class Device:
    """What is needed to decode one device's samples.

    Attributes:
        values: The value of each 16-bit count, by its bits. It is in g unless a `correction` follows.
        may_sleep: Whether idle sleep was allowed, or may have been.
        temperature_line: None if it has no thermometer, or no calibration for it.
        end_second: When the recording ended, in seconds since 1970, if info.txt says so.
    """

    rate_hz: int
    range_g: float
    values: Floats
    correction: Correction | None
    may_sleep: bool
    temperature_line: Line | None
    end_second: int | None

    def in_g(self, xyz: Floats) -> Floats:
        """Samples of shape (samples, 3) after the correction, if there is one."""
        if self.correction is None:
            return xyz
        centred = xyz - self.correction.offsets.astype(np.float32)
        # The product is added up by hand, so that its rounding does not depend on the machine's BLAS.
        terms = [centred[:, [axis]] * self.correction.matrix[:, axis] for axis in range(3)]
        return np.ascontiguousarray(sum(terms))

    def uncalibrated_limits_g(self) -> Floats:
        """The lowest and highest acceleration of each axis, of shape (2, 3), for a device that stores raw counts."""
        assert self.correction is not None
        extremes = np.outer(_EXTREME_RAW_COUNTS, np.ones(3))
        return (extremes - self.correction.offsets) * np.diag(self.correction.matrix)


def count_values(counts_per_g: float) -> Floats:
    """Each 16-bit count in g, by its bits. It is rounded as ActiLife exports it: to 1 mg, and halves away from zero."""
    exact_g = np.arange(1 << 16).astype(np.int16) / counts_per_g
    size_mg = np.floor(np.abs(exact_g) * 1000 + 0.5)
    return (np.sign(exact_g) * size_mg / 1000).astype(np.float32)


def factory_calibration(source: object, stored: Mapping[str, Any], rate_hz: int) -> Correction:
    """The correction for uncalibrated counts, from `calibration.json`. Each rate has its own."""
    hundredths = np.empty((3, 3))
    for row, one in enumerate("XYZ"):
        for column, other in enumerate("XYZ"):
            pair = "".join(sorted([one, other]))
            hundredths[row, column] = _number(stored, f"sensitivity{pair}_{rate_hz}")
    offsets = np.array([_number(stored, f"offset{axis}_{rate_hz}") for axis in "XYZ"])
    # Across axes, a sensitivity is stored as its departure from the nominal one.
    nominal = _NOMINAL_COUNTS_PER_G * (1 - np.eye(3))
    counts_per_g = hundredths / 100 + nominal
    is_usable = (counts_per_g > 16).all() and np.isfinite(offsets).all()
    if stored.get("calibrationMethod") != 2 or not is_usable:
        cause = f"its samples are uncalibrated counts, and its calibration.json has no usable values for {rate_hz} Hz"
        raise FileError(source, cause, "Download it again, or export it as raw CSV")
    matrix = 1 / counts_per_g - nominal / _NOMINAL_COUNTS_PER_G**2
    return Correction(matrix.astype(np.float32), offsets)


def temperature_line(stored: Mapping[str, Any]) -> Line | None:
    """The line through the two points of `temperature_calibration.json`, for the accelerometer's own thermometer.

    None if the file gives no such line.
    """
    low_c, high_c = _number(stored, "tempLow"), _number(stored, "tempHigh")
    low_reading, high_reading = _number(stored, "adxlTempLow"), _number(stored, "adxlTempHigh")
    points_differ = abs(high_reading - low_reading) >= 1
    if stored.get("calibrationMethod") != 1 or stored.get("isCalibrated") or not points_differ:
        return None
    slope = (high_c - low_c) / (high_reading - low_reading)
    return Line(slope, low_c - slope * low_reading) if np.isfinite(slope) else None


def _number(stored: Mapping[str, Any], name: str) -> float:
    """The number under a name in a file's JSON. NaN if it is absent or absurd."""
    try:
        value = float(stored[name])
    except (KeyError, TypeError, ValueError, OverflowError):
        return np.nan
    return value if abs(value) < 1e9 else np.nan


def old_format_lux(readings: Floats, serial: str) -> Floats:
    """Lux for the readings of `lux.bin`, which has one a second. The ActiSleep+ has a darker case than the GT3X+."""
    if serial.startswith("MRA"):
        lux_per_count, most_lux = 3.25, 6000
    else:
        lux_per_count, most_lux = 1.25, 2500
    lux = np.minimum(readings * lux_per_count, most_lux)
    is_dark = (readings < _LEAST_LIGHT_READING) | (readings == _NO_LIGHT_READING)
    return np.where(is_dark, 0, lux).astype(np.float32)
