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

# Inactivity is this long without a turn of more than this angle (van Hees et al. 2015).
INACTIVE_MIN = 5
_POSTURE_CHANGE_DEG = 5.0
# Rest is made of calm blocks of this length, joined across shorter wakings than this (van Hees et al. 2018).
LEAST_REST_MIN = 30
WAKING_ENDS_REST_MIN = 60
_UNSEEN_ENDS_REST_MIN = 240
# A rest that is shorter needs more evidence before it is taken for a night.
SHORT_SLEEP_MIN = 180
# This is 0.2 degrees about one axis: noise gives a median turn 1.75 times its median about one axis.
_CALM_DEG = 0.35
# The most that the threshold rises for a sensor's noise (0.5 degrees about one axis), and for its resolution.
_NOISIEST_DEG = 0.875
_COARSEST_RESOLUTION_DEG = 2.0
# The sensor's noise is this percentile of the median turns in inactivity.
_NOISE_PERCENTILE = 10
# A window in which any axis varies by more than this is in rhythmic movement.
_SHAKEN_SD_G = 0.05
# A gap in the signal of up to this length hides nothing.
_BRIDGED_GAP_MIN = 1
# Sleepers turn at least once a cycle, and a turn is over quickly.
_SLEEP_CYCLE_MIN = 110
_TURN_MIN = 2


@dataclass(frozen=True)
class Rest:
    """When the wearer was inactive, and the periods in which that may be sleep.

    Attributes:
        source: What it was found from: "angle" or "model".
        inactive: For each slot, whether it is part of sustained inactivity.
        unseen: For each slot, whether non-wear or a gap hides what the wearer did.
        periods: The stretches that may hold a sleep, of shape (periods, 2).
    """

    source: str
    inactive: Bools
    unseen: Bools
    periods: Ints

    @property
    def asleep(self) -> Floats:
        """For each slot, 1 for inactivity in any period of rest (a nap too), NaN if it is unseen, and otherwise 0."""
        resting = flags_of(self.periods, len(self.inactive))
        return np.where(self.unseen, np.nan, self.inactive & resting)


def rest_from_angle(timeline: Timeline, arm: Arm, windows: Windows) -> Rest:
    """The rest that the arm's turns from one 5 s epoch to the next show."""
    arm_rows = timeline.epoch_rows(arm.number * (ARM_EPOCH_S * SECOND_NS), ARM_EPOCH_S)
    has_signal = arm_rows < len(arm.number)
    unseen = timeline.nonwear | _long_gaps(timeline, has_signal)
    turn_deg = np.append(_turns_deg(arm.direction), np.nan)[arm_rows]
    inactive = _in_held_posture(timeline, turn_deg, arm_rows, unseen)

    reach = timeline.slots_in(INACTIVE_MIN / 2)
    half_of_signal = counts_around(has_signal, reach) / 2
    # A steady rhythm, such as walking with a hand on a pram, averages out of the angle.
    unshaken = counts_around(_shaken(timeline, windows), reach) <= half_of_signal
    inactive_turns_deg = turn_deg[inactive & ~unseen & has_signal]
    calm_deg = _calm_threshold_deg(inactive_turns_deg, arm.step_g, timeline.slots_in(INACTIVE_MIN))
    # The rolling median of the turns is under the threshold wherever most of them are.
    calm = counts_around(turn_deg < calm_deg, reach) > half_of_signal
    return _rest("angle", timeline, inactive & unshaken, calm & unshaken, unseen)


def rest_from_model(timeline: Timeline, is_sleep: Floats) -> Rest:
    """The rest that a model's classes show. `is_sleep` is 1, 0, or NaN for a slot to which it gave no class."""
    known = ~np.isnan(is_sleep)
    reach = timeline.slots_in(INACTIVE_MIN / 2)
    mostly_sleep = counts_around(is_sleep == 1, reach) > counts_around(known, reach) / 2
    inactive = np.where(known, is_sleep == 1, mostly_sleep)
    unseen = timeline.nonwear | _long_gaps(timeline, known)
    return _rest("model", timeline, inactive, mostly_sleep, unseen)


def widened(spans: Ints, slots: int) -> Ints:
    """The stretches with this many more slots at each end. They may then overlap, or pass the recording's ends."""
    return spans + np.array([-slots, slots])


def _turns_deg(direction: Floats) -> Floats:
    """The angle between each row of x, y and z and the row before it, in degrees. The first is 0."""
    x, y, z = direction.T
    size = np.maximum(np.sqrt(x * x + y * y + z * z), np.float32(1e-9))
    chord = np.sqrt(np.diff(x / size) ** 2 + np.diff(y / size) ** 2 + np.diff(z / size) ** 2)
    turns_deg = np.degrees(2 * np.arcsin(np.minimum(chord / 2, 1)))
    return np.append(0, turns_deg)[: len(direction)]


def _in_held_posture(timeline: Timeline, turn_deg: Floats, arm_rows: Ints, unseen: Bools) -> Bools:
    """Flag the slots of postures that last long enough to be inactivity. Unseen time ends a posture too."""
    first_of_epoch = np.diff(arm_rows, prepend=-1) != 0
    turned = first_of_epoch & (turn_deg > _POSTURE_CHANGE_DEG)
    sight_changes = np.diff(unseen, prepend=~unseen[0])
    posture_starts = np.flatnonzero(turned | sight_changes)
    posture_slots = run_lengths(posture_starts, len(unseen))
    return np.repeat(posture_slots >= timeline.slots_in(INACTIVE_MIN), posture_slots)


def _shaken(timeline: Timeline, windows: Windows) -> Bools:
    """Flag the slots in whose window some axis varies as it does in rhythmic movement."""
    x, y, z = (windows.sd_g > _SHAKEN_SD_G).T
    window_rows = timeline.epoch_rows(windows.start_ns, WINDOW_NS // SECOND_NS)
    return np.append(x | y | z, False)[window_rows]


def _calm_threshold_deg(inactive_turns_deg: Floats, resolution_g: float, window_slots: int) -> float:
    """The median turn under which the arm is at rest, in degrees.

    It rises for a sensor whose noise, or whose flicker between two neighbouring readings, would pass for movement.
    """
    threshold_deg = _CALM_DEG
    window_count = len(inactive_turns_deg) // window_slots
    if window_count:
        by_window = inactive_turns_deg[: window_count * window_slots].reshape(window_count, window_slots)
        noise_deg = float(np.percentile(np.median(by_window, axis=1), _NOISE_PERCENTILE))
        threshold_deg = max(threshold_deg, min(2 * noise_deg, _NOISIEST_DEG))
    if np.isfinite(resolution_g):
        flicker_deg = float(np.degrees(resolution_g))
        threshold_deg = max(threshold_deg, min(flicker_deg, _COARSEST_RESOLUTION_DEG))
    return threshold_deg


def _long_gaps(timeline: Timeline, known: Bools) -> Bools:
    """Flag the slots of the gaps that are too long to bridge."""
    return at_least(~known, timeline.slots_in(_BRIDGED_GAP_MIN) + 1)


def _rest(source: str, timeline: Timeline, inactive: Bools, calm: Bools, unseen: Bools) -> Rest:
    """The rest that follows from flags for each slot, once the non-wear that is more likely sleep counts as sleep."""
    still_sleep = _still_in_sleep(timeline, inactive & ~unseen)
    inactive = (inactive & ~unseen) | still_sleep
    calm = (calm & ~unseen) | still_sleep
    unseen = unseen & ~still_sleep
    return Rest(source, inactive, unseen, _periods_of_rest(timeline, calm, unseen))


def _periods_of_rest(timeline: Timeline, calm: Bools, unseen: Bools) -> Ints:
    """The long enough blocks of calm slots, joined across short wakings and unseen time, of shape (periods, 2)."""
    blocks = stretches(calm)
    blocks = blocks[lengths(blocks) >= timeline.slots_in(LEAST_REST_MIN)]
    breaks = between(blocks)
    unseen_slots = counts_in(unseen, breaks)
    briefly_awake = lengths(breaks) - unseen_slots < timeline.slots_in(WAKING_ENDS_REST_MIN)
    briefly_unseen = unseen_slots < timeline.slots_in(_UNSEEN_ENDS_REST_MIN)
    periods = joined(blocks, briefly_awake & briefly_unseen)

    # A device on a table that is knocked twice within the hour looks asleep between the knocks.
    unworn_nearby = counts_in(unseen & timeline.nonwear, widened(blocks, timeline.slots_in(INACTIVE_MIN)))
    beside_nonwear = flags_of(blocks[unworn_nearby > 0], len(calm))
    touches_nonwear = counts_in(beside_nonwear, periods) > 0
    is_short = counts_in(calm, periods) < timeline.slots_in(SHORT_SLEEP_MIN)
    return periods[~(touches_nonwear & is_short)]


def _still_in_sleep(timeline: Timeline, worn_inactive: Bools) -> Bools:
    """Flag the non-wear that is more likely sleep: no longer than a cycle, and a turn away from worn inactivity."""
    turn_slots = timeline.slots_in(_TURN_MIN)
    episodes = stretches(timeline.nonwear)
    chains = joined(episodes, lengths(between(episodes)) <= turn_slots)
    longer_than_a_cycle = at_least(timeline.nonwear, timeline.slots_in(_SLEEP_CYCLE_MIN))
    each_within_a_cycle = counts_in(longer_than_a_cycle, chains) == 0
    beside_sleep = counts_in(worn_inactive, widened(chains, turn_slots)) > 0
    return timeline.nonwear & flags_of(chains[beside_sleep & each_within_a_cycle], len(worn_inactive))
