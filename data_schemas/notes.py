"""Warnings: what one note says, and the collector that keeps notes and prints each kind once."""

import logging
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, Self

from .errors import listed

log = logging.getLogger("wristlab")

_MOST_SUBJECTS_SHOWN = 3


class Note(str):  # TRANSITION: becomes a frozen dataclass. Use its four fields and `text`, never its str methods.
    """Something doubtful that does not stop a run.

    Attributes:
        kind: A fixed name for what is wrong, such as "too-few-still-windows". Notes of one kind are printed as one.
        cause: What happened, in the user's terms.
        remedy: What to do about it, if anything can be done.
        subject: The file, recording or person that it is about. Empty if it is about the whole run.
    """

    kind: str
    cause: str
    remedy: str
    subject: str

    def __new__(cls, kind: str, cause: str, remedy: str = "", subject: str = "") -> Self:
        note = super().__new__(cls, _sentence(cause, remedy, subject))
        note.kind, note.cause, note.remedy, note.subject = kind, cause, remedy, subject
        return note

    def __getnewargs__(self) -> Any:
        return self.kind, self.cause, self.remedy, self.subject

    @property
    def text(self) -> str:
        """The note as it is stored in results: "subject: cause; remedy"."""
        return _sentence(self.cause, self.remedy, self.subject)

    def about(self, subject: str) -> "Note":
        """The same note under a wider subject, such as the study that its file belongs to."""
        if self.subject:
            subject = f"{subject}: {self.subject}"
        return Note(self.kind, self.cause, self.remedy, subject)


def _sentence(cause: str, remedy: str, subject: str) -> str:
    """The parts of a note as one line. A remedy that opens with a capital is a sentence of its own."""
    text = cause
    if subject:
        text = f"{subject}: {text}"
    if remedy:
        separator = ". " if remedy[0].isupper() else "; "
        text = f"{text}{separator}{remedy}"
    return text


class Notes(list[Any]):  # TRANSITION: stops being a list. Use the methods below, iteration and truth only.
    """Collects the notes of a run, or of one part of it, in order and without repeats."""

    def __init__(self, notes: Iterable[Note] = ()) -> None:
        super().__init__()
        self._printed: set[Note] = set()
        self.include(notes)

    def add(self, kind: str, cause: str, remedy: str = "", *, subject: object = "") -> None:
        """Keep one note. `Note` explains the arguments."""
        self.include([Note(kind, cause, remedy, str(subject))])

    def include(self, notes: Iterable[Note] | Iterable[str], *, subject: object = "") -> None:
        """Keep the notes of a part of the work, under that part's name if `subject` gives one."""
        for given in notes:
            note = given if isinstance(given, Note) else Note(given, given)  # TRANSITION: plain text goes
            if subject:
                note = note.about(str(subject))
            if note not in self:
                self.append(note)

    def has(self, kind: str) -> bool:
        """Whether a note of this kind was made."""
        return any(note.kind == kind for note in Notes(self))

    def texts(self) -> list[str]:
        """Every note in full, as results store them."""
        return [note.text for note in Notes(self)]

    def lines(self) -> list[str]:
        """The notes as a person should read them: a kind that many subjects share is one line."""
        return _gathered(Notes(self))

    def print(self) -> None:
        """Log the notes that this collector has not logged yet, each kind once."""
        new = [note for note in Notes(self) if note not in self._printed]
        self._printed.update(new)
        for line in _gathered(new):
            log.warning("%s", line)


def warn(kind: str, cause: str, remedy: str = "", *, subject: object = "") -> None:
    """Print a note at once. This is for what can happen only once in a run, and is stored in no result."""
    Notes([Note(kind, cause, remedy, str(subject))]).print()


def _gathered(notes: Iterable[Note]) -> list[str]:
    """One line for each kind that has several subjects, and one for each other note."""
    by_kind: dict[str, list[Note]] = defaultdict(list)
    for note in notes:
        by_kind[note.kind].append(note)
    lines = []
    for alike in by_kind.values():
        named = [note for note in alike if note.subject]
        if len({note.subject for note in named}) > 1:
            lines.append(_shared_line(named))
            lines.extend(note.text for note in alike if not note.subject)
        else:
            lines.extend(note.text for note in alike)
    return lines


def _shared_line(alike: list[Note]) -> str:
    """Notes of one kind as their count, their first subjects, and what the first of them says."""
    first = alike[0]
    subjects = dict.fromkeys(note.subject for note in alike)
    heading = f"{len(subjects):,} times, in {listed(subjects, _MOST_SUBJECTS_SHOWN)}"
    if any(note.cause != first.cause for note in alike):
        heading += "; in the first"
    return _sentence(first.cause, first.remedy, heading)
