"""Fourth-order Butterworth filters on the 100 Hz grid."""

from functools import cache

import numpy as np

from wristlab.data_schemas.arrays import GRID_RATE_HZ, Bools, Floats, Ints
from wristlab.preprocessing.runtime.compiled import kernel


@cache
def butterworth_sections(cutoff_hz: float, highpass: bool = False) -> Floats:
    """Rows of b0, b1, b2 = b0, a1, a2. In closed form, as importing scipy.signal takes longer than filtering a week."""
    k = np.tan(np.pi * cutoff_hz / GRID_RATE_HZ)
    sections = []
    for damping in 2 * np.cos(np.pi * np.array([1, 3]) / 8):
        top = [1, -2, 1] if highpass else [k * k, 2 * k * k, k * k]
        sections.append(np.array([*top, 2 * (k * k - 1), 1 - damping * k + k * k]) / (1 + damping * k + k * k))
    return np.array(sections)


def butterworth(values: Floats, present: Bools, cutoff_hz: float, highpass: bool = False) -> Floats:
    """Filter forwards, as UK Biobank does. After a gap the filter starts afresh, at rest on the first value."""
    filtered = values.copy() if (has_gaps := not present.all()) else np.empty_like(values)
    edges = np.flatnonzero(np.diff(present, prepend=False, append=False)) if has_gaps else np.array([0, len(values)])
    _run_sections(values, edges, butterworth_sections(cutoff_hz, highpass), 0.0 if highpass else 1.0, filtered)
    return filtered


@kernel
def _run_sections(values: Floats, edges: Ints, sections: Floats, steady_gain: float, filtered: Floats) -> None:
    """`edges` has the start and end of each run in turn. The newest output enters last, so steps overlap in the CPU."""
    b0, b1, a1, a2 = sections[0, 0], sections[0, 1], sections[0, 3], sections[0, 4]
    c0, c1, d1, d2 = sections[1, 0], sections[1, 1], sections[1, 3], sections[1, 4]
    for at in range(0, len(edges), 2):
        run, out = values[edges[at] : edges[at + 1]], filtered[edges[at] : edges[at + 1]]
        x1 = x2 = np.float64(run[0])
        y1 = y2 = z1 = z2 = x1 * steady_gain
        for index in range(len(run)):
            x = np.float64(run[index])
            # The tiny term keeps a high-pass of a constant from decaying into slow subnormal numbers.
            y = (b0 * (x + x2) + (b1 * x1 + 1e-30) - a2 * y2) - a1 * y1
            z = (c0 * (y + y2) + (c1 * y1 + 1e-30) - d2 * z2) - d1 * z1
            x1, x2, y1, y2, z1, z2 = x, x1, y, y1, z, z1
            out[index] = z
