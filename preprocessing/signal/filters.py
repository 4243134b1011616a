"""Fourth-order Butterworth filters on the 100 Hz grid."""

from functools import cache

import numpy as np

from wristlab.data_schemas.arrays import GRID_RATE_HZ, Bools, Floats, Ints
from wristlab.preprocessing.runtime.compiled import kernel

# Adding this at each point keeps a high-pass of a constant from decaying into subnormal numbers, which are slow.
_NUDGE = 1e-30


@cache
def butterworth_sections(cutoff_hz: float, highpass: bool = False) -> Floats:
    """The filter's two second-order sections, each a row of b0, b1, b2, a1 and a2. In both, b2 equals b0.

    This is the bilinear transform in closed form, as importing scipy.signal takes longer than filtering a week.
    """
    k = np.tan(np.pi * cutoff_hz / GRID_RATE_HZ)
    numerator = [1, -2, 1] if highpass else [k * k, 2 * k * k, k * k]
    pole_angles = np.pi * np.array([1, 3]) / 8
    sections = []
    for damping in 2 * np.cos(pole_angles):
        a0 = 1 + damping * k + k * k
        a1 = 2 * (k * k - 1)
        a2 = 1 - damping * k + k * k
        sections.append(np.array([*numerator, a1, a2]) / a0)
    return np.array(sections)


def butterworth(values: Floats, present: Bools, cutoff_hz: float, highpass: bool = False) -> Floats:
    """The values filtered forwards, as UK Biobank does. Those that are not present are left as they are.

    After a gap the filter starts afresh, at rest on the first value.
    """
    if present.all():
        filtered = np.empty_like(values)
        edges = np.array([0, len(values)])
    else:
        filtered = values.copy()
        edges = np.flatnonzero(np.diff(present, prepend=False, append=False))
    steady_gain = 0.0 if highpass else 1.0
    _run_sections(values, edges, butterworth_sections(cutoff_hz, highpass), steady_gain, filtered)
    return filtered


@kernel
def _run_sections(values: Floats, edges: Ints, sections: Floats, steady_gain: float, filtered: Floats) -> None:
    """Fill `filtered` within each stretch, whose start and end `edges` has in turn.

    The first section is y[n] = b0 (x[n] + x[n-2]) + b1 x[n-1] - a1 y[n-1] - a2 y[n-2], and the second takes y to z
    likewise. The newest output enters each sum last, so that the processor can overlap one point with the next.
    """
    b0, b1, a1, a2 = sections[0, 0], sections[0, 1], sections[0, 3], sections[0, 4]
    c0, c1, d1, d2 = sections[1, 0], sections[1, 1], sections[1, 3], sections[1, 4]
    for edge in range(0, len(edges), 2):
        inputs = values[edges[edge] : edges[edge + 1]]
        outputs = filtered[edges[edge] : edges[edge + 1]]
        x1 = x2 = np.float64(inputs[0])
        y1 = y2 = z1 = z2 = x1 * steady_gain
        for point in range(len(inputs)):
            x = np.float64(inputs[point])
            y = (b0 * (x + x2) + (b1 * x1 + _NUDGE) - a2 * y2) - a1 * y1
            z = (c0 * (y + y2) + (c1 * y1 + _NUDGE) - d2 * z2) - d1 * z1
            x1, x2 = x, x1
            y1, y2 = y, y1
            z1, z2 = z, z1
            outputs[point] = z
