"""Text that holds a number or a few for each epoch. It is recognised only to be refused by its name."""

import re
from typing import NamedTuple

from wristlab.preprocessing.readers.sample_tables.columns import holds_epochs
from wristlab.preprocessing.readers.sample_tables.layout import Export, Head, TextLayout


class _Kind(NamedTuple):
    """One kind of epoch file: a pattern for how it begins, what it holds, and what to give instead."""

    opening: str
    holds: str
    remedy: str = "A raw export is needed, from a device that stores its samples"


_KINDS = (
    # Actiware's title is in the user's language, so only its name and version are looked for.
    _Kind(r".{,40}\bActiware\b.{,40}\(\w+ +\d", "an Actiwatch's activity counts (an Actiware export)"),
    _Kind(r"Actical .{,20}Export", "an Actical's activity counts"),
    # A line each for a name, a date, a time, and the code of the epoch's length.
    _Kind(
        r".*\s+\d\d?[-/ ]\w{2,4}\.?[-/ ]\d{2,4}\s+\d\d?:\d\d(:\d\d)?( ?[AP]M)?\s+[\dA-F]{1,2} *[\r\n]",
        "an Actiwatch's activity counts (an .awd file)",
    ),
    _Kind(
        r"acceleration \(mg\) - .*sampleRate",
        "UK Biobank's time series (field 90004), which is mean acceleration",
        "A raw export is needed: use the .cwa file (field 90001)",
    ),
)


def _kind(head: Head) -> _Kind | None:
    """The kind of epoch file that this is, or None if it is none."""
    opening = head.text[:1000].lstrip('" \r\n')
    for kind in _KINDS:
        if re.match(kind.opening, opening, re.IGNORECASE):
            return kind
    return None


def _recognises(head: Head) -> bool:
    """Whether the file is one of the known kinds of epoch file."""
    return _kind(head) is not None


def _refuse(head: Head) -> TextLayout:
    """Raise the FileError that names the file's kind."""
    kind = _kind(head)
    assert kind is not None
    raise holds_epochs(head.source, kind.holds, kind.remedy)


EXPORT = Export("epochs", _recognises, _refuse)
