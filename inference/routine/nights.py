"""The main sleeps of a recording, wherever in the day they fall, and a row that describes each."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import DAY_NS, SECOND_NS, Floats, Ints, ratio
from wristlab.inference.timeline.slots import MINUTES_A_DAY, Timeline
from wristlab.inference.timeline.stretches import at_least, counts_in, flags_of, lengths, stretches
from wristlab.preprocessing.signal.clock import Clock, iso_seconds

from .diary import NIGHT_TURNS_NS
from .rest import INACTIVE_MIN, SHORT_SLEEP_MIN, Rest

# Main sleeps lie further apart than a siesta does from either night.
_APART_MIN = 13 * 60
# How far sleep may run beyond its guide: people round their times, and a period of rest has blurred edges.
_DIARY_SLACK_MIN, _REST_SLACK_MIN = 30, 5
# Someone who hardly moves by day either has no night that the rule can tell from the day.
_LONGEST_MIN = 16 * 60
_HIDING_GAP_MIN = 10
_AWAKENING_MIN = 1
_MOST_UNSEEN_SHARE, _MOST_UNWORN_SHARE, _LEAST_SHARE_OF_DIARY = 0.2, 0.5, 0.25
_BETTER_FIT = 0.05
_COLUMNS: dict[str, Any] = {
    "night": int,
    **dict.fromkeys(("date", "onset", "wake"), str),
    **dict.fromkeys(("period(mins)", "sleep(mins)", "waso(mins)", "awakenings", "efficiency"), float),
    "midpoint": str,
    "nonWear": float,
    "cut": str,
    "source": str,
    "valid": int,
}


@dataclass(frozen=True)
class Nights:
    table: pd.DataFrame
    # Local onset, wake and midpoint, a row a night.
    local_ns: Ints
    # For each slot: 1 if asleep in a main sleep, and NaN if unseen.
    asleep: Floats
    warnings: list[str]


@dataclass(frozen=True)
class _Guide:
    """Slots in which to look for a main sleep. A doubtful one gives no valid night."""

    start: int
    stop: int
    source: str
    doubtful: bool = False

    def is_near(self, other: "_Guide", slots: int) -> bool:
        overlap = self.start < other.stop and other.start < self.stop
        return overlap or abs(self.start + self.stop - other.start - other.stop) < 2 * slots


def find_nights(timeline: Timeline, clock: Clock, rest: Rest, diary_ns: Ints) -> Nights:
    """`diary_ns` has a row of local bed and rise times for each of the wearer's entries."""
    warnings: list[str] = []
    guides = _from_diary(timeline, clock, rest, diary_ns, warnings)
    guides = sorted(_with_detected(timeline, rest, guides), key=lambda guide: guide.start)
    inactivity = stretches(rest.inactive)
    spans = np.array([_onset_and_wake(timeline, inactivity, guide) for guide in guides], int).reshape(-1, 2)
    spans = np.maximum.accumulate(spans.reshape(-1)).reshape(-1, 2)  # two sleeps never share a bout

    edges_ns = np.append(timeline.start_ns, timeline.start_ns[-1] + timeline.slot_s * SECOND_NS)[spans]
    times_ns = np.column_stack([edges_ns, edges_ns[:, 0] + lengths(edges_ns) // 2])
    local_ns = clock.local_ns(times_ns)
    onset, wake, midpoint = iso_seconds(pd.Series(clock.timestamps(times_ns.T.reshape(-1)))).reshape(3, -1)
    measures = _measures(timeline, rest, spans)
    measures["valid"] &= ~np.array([guide.doubtful for guide in guides], bool)
    columns = measures | {
        "night": np.arange(len(spans)) + 1,
        "date": np.datetime_as_string(((local_ns[:, 0] - NIGHT_TURNS_NS) // DAY_NS).astype("datetime64[D]")),
        "onset": onset,
        "wake": wake,
        "midpoint": midpoint,
        "source": [guide.source for guide in guides],
    }
    table = pd.DataFrame({name: np.asarray(columns[name], kind) for name, kind in _COLUMNS.items()})
    asleep = np.where(rest.unseen, np.nan, rest.inactive & flags_of(spans, len(rest.inactive)))
    return Nights(table, local_ns, asleep, warnings)


def _from_diary(timeline: Timeline, clock: Clock, rest: Rest, diary_ns: Ints, warnings: list[str]) -> list[_Guide]:
    def slots_of(local_ns: Ints) -> Ints:
        return np.searchsorted(timeline.start_ns, clock.from_local_ns(local_ns))

    def fit(spans: Ints) -> Floats:
        return ratio(counts_in(rest.inactive, spans), counts_in(~rest.unseen, spans))

    if not len(diary_ns):
        return []
    spans, guides = slots_of(diary_ns), list[_Guide]()
    fits = fit(spans)
    for row in sorted(np.flatnonzero(lengths(spans)), key=lambda row: -lengths(diary_ns)[row]):
        guide = _Guide(int(spans[row, 0]), int(spans[row, 1]), "diary", bool(fits[row] < _LEAST_SHARE_OF_DIARY))
        entry = f"the diary's entry from {np.datetime64(int(diary_ns[row, 0]), 'ns').astype('datetime64[m]')}"
        if any(guide.is_near(longer, timeline.slots_in(_APART_MIN)) for longer in guides):
            warnings.append(f"{entry} is left out, as a longer one lies within {_APART_MIN // 60} hours")
            continue
        guides.append(guide)
        if guide.doubtful:
            warnings.append(f"{entry} holds hardly any sleep, so that night is not valid")
    gains = fit(slots_of(diary_ns - DAY_NS)) - fits
    if len(gains := gains[~np.isnan(gains)]) > 1 and gains.mean() > _BETTER_FIT:
        warnings.append("the diary fits better a day earlier, so check that it is dated by the evening")
    return guides


def _with_detected(timeline: Timeline, rest: Rest, guides: list[_Guide]) -> list[_Guide]:
    """Add each period of rest that is the longest in its neighbourhood. No day is cut at noon, or anywhere else."""
    periods, short = rest.periods[counts_in(rest.inactive, rest.periods) > 0], timeline.slots_in(SHORT_SLEEP_MIN)
    half_day = timeline.slots_in(MINUTES_A_DAY / 2)
    around = periods.sum(axis=1)[:, None] // 2 + np.array([-half_day, half_day])
    # Beside so much unseen time, a short rest may be only a nap.
    doubtful = (lengths(periods) < short) & (2 * half_day - counts_in(~rest.unseen, around) >= short)
    guides = list(guides)
    for row in np.argsort(-lengths(periods), kind="stable"):
        guide = _Guide(int(periods[row, 0]), int(periods[row, 1]), rest.source, bool(doubtful[row]))
        if any(guide.is_near(other, timeline.slots_in(_APART_MIN)) for other in guides):
            continue
        if not guide.doubtful or not guides or any(_same_time_of_day(timeline, guide, other) for other in guides):
            guides.append(guide)
    return guides


def _same_time_of_day(timeline: Timeline, short: _Guide, other: _Guide) -> bool:
    bed, middle = timeline.minute[[other.start, (short.start + short.stop) // 2]]
    return bool((middle - bed) % MINUTES_A_DAY < timeline.minute[other.stop - 1] - bed)


def _onset_and_wake(timeline: Timeline, inactivity: Ints, guide: _Guide) -> tuple[int, int]:
    """From the first to the last inactivity that the guide touches. One that runs far beyond it is cut at its edge."""
    touched = inactivity[(inactivity[:, 1] > guide.start) & (inactivity[:, 0] < guide.stop)]
    if not len(touched):
        return guide.start, guide.stop
    slack = timeline.slots_in(_DIARY_SLACK_MIN if guide.source == "diary" else _REST_SLACK_MIN)
    onset, wake = touched[0, 0], touched[-1, 1]
    return onset if onset >= guide.start - slack else guide.start, wake if wake <= guide.stop + slack else guide.stop


def _measures(timeline: Timeline, rest: Rest, spans: Ints) -> dict[str, Any]:
    minutes, count, awake = timeline.slot_s / 60, len(rest.inactive), ~rest.inactive & ~rest.unseen
    period, sleep, waso = lengths(spans), counts_in(rest.inactive, spans), counts_in(awake, spans)
    blank = np.where(sleep + waso > 0, 0, np.nan)
    awakenings = stretches(at_least(awake, timeline.slots_in(_AWAKENING_MIN)))[:, 0]
    unworn = ratio(counts_in(timeline.nonwear | (timeline.signal_s == 0), spans), period)
    # Sleep that is cut can seem to begin as late as the next full stretch of inactivity.
    margin = timeline.slots_in(INACTIVE_MIN + _AWAKENING_MIN)
    hidden = at_least(rest.unseen, timeline.slots_in(_HIDING_GAP_MIN))
    cut_start = (spans[:, 0] < margin) | (counts_in(hidden, spans[:, :1] + np.array([-margin, 1])) > 0)
    cut_end = (spans[:, 1] > count - margin) | (counts_in(hidden, spans[:, 1:] + np.array([-1, margin])) > 0)
    seen_enough = (sleep + waso >= (1 - _MOST_UNSEEN_SHARE) * period) & (unworn <= _MOST_UNWORN_SHARE)
    return {
        "period(mins)": (period * minutes).round(2),
        "sleep(mins)": (sleep * minutes + blank).round(2),
        "waso(mins)": (waso * minutes + blank).round(2),
        "awakenings": lengths(np.searchsorted(awakenings, spans)) + blank,
        "efficiency": ratio(sleep, sleep + waso).round(4),
        "nonWear": unworn.round(4),
        "cut": np.array(["", "start", "end", "both"])[cut_start + 2 * cut_end],
        "valid": seen_enough & (sleep > 0) & (period <= timeline.slots_in(_LONGEST_MIN)) & ~cut_start & ~cut_end,
    }
