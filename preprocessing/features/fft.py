"""The power in the low bins of many epochs: a mixed-radix FFT that works on eight of them at a time.

An epoch of N real points is transformed as N/2 complex ones, in place, by decimation in frequency. Only the bins
that are asked for are then untangled.
"""

from dataclasses import dataclass
from functools import cache
from math import prod

import numpy as np

from wristlab.data_schemas.arrays import Array, Floats, Ints
from wristlab.preprocessing.runtime.compiled import subkernel, vector_kernel

from .lanes import LANES, empty_lanes, gather, load, scaled, store

_ONE, _HALF = np.float32(1), np.float32(0.5)
_THIRD, _FIFTH, _TWO_FIFTHS = (np.complex64(np.exp(-2j * np.pi * turns)) for turns in (1 / 3, 1 / 5, 2 / 5))
_I = np.complex64(1j)


@dataclass(frozen=True)
class _Plan:
    radices: Ints
    # Where the transform leaves each bin.
    places: Ints
    # The Nth roots of unity, clockwise.
    roots: Array


@cache
def _plan(size: int) -> _Plan | None:
    radices: list[int] = []
    for radix in (2, 3, 5):
        while size % (2 * radix * prod(radices)) == 0:
            radices.append(radix)
    if 2 * prod(radices) != size:
        return None
    places = np.arange(size // 2).reshape(radices).T.ravel()
    return _Plan(np.array(radices), places, np.exp(-2j * np.pi * np.arange(size) / size).astype(np.complex64))


def can_transform(size: int) -> bool:
    """Whether the size is even and has no prime factor over 5, as for all the usual epoch lengths."""
    return _plan(size) is not None


def transformed_power(values: Floats, firsts: Ints, means: Floats, window: Floats, bins: int) -> Floats:
    """Squared moduli of the transform of `(values[first : first + size] - mean) * window`, a row for each first."""
    plan, values = _plan(len(window)), np.ascontiguousarray(values, np.float32)
    assert plan and bins <= len(plan.places)
    work, power = empty_lanes(len(plan.places) + 1), np.empty((len(firsts), bins), np.float32)
    starts = np.empty(LANES, np.int64)
    _transform(values, firsts, means, window, plan.radices, plan.places, plan.roots, starts, work, power)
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
    starts: Ints,
    work: Floats,
    power: Floats,
) -> None:
    half = len(places)
    spare = work[half]
    for row in range(0, len(firsts), LANES):
        used = min(LANES, len(firsts) - row)
        for lane in range(LANES):
            own = row + (lane if lane < used else 0)
            starts[lane], spare[lane], spare[LANES + lane] = firsts[own], means[own], means[own]
        mean = load(work, half)
        for at in range(half):
            store(work, at, scaled(gather(values, starts, 2 * at) - mean, window[2 * at], window[2 * at + 1]))
        span = half
        for radix in radices:
            span //= radix
            if radix == 2:
                _split_in_two(work, roots, span)
            elif radix == 3:
                _split_in_three(work, roots, span)
            else:
                _split_in_five(work, roots, span)
        for k in range(power.shape[1]):
            ahead, behind = load(work, places[k]), scaled(load(work, places[-k]), _ONE, -_ONE)
            store(work, half, ((ahead + behind) - (ahead - behind) * roots[k] * _I) * _HALF)
            for lane in range(used):
                power[row + lane, k] = spare[lane] * spare[lane] + spare[LANES + lane] * spare[LANES + lane]


@subkernel
def _split_in_two(work: Floats, roots: Array, span: int) -> None:
    """Turn each transform that remains to be done into shorter ones, of `span` points."""
    count = len(roots) // (4 * span)
    for k in range(span):
        turn = roots[2 * count * k]
        for part in range(count):
            at = 2 * span * part + k
            a, b = load(work, at), load(work, at + span)
            store(work, at, a + b)
            store(work, at + span, (a - b) * turn)


@subkernel
def _split_in_three(work: Floats, roots: Array, span: int) -> None:
    count = len(roots) // (6 * span)
    for k in range(span):
        once, twice = roots[2 * count * k], roots[4 * count * k]
        for part in range(count):
            at = 3 * span * part + k
            a, b, c = load(work, at), load(work, at + span), load(work, at + 2 * span)
            along, across = a + (b + c) * _THIRD.real, (b - c) * _THIRD.imag * _I
            store(work, at, a + (b + c))
            store(work, at + span, (along + across) * once)
            store(work, at + 2 * span, (along - across) * twice)


@subkernel
def _split_in_five(work: Floats, roots: Array, span: int) -> None:
    count = len(roots) // (10 * span)
    for k in range(span):
        step = 2 * count * k
        once, twice, thrice, four_times = roots[step], roots[2 * step], roots[3 * step], roots[4 * step]
        for part in range(count):
            at = 5 * span * part + k
            a, b, c = load(work, at), load(work, at + span), load(work, at + 2 * span)
            d, e = load(work, at + 3 * span), load(work, at + 4 * span)
            store(work, at, a + (b + e) + (c + d))
            along = a + (b + e) * _FIFTH.real + (c + d) * _TWO_FIFTHS.real
            across = ((b - e) * _FIFTH.imag + (c - d) * _TWO_FIFTHS.imag) * _I
            store(work, at + span, (along + across) * once)
            store(work, at + 4 * span, (along - across) * four_times)
            along = a + (b + e) * _TWO_FIFTHS.real + (c + d) * _FIFTH.real
            across = ((b - e) * _TWO_FIFTHS.imag - (c - d) * _FIFTH.imag) * _I
            store(work, at + 2 * span, (along + across) * twice)
            store(work, at + 3 * span, (along - across) * thrice)
