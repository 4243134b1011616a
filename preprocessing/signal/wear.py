"""Stillness and non-wear (Doherty et al. 2017)."""

import numpy as np

from wristlab.data_schemas.arrays import MINUTE_NS, SECOND_NS, Bools, Floats, Ints
from wristlab.preprocessing.readers.recording import Intervals

from .survey import WINDOW_NS, Windows

# A window is still if every axis has an SD below this (van Hees et al. 2014; Doherty et al. 2017).
_STILL_SD_G = 0.013
# The SD of a few samples is a noisy estimate, so a window that a gap has thinned gets this many standard errors' grace.
_GRACE_STANDARD_ERRORS = 3
# A damaged block in the middle of a night on the bedside table should not turn it into wear.
_SHORT_GAP_NS = MINUTE_NS
# Gravity that has turned further than this across a gap shows that the device moved in it.
_SAME_POSTURE_G = 0.05


def stationary_windows(sd_g: Floats, threshold_g: float = _STILL_SD_G) -> Bools:
    """Flag the windows in which every axis is still (van Hees et al. 2014)."""
    return np.asarray((sd_g < threshold_g).all(axis=1))


def nonwear_episodes(windows: Windows, shortest_min: float, labelled: Intervals | None = None) -> tuple[Ints, Ints]:
    """The starts and the ends, in device time, of the stillness that lasts `shortest_min` or more.

    A labelled window is worn, however still. Stillness goes on across a gap if the device lies the same way after it,
    but only a short gap counts towards its length.
    """
    shortest_ns = shortest_min * MINUTE_NS
    still = _still_windows(windows)
    if labelled is not None:
        still &= ~overlaps(windows.start_ns, windows.start_ns + WINDOW_NS, labelled.start_ns, labelled.end_ns)

    # These three have a value for each window and the next.
    unseen_ns = np.diff(windows.start_ns) - WINDOW_NS
    near_enough = unseen_ns <= max(shortest_ns, _SHORT_GAP_NS)
    goes_on = still[1:] & still[:-1] & near_enough & ~_moved_in_gap(windows)
    first_rows = np.flatnonzero(still & ~np.append(False, goes_on))
    last_rows = np.flatnonzero(still & ~np.append(goes_on, False))

    long_gaps_ns = np.where(unseen_ns > _SHORT_GAP_NS, unseen_ns, 0)
    start_without_long_gaps_ns = windows.start_ns - np.append(0, np.cumsum(long_gaps_ns))
    lengths_ns = start_without_long_gaps_ns[last_rows] + WINDOW_NS - start_without_long_gaps_ns[first_rows]
    long_enough = lengths_ns >= shortest_ns
    return windows.start_ns[first_rows[long_enough]], windows.start_ns[last_rows[long_enough]] + WINDOW_NS


def _still_windows(windows: Windows) -> Bools:
    """Flag the still windows, with some grace for those that have under half the usual samples."""
    thinned = windows.count < np.median(windows.count) / 2
    # An SD's standard error is 1 / sqrt(2 n) of itself.
    grace = np.where(thinned, 1 + _GRACE_STANDARD_ERRORS / np.sqrt(2 * windows.count), 1)
    return stationary_windows(windows.sd_g / grace[:, None])


def _moved_in_gap(windows: Windows) -> Bools:
    """For each window and the next, whether a gap lies between them and the device lies another way after it."""
    before_gap = np.flatnonzero(windows.first_ns[1:] - windows.last_ns[:-1] > SECOND_NS)
    turned_g = np.abs(windows.mean_g[before_gap + 1] - windows.mean_g[before_gap]).max(axis=1, initial=0)
    moved = np.zeros(len(windows.start_ns) - 1, np.bool_)
    moved[before_gap] = turned_g >= _SAME_POSTURE_G
    return moved


def overlaps(start_ns: Ints, end_ns: Ints, episode_start_ns: Ints, episode_end_ns: Ints) -> Bools:
    """Flag the spans that share any time with one of the episodes, which are in order and do not overlap."""
    begun_before_end = np.searchsorted(episode_start_ns, end_ns, "left")
    ended_by_start = np.searchsorted(episode_end_ns, start_ns, "right")
    return begun_before_end > ended_by_start
