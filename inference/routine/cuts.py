"""Whether the recording's edge, non-wear or a gap hides where a main sleep began or ended."""

from dataclasses import dataclass

import numpy as np

from wristlab.data_schemas.arrays import Bools, Ints
from wristlab.inference.timeline.slots import MINUTES_A_DAY, Timeline
from wristlab.inference.timeline.stretches import at_least, flags_of

from .guides import DIARY, LONGEST_BROKEN_NIGHT_MIN, WHOLE_NIGHT_MIN, Guide
from .rest import INACTIVE_MIN, WAKING_ENDS_REST_MIN, Rest

# Unseen time that is shorter hides no onset or wake.
_HIDING_GAP_MIN = 10
# Sleep that is cut can seem to begin as late as the next full stretch of inactivity.
_TOUCHING_MIN = INACTIVE_MIN + 1
# After a brief waking, sleep may have gone on unseen. That is assumed if the unseen time covers this much of the
# wearer's usual hours of sleep,
_USUAL_HOURS_HIDDEN_MIN = 60
# or if it is this long and the sleep that was seen is shorter than a whole night's.
_LONG_HIDDEN_MIN = 120
# The recording's edge must be nearer, and the sleep shorter, as a night's recording often ends soon after waking.
_BRIEF_AT_EDGE_MIN = 20
_SHORT_AT_EDGE_MIN = 4 * 60


@dataclass(frozen=True)
class _Beyond:
    """The slots on one side of a sleep, nearest first, as far as the recording's edge.

    Attributes:
        hidden: Whether each is in unseen time that is long enough to hide sleep.
        usually_asleep: Whether the wearer is mostly in a main sleep at its time of day.
        slots_in_guide: How many of them lie within the sleep's guide.
    """

    hidden: Bools
    usually_asleep: Bools
    slots_in_guide: int


def cut_sides(timeline: Timeline, rest: Rest, guides: list[Guide], spans: Ints) -> list[str]:
    """For each main sleep, which of its ends are hidden: "start", "end", "both", or "" for neither."""
    hidden = at_least(rest.unseen, timeline.slots_in(_HIDING_GAP_MIN))
    usually_asleep = _usually_asleep(timeline, rest, spans)
    sides = []
    for guide, (onset, wake) in zip(guides, spans.tolist(), strict=True):
        before = _Beyond(hidden[:onset][::-1], usually_asleep[:onset][::-1], max(onset - guide.start, 0))
        after = _Beyond(hidden[wake:], usually_asleep[wake:], max(guide.stop - wake, 0))
        # A diary's night that was not worn at all begins and ends in hidden time.
        start_is_cut = hidden[onset : onset + 1].any() or _may_hold_sleep(timeline, before, guide, wake - onset)
        end_is_cut = hidden[wake - 1] or _may_hold_sleep(timeline, after, guide, wake - onset)
        if start_is_cut and end_is_cut:
            sides.append("both")
        elif start_is_cut:
            sides.append("start")
        elif end_is_cut:
            sides.append("end")
        else:
            sides.append("")
    return sides


def _usually_asleep(timeline: Timeline, rest: Rest, spans: Ints) -> Bools:
    """Flag the slots whose minute of the day is within a main sleep on most of the days that it was seen."""
    minute_of_day = timeline.minute % MINUTES_A_DAY
    seen = ~rest.unseen
    in_sleep = seen & flags_of(spans, len(seen))
    seen_slots = np.bincount(minute_of_day[seen], minlength=MINUTES_A_DAY)
    sleep_slots = np.bincount(minute_of_day[in_sleep], minlength=MINUTES_A_DAY)
    return (sleep_slots > seen_slots / 2)[minute_of_day]


def _may_hold_sleep(timeline: Timeline, beyond: _Beyond, guide: Guide, period_slots: int) -> bool:
    """Whether a sleep of `period_slots` may have gone on, unseen, on this side."""
    slots_to_edge = len(beyond.hidden)
    touching = timeline.slots_in(_TOUCHING_MIN)
    if slots_to_edge < touching or beyond.hidden[:touching].any():
        return True
    if guide.source == DIARY:  # it says how far the night went
        return slots_to_edge <= beyond.slots_in_guide or bool(beyond.hidden[: beyond.slots_in_guide].any())

    if slots_to_edge < timeline.slots_in(_BRIEF_AT_EDGE_MIN) and period_slots < timeline.slots_in(_SHORT_AT_EDGE_MIN):
        return True
    if not beyond.hidden[: timeline.slots_in(WAKING_ENDS_REST_MIN)].any():
        return False
    same_night = slice(max(timeline.slots_in(LONGEST_BROKEN_NIGHT_MIN) - period_slots, 0))
    hidden = beyond.hidden[same_night]
    is_short = period_slots < timeline.slots_in(WHOLE_NIGHT_MIN)
    if is_short and hidden.sum() >= timeline.slots_in(_LONG_HIDDEN_MIN):
        return True
    usual_hours_hidden = hidden & beyond.usually_asleep[same_night]
    return bool(usual_hours_hidden.sum() >= timeline.slots_in(_USUAL_HOURS_HIDDEN_MIN))
