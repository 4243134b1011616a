"""Stretches of consecutive slots, kept as `spans`: a row each, with its first slot and the one after its last."""

import numpy as np

from wristlab.data_schemas.arrays import Array, Bools, Ints


def stretches(flags: Bools) -> Ints:
    """The spans of the flagged slots, in order."""
    changes = np.diff(flags, prepend=False, append=False)
    return np.flatnonzero(changes).reshape(-1, 2)


def lengths(spans: Ints) -> Ints:
    """The length of each span."""
    return spans[:, 1] - spans[:, 0]


def flags_of(spans: Ints, count: int) -> Bools:
    """A flag for each of `count` slots: whether it is in a span. The spans must be in order and not overlap."""
    bounds = np.concatenate([[0], spans.reshape(-1), [count]])
    # The bounds cut the slots into pieces that are, by turns, outside a span and inside one.
    piece_is_inside = np.arange(len(bounds) - 1) % 2 == 1
    return np.repeat(piece_is_inside, np.diff(bounds))


def at_least(flags: Bools, least: int) -> Bools:
    """The flags of only those stretches that are at least `least` slots long."""
    spans = stretches(flags)
    return flags_of(spans[lengths(spans) >= least], len(flags))


def between(spans: Ints) -> Ints:
    """The spans of the gaps between one span and the next."""
    return np.column_stack([spans[:-1, 1], spans[1:, 0]])


def joined(spans: Ints, bridged: Bools) -> Ints:
    """The spans once some gaps are closed. `bridged` has a flag for each of the gaps `between` them."""
    if not len(spans):
        return spans
    keeps_start = np.append(True, ~bridged)
    keeps_end = np.append(~bridged, True)
    return np.column_stack([spans[keeps_start, 0], spans[keeps_end, 1]])


def flagged_before(flags: Bools) -> Ints:
    """How many slots are flagged before each slot, and then in all."""
    return np.concatenate([[0], np.cumsum(flags)])


def counts_in(flags: Bools, spans: Array) -> Ints:
    """How many slots are flagged in each span. A span may reach beyond the ends."""
    before = flagged_before(flags)
    spans = np.clip(spans, 0, len(flags))
    return before[spans[:, 1]] - before[spans[:, 0]]


def counts_around(flags: Bools, reach: int) -> Ints:
    """For each slot, how many are flagged within `reach` slots of it, itself included."""
    before = np.cumsum(np.pad(flags, (reach + 1, reach)))
    width = 2 * reach + 1
    return before[width:] - before[: len(flags)]
