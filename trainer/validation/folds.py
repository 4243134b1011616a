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

from wristlab.data_schemas.notes import log
from wristlab.data_schemas.writing.files import atomic
from wristlab.preprocessing.runtime.parallel import ordered_map, progress

from .fold_arrays import Arrays


@cache
def _native_pools() -> ThreadpoolController:
    """The thread pools of BLAS and OpenMP.

    They are found once, since listing libraries on one thread while another loads one can deadlock.
    """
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
    """Runs folds on `jobs` threads in all. With a `folder`, it keeps each fold's arrays there."""

    jobs: int
    folder: Path | None = None

    def run(self, what: str, count: int, work: Callable[[int, int], Arrays]) -> list[Arrays]:
        """Each fold's arrays, in order: from `work(fold, threads)`, unless an earlier run has kept them.

        `what` names the folds, on the progress bar and on disk.
        """
        results = {}
        for fold in range(count):
            kept = self._load(what, fold)
            if kept:
                results[fold] = kept
        if results:
            log.info("Resuming: %d of %d folds are already done.", len(results), count)
        to_do = [fold for fold in range(count) if fold not in results]
        folds_at_once = max(1, min(self.jobs, len(to_do)))

        def run_fold(fold: int) -> Arrays:
            """One fold's arrays, which are on disk by the time that they come back."""
            with _native_pools().limit(limits=1, user_api="openmp"):  # OpenMP's limit belongs to the calling thread
                arrays = work(fold, self.jobs // folds_at_once)
            self._save(what, fold, arrays)
            return arrays

        finished = progress(ordered_map(run_fold, to_do, folds_at_once), len(to_do), what)
        results.update(zip(to_do, finished, strict=True))
        return [results[fold] for fold in range(count)]

    def _save(self, what: str, fold: int, arrays: dict[str, Any]) -> None:
        """Keep a fold's arrays, if there is a folder."""
        if self.folder is None:
            return
        with atomic(self.folder / _file_name(what, fold)) as partial, partial.open("wb") as file:
            np.savez(file, **arrays)

    def _load(self, what: str, fold: int) -> Arrays | None:
        """The arrays that were kept of a fold; None if there are none, or they are damaged."""
        if self.folder is None:
            return None
        try:
            with (self.folder / _file_name(what, fold)).open("rb") as file, np.load(file, allow_pickle=False) as kept:
                return dict(kept)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None


def _file_name(what: str, fold: int) -> str:
    """The name of the file in which a fold is kept."""
    return f"{what}-{fold}.npz"
