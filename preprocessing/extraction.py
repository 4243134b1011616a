"""The second pass over a recording: features and intensity. Training and scoring both come through here."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from wristlab.data_schemas.arrays import GRID_RATE_HZ, GRID_STEP_NS, SECOND_NS, Array, Floats, Ints, run_starts
from wristlab.data_schemas.settings import Calibration

from .features import FEATURE_SETS
from .readers.recording import Chunk, Damage, Recording
from .runtime.parallel import ordered_map
from .signal.antialiasing import REACH_NS, antialiased
from .signal.arm import Arm
from .signal.clipping import clip_limits_g, count_clips
from .signal.intensity import slot_sums
from .signal.resampling import Grid, resample
from .signal.tiles import TILE_NS, Tile, tiles

LEAST_COVERAGE = 0.95
# Long enough for the slowest filter, the 0.2 Hz high-pass, to forget its start to below a part in a million.
_WARM_UP_NS = 30 * SECOND_NS


@dataclass(frozen=True)
class Epochs:
    """The complete epochs of a recording, with a matrix for each feature set, and the starts of incomplete ones."""

    start_ns: Ints
    features: dict[str, Floats]
    incomplete_ns: Ints


@dataclass(frozen=True)
class Slots:
    """The slots that hold signal: their number since 1970, their points, and the metric's sum over those."""

    number: Ints
    points: Ints
    sum_g: Floats


@dataclass(frozen=True)
class Extraction:
    epochs: dict[int, Epochs]
    slots: Slots
    arm: Arm
    clips_before: int
    clips_after: int


def extract(
    recording: Recording,
    calibration: Calibration,
    max_gap_s: float,
    wanted: Mapping[int, Collection[str]],
    metric: str = "enmo",
    slot_s: int = 5,
    threads: int = 1,
) -> Extraction:
    """Compute the `wanted` feature sets of each epoch length. Epochs start at multiples of their length."""
    max_gap_ns, limits_g = round(max_gap_s * SECOND_NS), clip_limits_g(recording)
    overhang_ns = max((s * SECOND_NS for s in wanted if TILE_NS % (s * SECOND_NS)), default=0)
    own = slice(_WARM_UP_NS // GRID_STEP_NS, (_WARM_UP_NS + TILE_NS) // GRID_STEP_NS)

    def work(tile: Tile) -> Extraction:
        samples, origin_ns = Chunk.join(tile.parts), tile.start_ns - _WARM_UP_NS
        count = own.stop + overhang_ns // GRID_STEP_NS
        smooth = antialiased(samples, recording.sample_rate_hz, origin_ns, count)
        grid = resample(smooth, origin_ns, count, max_gap_ns, calibration)
        points, sum_g = slot_sums(grid, own, slot_s * GRID_RATE_HZ, metric)
        held = np.flatnonzero(points)
        stored = samples[slice(*np.searchsorted(samples.time_ns, [tile.start_ns, tile.start_ns + TILE_NS]))]
        return Extraction(
            {epoch_s: _epochs(grid, origin_ns, tile.start_ns, epoch_s, sets) for epoch_s, sets in wanted.items()},
            Slots(tile.start_ns // (slot_s * SECOND_NS) + held, points[held], sum_g[held]),
            Arm.of(grid, own, tile.start_ns, stored.xyz_g, metric),
            *count_clips(stored, limits_g, calibration),
        )

    margin_ns = max_gap_ns + 2 * REACH_NS
    stream = tiles(recording.read(Damage(wants_light=False)), _WARM_UP_NS + margin_ns, overhang_ns + margin_ns)
    parts = list(ordered_map(work, stream, threads))
    number, points, sum_g = (
        np.concatenate([vars(part.slots)[name] for part in parts]) for name in vars(parts[0].slots)
    )
    kept = _first_of_each(number)
    return Extraction(
        {epoch_s: _joined([part.epochs[epoch_s] for part in parts]) for epoch_s in wanted},
        Slots(number[kept], points[kept], sum_g[kept]),
        Arm.join([part.arm for part in parts]),
        sum(part.clips_before for part in parts),
        sum(part.clips_after for part in parts),
    )


def _epochs(grid: Grid, origin_ns: int, tile_ns: int, epoch_s: int, sets: Collection[str]) -> Epochs:
    epoch_ns, size = epoch_s * SECOND_NS, epoch_s * GRID_RATE_HZ
    start_ns = np.arange(-(-tile_ns // epoch_ns) * epoch_ns, tile_ns + TILE_NS, epoch_ns)
    firsts = (start_ns - origin_ns) // GRID_STEP_NS
    present = grid.present[firsts[0] : firsts[-1] + size].reshape(-1, size)
    points = np.full(len(firsts), size) if present.all() else np.count_nonzero(present, axis=1)
    complete = points >= LEAST_COVERAGE * size
    features = {
        name: FEATURE_SETS[name].compute(grid, firsts[complete], size)
        if complete.any()
        else np.empty((0, len(FEATURE_SETS[name].names(epoch_s))), np.float32)
        for name in sets
    }
    return Epochs(start_ns[complete], features, start_ns[~complete & (points > 0)])


def _first_of_each(keys: Ints) -> Array | slice:
    """The rows that put keys in order, once each."""
    if (np.diff(keys) > 0).all():
        return slice(None)
    order = np.argsort(keys, kind="stable")
    return order[run_starts(keys[order])]


def _joined(parts: list[Epochs]) -> Epochs:
    start_ns = np.concatenate([part.start_ns for part in parts])
    kept = _first_of_each(start_ns)
    features = {
        name: FEATURE_SETS[name].finish(np.concatenate([part.features[name] for part in parts])[kept], start_ns[kept])
        for name in parts[0].features
    }
    return Epochs(start_ns[kept], features, np.setdiff1d(np.concatenate([p.incomplete_ns for p in parts]), start_ns))
