"""Classes that the user merges for the figures of time use, as in `--merge on-foot=walking,stairs`."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

from wristlab.data_schemas.errors import UsageError, listed, quoted

# The classes that make up each merged class, by its name.
Merges: TypeAlias = dict[str, list[str]]
MergesLike: TypeAlias = str | Sequence[str] | Mapping[str, str | Sequence[str]] | None

_FORM = "--merge takes a name and two classes or more, as in on-foot=walking,stairs"
_MOST_CLASSES_LISTED = 30


def read_merges(given: MergesLike) -> Merges:
    """The merges in a text such as "on-foot=walking,stairs", a list of such texts, or a mapping from the names."""
    if given is None:
        return {}
    if isinstance(given, Mapping):
        return {_checked_name(name): _members(members) for name, members in given.items()}
    texts = given if isinstance(given, list | tuple) else [given]
    merges: Merges = {}
    for text in texts:
        if not isinstance(text, str) or "=" not in text:
            raise UsageError(f"{_FORM}, not {quoted(text)}")
        name_text, members_text = text.split("=", maxsplit=1)
        name = _checked_name(name_text)
        if name in merges:
            raise UsageError(f"--merge names {quoted(name)} twice; give all its classes at once")
        merges[name] = _members(members_text)
    return merges


def check_merges(merges: Merges, classes: Sequence[str]) -> None:
    """Refuse a merge of classes that the study lacks, or under the name of a class that is no part of it."""
    for name, members in merges.items():
        unknown = [member for member in members if member not in classes]
        if unknown:
            known = f"the classes are {listed(classes, _MOST_CLASSES_LISTED)}" if classes else "there are only METs"
            raise UsageError(f"--merge {quoted(name)}: there is no class {listed(unknown)}; {known}")
        if name in classes and name not in members:
            raise UsageError(f"--merge {quoted(name)}: that is the name of another class; choose a new one")


def _checked_name(name: object) -> str:
    """A merged class's name, without spaces around it."""
    if not isinstance(name, str) or not name.strip():
        raise UsageError(f"{_FORM}; the name is missing")
    return name.strip()


def _members(given: str | Sequence[str]) -> list[str]:
    """The classes in a list, or in a text with commas between them. None may count twice."""
    if isinstance(given, str):
        members = [name.strip() for name in given.split(",")]
    elif isinstance(given, list | tuple):
        members = [str(name) for name in given]
    else:
        members = []
    if len(members) < 2 or len(set(members)) < len(members) or "" in members:
        raise UsageError(f"{_FORM}, each once; not {quoted(given)}")
    return members
