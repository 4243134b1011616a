"""Cutting a stream of samples into tiles of clock time that can be worked on in any order.

A tile carries the samples just before and after it, so no state passes between tiles and the result cannot depend on
how a reader cut its chunks.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from wristlab.data_schemas.arrays import SECOND_NS
from wristlab.preprocessing.readers.recording import Chunk

from .antialiasing import UNFILTERED_UP_TO_HZ
from .survey import LEAST_STEP_BACK_NS, rising_chunks

# Tiles start and end at multiples of this.
TILE_UNIT_NS = 1200 * SECOND_NS
# Each tile costs some interpreted work, for which threads must take turns, so longer tiles keep more cores busy.
_LONGEST_NS = 3 * TILE_UNIT_NS


@dataclass(frozen=True)
class Tile:
    """20, 40 or 60 minutes within one hour of the device's clock. `parts` hold its samples and its margins'."""

    start_ns: int
    end_ns: int
    parts: list[Chunk]


def tiles(chunks: Iterable[Chunk], rate_hz: float, before_ns: int, after_ns: int) -> Iterator[Tile]:
    """Tiles that cover all the samples, with margins of the given lengths.

    A fast device's tiles are all of the shortest length, to spare memory. After the clock steps back, the same time
    can come in two tiles.
    """
    longest_ns = _LONGEST_NS if rate_hz <= UNFILTERED_UP_TO_HZ else TILE_UNIT_NS
    cutter = _Cutter(longest_ns, before_ns, after_ns)
    for chunk, _ in rising_chunks(chunks):
        if cutter.held and chunk.time_ns[0] < cutter.last_ns - LEAST_STEP_BACK_NS:
            yield from cutter.cut(more_to_come=False)
            cutter = _Cutter(longest_ns, before_ns, after_ns)
        cutter.add(chunk)
        yield from cutter.cut(more_to_come=True)
    yield from cutter.cut(more_to_come=False)


def samples_between(samples: Chunk, start_ns: int, end_ns: int) -> Chunk:
    """The samples from one time up to, but not including, another."""
    first, stop = np.searchsorted(samples.time_ns, [start_ns, end_ns])
    return samples[first:stop]


class _Cutter:
    """Holds chunks whose times rise, for as long as a tile still needs them."""

    def __init__(self, longest_ns: int, before_ns: int, after_ns: int) -> None:
        self.held: list[Chunk] = []
        self._longest_ns = longest_ns
        self._before_ns = before_ns
        self._after_ns = after_ns
        self._uncut_from_ns = 0

    @property
    def last_ns(self) -> int:
        """The time of the newest sample held."""
        return int(self.held[-1].time_ns[-1])

    def add(self, chunk: Chunk) -> None:
        """Hold a chunk, less any samples that come before the newest one held: a page may overlap the last by a few."""
        if self.held:
            chunk = chunk[np.searchsorted(chunk.time_ns, self.last_ns) :]
        else:
            self._uncut_from_ns = int(chunk.time_ns[0])
        if len(chunk):
            self.held.append(chunk)

    def cut(self, more_to_come: bool) -> Iterator[Tile]:
        """The tiles not yet given. If more samples are to come, a tile waits until its later margin is all here."""
        while self.held and self.last_ns >= self._uncut_from_ns:
            start_ns = self._first_uncut_sample_ns() // TILE_UNIT_NS * TILE_UNIT_NS
            latest_end_ns = (start_ns // self._longest_ns + 1) * self._longest_ns
            self._uncut_from_ns = start_ns
            if more_to_come and self.last_ns < latest_end_ns + self._after_ns:
                return
            end_ns = start_ns + TILE_UNIT_NS
            while end_ns < latest_end_ns and self._signal_crosses(end_ns):
                end_ns += TILE_UNIT_NS
            margin_start_ns = start_ns - self._before_ns
            margin_end_ns = end_ns + self._after_ns
            self.held = [chunk for chunk in self.held if chunk.time_ns[-1] >= margin_start_ns]
            parts = [samples_between(chunk, margin_start_ns, margin_end_ns) for chunk in self.held]
            yield Tile(start_ns, end_ns, [part for part in parts if len(part)])
            self._uncut_from_ns = end_ns

    def _first_uncut_sample_ns(self) -> int:
        """The time of the first sample that no tile has had as its own. Going by it passes over empty tiles."""
        time_ns = next(chunk.time_ns for chunk in self.held if chunk.time_ns[-1] >= self._uncut_from_ns)
        return int(time_ns[np.searchsorted(time_ns, self._uncut_from_ns)])

    def _signal_crosses(self, border_ns: int) -> bool:
        """Whether there are samples just before a border and in the unit after it, so that a tile may span it.

        A grid point in a gap holds the last sample of its tile. Were a tile to span a gap at a border, that sample
        would be another, and the features of the next epoch would depend on the tile's length.
        """
        has_earlier = self._has_samples(border_ns - self._before_ns, border_ns)
        return has_earlier and self._has_samples(border_ns, border_ns + TILE_UNIT_NS)

    def _has_samples(self, start_ns: int, end_ns: int) -> bool:
        """Whether any sample is held from one time up to another."""
        return any(len(samples_between(chunk, start_ns, end_ns)) for chunk in self.held)
