"""Keeping a forest on disk as it grows, so that a fit that is killed goes on from there, to the same bytes."""

import time
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from wristlab.data_schemas.arrays import Array, Floats
from wristlab.data_schemas.writing.files import atomic

from .trees import Trees

# A fit that ends sooner than this writes nothing.
SECONDS_BETWEEN_WRITES = 20.0


@dataclass
class ForestSoFar:
    """The trees that have been grown, in order, and the running sums over them that `Grown` explains."""

    parts: list[Trees] = field(default_factory=list)
    importance: Floats = field(default_factory=lambda: np.zeros(1))
    out_of_bag: Floats | None = None

    @property
    def tree_count(self) -> int:
        """The number of trees in all the parts."""
        return sum(part.count for part in self.parts)


class Checkpoints:
    """One forest's files in a folder: its parts, and the sums that go with them. With no folder, nothing is kept.

    The sums are written last and say how many parts count, so a kill at any moment leaves a state that is whole.
    """

    def __init__(self, folder: Path | None, name: str) -> None:
        self._folder = folder
        self._name = name
        self._parts_on_disk = 0
        self._last_write_s = time.monotonic()

    def resumed(self) -> ForestSoFar:
        """The forest as it was last kept. It has no trees if nothing was, or if a file is damaged."""
        if self._folder is None:
            return ForestSoFar()
        try:
            sums = self._read("sums")
            parts = [Trees(**self._read(f"part{number}")) for number in range(int(sums["part_count"]))]
        except (OSError, ValueError, EOFError, LookupError, zipfile.BadZipFile):
            return ForestSoFar()
        self._parts_on_disk = len(parts)
        return ForestSoFar(parts, sums["importance"], sums.get("out_of_bag"))

    def keep(self, forest: ForestSoFar, is_finished: bool) -> None:
        """Write what is new, if it is time to, or if this finishes a forest of which some has been kept."""
        is_due = time.monotonic() - self._last_write_s >= SECONDS_BETWEEN_WRITES
        if self._folder is None or not (is_due or (is_finished and self._parts_on_disk)):
            return
        for number in range(self._parts_on_disk, len(forest.parts)):
            self._write(f"part{number}", vars(forest.parts[number]))
        sums = {"part_count": np.array(len(forest.parts)), "importance": forest.importance}
        if forest.out_of_bag is not None:
            sums["out_of_bag"] = forest.out_of_bag
        self._write("sums", sums)
        self._parts_on_disk = len(forest.parts)
        self._last_write_s = time.monotonic()

    def _path(self, what: str) -> Path:
        """The path of one of the files."""
        assert self._folder is not None
        return self._folder / f"trees-{self._name}-{what}.npz"

    def _write(self, what: str, arrays: dict[str, Any]) -> None:
        """Write one of the files, whole or not at all."""
        with atomic(self._path(what)) as partial, partial.open("wb") as file:
            np.savez(file, **arrays)

    def _read(self, what: str) -> dict[str, Array]:
        """The arrays in one of the files, by name."""
        with self._path(what).open("rb") as file, np.load(file, allow_pickle=False) as kept:
            return dict(kept)
