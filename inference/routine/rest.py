"""Sustained inactivity (van Hees et al. 2015), and the periods of rest that hold it (van Hees et al. 2018).

`docs/methods.md` lists where this departs from the papers, and why.
"""

from dataclasses import dataclass

import numpy as np

from wristlab.data_schemas.arrays import SECOND_NS, Bools, Floats, Ints, run_lengths
from wristlab.inference.timeline.slots import Timeline
from wristlab.inference.timeline.stretches import (
    at_least,
    between,
    counts_around,
    counts_in,
    flags_of,
    joined,
    lengths,
    stretches,
)
from wristlab.preprocessing.signal.arm import ARM_EPOCH_S, Arm
from wristlab.preprocessing.signal.survey import WINDOW_NS, Windows

INACTIVE_MIN = 5
SHORT_SLEEP_MIN = 180
_POSTURE_CHANGE_DEG = 5.0
# GGIR's 0.2 degrees about one axis: noise gives a median turn 1.75 times its median about one axis.
_CALM_DEG = 0.35
_NOISIEST_DEG, _COARSEST_STEP_DEG = 0.875, 2.0
_SHAKEN_SD_G = 0.05
_BLOCK_MIN, _AWAKE_GAP_MIN, _UNSEEN_GAP_MIN = 30, 60, 240
_BRIDGED_GAP_MIN = 1
# Sleepers turn at least once a cycle, and a turn is over quickly.
_SLEEP_CYCLE_MIN, _TURN_MIN = 110, 2


@dataclass(frozen=True)
class Rest:
    source: str
    # For each slot: whether it is part of sustained inactivity, and whether nothing can be said of it.
    inactive: Bools
    unseen: Bools
    # Stretches of slots that may hold a sleep.
    periods: Ints

    @property
    def asleep(self) -> Floats:
        """1 for inactivity in any period of rest, a nap too. NaN where unseen."""
        return np.where(self.unseen, np.nan, self.inactive & flags_of(self.periods, len(self.inactive)))


def rest_from_angle(timeline: Timeline, arm: Arm, windows: Windows) -> Rest:
    rows = timeline.epoch_rows(arm.number * (ARM_EPOCH_S * SECOND_NS), ARM_EPOCH_S)
    has_signal, reach = rows < len(arm.number), timeline.slots_in(INACTIVE_MIN / 2)
    unseen = timeline.nonwear | _long_gaps(timeline, has_signal)
    turn_deg = np.append(_turns_deg(arm.direction), np.nan)[rows]

    opens = (turn_deg > _POSTURE_CHANGE_DEG) & (np.diff(rows, prepend=-1) != 0) | np.diff(unseen, prepend=~unseen[0])
    posture_slots = run_lengths(np.flatnonzero(opens), len(opens))
    inactive = np.repeat(posture_slots >= timeline.slots_in(INACTIVE_MIN), posture_slots)

    # A steady rhythm, such as walking with a hand on a pram, averages out of the angle.
    shaken_windows = (windows.sd_g > _SHAKEN_SD_G) @ np.ones(3, bool)
    shaken = np.append(shaken_windows, False)[timeline.epoch_rows(windows.start_ns, WINDOW_NS // SECOND_NS)]
    calm_deg = _calm_deg(turn_deg[inactive & ~unseen & has_signal], arm.step_g, timeline.slots_in(INACTIVE_MIN))
    half = counts_around(has_signal, reach) / 2
    steady = counts_around(shaken, reach) <= half
    # The rolling median of the turns is under the threshold wherever most of them are.
    return _rest(
        "angle", timeline, inactive & steady, (counts_around(turn_deg < calm_deg, reach) > half) & steady, unseen
    )


def rest_from_model(timeline: Timeline, is_sleep: Floats) -> Rest:
    """From a model's classes: 1 for sleep, 0 for anything else, and NaN where it gave none."""
    known, reach = ~np.isnan(is_sleep), timeline.slots_in(INACTIVE_MIN / 2)
    mostly = counts_around(is_sleep == 1, reach) > counts_around(known, reach) / 2
    return _rest(
        "model",
        timeline,
        np.where(known, is_sleep == 1, mostly),
        mostly,
        timeline.nonwear | _long_gaps(timeline, known),
    )


def _calm_deg(inactive_turns_deg: Floats, step_g: float, window: int) -> float:
    """The threshold for rest. It rises for a sensor whose noise, or flicker by one step, would pass for movement."""
    windows = inactive_turns_deg[: len(inactive_turns_deg) // window * window].reshape(-1, window)
    noise_deg = np.percentile(np.median(windows, axis=1), 10) if len(windows) else 0
    step_deg = np.degrees(step_g) if np.isfinite(step_g) else 0
    return float(max(_CALM_DEG, min(2 * noise_deg, _NOISIEST_DEG), min(step_deg, _COARSEST_STEP_DEG)))


def _long_gaps(timeline: Timeline, known: Bools) -> Bools:
    return at_least(~known, timeline.slots_in(_BRIDGED_GAP_MIN) + 1)


def _turns_deg(direction: Floats) -> Floats:
    """The angle between each direction and the one before it."""
    x, y, z = direction.T
    size = np.maximum(np.sqrt(x * x + y * y + z * z), np.float32(1e-9))
    chord = np.sqrt(sum(np.diff(axis / size) ** 2 for axis in (x, y, z)))
    return np.append(0, np.degrees(2 * np.arcsin(np.minimum(chord / 2, 1))))[: len(direction)]


def _rest(source: str, timeline: Timeline, inactive: Bools, calm: Bools, unseen: Bools) -> Rest:
    slots_in, still = timeline.slots_in, _still_in_sleep(timeline, inactive & ~unseen)
    inactive, calm, unseen = inactive & ~unseen | still, calm & ~unseen | still, unseen & ~still
    blocks = stretches(calm)
    blocks = blocks[lengths(blocks) >= slots_in(_BLOCK_MIN)]
    # A device on a table that is knocked twice within the hour looks asleep between the knocks.
    off = counts_in(unseen & timeline.nonwear, blocks + np.array([-1, 1]) * slots_in(INACTIVE_MIN)) > 0
    unseen_slots = counts_in(unseen, between(blocks))
    awake_slots = lengths(between(blocks)) - unseen_slots
    periods = joined(blocks, (awake_slots < slots_in(_AWAKE_GAP_MIN)) & (unseen_slots < slots_in(_UNSEEN_GAP_MIN)))
    doubtful = counts_in(flags_of(blocks[off], len(calm)), periods) > 0
    short = counts_in(calm, periods) < slots_in(SHORT_SLEEP_MIN)
    return Rest(source, inactive, unseen, periods[~(doubtful & short)])


def _still_in_sleep(timeline: Timeline, worn_inactive: Bools) -> Bools:
    """The non-wear that is more likely sleep: no longer than a cycle, and only a turn away from worn inactivity."""
    turn, episodes = timeline.slots_in(_TURN_MIN), stretches(timeline.nonwear)
    chains = joined(episodes, lengths(between(episodes)) <= turn)
    too_long = at_least(timeline.nonwear, timeline.slots_in(_SLEEP_CYCLE_MIN))
    beside_sleep = counts_in(worn_inactive, chains + np.array([-turn, turn])) > 0
    return timeline.nonwear & flags_of(chains[beside_sleep & (counts_in(too_long, chains) == 0)], len(too_long))
