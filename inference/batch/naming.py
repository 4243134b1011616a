"""Participants and visits from the names of files."""

import re
from dataclasses import dataclass
from pathlib import Path

from wristlab.data_schemas.errors import UsageError, quoted
from wristlab.data_schemas.writing.safe_text import printable
from wristlab.preprocessing.readers import recording_stem
from wristlab.preprocessing.source import Source

# eid, field 90001 (the raw recording), instance and array index; then the digest that a namesake's folder gets.
_UK_BIOBANK = re.compile(r"([0-9]+)_90001_([0-9]+)_[0-9]+(?:-[0-9a-f]{8})?")
PATTERN_HINT = r"such as --id-pattern '(P\d+)_(?P<visit>\d+)'"


def uk_biobank_id(name: str) -> tuple[str, str] | None:
    """The eid and the instance, in a name such as 1234567_90001_0_0."""
    found = _UK_BIOBANK.fullmatch(name)
    return (found[1], found[2]) if found else None


@dataclass(frozen=True)
class IdPattern:
    """A user's regular expression. The participant is its first group that is not `visit`, or the whole match."""

    regex: re.Pattern[str]

    @classmethod
    def of(cls, text: str) -> "IdPattern":
        try:
            regex = re.compile(text)
        except (re.error, OverflowError, RecursionError) as error:
            raise UsageError(f"--id-pattern takes a regular expression, {PATTERN_HINT}; here: {error}") from None
        if regex.groups == 1 and "visit" in regex.groupindex:
            raise UsageError(f"--id-pattern needs brackets around the participant too, {PATTERN_HINT}")
        return cls(regex)

    def find(self, path: Path) -> tuple[str, str] | None:
        """The participant and visit. A pattern with a slash is looked for in the whole path."""
        source, named = Source(path), self.regex.groupindex
        texts = [printable(path.as_posix())] if "/" in self.regex.pattern else [recording_stem(source), source.name]
        groups = [named[name] for name in ("participant", "id", "pid", "eid") if name in named]
        groups += [number for number in range(1, self.regex.groups + 1) if number != named.get("visit")]
        for found in filter(None, map(self.regex.search, texts)):
            if participant := next(filter(None, (found[group] for group in groups or [0])), ""):
                return participant, found.groupdict().get("visit") or ""
        return None

    def fits_none(self, example: str) -> UsageError:
        return UsageError(
            f"--id-pattern {quoted(self.regex.pattern)} finds no participant in any file's name, such as "
            f"{quoted(example)}. It is a regular expression, {PATTERN_HINT}"
        )
