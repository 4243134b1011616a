"""How an ActiGraph was set up, from `info.txt`, or else from the settings that the device logged."""

from dataclasses import dataclass
from typing import Any

from wristlab.data_schemas.arrays import SECOND_NS
from wristlab.data_schemas.errors import FileError
from wristlab.preprocessing.readers.recording import USUAL_RANGE_G, checked_rate
from wristlab.preprocessing.readers.vendor_headers import header_number, header_text

from .device import QUARTER_TURN, Correction, Device, count_values, factory_calibration, temperature_line
from .records import LogStart

# info.txt has .NET's ticks of 100 ns, which count from the year 1.
_TICKS_TO_1970 = 621_355_968_000_000_000
_LATEST_TIME_NS = 7e18
# The logged settings, by address space and identifier.
_FIRMWARE = (0, 13)
_SCALE = (0, 55)
_FEATURES = (1, 2)
_RATE = (1, 10)
_IDLE_SLEEP_FEATURE = 4
_FIRMWARE_1_6_0 = 0x01060000
# Where no scale is stated: the GT3X+, wGT3X+ and ActiSleep+ have a range of 6 g, and later models of 8 g.
_SERIALS_OF_6_G = ("NEO", "CLE", "MRA")
_COUNTS_PER_G_AT_6_G = 341.0
_COUNTS_PER_G_AT_8_G = 256.0


@dataclass(frozen=True)
class Settings:
    """All that a file says besides its samples. `info` is the text of info.txt, and empty if that is damaged."""

    info: str
    is_old_format: bool
    log_start: LogStart
    calibration: dict[str, Any]
    temperature_calibration: dict[str, Any]

    @property
    def serial(self) -> str:
        """The serial number, whose first three letters name the model. Empty if it is unknown."""
        return header_text(self.info, "Serial Number") or ""

    @property
    def is_uncalibrated(self) -> bool:
        """Whether the samples are raw counts, as in an `.agdc`, to which calibration.json is yet to be applied."""
        return not self.calibration.get("isCalibrated", True)


def bad_info(source: object) -> FileError:
    """The error for a file that cannot be read without its info.txt."""
    return FileError(source, "its info.txt is missing or damaged", "Download the recording from the device again")


def info_time_ns(info: str, key: str) -> int | None:
    """The time after a key of info.txt, in nanoseconds since 1970. None if it is absent, or unset as 0."""
    ticks = header_text(info, key) or ""
    if not ticks.isdecimal() or len(ticks) >= 20:
        return None
    time_ns = (int(ticks) - _TICKS_TO_1970) * 100
    return time_ns if 0 <= time_ns < _LATEST_TIME_NS else None


def find_device(source: object, settings: Settings) -> Device:
    """The device that these settings describe. Raises FileError if its rate or its scale cannot be had."""
    logged = settings.log_start.parameters
    stated_hz = header_number(settings.info, "Sample Rate") or logged.get(_RATE)
    if not stated_hz:
        raise bad_info(source)
    rate_hz = int(checked_rate(source, stated_hz))

    correction: Correction | None
    if settings.is_uncalibrated:
        counts_per_g = 1.0  # they stay counts until they are corrected
        correction = factory_calibration(source, settings.calibration, rate_hz)
    else:
        counts_per_g = _counts_per_g(source, settings)
        correction = QUARTER_TURN if _has_turned_axes(settings) else None
    usual_range_g = 6.0 if counts_per_g == _COUNTS_PER_G_AT_6_G else USUAL_RANGE_G
    has_thermometer = settings.log_start.first_temperature_reading is not None
    end_ns = info_time_ns(settings.info, "Last Sample Time")
    return Device(
        rate_hz=rate_hz,
        range_g=header_number(settings.info, "Acceleration Max") or usual_range_g,
        values=count_values(counts_per_g),
        correction=correction,
        may_sleep=bool(logged.get(_FEATURES, _IDLE_SLEEP_FEATURE) & _IDLE_SLEEP_FEATURE),
        temperature_line=temperature_line(settings.temperature_calibration) if has_thermometer else None,
        end_second=None if end_ns is None else end_ns // SECOND_NS,
    )


def _counts_per_g(source: object, settings: Settings) -> float:
    """The scale that info.txt states, else the one that the device logged, else its model's."""
    counts_per_g = header_number(settings.info, "Acceleration Scale")
    if not counts_per_g:
        counts_per_g = _unpack_float(settings.log_start.parameters.get(_SCALE, 0))
    if not counts_per_g:
        if settings.is_old_format or settings.serial.startswith(_SERIALS_OF_6_G):
            counts_per_g = _COUNTS_PER_G_AT_6_G
        elif settings.serial:
            counts_per_g = _COUNTS_PER_G_AT_8_G
    if counts_per_g == 1:
        cause = "its samples are uncalibrated counts, and its calibration.json is missing or damaged"
        raise FileError(source, cause, "Download the recording again")
    if not 16 <= counts_per_g <= 32768:
        raise bad_info(source)
    return counts_per_g


def _has_turned_axes(settings: Settings) -> bool:
    """Whether a wGT3X-BT wrote this log under firmware 1.6.0.

    The log's own word comes first, since the firmware may have been updated before the download.
    """
    if not settings.serial.startswith("MOS"):
        return False
    logged = settings.log_start.parameters
    if _FIRMWARE in logged:
        return logged[_FIRMWARE] == _FIRMWARE_1_6_0
    return header_text(settings.info, "Firmware") == "1.6.0"


def _unpack_float(bits: int) -> float:
    """The value of ActiGraph's float: a signed 8-bit exponent above a signed 24-bit fraction."""
    stored = bits.to_bytes(4, "big")
    exponent = int.from_bytes(stored[:1], "big", signed=True)
    fraction = int.from_bytes(stored[1:], "big", signed=True) / 2**23
    return float(fraction * 2.0**exponent)
