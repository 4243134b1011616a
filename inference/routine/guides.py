"""Guides: the stretches in which to look for a sleep, from a diary's entries or from periods of rest."""

from dataclasses import dataclass, replace

import numpy as np

from wristlab.data_schemas.arrays import Ints
from wristlab.inference.timeline.slots import Timeline

from .rest import WAKING_ENDS_REST_MIN, Rest

DIARY = "diary"
# The limits within which two rests are one broken night. They keep an evening's doze or a morning's nap out of it.
LONGEST_BROKEN_NIGHT_MIN = 12 * 60
_LONGEST_WAKING_MIN = 180
_LEAST_PART_MIN = 50
# The waking may be as long as the shorter part, and this much longer if neither part is a whole night by itself.
_WAKING_ALLOWANCE_MIN = 45
WHOLE_NIGHT_MIN = 7 * 60
# How far sleep may run beyond its guide: people round their times, and a period of rest has blurred edges.
_DIARY_SLACK_MIN = 30
_REST_SLACK_MIN = 5


@dataclass(frozen=True)
class Guide:
    """A stretch in which to look for a sleep.

    Attributes:
        start: Its first slot.
        stop: The slot after its last.
        source: "diary", or the source of the rest.
        slots: How much of it may be sleep. That is without the wakings of a broken night, and with the part of a
            diary's entry that lies outside the recording.
        entry: How a message names the diary's entry that it comes from.
        doubtful: Whether it can give no valid night.
    """

    start: int
    stop: int
    source: str
    slots: int
    entry: str = ""
    doubtful: bool = False

    @property
    def middle(self) -> float:
        """The position of its midpoint, in slots."""
        return (self.start + self.stop) / 2

    def slots_shared_with(self, other: "Guide") -> int:
        """How many slots lie in both guides."""
        return max(0, min(self.stop, other.stop) - max(self.start, other.start))


def spans_of(guides: list[Guide]) -> Ints:
    """The guides as stretches, of shape (guides, 2)."""
    return np.array([(guide.start, guide.stop) for guide in guides], np.int64).reshape(-1, 2)


def with_broken_nights_joined(timeline: Timeline, rest: Rest, parts: list[Guide]) -> list[Guide]:
    """The guides in order of time, with those that only a waking or unseen time divides made into one.

    The shortest break is closed first, so that a part between two sleeps goes to the nearer.
    """
    guides = sorted(parts, key=lambda guide: guide.start)
    while True:
        joinable = [
            place
            for place in range(len(guides) - 1)
            if _are_one_night(timeline, rest, guides[place], guides[place + 1])
        ]
        if not joinable:
            return guides
        place = min(joinable, key=lambda place: guides[place + 1].start - guides[place].stop)
        first, second = guides[place], guides[place + 1]
        guides[place : place + 2] = [replace(first, stop=second.stop, slots=first.slots + second.slots)]


def _are_one_night(timeline: Timeline, rest: Rest, first: Guide, second: Guide) -> bool:
    """Whether two guides that follow one another are parts of the same sleep."""
    if second.start < first.stop or second.stop - first.start > timeline.slots_in(LONGEST_BROKEN_NIGHT_MIN):
        return False
    awake_slots = int(np.count_nonzero(~rest.unseen[first.stop : second.start]))
    if awake_slots < timeline.slots_in(WAKING_ENDS_REST_MIN):
        return True
    shorter_part = min(first.slots, second.slots)
    if shorter_part < timeline.slots_in(_LEAST_PART_MIN) or awake_slots > timeline.slots_in(_LONGEST_WAKING_MIN):
        return False
    if max(first.slots, second.slots) >= timeline.slots_in(WHOLE_NIGHT_MIN):
        return awake_slots <= shorter_part
    return awake_slots <= shorter_part + timeline.slots_in(_WAKING_ALLOWANCE_MIN)


def sleep_spans(timeline: Timeline, inactivity: Ints, guides: list[Guide]) -> Ints:
    """The first slot of each guide's sleep and the slot after its last, of shape (guides, 2).

    `inactivity` has the stretches of inactive slots. The guides must be in order of time.
    """
    spans = np.array([_sleep_span(timeline, inactivity, guide) for guide in guides], np.int64)
    # Two sleeps never share a stretch of inactivity.
    return np.maximum.accumulate(spans.reshape(-1)).reshape(-1, 2)


def _sleep_span(timeline: Timeline, inactivity: Ints, guide: Guide) -> list[int]:
    """From the first to the last inactivity that the guide touches. One that runs far beyond it is cut at its edge."""
    touched = inactivity[(inactivity[:, 1] > guide.start) & (inactivity[:, 0] < guide.stop)]
    if not len(touched):
        return [guide.start, guide.stop]
    slack = timeline.slots_in(_DIARY_SLACK_MIN if guide.source == DIARY else _REST_SLACK_MIN)
    onset = int(touched[0, 0])
    if onset < guide.start - slack:
        onset = guide.start
    wake = int(touched[-1, 1])
    if wake > guide.stop + slack:
        wake = guide.stop
    return [onset, wake]
