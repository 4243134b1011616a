"""The time between epochs, and which gaps context and smoothing reach across."""

import numpy as np

from wristlab.data_schemas.arrays import SECOND_NS, Floats, Ints
from wristlab.data_schemas.recipe import Recipe

# A table's clock may jitter. Below this step, no epoch is missing.
ADJACENT_STEP = 1.5
# Context fades with the time elapsed, so it can reach far.
CONTEXT_REACH_S = 1800
# A chain is too sure of itself for that: behaviour often changes just when a signal stops.
_SMOOTHING_REACH_S, _SMOOTHING_REACH_EPOCHS = 30, 3
_FEWEST_GAPS, _EXCESS_CHANGES = 10, 0.25


def epoch_spacing(start_ns: Ints, epoch_s: int) -> Floats:
    """The epochs elapsed since each row's predecessor: 1 if it follows directly, and infinite for the first."""
    return np.append(np.inf, np.diff(start_ns) / (epoch_s * SECOND_NS))[: len(start_ns)]


def context_steps(spacing: Floats, recipe: Recipe) -> Floats:
    """The spacing, but infinite across the gaps after which context starts afresh."""
    return _bridged(spacing, recipe, CONTEXT_REACH_S)


def smoothing_steps(spacing: Floats, recipe: Recipe) -> Floats:
    return _bridged(spacing, recipe, max(_SMOOTHING_REACH_S, _SMOOTHING_REACH_EPOCHS * recipe.epoch_s))


def _bridged(spacing: Floats, recipe: Recipe, usual_reach_s: int) -> Floats:
    reach_s = usual_reach_s if recipe.bridge_s is None else recipe.bridge_s
    return np.where((spacing < ADJACENT_STEP) | ((spacing - 1) * recipe.epoch_s <= reach_s), spacing, np.inf)


def is_scripted(labels: Ints, spacing: Floats, epoch_s: int) -> bool:
    """Whether classes change across gaps far more often than in as long a time without one, as between set tasks.

    Reaching across such gaps would teach a model the order of the script.
    """
    both, changes, spacing = (labels[1:] >= 0) & (labels[:-1] >= 0), labels[1:] != labels[:-1], spacing[1:]
    follows, parted = both & (spacing < ADJACENT_STEP), both & (spacing >= ADJACENT_STEP)
    parted &= spacing * epoch_s <= CONTEXT_REACH_S
    if parted.sum() < _FEWEST_GAPS:
        return False
    expected = 1 - (1 - changes[follows].sum() / max(follows.sum(), 1)) ** spacing[parted]
    return bool(changes[parted].mean() > expected.mean() + _EXCESS_CHANGES)
