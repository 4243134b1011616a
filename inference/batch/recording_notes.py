"""The notes of many recordings, held in little memory and printed once for each kind."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from wristlab.data_schemas.notes import Note, Notes
from wristlab.data_schemas.writing.safe_text import printable

from .jobs import Job


class RecordingNotes:
    """Notes by the recording that they are about. One that many recordings share is held once."""

    def __init__(self) -> None:
        self._distinct: dict[Note, Note] = {}
        self._of_scoring: dict[Path, tuple[Note, ...]] = {}
        self._of_folder: list[tuple[Path, Note]] = []

    def scored(self, job: Job, notes: Iterable[Note]) -> None:
        """Keep what scoring a recording found. If it was scored before in this run, those notes no longer hold."""
        self._of_scoring[job.path] = tuple(map(self._held_once, notes))

    def add(self, job: Job, kind: str, cause: str, remedy: str = "") -> None:
        """Keep a note on what became of a recording's results. `Note` explains the arguments."""
        self._of_folder.append((job.path, self._held_once(Note(kind, cause, remedy))))

    def _held_once(self, note: Note) -> Note:
        """The first note that was equal to this one."""
        return self._distinct.setdefault(note, note)

    def print(self) -> None:
        """Log each kind once, with its recordings in order of path, whichever worker was first."""
        by_kind: dict[str, list[tuple[Path, Note]]] = defaultdict(list)
        for path in sorted(self._of_scoring):
            for note in self._of_scoring[path]:
                by_kind[note.kind].append((path, note))
        for path, note in self._of_folder:
            by_kind[note.kind].append((path, note))
        for alike in by_kind.values():
            _named(alike).print()


def _named(alike: list[tuple[Path, Note]]) -> Notes:
    """Notes of one kind with their recordings as subjects: one by its path, and several by their files' names."""
    paths = {path for path, _ in alike}
    names_suffice = len(paths) > 1 and len({path.name for path in paths}) == len(paths)
    return Notes(note.about(printable(path.name if names_suffice else path)) for path, note in alike)
