"""The output folder of a run: guarded against a different run, and filled only once everything is written."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from wristlab.data_schemas.digests import digest
from wristlab.data_schemas.errors import FileError, listed
from wristlab.data_schemas.notes import warn
from wristlab.data_schemas.paths import PathLike
from wristlab.data_schemas.versions import WRISTLAB_VERSION
from wristlab.data_schemas.writing.files import read_own_json, remove_leftovers, writable_folder, write_json, writing
from wristlab.data_schemas.writing.lock import taking_turns
from wristlab.trainer.validation.folds import FoldRunner

# Holds the digests of the finished run's settings and data, and the names of its files.
_RECORD = ".wristlab-results.json"
# Any of these shows that a run has finished in the folder.
_RESULTS = ("metrics.json", "model.wlm", "report.html")
_FOLDS = ".folds"
_STAGING = ".unfinished"


class RunFolder:
    """A folder for one run's results. Making one refuses a folder in which a run with other settings has finished.

    Args:
        path: The folder, which is made if need be.
        overwrite: Whether a different run's results may be replaced.
        settings: Everything but the data that would make it a different run.
        inputs: Files that must never be written over.
    """

    def __init__(self, path: PathLike, overwrite: bool, *settings: Any, inputs: Sequence[PathLike] = ()) -> None:
        self._inputs = [Path(one) for one in inputs if Path(one).is_file()]
        self.path = writable_folder(path)
        self._overwrite = overwrite
        self._resumable = True
        self._digests = {"settings": digest(WRISTLAB_VERSION, *settings)}
        self._refuse_another_run()

    def _refuse_another_run(self) -> None:
        """Fail if a finished run differs from this one in what is known of it so far, unless it may be replaced."""
        if self._overwrite or not any((self.path / name).exists() for name in _RESULTS):
            return
        finished = read_own_json(self.path / _RECORD)
        for part, own_digest in self._digests.items():
            if finished.get(part) != own_digest:
                cause = f"it holds a finished run with other {part}"
                raise FileError(self.path, cause, "Choose another folder, or give --overwrite")

    def refuse_to_replace_inputs(self, *outputs: str) -> None:
        """Fail if any of these names in the folder is an input of the run."""
        for name in outputs:
            target = self.path / name
            if target.is_file() and any(target.samefile(one) for one in self._inputs):
                raise FileError(target, "it is an input of this run, which would replace it", "Choose another folder")

    def set_data(self, fingerprint: str, resumable: bool = True) -> None:
        """Say what data the run has, which refuses a finished run on other data, and whether folds may be reused."""
        self._digests["data"] = fingerprint
        self._resumable = resumable
        self._refuse_another_run()

    @property
    def digest(self) -> str:
        """A short name for the run, which changes with its settings and data."""
        return digest(self._digests)[:16]

    def runner(self, jobs: int, *part: Any) -> FoldRunner:
        """A runner of folds that this same run can pick up again. `part` tells apart the validations of one run."""
        if not self._resumable:
            return FoldRunner(jobs, None)
        return FoldRunner(jobs, self.path / _FOLDS / digest(self.digest, *part)[:16])

    @property
    def final_fit_path(self) -> Path | None:
        """Where the final model's trees are kept as they grow; None if this run cannot be picked up again."""
        return self.path / _FOLDS / "final" if self._resumable else None

    @contextmanager
    def publishing(self) -> Iterator[Path]:
        """Yield a hidden folder to write in. Its files then replace their namesakes, and nothing else is removed.

        Runs that were started together take turns here, so the later one is refused as if it had started later.
        """
        staging = self.path / _STAGING
        with taking_turns(self.path):
            self._refuse_another_run()
            shutil.rmtree(staging, ignore_errors=True)
            try:
                yield staging
                self._move_in(staging)
            finally:
                shutil.rmtree(staging, ignore_errors=True)
        shutil.rmtree(self.path / _FOLDS, ignore_errors=True)
        remove_leftovers(self.path)

    def _move_in(self, staging: Path) -> None:
        """Move the staged files into the folder, and name those of an earlier run that none of them replaces."""
        files = sorted(path.relative_to(staging).as_posix() for path in staging.rglob("*") if path.is_file())
        self.refuse_to_replace_inputs(*files)
        earlier_files = map(str, read_own_json(self.path / _RECORD).get("files", ()))
        left = [name for name in earlier_files if name not in files and (self.path / name).is_file()]
        write_json(staging / _RECORD, self._digests | {"files": [*files, *left]})
        with writing(self.path):
            for name in (_RECORD, *files):
                (self.path / name).parent.mkdir(exist_ok=True)
                (staging / name).replace(self.path / name)
        if left:
            top_level_first = sorted(left, key=lambda name: name.count("/"))
            cause = f"left as they were, and not of this run: {listed(top_level_first)}"
            warn("files-of-another-run", cause, subject=self.path)


class NoFolder:
    """Stands in for the `RunFolder` of a run that was given none. It keeps nothing, so has nothing to guard."""

    final_fit_path = None

    def refuse_to_replace_inputs(self, *outputs: str) -> None:
        """Do nothing, as no file will be replaced."""

    def set_data(self, fingerprint: str, resumable: bool = True) -> None:
        """Do nothing, as there is no earlier run to tell this one from."""

    def runner(self, jobs: int, *part: Any) -> FoldRunner:
        """A runner that keeps its folds in memory alone."""
        return FoldRunner(jobs, None)


def claim_folder(
    path: PathLike | None, overwrite: bool, *settings: Any, inputs: Sequence[PathLike] = ()
) -> RunFolder | NoFolder:
    """The `RunFolder` at `path`, which explains the arguments; or a `NoFolder` if there is no path."""
    if path is None:
        return NoFolder()
    return RunFolder(path, overwrite, *settings, inputs=inputs)


def uses_cache(cache: bool | None, output_dir: PathLike | None) -> bool:
    """Whether a run caches features. Unless the user says, one with no folder writes nothing at all."""
    return output_dir is not None if cache is None else cache
