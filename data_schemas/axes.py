"""Mappings of a recording's axes, as users write them: `y,-x,z` takes the device's y as x, and minus its x as y."""

import re

from .errors import quoted

IDENTITY = "x,y,z"
AUTO = "auto"
# Word processors turn a minus into a dash.
_DASHES = "\N{MINUS SIGN}\N{EN DASH}\N{EM DASH}"
# These mean nothing here. A spreadsheet wants a quote, straight or curled, or an equals sign before a minus.
_IGNORED = "+()[]='\"\u2018\u2019\u201c\u201d"
_TIDYING = str.maketrans(dict.fromkeys(_DASHES, "-") | {";": ","} | dict.fromkeys(_IGNORED, ""))


def checked_axes(text: str | None) -> str | None:
    """The plain spelling of a mapping, or of `auto`. Raises ValueError, as validators of settings do."""
    if text is None:
        return None
    tidied = text.lower().translate(_TIDYING).strip()
    if tidied == AUTO:
        return AUTO
    signs_attached = re.sub(r"-\s+", "-", tidied)
    axes = signs_attached.replace(",", " ").split()
    letters = sorted(axis.removeprefix("-") for axis in axes)
    if letters != ["x", "y", "z"]:
        raise ValueError(f"{quoted(text)} is no mapping of axes; name x, y and z once each, as in y,-x,z, or give auto")
    return ",".join(axes)
