"""The output folder: a subfolder for each recording, with a stamp that says what is finished, and the tables."""

import os
import re
from collections import defaultdict
from collections.abc import Container, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.writing.files import own_json, remove_leftovers, write_json, writing
from wristlab.preprocessing.runtime.parallel import map_over_files

from .fingerprints import state_of
from .inputs import Input
from .stamps import Stamp, contents_in

RUN_FILE = ".wristlab-run.json"
TABLES = ("cohort.csv", "cohort.parquet", "nights.csv", "nights.parquet", "days.csv", "days.parquet", "failures.csv")
REPORT_FOLDER = "cohort-report"
RESERVED_NAMES = (*TABLES, REPORT_FOLDER)

# How the names of a recording's outputs end.
TIME_SERIES = "timeSeries.csv.gz"
INTENSITY_SERIES = "intensitySeries.csv.gz"
ACTOGRAM = "actogram.png"
SUMMARY = "summary.json"
# The summary is last, as it is written last: a folder counts in the cohort table once it has one.
OUTPUTS = (TIME_SERIES, "nights.csv", "days.csv", SUMMARY)
# By the setting that asks for each.
OPTIONAL_OUTPUTS = {"intensity_series": INTENSITY_SERIES, "actogram": ACTOGRAM}
_ALL_OUTPUTS = (*OPTIONAL_OUTPUTS.values(), *OUTPUTS)

_STAMP_FILE = ".stamp.json"
# How the cohort's own CSV tables begin, even after a spreadsheet has saved them with other quotes or delimiters.
_OWN_HEADER = re.compile(rb"\W*name\W+(participant\W+visit\W+include|file-name\W+error)\b")
_HEADER_BYTES = 100


@dataclass(frozen=True)
class RecordingFolder:
    """Where one recording's outputs go."""

    path: Path

    @property
    def name(self) -> str:
        """The folder's name, with which the name of each output begins."""
        return self.path.name

    @property
    def stamp_path(self) -> Path:
        """The path of its stamp."""
        return self.path / _STAMP_FILE

    def output(self, ending: str) -> Path:
        """The path of the output whose name has this ending."""
        return self.path / f"{self.name}-{ending}"

    def endings(self) -> list[str]:
        """The endings of the outputs that are there."""
        try:
            names = {name.casefold() for name in os.listdir(self.path)}  # noqa: PTH208
        except OSError:
            return []
        return [ending for ending in _ALL_OUTPUTS if f"{self.name}-{ending}".casefold() in names]


class ScoredFolder:
    """An output folder. Each stamp is read once, and then kept up to date here.

    Attributes:
        run: The digest of the model and settings whose results the folder is for. None if it is new.
        stamps: Each subfolder's stamp, by the subfolder's name. It is empty for one that has none.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.run: str | None = None
        self.stamps: dict[str, Stamp] = {}
        self._versions_read: dict[str, int] = {}
        self.refresh()

    def __getitem__(self, name: str) -> RecordingFolder:
        return RecordingFolder(self.path / name)

    def refresh(self, own: Container[str] = ()) -> None:
        """Read what other runs have written since the last look. The `own` folders are known to be as held here."""
        run_file = self._read_if_changed(RUN_FILE)
        if run_file is not None:
            self.run = run_file.get("run")
        with os.scandir(self.path) as entries:
            names = [entry.name for entry in entries if entry.is_dir()]

        def stamp_now(name: str) -> Stamp:
            """The subfolder's stamp, from the disk only if it may differ from the one held."""
            if name in self.stamps and name in own:
                return self.stamps[name]
            changed = self._read_if_changed(f"{name}/{_STAMP_FILE}", always=name not in self.stamps)
            return self.stamps[name] if changed is None else changed

        self.stamps = dict(zip(names, map_over_files(stamp_now, names), strict=True))

    def _read_if_changed(self, relative_path: str, always: bool = False) -> dict[str, Any] | None:
        """What a JSON file holds, which is empty if it cannot be read. None if it is as when it was last read."""
        try:
            # NFS answers a plain `stat` from its cache, but asks the server when a file is opened.
            with open(f"{self.path}/{relative_path}", "rb", buffering=0) as file:  # noqa: PTH123 (a Path is slower)
                status = os.fstat(file.fileno())
                version = hash((status.st_ino, status.st_size, status.st_mtime_ns))
                if version == self._versions_read.get(relative_path) and not always:
                    return None
                content = file.read()
        except OSError:
            self._versions_read.pop(relative_path, None)
            return {}
        self._versions_read[relative_path] = version
        return own_json(content)

    def inputs(self) -> dict[str, Input]:
        """What each subfolder was made from, by its name, in order of name."""
        return {name: Input.from_stamp(stamp) for name, stamp in sorted(self.stamps.items()) if "path" in stamp}

    def claim(self, run: str, overwrite: bool) -> None:
        """Mark the folder as this run's, unless that would mix it with another's results or replace a user's file."""
        if not overwrite:
            self._refuse_users_tables()
        if self.run != run:
            if not overwrite:
                self._refuse_other_results(run)
            write_json(self.path / RUN_FILE, {"run": run})
            self.run = run
        remove_leftovers(self.path)

    def _refuse_users_tables(self) -> None:
        """Fail if a file of the user's has the name of one of the cohort's tables."""
        for name in TABLES:
            path = self.path / name
            if path.exists() and not is_output(path):
                cause = "wristlab did not write it, and a table of results would replace it"
                raise FileError(path, cause, "Move it, choose another folder, or give --overwrite")

    def _refuse_other_results(self, run: str) -> None:
        """Fail if a recording was scored by a run other than this one."""
        for stamp in self.stamps.values():
            of_results = stamp.get("before_failure", stamp)
            if not of_results.get("error") and of_results.get("run", run) != run:
                cause = "it holds results from another model, other settings or another version of wristlab"
                raise FileError(self.path, cause, "Choose another folder, or give --overwrite")

    def refuse_to_replace(self, paths: Sequence[Path]) -> None:
        """Fail if one of a run's inputs lies where an output goes."""
        here = self.path.resolve()

        def is_in_the_way(path: Path) -> bool:
            """Whether an output would replace this file, or the one that it links to."""
            if not (_has_outputs_name(path) or path.is_symlink()):
                return False
            real = Path(os.path.realpath(path))
            if real.name in TABLES:
                return real.parent == here
            return _has_outputs_name(real) and real.parent.parent == here

        for path, in_the_way in zip(paths, map_over_files(is_in_the_way, paths), strict=True):
            if in_the_way:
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
        """Replace a subfolder's stamp, on the disk and here."""
        write_json(self[name].stamp_path, stamp)
        self.stamps[name] = stamp

    def retire_others(self, listed_names: set[str]) -> None:
        """Put aside what a run has outdated: files that are now joined or apart, and failures that are gone.

        `listed_names` are the subfolders of the run's own inputs.
        """
        listed_at: dict[str, list[Stamp]] = defaultdict(list)
        for name in listed_names:
            stamp = self.stamps[name]
            for path in (stamp["path"], *stamp.get("parts", ())):
                listed_at[path].append(stamp)
        for name in sorted(self.stamps.keys() - listed_names):
            stamp = self.stamps[name]
            if "path" not in stamp:
                continue
            sharers = [other for path in (stamp["path"], *stamp.get("parts", ())) for other in listed_at.get(path, ())]
            if sharers or stamp.get("error") or "before_failure" in stamp:
                self._retire(name, Input.from_stamp(stamp), sharers)

    def _retire(self, name: str, earlier: Input, sharers: list[Stamp]) -> None:
        """Settle one subfolder that is not listed. `sharers` are the listed recordings that have one of its paths."""
        stamp, folder = self.stamps[name], self[name]
        is_gone = bool(sharers) or state_of(earlier.paths) is None
        if stamp.get("error") and is_gone and not folder.endings():
            del self.stamps[name]
            with suppress(OSError):
                folder.stamp_path.unlink()
                folder.path.rmdir()
        elif any(_is_regrouping(stamp, sharer) for sharer in sharers):
            if not stamp.get("regrouped"):
                self.restamp(name, stamp | {"regrouped": True})
        elif is_gone and "before_failure" in stamp:
            self.restamp(name, stamp["before_failure"])


def _is_regrouping(earlier: Stamp, later: Stamp) -> bool:
    """Whether two recordings with a path in common are one wear period, and not two that used the path in turn."""
    before, now = Input.from_stamp(earlier), Input.from_stamp(later)
    if before.key == now.key:
        return False
    if not set(contents_in(earlier)).isdisjoint(contents_in(later)):
        return True
    both_are_named = bool(before.participant and now.participant)
    return not both_are_named or before.owner == now.owner


def _has_outputs_name(path: Path) -> bool:
    """Whether a file is named as one of the cohort's tables, or as an output of the folder that it is in."""
    if path.name in TABLES:
        return True
    if not path.name.endswith(_ALL_OUTPUTS):
        return False
    return any(path.name == f"{path.parent.name}-{ending}" for ending in _ALL_OUTPUTS)


def is_output(path: Path) -> bool:
    """Whether `score` wrote a file. A user's `days.csv` is told from the cohort's by its header."""
    if path.name not in TABLES:
        return _has_outputs_name(path) and RecordingFolder(path.parent).output(TIME_SERIES).exists()
    with suppress(OSError, ValueError), path.open("rb") as file:
        if path.suffix == ".csv":
            return bool(_OWN_HEADER.match(file.read(_HEADER_BYTES)))
        from pyarrow import parquet

        return b"wristlab" in (parquet.read_metadata(file).metadata or {})
    return False
