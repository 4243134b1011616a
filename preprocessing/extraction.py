"""The second pass over a recording: features and intensity. Training and scoring both come through here.

The samples are cut into tiles. Each tile is put on the 100 Hz grid and measured alone, and the results are joined.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from wristlab.data_schemas.arrays import GRID_RATE_HZ, GRID_STEP_NS, SECOND_NS, Array, Floats, Ints, run_starts
from wristlab.data_schemas.settings import Calibration

from .features import FEATURE_SETS
from .readers.recording import Chunk, Damage, Recording
from .runtime.large_arrays import GrowingArray, let_go
from .runtime.parallel import ordered_map
from .signal.antialiasing import REACH_NS, antialiased
from .signal.arm import Arm
from .signal.clipping import clip_limits_g, count_clips
from .signal.intensity import slot_sums
from .signal.resampling import Grid, resample
from .signal.tiles import TILE_UNIT_NS, Tile, samples_between, tiles
from .signal.walking.counting import REACH_S, PossibleSteps, Steps, can_count_steps, counted_steps, possible_steps
from .signal.walking.thinning import thinned
from .signal.walking.weights import shipped_weights

# An epoch is complete, and gets features, if it has signal at this share of its points.
LEAST_COVERAGE = 0.95
# Long enough for the slowest filter, the 0.2 Hz high-pass, to forget its start to below a part in a million.
_WARM_UP_NS = 30 * SECOND_NS
# A tile's grid holds the warm-up, then the tile's own points, then any overhang.
_WARM_UP_POINTS = _WARM_UP_NS // GRID_STEP_NS
# More threads than this would only wait for their turn in the interpreter, each with a tile in memory.
_MOST_THREADS = 6


@dataclass(frozen=True)
class Epochs:
    """A recording's epochs of one length.

    Attributes:
        start_ns: The start of each complete epoch, in order.
        features: For each feature set by name, a matrix with a row for each complete epoch.
        incomplete_ns: The starts of the epochs that have some signal, but too little for features.
    """

    start_ns: Ints
    features: dict[str, Floats]
    incomplete_ns: Ints


@dataclass(frozen=True)
class Slots:
    """The slots that hold signal, in order.

    Attributes:
        number: Each slot's start, counted in slots since 1970.
        points: How many of its grid points have signal.
        sum_g: The sum of the intensity metric over those points.
    """

    number: Ints
    points: Ints
    sum_g: Floats


@dataclass(frozen=True)
class Extraction:
    """All that the second pass finds, in one tile or in a whole recording.

    Attributes:
        epochs: The epochs of each length in seconds.
        slots: The intensity metric in each slot.
        arm: Where the arm points in each 5 s epoch.
        clips_before: The number of samples at the sensor's limit as they were stored.
        clips_after: The number at or beyond that limit either before or after calibration.
        possible_steps: The seconds in which walking is possible. None unless steps are asked for and can be counted.
    """

    epochs: dict[int, Epochs]
    slots: Slots
    arm: Arm
    clips_before: int
    clips_after: int
    possible_steps: PossibleSteps | None

    @cached_property
    def steps(self) -> Steps | None:
        """The steps of each second of walking. A walk can cross tiles, so this is for a whole recording."""
        return counted_steps(self.possible_steps) if self.possible_steps else None


@dataclass(frozen=True)
class _Request:
    """What is to be done with every tile of one recording. `extract` explains the fields."""

    rate_hz: float
    clip_limits_g: Floats
    calibration: Calibration
    max_gap_ns: int
    wanted: Mapping[int, Collection[str]]
    metric: str
    slot_s: int
    counts_steps: bool

    @property
    def overhang_ns(self) -> int:
        """How far past a tile's end its grid must go: for an epoch whose length does not divide a tile, or steps."""
        lengths_ns = [epoch_s * SECOND_NS for epoch_s in self.wanted]
        reaches_ns = [length_ns for length_ns in lengths_ns if TILE_UNIT_NS % length_ns != 0]
        if self.counts_steps:
            reaches_ns.append(REACH_S * SECOND_NS)
        return max(reaches_ns, default=0)


def extract(
    recording: Recording,
    calibration: Calibration,
    max_gap_s: float,
    wanted: Mapping[int, Collection[str]],
    metric: str = "enmo",
    slot_s: int = 5,
    threads: int = 1,
    with_steps: bool = False,
) -> Extraction:
    """Read a recording once, and return its features, intensity, arm directions and clip counts.

    Args:
        recording: The recording to read.
        calibration: The coefficients to apply to its samples.
        max_gap_s: The longest time between two samples that is interpolated.
        wanted: For each epoch length in seconds, the feature sets to compute. Epochs start at multiples of their
            length.
        metric: The intensity metric to sum in each slot.
        slot_s: The length of a slot in seconds.
        threads: The most tiles to work on at once. The result does not depend on it.
        with_steps: Whether to look for steps too.
    """
    max_gap_ns = round(max_gap_s * SECOND_NS)
    limits_g = clip_limits_g(recording)
    rate_hz = recording.sample_rate_hz
    counts_steps = with_steps and can_count_steps(rate_hz)
    request = _Request(rate_hz, limits_g, calibration, max_gap_ns, wanted, metric, slot_s, counts_steps)
    # A grid's end points need the samples beyond them, and those need their own neighbours for antialiasing.
    margin_ns = max_gap_ns + 2 * REACH_NS
    chunks = recording.read(Damage(wants_light=False))
    stream = tiles(chunks, rate_hz, before_ns=_WARM_UP_NS + margin_ns, after_ns=request.overhang_ns + margin_ns)
    of_tiles = ordered_map(partial(_extract_tile, request), stream, min(threads, _MOST_THREADS))
    return _joined(of_tiles, wanted)


def _joined(of_tiles: Iterable[Extraction], epochs_s: Collection[int]) -> Extraction:
    """The extraction of a whole recording, from those of its tiles. Features are put away as they come."""
    epochs = {epoch_s: _GatheredEpochs() for epoch_s in epochs_s}
    parts = []
    for part in of_tiles:
        for epoch_s, gathered in epochs.items():
            gathered.add(part.epochs[epoch_s])
        parts.append(replace(part, epochs={}))
    return Extraction(
        epochs={epoch_s: gathered.joined() for epoch_s, gathered in epochs.items()},
        slots=_joined_slots([part.slots for part in parts]),
        arm=Arm.join([part.arm for part in parts]),
        clips_before=sum(part.clips_before for part in parts),
        clips_after=sum(part.clips_after for part in parts),
        possible_steps=_joined_steps([part.possible_steps for part in parts if part.possible_steps]),
    )


def _extract_tile(request: _Request, tile: Tile) -> Extraction:
    """The extraction of one tile's own time."""
    samples = Chunk.join(tile.parts)
    grid_start_ns = tile.start_ns - _WARM_UP_NS
    point_count = _own_points(tile).stop + request.overhang_ns // GRID_STEP_NS
    smooth_samples = antialiased(samples, request.rate_hz, grid_start_ns, point_count)
    grid = resample(smooth_samples, grid_start_ns, point_count, request.max_gap_ns, request.calibration)

    own_samples = samples_between(samples, tile.start_ns, tile.end_ns)
    clips_before, clips_after = count_clips(own_samples, request.clip_limits_g, request.calibration)
    return Extraction(
        epochs={epoch_s: _tile_epochs(grid, tile, epoch_s, sets) for epoch_s, sets in request.wanted.items()},
        slots=_tile_slots(grid, tile, request.slot_s, request.metric),
        arm=Arm.of(grid, _own_points(tile), tile, own_samples, request.metric),
        clips_before=clips_before,
        clips_after=clips_after,
        possible_steps=_tile_steps(grid, tile) if request.counts_steps else None,
    )


def _own_points(tile: Tile) -> slice:
    """Where a tile's own points lie in its grid."""
    return slice(_WARM_UP_POINTS, _WARM_UP_POINTS + (tile.end_ns - tile.start_ns) // GRID_STEP_NS)


def _tile_steps(grid: Grid, tile: Tile) -> PossibleSteps:
    """The seconds of one tile in which walking is possible, judged with the signal to each side of it."""
    reach_points = REACH_S * GRID_RATE_HZ
    own = _own_points(tile)
    signal = thinned(grid, slice(own.start - reach_points, own.stop + reach_points))
    first_second = tile.start_ns // SECOND_NS
    end_second = tile.end_ns // SECOND_NS
    possible = possible_steps(signal, first_second - REACH_S, shipped_weights())
    return possible.rows((possible.second >= first_second) & (possible.second < end_second))


def _tile_slots(grid: Grid, tile: Tile, slot_s: int, metric: str) -> Slots:
    """The slots of one tile that hold signal."""
    points, sum_g = slot_sums(grid, _own_points(tile), slot_s * GRID_RATE_HZ, metric)
    with_signal = np.flatnonzero(points)
    first_number = tile.start_ns // (slot_s * SECOND_NS)
    return Slots(first_number + with_signal, points[with_signal], sum_g[with_signal])


def _tile_epochs(grid: Grid, tile: Tile, epoch_s: int, sets: Collection[str]) -> Epochs:
    """The epochs that start within one tile, with the features of the complete ones."""
    epoch_ns = epoch_s * SECOND_NS
    epoch_points = epoch_s * GRID_RATE_HZ
    wait_for_first_ns = -tile.start_ns % epoch_ns
    start_ns = np.arange(tile.start_ns + wait_for_first_ns, tile.end_ns, epoch_ns)
    firsts = _WARM_UP_POINTS + (start_ns - tile.start_ns) // GRID_STEP_NS

    present = grid.present[firsts[0] : firsts[-1] + epoch_points].reshape(-1, epoch_points)
    # Most tiles have no gap, and seeing that is far quicker than counting.
    points_present = np.full(len(firsts), epoch_points) if present.all() else np.count_nonzero(present, axis=1)
    complete = points_present >= LEAST_COVERAGE * epoch_points
    incomplete = ~complete & (points_present > 0)

    features = {}
    for name in sets:
        if complete.any():
            features[name] = FEATURE_SETS[name].compute(grid, firsts[complete], epoch_points)
        else:
            features[name] = np.empty((0, len(FEATURE_SETS[name].names(epoch_s))), np.float32)
    return Epochs(start_ns[complete], features, start_ns[incomplete])


def first_of_each(keys: Ints) -> Array | slice:
    """The rows that put keys in order, once each. After the clock steps back, the first of two tiles is kept."""
    if (np.diff(keys) > 0).all():
        return slice(None)
    order = np.argsort(keys, kind="stable")
    return order[run_starts(keys[order])]


def _joined_slots(parts: list[Slots]) -> Slots:
    """The slots of all tiles, in order and once each."""
    number = np.concatenate([part.number for part in parts])
    points = np.concatenate([part.points for part in parts])
    sum_g = np.concatenate([part.sum_g for part in parts])
    kept = first_of_each(number)
    return Slots(number[kept], points[kept], sum_g[kept])


def _joined_steps(parts: list[PossibleSteps]) -> PossibleSteps | None:
    """The possible steps of all tiles, in order and once each. None if no tile looked for them."""
    if not parts:
        return None
    joined = PossibleSteps.joined(parts)
    return joined.rows(first_of_each(joined.second))


class _GatheredEpochs:
    """The epochs of one length, tile after tile."""

    def __init__(self) -> None:
        self._start_ns: list[Ints] = []
        self._incomplete_ns: list[Ints] = []
        self._features: dict[str, GrowingArray] = defaultdict(GrowingArray)

    def add(self, epochs: Epochs) -> None:
        """Take in the next tile's."""
        self._start_ns.append(epochs.start_ns)
        self._incomplete_ns.append(epochs.incomplete_ns)
        for name, values in epochs.features.items():
            self._features[name].append(values)

    def joined(self) -> Epochs:
        """All of them, in order and once each, after each feature set's last step over the whole recording."""
        all_start_ns = np.concatenate(self._start_ns)
        kept = first_of_each(all_start_ns)
        start_ns = all_start_ns[kept]
        features = {}
        for name, values in self._features.items():
            features[name] = FEATURE_SETS[name].finish(values.whole()[kept], start_ns)
            let_go()
        return Epochs(start_ns, features, np.setdiff1d(np.concatenate(self._incomplete_ns), start_ns))
