"""Which sleeps are main sleeps, and which are naps. No day is cut at noon, and no hour is taken to be the night's."""

from dataclasses import dataclass, replace

import numpy as np

from wristlab.data_schemas.arrays import DAY_NS, SECOND_NS, Floats, Ints, ratio
from wristlab.data_schemas.notes import Notes
from wristlab.inference.timeline.slots import MINUTES_A_DAY, Timeline
from wristlab.inference.timeline.stretches import counts_in
from wristlab.preprocessing.signal.clock import Clock

from .guides import DIARY, Guide, spans_of, with_broken_nights_joined
from .reported import PlacedSleeps
from .rest import SHORT_SLEEP_MIN, Rest

# The midpoints of main sleeps lie further apart than a siesta does from either night.
_APART_MIN = 13 * 60
# Main sleeps that are no further apart are those of one day and the next, so a shorter sleep between them is a nap.
_NEXT_DAY_MIN = 36 * 60
# A sleep of this length is a main sleep at any hour, unless a longer one is near.
_FULL_SLEEP_MIN = 5 * 60
# Among shorter sleeps, one at the hours of the wearer's other main sleeps counts for this many times its length.
_USUAL_HOURS_WEIGHT = 2
# A diary's entry with a smaller share of inactivity is probably mistyped.
_LEAST_SHARE_OF_DIARY = 0.25
# A diary is probably misdated if moving it by a day adds this much to that share.
_BETTER_FIT = 0.05


@dataclass(frozen=True)
class Sleeps:
    """The guides of the main sleeps and of the naps, each in order of time. No two overlap."""

    nights: list[Guide]
    naps: list[Guide]


def choose_sleeps(timeline: Timeline, clock: Clock, rest: Rest, reported: PlacedSleeps, notes: Notes) -> Sleeps:
    """Sort a diary's entries and the periods of rest into main sleeps and naps. The diary goes first."""
    diary_naps = _diary_guides(timeline, clock, reported.naps_ns)
    entries = with_broken_nights_joined(timeline, rest, _diary_guides(timeline, clock, reported.nights_ns))
    periods = [period for period in _rest_guides(rest) if not _is_mostly_in(period, diary_naps)]
    detected = with_broken_nights_joined(timeline, rest, periods)
    detected = [guide for guide in detected if not _overlaps_any(guide, entries)]

    nights = _main_sleeps(timeline, rest, entries, detected)
    left_out = [entry for entry in entries if entry not in nights]
    for entry in left_out:
        cause = f"{entry.entry} is left out of the nights, as a longer sleep lies too near it"
        notes.add("diary-entry-no-night", cause)
    nights = [_checked_against_rest(rest, night, notes) for night in nights]
    _check_dating(timeline, rest, reported.nights_ns, notes)

    naps: list[Guide] = []
    for guide in [*diary_naps, *left_out, *periods]:
        if rest.inactive[guide.start : guide.stop].any() and not _overlaps_any(guide, [*nights, *naps]):
            naps.append(guide)
    return Sleeps(_in_order(nights), _in_order(naps))


def _main_sleeps(timeline: Timeline, rest: Rest, entries: list[Guide], detected: list[Guide]) -> list[Guide]:
    """The guides that are main sleeps. The surest are taken first, and each rules out the others near it."""
    sure_entries = [guide for guide in entries if guide.slots >= timeline.slots_in(SHORT_SLEEP_MIN)]
    full_sleeps = [guide for guide in detected if guide.slots >= timeline.slots_in(_FULL_SLEEP_MIN)]
    sure = [*_longest_first(sure_entries), *_longest_first(full_sleeps)]
    nights: list[Guide] = []
    for guide in sure:
        if not _is_near_any(timeline, guide, nights):
            nights.append(guide)

    def claim(guide: Guide) -> int:
        """How strong a short sleep's claim is to be a main sleep."""
        if guide.source == DIARY or _is_at_hours_of_any(timeline, guide, nights):
            return _USUAL_HOURS_WEIGHT * guide.slots
        return guide.slots

    short = [guide for guide in [*entries, *detected] if guide not in sure]
    for guide in sorted(short, key=claim, reverse=True):
        if _is_near_any(timeline, guide, nights) or _is_between_two_days(timeline, guide, nights):
            continue
        if guide.source == DIARY or not _may_hide_a_night(timeline, rest, guide):
            nights.append(guide)
        elif not _is_nap_beside_unseen_night(timeline, guide, nights):
            nights.append(replace(guide, doubtful=guide.slots < timeline.slots_in(SHORT_SLEEP_MIN)))
    return nights


def _is_near_any(timeline: Timeline, guide: Guide, nights: list[Guide]) -> bool:
    """Whether a sleep is too near a main sleep to be another."""
    apart = timeline.slots_in(_APART_MIN)
    return _overlaps_any(guide, nights) or any(abs(guide.middle - night.middle) < apart for night in nights)


def _is_between_two_days(timeline: Timeline, guide: Guide, nights: list[Guide]) -> bool:
    """Whether a sleep lies between the main sleeps of one day and the next, such as an early night and a late one."""
    before = max((night.middle for night in nights if night.middle < guide.middle), default=-np.inf)
    after = min((night.middle for night in nights if night.middle > guide.middle), default=np.inf)
    return after - before <= timeline.slots_in(_NEXT_DAY_MIN)


def _may_hide_a_night(timeline: Timeline, rest: Rest, guide: Guide) -> bool:
    """Whether enough of the day around a sleep is unseen, or outside the recording, to hold another."""
    half_day = timeline.slots_in(MINUTES_A_DAY / 2)
    middle = int(guide.middle)
    seen_slots = int(np.count_nonzero(~rest.unseen[max(middle - half_day, 0) : middle + half_day]))
    return 2 * half_day - seen_slots >= timeline.slots_in(SHORT_SLEEP_MIN)


def _is_nap_beside_unseen_night(timeline: Timeline, guide: Guide, nights: list[Guide]) -> bool:
    """Whether a short sleep in a partly unseen day is a nap, to judge by the main sleeps of other days."""
    if not nights or _is_at_hours_of_any(timeline, guide, nights):
        return False
    if guide.slots < timeline.slots_in(SHORT_SLEEP_MIN):
        return True
    same_day = timeline.slots_in(_NEXT_DAY_MIN / 2)
    return any(abs(guide.middle - night.middle) < same_day for night in nights)


def _is_at_hours_of_any(timeline: Timeline, guide: Guide, nights: list[Guide]) -> bool:
    """Whether a sleep's midpoint is at a time of day that one of the main sleeps covers."""
    middle_minute = timeline.minute[int(guide.middle)]
    for night in nights:
        first_minute = timeline.minute[night.start]
        last_minute = timeline.minute[night.stop - 1]
        if (middle_minute - first_minute) % MINUTES_A_DAY < last_minute - first_minute:
            return True
    return False


def _overlaps_any(guide: Guide, others: list[Guide]) -> bool:
    """Whether a guide shares a slot with any of the others."""
    return any(guide.slots_shared_with(other) for other in others)


def _is_mostly_in(guide: Guide, others: list[Guide]) -> bool:
    """Whether the others cover over half of a guide."""
    return sum(guide.slots_shared_with(other) for other in others) > guide.slots / 2


def _longest_first(guides: list[Guide]) -> list[Guide]:
    """The guides by falling length. Equal ones keep their order."""
    return sorted(guides, key=lambda guide: guide.slots, reverse=True)


def _in_order(guides: list[Guide]) -> list[Guide]:
    """The guides in order of time."""
    return sorted(guides, key=lambda guide: guide.start)


def _rest_guides(rest: Rest) -> list[Guide]:
    """A guide for each period of rest that holds some inactivity."""
    periods = rest.periods[counts_in(rest.inactive, rest.periods) > 0]
    return [Guide(start, stop, rest.source, stop - start) for start, stop in periods.tolist()]


def _diary_guides(timeline: Timeline, clock: Clock, times_ns: Ints) -> list[Guide]:
    """A guide for each row of a bed and a rise time, on the device's clock, that covers some of the recording."""
    guides = []
    for bed_and_rise_ns in times_ns:
        start, stop = np.searchsorted(timeline.start_ns, bed_and_rise_ns).tolist()
        if stop > start:
            bed_ns, rise_ns = bed_and_rise_ns.tolist()
            slots = (rise_ns - bed_ns) // (timeline.slot_s * SECOND_NS)
            to_the_minute = clock.iso(bed_ns)[: len("2024-05-06T23:15")]
            guides.append(Guide(start, stop, DIARY, slots, f"the diary's entry from {to_the_minute}"))
    return guides


def _inactive_shares(rest: Rest, spans: Ints) -> Floats:
    """The share of each stretch's seen slots that are inactive. NaN where none is seen."""
    return ratio(counts_in(rest.inactive, spans), counts_in(~rest.unseen, spans))


def _checked_against_rest(rest: Rest, night: Guide, notes: Notes) -> Guide:
    """The guide, marked as doubtful if it is a diary's entry in which the wearer was mostly up and about."""
    if night.source == DIARY and _inactive_shares(rest, spans_of([night]))[0] < _LEAST_SHARE_OF_DIARY:
        notes.add("diary-entry-without-sleep", f"{night.entry} holds hardly any sleep, so that night is not valid")
        return replace(night, doubtful=True)
    return night


def _check_dating(timeline: Timeline, rest: Rest, nights_ns: Ints, notes: Notes) -> None:
    """Make a note if the diary's nights would hold more sleep a day earlier, or else a day later."""
    if len(nights_ns) < 2:
        return
    as_written = _inactive_shares(rest, np.searchsorted(timeline.start_ns, nights_ns))
    for direction, shift_ns in (("earlier", -DAY_NS), ("later", DAY_NS)):
        gains = _inactive_shares(rest, np.searchsorted(timeline.start_ns, nights_ns + shift_ns)) - as_written
        gains = gains[~np.isnan(gains)]
        if len(gains) > 1 and gains.mean() > _BETTER_FIT:
            cause = f"the diary fits better a day {direction}, so check that it is dated by the evening"
            notes.add("diary-fits-another-day", cause)
            return
