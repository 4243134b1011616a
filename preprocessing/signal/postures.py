"""Which way gravity points while a wrist moves, and the mapping of axes under which that is most like a study's.

Everyone walks with the forearm down and runs with it level, so sustained movement shows how a device sits on the arm.
Rest does not: a sleeper's arm can lie any way.

A recording is described by its `seconds` in each kind of window and direction of gravity, and a study by its `shares`
of them. Both have the shape `SHAPE`: a row for each kind, and a column for each direction.
"""

from collections import Counter
from functools import cache
from itertools import product
from math import ceil

import numpy as np

from wristlab.data_schemas.arrays import Bools, Floats, Ints
from wristlab.data_schemas.axes import IDENTITY

from .axes import MAPPINGS, order_and_signs

# 98 directions about 20 degrees apart, through the whole-numbered points on the surface of a cube. Every mapping of
# axes only reorders them. Model files rely on their order.
_LATTICE = np.array([point for point in product(range(-2, 3), repeat=3) if np.abs(point).max() == 2])
_DIRECTIONS = _LATTICE / np.linalg.norm(_LATTICE, axis=1, keepdims=True)
# A window's time is shared among the directions in proportion to exp(sharpness * cosine).
_SHARPNESS = 30

# The kinds of window, and the say that each has in choosing a mapping.
_LIKE_WALKING, _LIKE_RUNNING, _OTHER_MOVEMENT, _REST = 0, 1, 2, 3
_SUSTAINED = slice(_LIKE_WALKING, _LIKE_RUNNING + 1)
_WEIGHTS = np.array([1.0, 0.3, 0.5, 0.0])
SHAPE = (len(_WEIGHTS), len(_DIRECTIONS))

# The SD over all axes above which a window is moving, may be sustained movement, and is like running.
_MOVING_G = 0.013
_SUSTAINED_G = 0.15
_VIGOROUS_G = 0.65
# A mean shorter than this has no direction to speak of.
_LEAST_GRAVITY_G = 0.3
# In sustained movement the mean is about as long as gravity, and the next window has much the same direction and SD.
_HELD_G = 0.93
_HELD_COSINE = 0.95
_HELD_SD_RATIO = 1.5
# Of a kind with more windows than this, an even sample is enough.
_MOST_WINDOWS = 1500

# The sustained movement that it takes to tell: a share of the recording, within bounds. Turning in bed adds up to less.
_TELLING_SHARE = 0.04
_TELLING_LEAST_S = 40
_TELLING_MOST_S = 900
# With less time than this, a kind of window has less than its full say.
_AMPLE_S = 120
# A kind of window that fewer than this share of a study's recordings have also has less than its full say.
_AMPLE_RECORDINGS_SHARE = 0.25
# A study describes sustained movement if its shares of that sum to this.
_LEAST_SUSTAINED_SHARES = 0.5
# A mapping is a fair part of a study's if it suits one recording in this many, and two at least.
_MINORITY_ONE_IN = 25
# The share of a new person's postures that no study is expected to have seen.
_NOVEL_SHARE = 0.2
# In weighted mean log-likelihood: how much better than the identity a mapping must fit. Nearly every make has z across
# the skin, so moving or reversing it takes more.
_CLEARLY_BETTER = 0.8
_MORE_TO_MOVE_Z = 0.6
_MORE_TO_REVERSE_Z = 0.1


def posture_seconds(mean_g: Floats, sd_g: Floats, window_s: float) -> Floats:
    """The seconds in each kind of window and direction, from each axis's mean and SD in successive windows."""
    size_g = np.linalg.norm(mean_g, axis=1)
    spread_g = np.linalg.norm(sd_g, axis=1)
    down = mean_g / np.maximum(size_g, 1e-9)[:, None]
    moving = (spread_g > _MOVING_G) & (size_g > _LEAST_GRAVITY_G)
    kinds = np.where(moving, _OTHER_MOVEMENT, _REST)
    sustained = _is_sustained(down, size_g, spread_g)
    kinds[sustained] = np.where(spread_g[sustained] >= _VIGOROUS_G, _LIKE_RUNNING, _LIKE_WALKING)

    seconds = np.zeros(SHAPE)
    for kind in np.unique(kinds):
        rows = np.flatnonzero(kinds == kind)
        sampled_rows = rows[:: ceil(len(rows) / _MOST_WINDOWS)]
        nearness = np.exp(_SHARPNESS * (down[sampled_rows] @ _DIRECTIONS.T - 1))
        shares = nearness / nearness.sum(axis=1, keepdims=True)
        seconds[kind] = shares.mean(axis=0) * len(rows) * window_s
    return seconds


def _is_sustained(down: Floats, size_g: Floats, spread_g: Floats) -> Bools:
    """Flag the windows of strong movement in one posture that have a like window before or after them."""
    held = (spread_g > _SUSTAINED_G) & (size_g > _HELD_G)
    larger_spread_g = np.maximum(spread_g[1:], spread_g[:-1])
    smaller_spread_g = np.minimum(spread_g[1:], spread_g[:-1])
    same_spread = larger_spread_g < _HELD_SD_RATIO * smaller_spread_g
    same_direction = np.einsum("wa,wa->w", down[1:], down[:-1]) > _HELD_COSINE
    like_next = held[1:] & held[:-1] & same_spread & same_direction
    sustained = np.zeros(len(held), np.bool_)
    sustained[:-1] |= like_next
    sustained[1:] |= like_next
    return sustained


def can_tell(seconds: Floats) -> bool:
    """Whether a recording has enough sustained movement to show how its device was worn."""
    needed_s = np.clip(_TELLING_SHARE * seconds.sum(), _TELLING_LEAST_S, _TELLING_MOST_S)
    return bool(seconds[_SUSTAINED].sum().round() >= needed_s)


def in_axes(seconds: Floats, axes: str) -> Floats:
    """What `posture_seconds` would give for the signal after a mapping of axes."""
    destinations = _destinations()[MAPPINGS.index(axes)]
    return seconds[:, np.argsort(destinations)]


def pooled_shares(recordings: list[Floats]) -> Floats:
    """A study's shares: the mean over the recordings that can tell, long or short.

    Each kind of window sums to 1, or to less if few recordings have it. Rest is left out.
    """
    total = np.zeros(SHAPE)
    for seconds in recordings:
        if can_tell(seconds):
            total += _shares(seconds)
    total[_REST] = 0
    ample_recordings = max(1, _AMPLE_RECORDINGS_SHARE * len(recordings))
    return total / np.maximum(total.sum(axis=1, keepdims=True), ample_recordings)


def describes_sustained_movement(shares: Floats) -> bool:
    """Whether a study has enough walking or running for a recording to be held against it."""
    return bool(shares[_SUSTAINED].sum() >= _LEAST_SUSTAINED_SHARES)


def minority_mappings(recordings: list[Floats], shares: Floats) -> tuple[str, ...]:
    """The mappings that would turn a fair part of a study into the rest, as when some wore the other wrist."""
    counts = Counter(better_mapping(seconds, shares, (IDENTITY,)) for seconds in recordings)
    least_count = max(2, len(recordings) / _MINORITY_ONE_IN)
    return tuple(sorted(axes for axes, count in counts.items() if axes is not None and count >= least_count))


def better_mapping(seconds: Floats, shares: Floats, accepted: tuple[str, ...]) -> str | None:
    """The mapping under which a recording fits a study clearly better than under any of the `accepted` ones.

    None if there is no such mapping, or if there is too little sustained movement to tell.
    """
    if not can_tell(seconds) or not describes_sustained_movement(shares):
        return None
    # The study's distribution is mixed with an even one, and taken as a ratio to the even one.
    known = (1 - _NOVEL_SHARE) * shares
    log_ratio = np.log(1 - known.sum(axis=1, keepdims=True) + known * len(_DIRECTIONS))
    # For each mapping m, a sum over the kinds k and directions d.
    fits = np.einsum("k,kd,kmd->m", _WEIGHTS, _shares(seconds), log_ratio[:, _destinations()])
    handicaps = [0.0 if axes in accepted else _handicap(axes) for axes in MAPPINGS]
    best = MAPPINGS[np.argmax(fits - handicaps)]
    return None if best in accepted else best


def _handicap(axes: str) -> float:
    """By how much a mapping must fit better than the accepted ones before it is believed."""
    source_of_z = axes.split(",")[2]
    if source_of_z == "z":
        return _CLEARLY_BETTER
    if source_of_z == "-z":
        return _CLEARLY_BETTER + _MORE_TO_REVERSE_Z
    return _CLEARLY_BETTER + _MORE_TO_MOVE_Z


def _shares(seconds: Floats) -> Floats:
    """One recording's shares. Each kind of window sums to 1, or to less if there is little of it."""
    return seconds / np.maximum(seconds.sum(axis=1, keepdims=True), _AMPLE_S)


@cache
def _destinations() -> Ints:
    """The direction to which each mapping takes each direction, of shape (48, 98)."""
    mapped = np.array([_LATTICE[:, order] * signs for order, signs in map(order_and_signs, MAPPINGS)])
    place_values = [25, 5, 1]  # read as numbers in base 5, the lattice's points are in rising order
    return np.searchsorted(_LATTICE @ place_values, mapped @ place_values)
