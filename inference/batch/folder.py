"""The output folder: a subfolder a recording, and hidden stamps that say what is finished.

A stamp is removed before a recording's outputs change and written after them, so a killed run never looks finished.
"""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import Any

from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.writing.files import read_own_json, remove_leftovers, write_json, writing
from wristlab.preprocessing.runtime.parallel import map_over_files

from .fingerprints import state_of
from .inputs import Input

Stamp = dict[str, Any]
RUN_FILE = ".wristlab-run.json"
TABLES = (*(f"{name}.{kind}" for name in ("cohort", "nights", "days") for kind in ("csv", "parquet")), "failures.csv")
REPORT_FOLDER = "cohort-report"
RESERVED_NAMES = (*TABLES, REPORT_FOLDER)
# The summary is last, as it is written last: a folder counts in the cohort table once it has one.
OUTPUTS = ("timeSeries.csv.gz", "nights.csv", "days.csv", "summary.json")
OPTIONAL_OUTPUTS = {"intensity_series": "intensitySeries.csv.gz", "actogram": "actogram.png"}
_ALL_OUTPUTS = (*OPTIONAL_OUTPUTS.values(), *OUTPUTS)
_OWN_HEADER = re.compile(rb"\W*name\W+(participant\W+visit\W+include|file-name\W+error)\b")


@dataclass(frozen=True)
class RecordingFolder:
    """Where one recording's outputs go."""

    path: Path

    @property
    def name(self) -> str:
        return self.path.name

    @property
    def stamp_path(self) -> Path:
        return self.path / ".stamp.json"

    def output(self, ending: str) -> Path:
        return self.path / f"{self.name}-{ending}"

    def endings(self) -> list[str]:
        """Those of the outputs that are there."""
        with suppress(OSError):
            names = {name.casefold() for name in os.listdir(self.path)}  # noqa: PTH208
            return [ending for ending in _ALL_OUTPUTS if f"{self.name}-{ending}".casefold() in names]
        return []


class ScoredFolder:
    """An output folder's stamps, by the names of their folders. Each is read once, and then kept up to date here."""

    def __init__(self, path: Path) -> None:
        self.path, self.run = path, read_own_json(path / RUN_FILE).get("run")
        self.stamps: dict[str, Stamp] = {}
        self._read(self._names())

    def __getitem__(self, name: str) -> RecordingFolder:
        return RecordingFolder(self.path / name)

    def _names(self) -> list[str]:
        with os.scandir(self.path) as entries:
            return [entry.name for entry in entries if entry.is_dir()]

    def _read(self, names: list[str]) -> None:
        stamps = map_over_files(lambda name: read_own_json(self[name].stamp_path), names)
        self.stamps.update(zip(names, stamps, strict=True))

    def inputs(self) -> dict[str, Input]:
        """What each folder was made from, in order of name."""
        return {name: Input.from_stamp(stamp) for name, stamp in sorted(self.stamps.items()) if "path" in stamp}

    def holds_all(self, inputs: Sequence[Input], known: set[str]) -> bool:
        """Whether other shards have done the rest. The `known` folders are this one's, and are not read again."""
        names = self._names()
        if len(names) < len(inputs):
            return False
        self.stamps = {name: self.stamps[name] for name in known & self.stamps.keys()}
        self._read([name for name in names if name not in known])
        done = {one.key for name, one in self.inputs().items() if self.stamps[name].get("run") == self.run}
        return all(one.key in done for one in inputs)

    def claim(self, run: str, overwrite: bool) -> None:
        """Mark the folder as this run's, unless that would mix it with another's results or replace a user's file."""
        for path in (self.path / name for name in TABLES):
            if not overwrite and path.exists() and not is_output(path):
                cause = "wristlab did not write it, and a table of results would replace it"
                raise FileError(path, cause, "Move it, choose another folder, or give --overwrite")
        if self.run != run:
            if not overwrite and any(not s.get("error") and s.get("run", run) != run for s in self.stamps.values()):
                cause = "it holds results from another model, other settings or another version of wristlab"
                raise FileError(self.path, cause, "Choose another folder, or give --overwrite")
            write_json(self.path / RUN_FILE, {"run": run})
            self.run = run
        remove_leftovers(self.path)

    def refuse_to_replace(self, paths: Sequence[Path]) -> None:
        """Fail if one of a run's inputs lies where an output goes."""
        here = self.path.resolve()

        def is_in_the_way(path: Path) -> bool:
            if not (_has_outputs_name(path) or path.is_symlink()):
                return False
            real = Path(os.path.realpath(path))
            return _has_outputs_name(real) and here == (real.parent if real.name in TABLES else real.parent.parent)

        if path := next(compress(paths, map_over_files(is_in_the_way, paths)), None):
            cause = "it is an input, and an output would replace it"
            raise FileError(path, cause, "Rename it, or choose another folder")

    def move(self, name: str, new_name: str) -> None:
        """Give a recording's outputs another name. A user's own files stay where they are."""
        old, new = self[name], self[new_name]
        with writing(new.path):
            new.path.mkdir(exist_ok=True)
            for ending in old.endings():
                old.output(ending).replace(new.output(ending))
            old.stamp_path.replace(new.stamp_path)
        with suppress(OSError):
            old.path.rmdir()
        self.stamps[new_name] = self.stamps.pop(name)

    def restamp(self, name: str, stamp: Stamp) -> None:
        write_json(self[name].stamp_path, stamp)
        self.stamps[name] = stamp

    def retire_others(self, inputs: Sequence[Input]) -> None:
        """Put aside what these inputs have outdated: files that are now joined or apart, and failures that are gone."""
        keys, paths = {one.key for one in inputs}, {path for one in inputs for path in one.key}
        for name, earlier in self.inputs().items():
            stamp, folder = self.stamps[name], self[name]
            if earlier.key in keys:
                continue
            regrouped = not paths.isdisjoint(earlier.key)
            if stamp.get("error") and (regrouped or state_of(earlier.paths) is None) and not folder.endings():
                del self.stamps[name]
                with suppress(OSError):
                    folder.stamp_path.unlink()
                    folder.path.rmdir()
            elif regrouped and not stamp.get("regrouped"):
                self.restamp(name, stamp | {"regrouped": True})


def _has_outputs_name(path: Path) -> bool:
    return path.name in TABLES or any(path.name == f"{path.parent.name}-{ending}" for ending in _ALL_OUTPUTS)


def is_output(path: Path) -> bool:
    """Whether `score` wrote a file. A user's `days.csv` is told from the cohort's by its header."""
    if path.name not in TABLES:
        return _has_outputs_name(path) and RecordingFolder(path.parent).output(OUTPUTS[0]).exists()
    with suppress(OSError, ValueError), path.open("rb") as file:
        if path.suffix == ".csv":
            return bool(_OWN_HEADER.match(file.read(100)))
        from pyarrow import parquet

        return b"wristlab" in (parquet.read_metadata(file).metadata or {})
    return False
