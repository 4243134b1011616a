"""Participants and visits from the names of files."""

import re
from dataclasses import dataclass
from pathlib import Path

from wristlab.data_schemas.errors import UsageError, quoted
from wristlab.data_schemas.writing.safe_text import printable
from wristlab.preprocessing.readers import recording_stem
from wristlab.preprocessing.source import Source

from .inputs import Owner

# eid, field 90001 (the raw recording), instance and array index; then the digest that a namesake's folder gets.
_UK_BIOBANK = re.compile(r"(?P<eid>[0-9]+)_90001_(?P<instance>[0-9]+)_[0-9]+(?:-[0-9a-f]{8})?")
PATTERN_HINT = r"such as --id-pattern '(P\d+)_(?P<visit>\d+)'"
_PARTICIPANT_GROUP_NAMES = ("participant", "id", "pid", "eid")
_WHOLE_MATCH = 0


def uk_biobank_id(name: str) -> Owner | None:
    """The eid as participant and the instance as visit, from a name such as 1234567_90001_0_0. None from any other."""
    found = _UK_BIOBANK.fullmatch(name)
    if not found:
        return None
    return Owner(found["eid"], found["instance"])


@dataclass(frozen=True)
class IdPattern:
    """A user's regular expression. The participant is its first group that is not `visit`, or the whole match."""

    regex: re.Pattern[str]

    @classmethod
    def of(cls, text: str) -> "IdPattern":
        """The pattern that `--id-pattern` gave. Raises `UsageError` if it could never find a participant."""
        try:
            regex = re.compile(text)
        except (re.error, OverflowError, RecursionError) as error:
            raise UsageError(f"--id-pattern takes a regular expression, {PATTERN_HINT}; here: {error}") from None
        if regex.groups == 1 and "visit" in regex.groupindex:
            raise UsageError(f"--id-pattern needs brackets around the participant too, {PATTERN_HINT}")
        return cls(regex)

    def find(self, path: Path) -> Owner | None:
        """The participant and visit that the pattern finds for a file. None if it finds no participant."""
        for text in self._texts_to_search(path):
            found = self.regex.search(text)
            if not found:
                continue
            for group in self._participant_groups():
                if found[group]:
                    return Owner(found[group], found.groupdict().get("visit") or "")
        return None

    def _texts_to_search(self, path: Path) -> list[str]:
        """The whole path if the pattern has a slash. Else the file's name, first without its extension."""
        if "/" in self.regex.pattern:
            return [printable(path.as_posix())]
        source = Source(path)
        return [recording_stem(source), source.name]

    def _participant_groups(self) -> list[int]:
        """The numbers of the groups that may hold the participant, with those that are named so first."""
        number_of = self.regex.groupindex
        groups = [number_of[name] for name in _PARTICIPANT_GROUP_NAMES if name in number_of]
        groups += [number for number in range(1, self.regex.groups + 1) if number != number_of.get("visit")]
        return groups or [_WHOLE_MATCH]

    def fits_none(self, example: str) -> UsageError:
        """The error for a pattern that finds nobody in any file's name, of which `example` is one."""
        return UsageError(
            f"--id-pattern {quoted(self.regex.pattern)} finds no participant in any file's name, such as "
            f"{quoted(example)}. It is a regular expression, {PATTERN_HINT}"
        )
