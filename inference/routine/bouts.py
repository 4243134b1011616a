"""Bouts: long enough stretches of one behaviour, which may hold short breaks."""

import numpy as np

from wristlab.data_schemas.arrays import Bools, Floats, Ints
from wristlab.inference.timeline.stretches import between, flagged_before, flags_of, joined, lengths, stretches

# So that rounding cannot fail a window that holds exactly the tolerated share of breaks.
_ROUNDING_SLOTS = 1e-9


def bouts(active: Bools, least: int, tolerance: float, longest_break: int) -> Ints:
    """The spans of the bouts of at least `least` slots. A slot that was not observed must not be `active`.

    A bout is made of overlapping windows of that length. In each, at most the share `tolerance` is breaks, and no
    break is over `longest_break` slots. A bout begins and ends with an active slot.
    """
    spans = stretches(active)
    spells = joined(spans, lengths(between(spans)) <= longest_break)
    spells = spells[lengths(spells) >= least]

    # A window may start wherever it still ends within its spell.
    spans_of_starts = np.column_stack([spells[:, 0], spells[:, 1] - least + 1])
    starts = np.flatnonzero(flags_of(spans_of_starts, len(active)))
    active_before = flagged_before(active)
    active_in_window = active_before[starts + least] - active_before[starts]
    starts = starts[active_in_window >= (1 - tolerance) * least - _ROUNDING_SLOTS]

    windows = np.column_stack([starts, starts + least])
    found = joined(windows, bridged=np.diff(starts) <= least)

    active_slots = np.flatnonzero(active)
    first_active = active_slots[active_before[found[:, 0]]]
    last_active = active_slots[active_before[found[:, 1]] - 1]
    found = np.column_stack([first_active, last_active + 1])
    return found[lengths(found) >= least]


def class_bouts(is_class: Floats, longest_gap: int) -> Ints:
    """The spans in which one class goes on. `is_class` is 1 or 0 for each slot, or NaN where no class is known.

    A bout goes on across up to `longest_gap` slots with no class, but not across a single slot of another class.
    """
    spans = stretches(is_class == 1)
    gaps = between(spans)
    starts_of_others = stretches(is_class == 0)[:, 0]
    others_in_gap = lengths(np.searchsorted(starts_of_others, gaps))
    return joined(spans, (others_in_gap == 0) & (lengths(gaps) <= longest_gap))
