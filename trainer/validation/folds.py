"""Running folds side by side, and keeping each on disk so that an interrupted run resumes."""

import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from wristlab.data_schemas.arrays import Array
from wristlab.data_schemas.notes import log
from wristlab.data_schemas.writing.files import atomic
from wristlab.preprocessing.runtime.parallel import ordered_map, progress

Arrays = dict[str, Array]


@cache
def _native_pools() -> ThreadpoolController:
    """Found once, since listing libraries on one thread while another loads one can deadlock."""
    import imblearn.ensemble  # noqa: F401 (only libraries that are loaded are found)
    import sklearn.cluster  # noqa: F401

    return ThreadpoolController()


@contextmanager
def fitting_in_threads() -> Iterator[None]:
    """Hold BLAS and OpenMP to a thread each, so that results and load depend only on wristlab's own threads.

    scikit-learn swaps the process's warning filters as it fits, which threads leave in disarray. So they are restored
    afterwards, and what it warns of meanwhile goes to the debug log.
    """
    with _native_pools().limit(limits=1), warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: log.debug("%s", message)
        yield


@dataclass(frozen=True)
class FoldRunner:
    jobs: int
    folder: Path | None = None

    def run(self, what: str, count: int, work: Callable[[int, int], Arrays]) -> list[Arrays]:
        """Call `work(fold, threads)` for each fold that has not finished before."""
        paths = [self.folder / f"{what}-{fold}.npz" if self.folder else None for fold in range(count)]
        results = {fold: found for fold, path in enumerate(paths) if path and (found := _load(path))}
        if results:
            log.info("Resuming: %d of %d folds are already done.", len(results), count)
        to_do = [fold for fold in range(count) if fold not in results]
        at_once = max(1, min(self.jobs, len(to_do)))

        def one(fold: int) -> tuple[int, Arrays]:
            with _native_pools().limit(limits=1, user_api="openmp"):  # OpenMP's limit belongs to the calling thread
                arrays: dict[str, Any] = work(fold, self.jobs // at_once)
            if path := paths[fold]:
                with atomic(path) as partial, partial.open("wb") as file:
                    np.savez(file, **arrays)
            return fold, arrays

        results.update(progress(ordered_map(one, to_do, at_once), len(to_do), what))
        return [results[fold] for fold in range(count)]


def _load(path: Path) -> Arrays | None:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            return dict(arrays)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        return None
