"""The time between epochs, and which gaps context and smoothing reach across.

An epoch's *spacing* is the time since the epoch before it began, in epochs. It is 1 where one follows directly on
another, 3 where two are missing between them, and infinite where a run starts afresh.
"""

import numpy as np

from wristlab.data_schemas.arrays import SECOND_NS, Floats, Ints
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.recipe import Recipe

# A table's clock may jitter. Below this spacing, no epoch is missing.
ADJACENT_SPACING = 1.5
# Context fades with the time elapsed, so it can reach far.
CONTEXT_REACH_S = 1800
# A chain is too sure of itself for that: behaviour often changes just when a signal stops. The longer of these holds.
_SMOOTHING_REACH_S = 30
_SMOOTHING_REACH_EPOCHS = 3

# A script shows only over this many gaps, and in this much more chance of a change of class than time explains.
_FEWEST_SCRIPT_GAPS = 10
_EXCESS_CHANCE_OF_CHANGE = 0.25

# Restarts of the context are worth a note from three short gaps, if there is also one in every two hours.
_SHORT_GAP_SPACING = 10
_FEWEST_RESTARTS = 3
_SECONDS_A_RESTART = 7200


def epoch_spacing(start_ns: Ints, epoch_s: int) -> Floats:
    """The spacing of each epoch, from their start times in order. The first is infinite."""
    spacing = np.full(len(start_ns), np.inf)
    spacing[1:] = np.diff(start_ns) / (epoch_s * SECOND_NS)
    return spacing


def context_spacing(spacing: Floats, recipe: Recipe) -> Floats:
    """The spacing, but infinite across the gaps after which context starts afresh."""
    return _broken_at_long_gaps(spacing, recipe, CONTEXT_REACH_S)


def smoothing_spacing(spacing: Floats, recipe: Recipe) -> Floats:
    """The spacing, but infinite across the gaps after which smoothing starts afresh."""
    usual_reach_s = max(_SMOOTHING_REACH_S, _SMOOTHING_REACH_EPOCHS * recipe.epoch_s)
    return _broken_at_long_gaps(spacing, recipe, usual_reach_s)


def _broken_at_long_gaps(spacing: Floats, recipe: Recipe, usual_reach_s: int) -> Floats:
    """The spacing, but infinite across gaps longer than the recipe's `bridge_s`, or than is usual if it has none."""
    reach_s = usual_reach_s if recipe.bridge_s is None else recipe.bridge_s
    gap_s = (spacing - 1) * recipe.epoch_s
    is_bridged = (spacing < ADJACENT_SPACING) | (gap_s <= reach_s)
    return np.where(is_bridged, spacing, np.inf)


def is_scripted(labels: Ints, spacing: Floats, epoch_s: int) -> bool:
    """Whether classes change across gaps far more often than in as long a time without one, as between set tasks.

    Reaching across such gaps would teach a model the order of the script. A label of -1 stands for none.
    """
    # Each of these has a value for each pair of neighbouring epochs.
    are_labelled = (labels[1:] >= 0) & (labels[:-1] >= 0)
    changes = labels[1:] != labels[:-1]
    apart = spacing[1:]
    are_adjacent = are_labelled & (apart < ADJACENT_SPACING)
    span_a_gap = are_labelled & (apart >= ADJACENT_SPACING) & (apart * epoch_s <= CONTEXT_REACH_S)
    if span_a_gap.sum() < _FEWEST_SCRIPT_GAPS:
        return False
    chance_an_epoch = changes[are_adjacent].sum() / max(are_adjacent.sum(), 1)
    expected_chances = 1 - (1 - chance_an_epoch) ** apart[span_a_gap]
    return bool(changes[span_a_gap].mean() > expected_chances.mean() + _EXCESS_CHANCE_OF_CHANGE)


def restart_notes(recipe: Recipe, spacing: Floats) -> Notes:
    """A note if context starts afresh at every gap, as in models of format 1, and there are many short gaps."""
    notes = Notes()
    if recipe.bridge_s != 0 or not recipe.context_s:
        return notes
    short_gaps = int(((spacing >= ADJACENT_SPACING) & (spacing <= _SHORT_GAP_SPACING)).sum())
    recorded_s = len(spacing) * recipe.epoch_s
    if short_gaps >= max(_FEWEST_RESTARTS, recorded_s / _SECONDS_A_RESTART):
        notes.add(
            "context-restarts",
            f"the model's context starts afresh at each of {short_gaps:,} short gaps",
            f"to bridge them, train it again with bridge_s = {CONTEXT_REACH_S}",
        )
    return notes
