"""The output folder of a run: guarded against a different run, and filled only once everything is written."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from wristlab.data_schemas.digests import digest
from wristlab.data_schemas.errors import FileError, listed
from wristlab.data_schemas.notes import log
from wristlab.data_schemas.paths import PathLike
from wristlab.data_schemas.versions import WRISTLAB_VERSION
from wristlab.data_schemas.writing.files import read_own_json, remove_leftovers, writable_folder, write_json, writing
from wristlab.trainer.validation.folds import FoldRunner

_RECORD = ".wristlab-results.json"
_RESULTS = ("metrics.json", "model.wlm", "report.html")


class RunFolder:
    def __init__(self, path: PathLike, overwrite: bool, *settings: Any, inputs: Sequence[PathLike] = ()) -> None:
        self._inputs, self._resumable = [Path(one) for one in inputs if Path(one).is_file()], True
        self.path, self._overwrite = writable_folder(path), overwrite
        self._earlier = read_own_json(self.path / _RECORD)
        self._run = {"settings": digest(WRISTLAB_VERSION, *settings)}
        self._guard("settings")

    def _guard(self, part: str) -> None:
        finished = any((self.path / name).exists() for name in _RESULTS)
        if finished and not self._overwrite and self._earlier.get(part) != self._run[part]:
            raise FileError(
                self.path, f"it holds a finished run with other {part}", "Choose another folder, or give --overwrite"
            )

    def keep_inputs(self, *outputs: str) -> None:
        """Refuse to write any of these over an input."""
        for target in filter(Path.is_file, (self.path / name for name in outputs)):
            if any(map(target.samefile, self._inputs)):
                raise FileError(target, "it is an input of this run, which would replace it", "Choose another folder")

    def set_data(self, fingerprint: str, resumable: bool = True) -> None:
        self._run["data"], self._resumable = fingerprint, resumable
        self._guard("data")

    @property
    def digest(self) -> str:
        return digest(self._run)[:16]

    def runner(self, jobs: int, *part: Any) -> FoldRunner:
        """Runs folds that this same run can pick up again. `part` tells apart the validations of one run."""
        return FoldRunner(jobs, self.path / ".folds" / digest(self.digest, *part)[:16] if self._resumable else None)

    @contextmanager
    def publishing(self) -> Iterator[Path]:
        """Yield a hidden folder to write in. Its files then replace their namesakes, and nothing else is removed."""
        staging = self.path / ".unfinished"
        shutil.rmtree(staging, ignore_errors=True)
        try:
            yield staging
            files = sorted(path.relative_to(staging).as_posix() for path in staging.rglob("*") if path.is_file())
            self.keep_inputs(*files)
            earlier = map(str, self._earlier.get("files", ()))
            left = [name for name in earlier if name not in files and (self.path / name).is_file()]
            write_json(staging / _RECORD, self._run | {"files": [*files, *left]})
            with writing(self.path):
                for name in (_RECORD, *files):
                    (self.path / name).parent.mkdir(exist_ok=True)
                    (staging / name).replace(self.path / name)
            if left := sorted(left, key=lambda name: "/" in name):
                log.warning("%s: left as they were, and not of this run: %s", self.path, listed(left))
        finally:
            shutil.rmtree(staging, ignore_errors=True)
        shutil.rmtree(self.path / ".folds", ignore_errors=True)
        remove_leftovers(self.path)
