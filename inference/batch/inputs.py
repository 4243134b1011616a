"""A recording as the user lists it: its files, whose it is, and what the manifest says about it."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from wristlab.data_schemas.writing.safe_text import file_name, printable
from wristlab.preprocessing.readers import recording_stem
from wristlab.preprocessing.source import Source


@dataclass(frozen=True)
class Input:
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

    @property
    def paths(self) -> tuple[Path, ...]:
        return self.path, *self.parts

    @property
    def key(self) -> tuple[str, ...]:
        """Its paths as a stamp holds them."""
        return tuple(map(printable, self.paths))

    @property
    def stem(self) -> str:
        """The name of its output folder, unless another recording has it."""
        return file_name(self.joined_as or recording_stem(Source(self.path)))

    def as_stamped(self) -> dict[str, Any]:
        return {name: printable(value) for name, value in vars(self).items()} | {"parts": list(self.key[1:])}

    @classmethod
    def from_stamp(cls, stamp: dict[str, Any]) -> "Input":
        stamped = {field.name: stamp[field.name] for field in fields(cls) if field.name in stamp}
        stamped.update(path=Path(stamp["path"]), parts=tuple(map(Path, stamp.get("parts", ()))))
        return cls(**stamped)
