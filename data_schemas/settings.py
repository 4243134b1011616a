"""Checked settings. Each field's description is also its help on the command line."""

from difflib import get_close_matches
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from .errors import UsageError, quoted

Triple = tuple[float, float, float]

# The units that end settings' names, and what the command line's help calls a value in each.
# `g_per_c` comes before `c`, since the first that fits is taken.
_UNITS = {
    "g_per_c": "G_PER_C",
    "s": "SECONDS",
    "min": "MINUTES",
    "h": "HOURS",
    "hz": "HZ",
    "mg": "MG",
    "g": "G",
    "c": "CELSIUS",
}


def _unit_ending(name: str) -> str:
    """The end of a setting's name that gives its unit, such as "_s". Empty if there is none."""
    for unit in _UNITS:
        if name.endswith(f"_{unit}"):
            return f"_{unit}"
    return ""


def flag_of(name: str) -> str:
    """A setting's option on the command line, which leaves out its unit: `max_gap_s` is `--max-gap`."""
    without_unit = name.removesuffix(_unit_ending(name))
    return "--" + without_unit.replace("_", "-")


def unit_of(name: str) -> str | None:
    """A setting's unit as the command line's help names it: SECONDS for `max_gap_s`. None if it has none."""
    return _UNITS.get(_unit_ending(name).removeprefix("_"))


def unknown_setting(name: str, known: list[str]) -> str:
    """The message for a setting that does not exist. It names the nearest known one, or else all of them."""
    nearest = get_close_matches(name, known, 1)
    hint = f"did you mean {nearest[0]!r}?" if nearest else "known: " + ", ".join(known)
    return f"unknown setting {quoted(name)} ({hint})"


class Settings(BaseModel):
    """Immutable, checked settings. A wrong value raises `UsageError`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise UsageError("; ".join(map(self._explain, error.errors()))) from None

    @classmethod
    def _explain(cls, problem: Any) -> str:
        """One of pydantic's complaints as a short message that names the setting."""
        name = ".".join(map(str, problem["loc"]))
        if problem["type"] == "extra_forbidden":
            return unknown_setting(name, list(cls.model_fields))
        message = problem["msg"].removeprefix("Value error, ")
        if problem["type"] in ("value_error", "missing"):
            return f"{name}: {message}" if name else message
        return f"{name}: {message[0].lower()}{message[1:]}, not {quoted(problem['input'])}"

    @classmethod
    def among(cls, arguments: dict[str, Any]) -> Self:
        """Settings made from those of a function's arguments that have their names. The rest are passed over."""
        return cls(**{name: value for name, value in arguments.items() if name in cls.model_fields})

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some settings changed. `None` leaves a setting as it is."""
        values = dict(self)
        for name, value in changes.items():
            if value is not None:
                values[name] = value
        return type(self)(**values)


class Calibration(Settings):
    """calibrated = offset + slope * raw + slope_temp * (temperature - reference), axis by axis.

    Args:
        offset_g: Offsets of x, y and z.
        slope: Gains of x, y and z.
        slope_temp_g_per_c: Temperature terms of x, y and z.
        reference_temp_c: The temperature at which those terms are zero.

    Example:
        >>> wristlab.score("P001.cwa", calibration=wristlab.Calibration(offset_g=(0.02, 0, -0.01)))
    """

    offset_g: Triple = Field(default=(0.0, 0.0, 0.0), description="offsets of x, y and z")
    slope: Triple = Field(default=(1.0, 1.0, 1.0), description="gains of x, y and z")
    slope_temp_g_per_c: Triple = Field(default=(0.0, 0.0, 0.0), description="temperature terms of x, y and z")
    reference_temp_c: float = Field(default=0.0, description="the temperature at which those terms are zero")

    @field_validator("slope")
    @classmethod
    def _positive(cls, slope: Triple) -> Triple:
        """Refuse a gain that would flatten or mirror an axis."""
        if min(slope) <= 0:
            raise ValueError("slopes must be above 0")
        return slope


class SignalSettings(Settings):
    """Everything that an epoch's features depend on."""

    epoch_s: int = Field(default=30, ge=1, le=600)
    max_gap_s: float = Field(default=1.0, gt=0, le=30)
    calibrate: bool = True
