"""Errors that a user can act on. The command line prints them without a traceback."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager


class WristlabError(Exception):
    """Base of every error that wristlab raises on purpose."""


class UsageError(WristlabError, ValueError):
    """An option or argument that cannot be right, whatever the files hold."""


class FileError(WristlabError):
    """A file or folder that cannot be read or written: which one, why, and what to do."""

    def __init__(self, source: object, cause: str, remedy: str) -> None:
        super().__init__(str(source), cause, remedy)  # as args, so that it crosses between processes
        self.source, self.cause, self.remedy = str(source), cause, remedy

    def __str__(self) -> str:
        return f"{self.source}: {self.cause}. {self.remedy}."


class Problems:
    """Collects errors so that the user can mend them all in one go."""

    _MOST_SHOWN = 20

    def __init__(self) -> None:
        self.errors: list[WristlabError] = []

    def add(self, source: object, cause: str, remedy: str) -> None:
        """Keep one error about a file."""
        self.errors.append(FileError(source, cause, remedy))

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Keep any `FileError` that the block raises, and go on after it."""
        try:
            yield
        except FileError as error:
            self.errors.append(error)

    def raise_any(self, also: Sequence[str] = ()) -> None:
        """Raise what was collected, with the warnings in `also`, which alone would not stop a run."""
        if not self.errors:
            return
        if len(self.errors) == 1 and not also:
            raise self.errors[0]
        texts = [str(error) for error in self.errors] + list(also)
        lines = list(dict.fromkeys(texts))
        shown = lines[: self._MOST_SHOWN]
        if len(lines) > len(shown):
            shown.append(f"and {len(lines) - len(shown)} more")
        raise WristlabError("\n  - ".join([f"{len(lines)} problems:", *shown]))


def quoted(text: object, most: int = 90) -> str:
    """A user's text, short and free of control characters, for a message.

    A long one loses its middle, since a path is known by its end.
    """
    value = str(text)
    if len(value) > most:
        kept = most // 2
        value = f"{value[:kept]}...{value[-kept:]}"
    return repr(value)


def listed(items: Iterable[object], most: int = 8) -> str:
    """The first few of a user's items, for a message."""
    values = list(items)
    text = ", ".join(quoted(value) for value in values[:most])
    if len(values) > most:
        text += f" and {len(values) - most} more"
    return text
