"""Running folds side by side, and keeping each on disk so that an interrupted run resumes."""

import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wristlab.data_schemas.notes import log
from wristlab.data_schemas.writing.files import atomic
from wristlab.preprocessing.runtime.parallel import ordered_map, progress
from wristlab.trainer.native_threads import one_openmp_thread

from .fold_arrays import Arrays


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
            with one_openmp_thread():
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
