"""Stretches of flagged slots, as rows of a first slot and the one after the last."""

import numpy as np

from wristlab.data_schemas.arrays import Array, Bools, Ints


def stretches(flags: Bools) -> Ints:
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def lengths(spans: Ints) -> Ints:
    return spans[:, 1] - spans[:, 0]


def flags_of(spans: Ints, count: int) -> Bools:
    """Flag the slots of stretches that are in order and do not overlap."""
    bounds = np.concatenate([[0], spans.reshape(-1), [count]])
    return np.repeat(np.arange(len(bounds) - 1) % 2 == 1, np.diff(bounds))


def at_least(flags: Bools, least: int) -> Bools:
    """The flags without the stretches that are shorter."""
    spans = stretches(flags)
    return flags_of(spans[lengths(spans) >= least], len(flags))


def between(spans: Ints) -> Ints:
    return spans.reshape(-1)[1:-1].reshape(-1, 2)


def joined(spans: Ints, bridged: Bools) -> Ints:
    """Stretches joined across the flagged ones of the gaps `between` them."""
    if not len(spans):
        return spans
    return np.column_stack([spans[np.append(True, ~bridged), 0], spans[np.append(~bridged, True), 1]])


def counts_in(flags: Bools, spans: Array) -> Ints:
    """How many slots are flagged in each span. A span may reach beyond the ends."""
    before = np.concatenate([[0], np.cumsum(flags)])
    return lengths(before[np.clip(spans, 0, len(flags))])


def counts_around(flags: Bools, reach: int) -> Ints:
    """How many slots are flagged within `reach` of each."""
    before = np.cumsum(np.pad(flags, (reach + 1, reach)))
    return before[2 * reach + 1 :] - before[: len(flags)]
