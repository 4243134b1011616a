"""Swapping and reversing a recording's axes, so that another make or wrist reads like the one that a model knows.

A mapping is text such as "y,-x,z": the device's axes that become x, y and z, each reversed if it has a minus sign.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations, product

import numpy as np

from wristlab.data_schemas.arrays import Floats, Ints
from wristlab.data_schemas.axes import IDENTITY
from wristlab.data_schemas.settings import Calibration
from wristlab.preprocessing.readers.recording import Chunk, Damage, Recording


def _every_mapping() -> Iterator[str]:
    """Each order of the axes with each choice of signs: 48 in all, with the identity first."""
    for order in permutations("xyz"):
        for signs in product(("", "-"), repeat=3):
            yield ",".join(sign + axis for sign, axis in zip(signs, order, strict=True))


MAPPINGS = tuple(_every_mapping())


def order_and_signs(axes: str) -> tuple[Ints, Floats]:
    """Three indices and three signs, such that `xyz[..., order] * signs` is the mapped signal."""
    sources = axes.split(",")
    order = np.array(["xyz".index(source.removeprefix("-")) for source in sources])
    signs = np.array([-1 if source.startswith("-") else 1 for source in sources], np.float32)
    return order, signs


def composed(first: str, then: str) -> str:
    """The one mapping that does `first` and then `then`."""
    source_in_first = dict(zip("xyz", first.split(","), strict=True))
    sources = []
    for axis in then.split(","):
        source = source_in_first[axis.removeprefix("-")]
        sources.append(_reversed(source) if axis.startswith("-") else source)
    return ",".join(sources)


def _reversed(axis: str) -> str:
    """An axis with the other sign: "-x" for "x", and "x" for "-x"."""
    return axis.removeprefix("-") if axis.startswith("-") else f"-{axis}"


def with_axes(recording: Recording, calibration: Calibration, axes: str) -> tuple[Recording, Calibration]:
    """The recording in other axes, with coefficients that do there what `calibration` does in the device's own."""
    if axes == IDENTITY:
        return recording, calibration
    order, signs = order_and_signs(axes)
    matrix = np.ascontiguousarray(np.eye(3, dtype=np.float32)[:, order] * signs)

    def read(damage: Damage) -> Iterator[Chunk]:
        """The recording's chunks in the new axes."""
        return (replace(chunk, xyz_g=chunk.xyz_g @ matrix) for chunk in recording.read(damage))

    limits_g = None
    if recording.limits_g is not None:
        limits_g = np.sort(recording.limits_g @ matrix, axis=0)  # a reversed axis's highest value becomes its lowest
    mapped_calibration = calibration.replace(
        offset_g=(calibration.offset_g @ matrix).tolist(),
        slope=np.array(calibration.slope)[order].tolist(),
        slope_temp_g_per_c=(calibration.slope_temp_g_per_c @ matrix).tolist(),
    )
    return replace(recording, read=read, limits_g=limits_g), mapped_calibration
