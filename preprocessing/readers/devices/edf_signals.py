"""Which of an EDF file's signals are acceleration, temperature and light, and the unit of the acceleration."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wristlab.data_schemas.arrays import Bytes, Floats
from wristlab.data_schemas.errors import FileError, listed, quoted
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.read_options import G_PER_UNIT, ReadOptions
from wristlab.preprocessing.readers.sample_tables.columns import chosen_columns
from wristlab.preprocessing.readers.sample_tables.units import g_per_unit, unit_name
from wristlab.preprocessing.source import Source

from .edf_header import Signal

_G_PER_EDF_UNIT = {**G_PER_UNIT, "ug": 1e-6}
# An axis's letter as a word of its own, or joined to a word for acceleration.
_AXIS_WORD = r"(?<![a-z])(a|acc|accel|acceleration|accelerometer|axis)?{axis}(acc|accel|axis)?(?![a-z])"
_CELSIUS = re.compile(r"(deg\w*|\xb0|o)?c|celsius")
_HINT = "Name the three signals with --columns, as in --columns 'Acc X,Acc Y,Acc Z' or --columns 1,2,3"
# A unit is guessed only if the usual magnitude comes out within these.
_LEAST_GRAVITY_G = 0.8
_MOST_GRAVITY_G = 1.25
# Below this usual magnitude, gravity has been taken out of the signal.
_NO_GRAVITY_G = 0.5


class Unit(NamedTuple):
    """The unit of the acceleration: its name, its size in g on each axis, and whether the signal holds gravity."""

    name: str
    size_g: Floats
    has_gravity: bool


def axis_candidates(signals: Sequence[Signal], axis: str) -> list[Signal]:
    """The signals that could be this axis: those called acceleration or in its units, or else plain X, Y and Z.

    If some of them are said to be of the wrist, the others are left out.
    """
    pattern = re.compile(_AXIS_WORD.format(axis=axis))
    of_acceleration, plainly_named = [], []
    for signal in signals:
        label = signal.label.lower()
        words = re.sub("(?<=[a-z])(?=[A-Z])", " ", signal.label).lower()  # WristX is two words
        if not pattern.search(words) or re.search("gyr|mag", label):
            continue
        if "acc" in label or signal.plain_unit in _G_PER_EDF_UNIT:
            of_acceleration.append(signal)
        elif pattern.fullmatch(re.sub(r"[\W_]", "", label)):
            plainly_named.append(signal)
    found = of_acceleration or plainly_named
    of_wrist = [signal for signal in found if "wrist" in signal.label.lower()]
    return of_wrist or found


def find_axes(source: Source, signals: Sequence[Signal], options: ReadOptions) -> list[Signal]:
    """The signals of x, y and z, by --columns or else by their labels. Raises FileError unless there is one of each."""
    labels = [signal.label for signal in signals]
    chosen = chosen_columns(options, labels)
    if chosen is None or len(chosen) > 3:
        raise FileError(source, f"{quoted(options.columns)} are not three of its signals, {listed(labels, 20)}", _HINT)
    axes = []
    for axis in "xyz":
        found = [signals[chosen[axis]]] if chosen else axis_candidates(signals, axis)
        if not found:
            raise FileError(source, f"none of its signals, {listed(labels, 20)}, is acceleration along {axis}", _HINT)
        if len(found) > 1:
            raise FileError(source, f"its signals {_listed_labels(found)} could each be {axis}", _HINT)
        axes.append(found[0])
    if len({signal.samples for signal in axes}) > 1:
        raise FileError(source, f"its signals {_listed_labels(axes)} differ in rate", "Export them at one rate")
    if not all(signal.is_scaled() for signal in axes):
        raise FileError(source, "the scale of its acceleration is damaged", "Copy or export it again")
    return axes


def _listed_labels(signals: Sequence[Signal]) -> str:
    """The signals' labels, for a message."""
    return listed(signal.label for signal in signals)


def find_temperature(signals: Sequence[Signal]) -> Signal | None:
    """The first signal that is called a temperature and is in degrees Celsius, if there is one."""
    for signal in signals:
        if signal.is_scaled() and "temp" in signal.label.lower() and _CELSIUS.fullmatch(signal.plain_unit):
            return signal
    return None


def find_light(signals: Sequence[Signal]) -> Signal | None:
    """The first signal in lux, if there is one."""
    for signal in signals:
        if signal.is_scaled() and signal.plain_unit in ("lux", "lx"):
            return signal
    return None


def find_unit(
    source: Source, axes: Sequence[Signal], first_records: Bytes, given: str | float | None, notes: Notes
) -> Unit:
    """The unit that --units gives, else the one in the header, else one in which gravity comes out near 1 g."""
    values = np.stack([signal.values(first_records).reshape(-1) for signal in axes], axis=1)
    is_not_padding = (np.abs(values) >= np.abs([signal.resolution for signal in axes])).any(axis=1)
    values = values[is_not_padding]
    if given:
        name = unit_name(given)
        size_g = np.full(3, g_per_unit(given))
    elif all(signal.plain_unit in _G_PER_EDF_UNIT for signal in axes):
        name = axes[0].plain_unit
        size_g = np.array([_G_PER_EDF_UNIT[signal.plain_unit] for signal in axes])
    else:
        name = _unit_by_gravity(source, values, axes[0].unit, notes)
        size_g = np.full(3, _G_PER_EDF_UNIT[name])

    magnitude_g = _usual_magnitude_g(values, size_g)
    if abs(np.log2(magnitude_g)) > 1:
        cause = f"its usual magnitude at the start is {magnitude_g:.3g} g, not 1 g"
        notes.add("magnitude-not-gravity", cause, "check the unit (--units)")
    lacks_gravity = magnitude_g < _NO_GRAVITY_G  # False too if the first records are all padding
    return Unit(name, size_g, has_gravity=not lacks_gravity)


def _unit_by_gravity(source: Source, values: Floats, stated: str, notes: Notes) -> str:
    """The name of the unit in which these values are near 1 g. Raises FileError if there is none."""
    for name, size_g in _G_PER_EDF_UNIT.items():
        if _LEAST_GRAVITY_G < _usual_magnitude_g(values, size_g) < _MOST_GRAVITY_G:
            notes.add("unit-guessed", f"its unit is given as {quoted(stated)}; going by gravity, it was read in {name}")
            return name
    cause = f"its acceleration is in {quoted(stated)}, and gravity does not show the unit"
    raise FileError(source, cause, "Give --units: g, mg, m/s2 or the counts to a g")


def _usual_magnitude_g(values: Floats, size_g: Floats | float) -> float:
    """The median length of these samples in g, if their unit has this size. NaN if there are none."""
    if not len(values):
        return np.nan
    return float(np.median(np.linalg.norm(values * size_g, axis=1)))
