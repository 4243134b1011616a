"""From a table's columns of numbers to samples."""

from collections.abc import Mapping, Sequence

import numpy as np

from wristlab.data_schemas.arrays import Bools, Floats, Ints
from wristlab.data_schemas.notes import Notes
from wristlab.preprocessing.readers.recording import Chunk
from wristlab.preprocessing.tables.headers import fitting_columns
from wristlab.preprocessing.tables.times import NO_TIME

from .columns import VALUE_ROLES

# Where `VALUE_ROLES` puts them in a matrix of values.
_AXES = slice(0, 3)
_GRAVITY = slice(3, 6)


def is_complete(time_ns: Ints, values: Floats) -> Bools:
    """Flag the rows that have a time and all three axes, which are the first columns of `values`."""
    return np.isfinite(values[:, _AXES]).all(axis=1) & (time_ns != NO_TIME)


class Values:
    """Makes chunks from matrices whose columns are `roles`, adding gravity to acceleration that lacks it."""

    def __init__(
        self, header: Sequence[str], columns: Mapping[str, int], notes: Notes, lacks_gravity: bool = False
    ) -> None:
        self.roles = [role for role in VALUE_ROLES if role in columns]
        self._notes = notes
        # None until the values have shown it.
        self._adds_gravity: bool | None = None
        if "gravity_x" not in columns:
            self._adds_gravity = False
        elif lacks_gravity or columns["x"] in fitting_columns(header, "user_x"):
            self._adds_gravity = True

    def complete_rows(self, time_ns: Ints, values: Floats, codes: Ints | None) -> Chunk:
        """The rows that have a time and all three axes, as a chunk in the table's own unit."""
        if self._adds_gravity is None:
            self._decide_on_gravity(values[:, _AXES], values[:, _GRAVITY])
        xyz = values[:, _AXES]
        xyz = xyz + values[:, _GRAVITY] if self._adds_gravity else np.ascontiguousarray(xyz)
        light_lux = self._column(values, "light")
        if light_lux is not None:
            light_lux[np.isinf(light_lux) | (light_lux < 0)] = np.nan
        chunk = Chunk(time_ns, xyz, self._column(values, "temperature"), annotation_codes=codes, light_lux=light_lux)
        # This check of the whole is much quicker than one by row.
        if not len(chunk) or (np.isfinite(xyz).all() and time_ns.min() != NO_TIME):
            return chunk
        return chunk[is_complete(time_ns, xyz)]

    def _column(self, values: Floats, role: str) -> Floats | None:
        """A copy of one role's column, or None if the table has none."""
        if role not in self.roles:
            return None
        return values[:, self.roles.index(role)].copy()

    def _decide_on_gravity(self, xyz: Floats, gravity: Floats) -> None:
        """Settle whether the gravity columns must be added to the axes, if these rows have both."""
        is_known = np.isfinite(xyz).all(axis=1) & np.isfinite(gravity).all(axis=1) & gravity.any(axis=1)
        if not is_known.any():
            return
        self._adds_gravity = not _holds_gravity(xyz[is_known].astype(float), gravity[is_known].astype(float))
        if self._adds_gravity:
            self._notes.add("gravity-added", "its acceleration lacks gravity, so the gravity columns were added to it")


def _holds_gravity(xyz: Floats, gravity: Floats) -> bool:
    """Whether acceleration includes gravity: then it has all of it along gravity's direction, and otherwise none."""
    gravity_size = np.linalg.norm(gravity, axis=1).mean()
    along_gravity = abs((xyz * gravity).sum(axis=1).mean()) / gravity_size
    if along_gravity > 0.5 * gravity_size:
        return True
    # The acceleration may be in g beside gravity in m/s2. It is then near 1, and mostly along gravity.
    usual_size = np.linalg.norm(xyz, axis=1).mean()
    return bool(along_gravity > 0.8 and along_gravity > 0.8 * usual_size)
