"""Keeping users' text harmless in file names and spreadsheets."""

import re

_FORMULA = r"\s*[=+\-@]|[\t\r]"


_RISKY = re.compile(f"'*(?:{_FORMULA})")


_PLAIN_NUMBER = re.compile(r"[+-]?[0-9]+(?:[.,][0-9]+)?")


def printable(name: object) -> str:
    """A file name as valid text, even if its bytes are in another encoding."""
    return str(name).encode("utf-8", "backslashreplace").decode()


def file_name(text: str) -> str:
    """A user's text as one harmless part of a path."""
    return re.sub(r"[^\w.+() -]", "_", text).strip(". ").encode()[:120].decode(errors="ignore") or "_"


def guarded(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would run as a formula."""
    return "'" + text if _RISKY.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text


def without_guard(text: str) -> str:
    """Undo `guarded`, for a cell of a CSV file that wristlab wrote."""
    return text[1:] if re.match(f"'+(?:{_FORMULA})", text) else text
