"""Warnings: what one note says, and the collector that keeps notes and prints each kind once."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from .errors import listed

log = logging.getLogger("wristlab")

_MOST_SUBJECTS_SHOWN = 3


@dataclass(frozen=True, slots=True)
class Note:
    """Something doubtful that does not stop a run.

    Attributes:
        kind: A fixed name for what is wrong, such as "too-few-still-windows". Notes of one kind are printed as one.
        cause: What happened, in the user's terms.
        remedy: What to do about it, if anything can be done.
        subject: The file, recording or person that it is about. Empty if it is about the whole run.
    """

    kind: str
    cause: str
    remedy: str = ""
    subject: str = ""

    @property
    def text(self) -> str:
        """The note as it is stored in results: "subject: cause; remedy"."""
        return _sentence(self.cause, self.remedy, self.subject)

    def about(self, subject: str) -> "Note":
        """The same note under a wider subject, such as the study that its file belongs to."""
        if self.subject:
            subject = f"{subject}: {self.subject}"
        return replace(self, subject=subject)


def _sentence(cause: str, remedy: str, subject: str) -> str:
    """The parts of a note as one line. A remedy that opens with a capital is a sentence of its own."""
    text = cause
    if subject:
        text = f"{subject}: {text}"
    if remedy:
        separator = ". " if remedy[0].isupper() else "; "
        text = f"{text}{separator}{remedy}"
    return text


class Notes:
    """Collects the notes of a run, or of one part of it, in order and without repeats."""

    def __init__(self, notes: Iterable[Note] = ()) -> None:
        self._by_text: dict[str, Note] = {}
        self._printed: set[str] = set()
        self.include(notes)

    def __iter__(self) -> Iterator[Note]:
        return iter(list(self._by_text.values()))

    def __len__(self) -> int:
        return len(self._by_text)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Notes) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"Notes({self.texts()})"

    def add(self, kind: str, cause: str, remedy: str = "", *, subject: object = "") -> None:
        """Keep one note. `Note` explains the arguments."""
        self.include([Note(kind, cause, remedy, str(subject))])

    def include(self, notes: Iterable[Note], *, subject: object = "") -> None:
        """Keep the notes of a part of the work, under that part's name if `subject` gives one."""
        for note in notes:
            kept = note.about(str(subject)) if subject else note
            self._by_text.setdefault(kept.text, kept)

    def has(self, kind: str) -> bool:
        """Whether a note of this kind was made."""
        return any(note.kind == kind for note in self)

    def texts(self) -> list[str]:
        """Every note in full, as results store them."""
        return list(self._by_text)

    def lines(self) -> list[str]:
        """The notes as a person should read them: a kind that many subjects share is one line."""
        return _gathered(self)

    def print(self) -> None:
        """Log the notes that this collector has not logged yet, each kind once."""
        new = [note for text, note in self._by_text.items() if text not in self._printed]
        self._printed.update(self._by_text)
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
