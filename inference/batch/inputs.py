"""A recording as the user lists it: its files, whose it is, and what the manifest says about it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from wristlab.data_schemas.writing.safe_text import file_name, printable
from wristlab.preprocessing.readers import recording_stem
from wristlab.preprocessing.source import Source

# What a manifest's `join` column can say, besides a label.
JOIN = "yes"
KEEP_APART = "no"

_STAMPED_TEXTS = ("participant", "visit", "timezone", "axes", "wear_start", "wear_end", "joined_as")


class Owner(NamedTuple):
    """Whose a recording is. The visit is empty if there is none."""

    participant: str
    visit: str


@dataclass(frozen=True)
class Input:
    """One recording to score. Text that the user did not give is empty."""

    path: Path
    participant: str = ""
    visit: str = ""
    timezone: str = ""
    axes: str = ""
    # The part to keep, in ISO 8601.
    wear_start: str = ""
    wear_end: str = ""
    # For a wear period in several files: its name, and its files besides `path`.
    joined_as: str = ""
    parts: tuple[Path, ...] = ()
    # Only until files are joined: the manifest's JOIN, KEEP_APART or label, and whether its participant was "NA".
    join: str = ""
    participant_is_unknown: bool = False

    @property
    def paths(self) -> tuple[Path, ...]:
        """All of its files."""
        return self.path, *self.parts

    @cached_property
    def key(self) -> tuple[str, ...]:
        """Its paths as text, as a stamp holds them."""
        return tuple(map(printable, self.paths))

    @cached_property
    def stem(self) -> str:
        """The name of its output folder, unless another recording has it."""
        return file_name(self.joined_as or recording_stem(Source(self.path)))

    @property
    def owner(self) -> Owner:
        """Its participant and visit. A recording with no participant is its own."""
        return Owner(self.participant or self.stem, self.visit)

    def as_stamped(self) -> dict[str, Any]:
        """The fields that a stamp keeps of it."""
        texts = {name: printable(getattr(self, name)) for name in _STAMPED_TEXTS}
        return {"path": self.key[0], **texts, "parts": list(self.key[1:])}

    @classmethod
    def from_stamp(cls, stamp: dict[str, Any]) -> "Input":
        """The input that a stamp was made from. Stamps of release 1.0.0 lack some fields."""
        texts = {name: stamp[name] for name in _STAMPED_TEXTS if name in stamp}
        parts = tuple(map(Path, stamp.get("parts", ())))
        return cls(Path(stamp["path"]), parts=parts, **texts)
