"""The main sleeps of a recording, wherever in the day they fall, with a row that describes each, and its naps."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import DAY_NS, SECOND_NS, Array, Bools, Floats, Ints, ratio
from wristlab.data_schemas.notes import Notes
from wristlab.inference.timeline.slots import Timeline
from wristlab.inference.timeline.stretches import at_least, counts_in, flags_of, lengths, stretches
from wristlab.preprocessing.signal.clock import Clock, iso_seconds

from .cuts import cut_sides
from .guides import Guide, sleep_spans
from .main_sleeps import choose_sleeps
from .reported import NIGHT_TURNS_NS, ReportedSleep, placed
from .rest import Rest

# A spell awake that is shorter is a turn in bed, and no awakening.
_SHORTEST_AWAKENING_MIN = 1
# Someone who hardly moves by day either has no night that the rule can tell from the day.
_LONGEST_VALID_MIN = 16 * 60
# The most of a valid night that may be unseen, and that may be non-wear, which includes still hours taken for sleep.
_MOST_UNSEEN_SHARE = 0.2
_MOST_UNWORN_SHARE = 0.5
_COLUMN_TYPES: dict[str, Any] = {
    "night": int,
    "date": str,
    "onset": str,
    "wake": str,
    "period(mins)": float,
    "sleep(mins)": float,
    "waso(mins)": float,
    "awakenings": float,
    "efficiency": float,
    "midpoint": str,
    "nonWear": float,
    "cut": str,
    "source": str,
    "valid": int,
}


@dataclass(frozen=True)
class Nights:
    """A recording's main sleeps and naps.

    Attributes:
        table: A row for each main sleep, as `docs/sleep-and-days.md` describes it.
        local_ns: The local onset, wake and midpoint of each main sleep, of shape (nights, 3).
        asleep: For each slot, 1 if the wearer is asleep in a main sleep, NaN if it is unseen, and otherwise 0.
        warnings: What is doubtful about the diary's entries.
        napping: For each slot, whether the wearer is asleep in a nap.
        naps: The first slot of each nap and the slot after its last, of shape (naps, 2).
    """

    table: pd.DataFrame
    local_ns: Ints
    asleep: Floats
    warnings: Notes
    napping: Bools
    naps: Ints


def find_nights(timeline: Timeline, clock: Clock, rest: Rest, reported: list[ReportedSleep]) -> Nights:
    """The main sleeps and naps, by the wearer's diary where it has entries, and elsewhere by the periods of rest."""
    notes = Notes()
    sleeps = choose_sleeps(timeline, clock, rest, placed(reported, timeline, clock, rest, notes), notes)
    inactivity = stretches(rest.inactive)
    spans = sleep_spans(timeline, inactivity, sleeps.nights)
    in_a_night = flags_of(spans, len(rest.inactive))

    times_ns = _onset_wake_and_midpoint_ns(timeline, spans)
    columns = _time_columns(clock, times_ns) | _measure_columns(timeline, rest, sleeps.nights, spans)
    table = pd.DataFrame({name: np.asarray(columns[name], kind) for name, kind in _COLUMN_TYPES.items()})

    naps = sleep_spans(timeline, inactivity, sleeps.naps)
    napping = rest.inactive & flags_of(naps, len(rest.inactive)) & ~in_a_night
    return Nights(
        table=table,
        local_ns=clock.local_ns(times_ns),
        asleep=np.where(rest.unseen, np.nan, rest.inactive & in_a_night),
        warnings=notes,
        napping=napping,
        naps=naps[counts_in(napping, naps) > 0],
    )


def _onset_wake_and_midpoint_ns(timeline: Timeline, spans: Ints) -> Ints:
    """The times of each sleep on the device's clock, of shape (sleeps, 3)."""
    onset_ns, wake_ns = (timeline.start_ns[0] + spans * (timeline.slot_s * SECOND_NS)).T
    return np.column_stack([onset_ns, wake_ns, onset_ns + (wake_ns - onset_ns) // 2])


def _time_columns(clock: Clock, times_ns: Ints) -> dict[str, Array]:
    """The columns that say which night each is and when, from its onset, wake and midpoint."""
    as_text = iso_seconds(pd.Series(clock.timestamps(times_ns.reshape(-1))))
    onset, wake, midpoint = as_text.reshape(-1, 3).T
    evening = (clock.local_ns(times_ns[:, 0]) - NIGHT_TURNS_NS) // DAY_NS
    return {
        "night": np.arange(len(times_ns)) + 1,
        "date": np.datetime_as_string(evening.astype("datetime64[D]")),
        "onset": onset,
        "wake": wake,
        "midpoint": midpoint,
    }


def _measure_columns(timeline: Timeline, rest: Rest, guides: list[Guide], spans: Ints) -> dict[str, Array]:
    """The columns that say how each night was slept, and whether that can be trusted."""
    slot_min = timeline.slot_s / 60
    awake = ~rest.inactive & ~rest.unseen
    period_slots = lengths(spans)
    sleep_slots = counts_in(rest.inactive, spans)
    awake_slots = counts_in(awake, spans)
    seen_slots = sleep_slots + awake_slots
    awakenings = stretches(at_least(awake, timeline.slots_in(_SHORTEST_AWAKENING_MIN)))
    awakening_counts = lengths(np.searchsorted(awakenings[:, 0], spans))
    unworn_share = ratio(counts_in(timeline.nonwear | (timeline.signal_s == 0), spans), period_slots)
    cut = np.array(cut_sides(timeline, rest, guides, spans), str)

    valid = (cut == "") & (sleep_slots > 0) & (period_slots <= timeline.slots_in(_LONGEST_VALID_MIN))
    valid &= seen_slots >= (1 - _MOST_UNSEEN_SHARE) * period_slots
    valid &= unworn_share <= _MOST_UNWORN_SHARE
    valid &= ~np.array([guide.doubtful for guide in guides], bool)
    any_seen = seen_slots > 0
    return {
        "period(mins)": (period_slots * slot_min).round(2),
        "sleep(mins)": np.where(any_seen, sleep_slots * slot_min, np.nan).round(2),
        "waso(mins)": np.where(any_seen, awake_slots * slot_min, np.nan).round(2),
        "awakenings": np.where(any_seen, awakening_counts, np.nan),
        "efficiency": ratio(sleep_slots, seen_slots).round(4),
        "nonWear": unworn_share.round(4),
        "cut": cut,
        "source": np.array([guide.source for guide in guides], str),
        "valid": valid,
    }
