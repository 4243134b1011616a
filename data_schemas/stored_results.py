"""What all the typed results of a validation share: an interval, and the way from a result to its stored form."""

from dataclasses import dataclass, fields, is_dataclass
from typing import Any, NamedTuple

from .notes import Notes
from .recipe import Recipe


@dataclass(frozen=True)
class Storage:
    """How a field is stored, where that is not simply under its own name.

    Attributes:
        name: Its name in the file.
        inline: Whether its own fields stand directly among its owner's.
        when_none: What stands in its place if it is None. By default that is its name and null.
    """

    name: str = ""
    inline: bool = False
    when_none: dict[str, Any] | None = None


def as_stored(result: Any) -> Any:
    """A result as dictionaries, lists and numbers, under the names and in the order of `metrics.json`."""
    if isinstance(result, Notes):
        return result.texts()
    if isinstance(result, Recipe):
        return result.model_dump(mode="json")
    if is_dataclass(result):
        return _stored_fields(result)
    if isinstance(result, dict):
        return {name: as_stored(value) for name, value in result.items()}
    if isinstance(result, list | tuple):
        return [as_stored(value) for value in result]
    return result


def _stored_fields(result: Any) -> dict[str, Any]:
    """The fields of a dataclass as a dictionary, each as its `Storage` says."""
    stored: dict[str, Any] = {}
    for one in fields(result):
        storage = one.metadata.get("storage", Storage())
        value = getattr(result, one.name)
        if value is None and storage.when_none is not None:
            stored.update(as_stored(storage.when_none))
        elif storage.inline:
            stored.update(as_stored(value))
        else:
            stored[storage.name or one.name] = as_stored(value)
    return stored


class Interval(NamedTuple):
    """The two ends of a 95% interval, or of 95% limits of agreement."""

    low: float
    high: float
