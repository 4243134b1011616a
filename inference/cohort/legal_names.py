"""Names for columns that R, Stata, SAS and SPSS all take as they are."""

import re
import unicodedata
from collections.abc import Container

# The limit of Stata and SAS.
_LONGEST = 32
_RESERVED_IN_R = "break else false for function if in inf na nan next null repeat true while"
_RESERVED_IN_SPSS = "all and by eq ge gt le lt ne not or to with"
# With the words of Mata, Stata's matrix language, which pandas will not write as names either.
_RESERVED_IN_STATA = (
    "aggregate array boolean break byte case catch class colvector complex const continue default delegate delete do "
    "double else eltypedef end enum explicit export external float for friend function global goto if in inline int "
    "local long pragma protected quad rowvector short strl typedef typename using virtual with"
)
_RESERVED = frozenset(f"{_RESERVED_IN_R} {_RESERVED_IN_SPSS} {_RESERVED_IN_STATA}".split())
_STATA_TYPE = re.compile(r"str\d+")


def plain_words(text: str) -> str:
    """Text as lower-case ASCII letters and digits, with one underscore wherever anything else stood."""
    without_accents = "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))
    return re.sub("[^a-z0-9]+", "_", without_accents).strip("_")


def legal_name(text: str, taken: Container[str], unit: str = "") -> str:
    """A name made from `text` that is not yet `taken`. It keeps its ending, `unit`, however much must be cut."""
    stem = plain_words(text)
    if not stem[:1].isalpha() or stem in _RESERVED or _STATA_TYPE.fullmatch(stem):
        stem = f"v_{stem}"
    ending = f"_{unit}" if unit else ""
    name = _shortened(stem, ending)
    number = 1
    while name in taken:
        number += 1
        name = _shortened(stem, f"_{number}{ending}")
    return name


def _shortened(stem: str, ending: str) -> str:
    """As much of the stem as fits, and then the ending."""
    return stem[: _LONGEST - len(ending)].rstrip("_") + ending
