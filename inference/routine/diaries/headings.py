"""What the columns of a diary are called."""

import re
from collections.abc import Sequence

from wristlab.preprocessing.tables.headers import fitting_columns, plain_name

# Patterns for a whole heading, once `plain_name` has stripped it. Where several columns fit, an earlier pattern wins.
_SPELLINGS = {
    "date": ("(night|diary|evening|sleep)?date(ofnight)?", "nightof|day|night"),
    "bed date": ("(in|to)?beddate|dateofbed",),
    "rise date": ("(rise|getup|out(of)?bed)date", "(wake(up)?|waking|morning)date|dateof(waking|morning)"),
    "start date": ("(sleep)?(start|onset)date",),
    "end date": ("(sleep)?enddate",),
    "bed": (
        "(time)?(went|got|go)?(in|to|into)?bed(start)?(time|at)?",
        "lights(out|off)(time)?",
        "(sleep)?(onset|start)(time)?|(fell)?a?sleep(time)?",
    ),
    "rise": (
        "(time)?(a?rise|rising|(get|got)?up|(got)?out(of)?bed|bedend)(time|at)?",
        "lightson(time)?",
        "(time)?(final)?(a?wake|woke|waking|awakening)(up)?(time|at)?|(sleep)?(offset|end)(time)?",
    ),
    "nap start": ("nap(start|begin|from|onset|on)(time)?|startnap",),
    "nap end": ("nap(end|stop|to|offset|off|wake(up)?)(time)?|endnap",),
    "non-wear": ("non?wear.*",),
    "type": ("(sleep|entry|period|interval|episode|event)(type|kind)", "type|kind", "event|period|category"),
    "is nap": ("isa?nap",),
    "is night": ("(is)?main(sleep)?",),
    "name": ("(subject|participant|patient)name|(record|study)id", "name"),
}
# The number of a day or night, as in D1_date, onset_N2, wakeupN2 and "Night 3 bed".
_DAY_MARK = re.compile(r"(?i:(?<![a-z])(?:night|day|d|n)[\s_]*\d+)|(?<=[a-z])(?:Night|Day|D|N)\d+")
_LONGEST_HEADING = 100


def columns_for(header: Sequence[str], role: str) -> list[int]:
    """The positions of the headings that fit a role best."""
    names = [plain_name(heading[:_LONGEST_HEADING]) for heading in header]
    for pattern in _SPELLINGS[role]:
        found = [position for position, name in enumerate(names) if re.fullmatch(pattern, name)]
        if found:
            return found
    return []


def numbered_columns_for(header: Sequence[str], role: str) -> list[int]:
    """The positions of the headings that fit a role best once any number of a day, night or nap is taken out."""
    return columns_for([re.sub(r"\d+", "", _DAY_MARK.sub("", heading)) for heading in header], role)


def day_number_in(heading: str) -> int | None:
    """The number of the day or night that a heading names, if it has one."""
    mark = _DAY_MARK.search(heading)
    digits = re.search(r"\d{1,4}", mark[0] if mark else heading)
    return int(digits[0]) if digits else None


def participant_columns(header: Sequence[str]) -> list[int]:
    """The positions of the headings that may hold the participant. ActiLife calls that Subject Name."""
    return fitting_columns(header, "pid") or columns_for(header, "name")
