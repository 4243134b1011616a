"""The order in which classes are shown: from the least intense to the most. Stored orders are alphabetical."""

import math
import re
from collections.abc import Mapping, Sequence

# Words in the usual names of classes, from the least intense to the most. They serve where nothing was measured.
_WORDS_BY_INTENSITY = (
    "sleep|asleep",
    "lie|lying|rest",
    "sedentary|inactive|sit",
    "stand",
    "vehicle|driv",
    "a?wake",
    "light|lpa|mixed|house",
    "walk",
    "stair",
    "moderate|mvpa",
    "(bi)?cycl|bik",
    "jog",
    "run|vigorous|vpa",
)


def by_intensity(classes: Sequence[str], intensity: Mapping[str, float] | None = None) -> list[str]:
    """The classes from the least intense to the most.

    `intensity` has a figure in any one unit, such as the mean MET, for some or all of them. A class without a
    figure comes after all that have one. Ties are settled by usual words in the names, such as "sit" and "walk".
    """
    measured = {name: value for name, value in (intensity or {}).items() if math.isfinite(value)}
    return sorted(classes, key=lambda name: (measured.get(name, math.inf), _rank_of_name(name)))


def _rank_of_name(name: str) -> int:
    """The place of the first usual word with which a word of the name begins; after them all if there is none."""
    for rank, words in enumerate(_WORDS_BY_INTENSITY):
        if re.search(f"(?<![a-z])({words})", name.casefold()):
            return rank
    return len(_WORDS_BY_INTENSITY)
