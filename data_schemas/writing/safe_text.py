"""Keeping users' text harmless in file names and spreadsheets."""

import re

# How a cell begins that a spreadsheet would run as a formula.
_FORMULA_START = r"\s*[=+\-@]|[\t\r]"
# A formula behind apostrophes of the user's own gets one more, so that `without_guard` gives back just their text.
_NEEDS_GUARD = re.compile(f"'*(?:{_FORMULA_START})")
_HAS_GUARD = re.compile(f"'+(?:{_FORMULA_START})")
_PLAIN_NUMBER = re.compile(r"[+-]?[0-9]+(?:[.,][0-9]+)?")

_UNSAFE_IN_NAMES = re.compile(r"[^\w.+() -]")
# File systems allow 255 bytes, and wristlab adds endings of its own.
_LONGEST_NAME_BYTES = 120


def printable(name: object) -> str:
    """A file name as valid text, even if its bytes are in another encoding."""
    return str(name).encode("utf-8", "backslashreplace").decode()


def file_name(text: str) -> str:
    """A user's text as one part of a path: short, never empty or hidden, and without separators."""
    harmless = _UNSAFE_IN_NAMES.sub("_", text).strip(". ")
    shortened = harmless.encode()[:_LONGEST_NAME_BYTES].decode(errors="ignore")
    return shortened or "_"


def guarded(text: str) -> str:
    """A cell's text, with an apostrophe in front if a spreadsheet would run it as a formula."""
    if _NEEDS_GUARD.match(text) and not _PLAIN_NUMBER.fullmatch(text):
        return "'" + text
    return text


def without_guard(text: str) -> str:
    """The text that `guarded` was given, from a cell of a CSV file that wristlab wrote."""
    if _HAS_GUARD.match(text):
        return text[1:]
    return text
