"""Yes and no, as people type them."""

from collections.abc import Iterable

from .missing import is_missing
from .numbers import plain_code

_YES_WORDS = frozenset({"yes", "true", "on", "ja", "oui", "si", "sí", "wahr", "vrai", "✓", "✔"})
_NO_WORDS = frozenset({"no", "false", "off", "nein", "non", "nee", "falsch", "faux"})
# These are as likely to name a group, as in 1, 1, 2, 2 or x, x, y, y.
_YES_MARKS = frozenset({"1", "x", "y", "t"})
_NO_MARKS = frozenset({"0", "n", "f"})


def _spelling(cell: str) -> str:
    """A cell in lower case, and "1.0" as "1"."""
    return plain_code(cell.strip()).casefold()


def switch_word(cell: str) -> bool | None:
    """True or False for a word that can only be a switch, such as "yes" or "FALSE". None for all else, such as "1"."""
    spelling = _spelling(cell)
    if spelling in _YES_WORDS:
        return True
    if spelling in _NO_WORDS:
        return False
    return None


def read_switches(cells: Iterable[str]) -> list[bool | None] | None:
    """A column as True, False, or None for a missing cell. None in place of the list if it is no column of switches.

    1, 1, 2, 2 is not one, since 2 is no switch. Nor is x, x, y, y: nobody marks yes in two ways and never says no.
    """
    spellings = [_spelling(cell) for cell in cells]
    used = {spelling for spelling in set(spellings) if not is_missing(spelling)}
    yes = _YES_WORDS | _YES_MARKS
    no = _NO_WORDS | _NO_MARKS
    if not used <= yes | no:
        return None
    if used <= _YES_MARKS and len(used) > 1:
        return None
    return [spelling in yes if spelling in used else None for spelling in spellings]
