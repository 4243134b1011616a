"""The power in the low bins of many epochs: a mixed-radix FFT that works on eight of them at a time.

An epoch of N real points is transformed as N/2 complex ones, in place, by decimation in frequency. Only the bins
that are asked for are then untangled. This is here for speed alone: `spectrum.low_power` has the plain form.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from wristlab.data_schemas.arrays import Array, Floats, Ints
from wristlab.preprocessing.runtime.compiled import subkernel, vector_kernel

from .lanes import LANES, empty_lanes, gather, load, scaled, store

_ONE = np.float32(1)
_HALF = np.float32(0.5)
_I = np.complex64(1j)
# Clockwise rotations by these parts of a turn.
_THIRD = np.complex64(np.exp(-2j * np.pi * (1 / 3)))
_FIFTH = np.complex64(np.exp(-2j * np.pi * (1 / 5)))
_TWO_FIFTHS = np.complex64(np.exp(-2j * np.pi * (2 / 5)))


@dataclass(frozen=True)
class _Plan:
    """How to transform N real points.

    Attributes:
        radices: The prime factors of N/2. Each is one pass.
        places: Where the passes leave each bin.
        roots: The Nth roots of unity, clockwise.
    """

    radices: Ints
    places: Ints
    roots: Array


@cache
def _plan(size: int) -> _Plan | None:
    """The plan for epochs of `size` points, or None if the size is odd or has a prime factor over 5."""
    if size % 2 != 0:
        return None
    radices = []
    unfactored = size // 2
    for radix in (2, 3, 5):
        while unfactored % radix == 0:
            radices.append(radix)
            unfactored //= radix
    if unfactored != 1:
        return None
    digit_reversed = np.arange(size // 2).reshape(radices).T.ravel()
    roots = np.exp(-2j * np.pi * np.arange(size) / size).astype(np.complex64)
    return _Plan(np.array(radices), digit_reversed, roots)


def can_transform(size: int) -> bool:
    """Whether the size is even and has no prime factor over 5, as for all the usual epoch lengths."""
    return _plan(size) is not None


def transformed_power(values: Floats, firsts: Ints, means: Floats, window: Floats, bins: int) -> Floats:
    """`abs(rfft((values[first : first + size] - mean) * window)[:bins]) ** 2`, with a row for each of `firsts`."""
    plan = _plan(len(window))
    assert plan is not None and bins <= len(plan.places)
    values = np.ascontiguousarray(values, np.float32)
    lane_firsts = np.empty(LANES, np.int64)
    work = empty_lanes(len(plan.places) + 1)
    power = np.empty((len(firsts), bins), np.float32)
    _transform(values, firsts, means, window, plan.radices, plan.places, plan.roots, lane_firsts, work, power)
    return power


@vector_kernel
def _transform(
    values: Floats,
    firsts: Ints,
    means: Floats,
    window: Floats,
    radices: Ints,
    places: Ints,
    roots: Array,
    lane_firsts: Ints,
    work: Floats,
    power: Floats,
) -> None:
    """Fill `power`, eight epochs at a time.

    `work` has a row for each complex point, and a spare last row through which single lanes are set and read.
    """
    half = len(places)
    spare = work[half]
    for row in range(0, len(firsts), LANES):
        used_lanes = min(LANES, len(firsts) - row)
        for lane in range(LANES):
            epoch = row + (lane if lane < used_lanes else 0)
            lane_firsts[lane] = firsts[epoch]
            spare[lane] = spare[LANES + lane] = means[epoch]
        mean = load(work, half)
        # Even points become the real parts, and odd points the imaginary ones.
        for point in range(half):
            centred = gather(values, lane_firsts, 2 * point) - mean
            store(work, point, scaled(centred, window[2 * point], window[2 * point + 1]))

        span = half
        for radix in radices:
            span //= radix
            if radix == 2:
                _split_in_two(work, roots, span)
            elif radix == 3:
                _split_in_three(work, roots, span)
            else:
                _split_in_five(work, roots, span)

        # Bin k of the real signal comes from bin k of the complex one and the conjugate of its bin -k.
        for k in range(power.shape[1]):
            ahead = load(work, places[k])
            behind = scaled(load(work, places[-k]), _ONE, -_ONE)
            store(work, half, ((ahead + behind) - (ahead - behind) * roots[k] * _I) * _HALF)
            for lane in range(used_lanes):
                power[row + lane, k] = spare[lane] * spare[lane] + spare[LANES + lane] * spare[LANES + lane]


@subkernel
def _split_in_two(work: Floats, roots: Array, span: int) -> None:
    """Turn each transform that remains to be done into two shorter ones, of `span` points each."""
    transforms = len(roots) // (4 * span)
    for k in range(span):
        turn = roots[2 * transforms * k]
        for transform in range(transforms):
            row = 2 * span * transform + k
            a, b = load(work, row), load(work, row + span)
            store(work, row, a + b)
            store(work, row + span, (a - b) * turn)


@subkernel
def _split_in_three(work: Floats, roots: Array, span: int) -> None:
    """Turn each transform that remains to be done into three shorter ones, of `span` points each."""
    transforms = len(roots) // (6 * span)
    for k in range(span):
        once, twice = roots[2 * transforms * k], roots[4 * transforms * k]
        for transform in range(transforms):
            row = 3 * span * transform + k
            a, b, c = load(work, row), load(work, row + span), load(work, row + 2 * span)
            along = a + (b + c) * _THIRD.real
            across = (b - c) * _THIRD.imag * _I
            store(work, row, a + (b + c))
            store(work, row + span, (along + across) * once)
            store(work, row + 2 * span, (along - across) * twice)


@subkernel
def _split_in_five(work: Floats, roots: Array, span: int) -> None:
    """Turn each transform that remains to be done into five shorter ones, of `span` points each."""
    transforms = len(roots) // (10 * span)
    for k in range(span):
        root = 2 * transforms * k
        once, twice, thrice, four_times = roots[root], roots[2 * root], roots[3 * root], roots[4 * root]
        for transform in range(transforms):
            row = 5 * span * transform + k
            a, b, c = load(work, row), load(work, row + span), load(work, row + 2 * span)
            d, e = load(work, row + 3 * span), load(work, row + 4 * span)
            store(work, row, a + (b + e) + (c + d))
            along = a + (b + e) * _FIFTH.real + (c + d) * _TWO_FIFTHS.real
            across = ((b - e) * _FIFTH.imag + (c - d) * _TWO_FIFTHS.imag) * _I
            store(work, row + span, (along + across) * once)
            store(work, row + 4 * span, (along - across) * four_times)
            along = a + (b + e) * _TWO_FIFTHS.real + (c + d) * _FIFTH.real
            across = ((b - e) * _TWO_FIFTHS.imag - (c - d) * _FIFTH.imag) * _I
            store(work, row + 2 * span, (along + across) * twice)
            store(work, row + 3 * span, (along - across) * thrice)
