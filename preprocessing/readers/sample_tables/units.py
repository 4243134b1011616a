"""The unit of a table's acceleration, from the size of gravity in it."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from wristlab.data_schemas.arrays import Array, Floats, Ints
from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.read_options import G_PER_UNIT
from wristlab.preprocessing.readers.recording import Chunk

# Below this, gravity has been taken out of the signal.
GRAVITY_ABSENT_G = 0.5
# Gravity may come out this far from 1 g. Twice or half of it is another unit.
_LEAST_GRAVITY_G = 0.7
_MOST_GRAVITY_G = 1.45
# From this size on, gravity that fits no known unit is in a device's counts.
_LEAST_COUNTS_PER_G = 1.9
_WINDOW_ROWS = 64
_WINDOWS_A_CHUNK = 8
# Beyond this, a temperature is a code for none.
_MOST_TEMPERATURE_C = 200


def g_per_unit(units: str | float) -> float:
    """The size in g of a unit, which is given by its name or as counts per g."""
    return G_PER_UNIT[units] if isinstance(units, str) else 1 / units


def unit_name(units: str | float) -> str:
    """A unit as results name it, such as "mg" or "256 counts/g"."""
    return units if isinstance(units, str) else f"{units:g} counts/g"


def zero_rows(xyz: Floats) -> Ints:
    """The indices of the rows that are 0,0,0. Looking at x first spares most rows the full check."""
    rows = np.flatnonzero(xyz[:, 0] == 0)
    return rows[~xyz[rows].any(axis=1)]


@dataclass
class Sizes:
    """The size of the values that stream past, in the table's own unit.

    Attributes:
        windows: Arrays with a row for each of a sample of short windows: the mean vector's length, and the spread.
        largest: The largest absolute value on any axis.
        zero_rows: How many rows are 0,0,0.
        zero_rows_in_stretches: How many of those follow another.
        temperature_complete: Whether every chunk with a column of temperatures had one that is known.
    """

    windows: list[Array] = field(default_factory=list)
    largest: float = 0.0
    zero_rows: int = 0
    zero_rows_in_stretches: int = 0
    temperature_complete: bool = True

    def note(self, chunk: Chunk) -> Chunk:
        """Take in a chunk's values, and return it with any unknown temperatures filled in."""
        zeros = zero_rows(chunk.xyz_g)
        self.zero_rows += len(zeros)
        self.zero_rows_in_stretches += int((np.diff(zeros) == 1).sum())
        self.largest = max(self.largest, float(chunk.xyz_g.max()), -float(chunk.xyz_g.min()))
        self.note_windows(np.delete(chunk.xyz_g, zeros, axis=0) if len(zeros) else chunk.xyz_g)
        return self._with_known_temperatures(chunk)

    def _with_known_temperatures(self, chunk: Chunk) -> Chunk:
        """The chunk with its median temperature wherever one is missing or impossible."""
        if chunk.temperature_c is None:
            return chunk
        is_known = np.abs(chunk.temperature_c) < _MOST_TEMPERATURE_C
        if is_known.all():
            return chunk
        if is_known.any():
            usual_c = np.median(chunk.temperature_c[is_known])
        else:
            usual_c = np.float32(0)
            self.temperature_complete = False
        return replace(chunk, temperature_c=np.where(is_known, chunk.temperature_c, usual_c))

    def note_windows(self, xyz: Floats) -> None:
        """Add a few windows, evenly spaced among these consecutive samples, to `windows`."""
        if not len(xyz):
            return
        rows = min(len(xyz), _WINDOW_ROWS)
        count = len(xyz) // rows
        all_windows = xyz[: count * rows].reshape(count, rows, 3)
        windows = all_windows[:: math.ceil(count / _WINDOWS_A_CHUNK)].astype(float)
        mean_length = np.linalg.norm(windows.mean(axis=1), axis=1)
        mean_square = (windows**2).sum(axis=(1, 2)) / rows
        spread = np.sqrt(np.maximum(mean_square - mean_length**2, 0))
        self.windows.append(np.column_stack([mean_length, spread]))

    def gravity(self) -> float:
        """The median length of the mean vector in the quieter half of the windows, where movement adds least to it."""
        if not self.windows:
            return 0.0
        mean_length, spread = np.concatenate(self.windows).T
        return float(np.median(mean_length[spread <= np.median(spread)]))

    def units(self, source: object, given: str | float | None, notes: Notes) -> str | float:
        """The unit that was given, or else one in which gravity comes out near 1 g. A guess or a misfit gets a note."""
        gravity = self.gravity()
        units = given or _guessed_units(source, gravity)
        gravity_g = gravity * g_per_unit(units)
        if not _is_near_1_g(gravity_g):
            doubt = "gravity seems to have been removed, or" if gravity_g < GRAVITY_ABSENT_G else "it may be that"
            cause = f"its usual magnitude is {gravity_g:.2g} g, not 1 g: {doubt} it needs other --units"
            notes.add("gravity-not-1-g", cause)
        elif not given and units != "g":
            notes.add("guessed-units", f"its usual magnitude is {gravity:.4g}, so it was read in {units}")
        return units


def _is_near_1_g(gravity_g: float) -> bool:
    """Whether gravity has the size that it should have, given an uncalibrated sensor."""
    return _LEAST_GRAVITY_G < gravity_g < _MOST_GRAVITY_G


def _guessed_units(source: object, gravity: float) -> str:
    """The named unit in which `gravity` is near 1 g, or else g. Counts are refused, as their size must be stated."""
    for units, size_g in G_PER_UNIT.items():
        if _is_near_1_g(gravity * size_g):
            return units
    if gravity >= _LEAST_COUNTS_PER_G:
        cause = f"its usual magnitude is {gravity:.4g}, which is not gravity in g, mg or m/s2"
        likely = 2 ** round(np.log2(gravity))
        remedy = f"State the unit with --units, as in --units {likely} for {likely} counts per g, or export it in g"
        raise FileError(source, cause, remedy)
    return "g"
