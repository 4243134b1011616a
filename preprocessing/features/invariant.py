"""Features that are the same on either wrist and either way up: no axis's sign changes any of them.

`docs/features.md` has each formula and unit. `size` is the low-passed vector magnitude, `down` is the direction of an
epoch's mean, `vertical` is the signal along that, and `horizontal` is the rest.
"""

import numpy as np

from wristlab.data_schemas.arrays import GRID_RATE_HZ, Floats, Ints, Real
from wristlab.preprocessing.runtime.compiled import subkernel, vector_kernel
from wristlab.preprocessing.signal.resampling import Grid

from .contract import Columns, FeatureSet, prefixed
from .ranks import order_statistics
from .spectrum import first_bins, low_power

_BAND_EDGES_HZ = [0.3, 0.7, 1.1, 1.5, 1.8, 2.1, 2.5, 3.2, 4.2, 6, 10, 15]
_PERCENTILES = {"p5": 5, "p25": 25, "median": 50, "p75": 75, "p95": 95}
# A second counts as moving if its RMS distance from its own mean is over this.
_MOVING_G = 0.03
# Jerk is the change over this many points, which is 50 ms.
_JERK_POINTS = 5
_ZERO = np.float32(0)
# Added to a divisor that may be 0.
_TINY = np.float32(1e-6)
# A signal with no more SD than this is constant, and has no shape or direction.
_CONSTANT_SD_G = 10 * _TINY

_STATISTICS = ("sd", "skew", "kurt", *_PERCENTILES, "jerk", "jerk_skew", "cadence", "peak_share")
_BANDS = tuple(f"band{band}" for band in range(1, len(_BAND_EDGES_HZ)))
NAMES = (
    *(f"size_{statistic}" for statistic in _STATISTICS),
    *(f"vertical_{statistic}" for statistic in _STATISTICS),
    *(f"size_{band}" for band in _BANDS),
    *(f"vertical_{band}" for band in _BANDS),
    *(f"horizontal_{band}" for band in _BANDS),
    *("x_tilt", "y_tilt", "z_tilt", "x_spread", "y_spread", "z_spread"),
    *("x_with_vertical", "y_with_vertical", "z_with_vertical"),
    *("gravity_size", "horizontal_sd", "principal1", "principal2", "principal3", "principal_tilt"),
    *("turn_mean", "turn_median", "turn_max", "turn_net", "burst_min", "burst_median", "burst_max", "moving_share"),
)


def compute(grid: Grid, firsts: Ints, size: int) -> Floats:
    """The features of the epochs of `size` points that begin at `firsts`, of shape (epochs, 80)."""
    count = len(firsts)
    x, y, z = grid.xyz_g
    pose_g = np.empty((count, 3, size // GRID_RATE_HZ), np.float32)
    burst_g = np.empty((count, size // GRID_RATE_HZ), np.float32)
    _measure_seconds(x, y, z, firsts, pose_g, burst_g)

    gravity_g = pose_g.mean(axis=2, dtype=np.float64).astype(np.float32)
    gravity_size_g = np.linalg.norm(gravity_g, axis=1)
    down = gravity_g / (gravity_size_g[:, None] + _TINY)
    vertical_g = np.empty((count, size), np.float32)
    covariance = np.empty((count, 3, 3))
    _project(x, y, z, firsts, gravity_g, down, vertical_g, covariance)

    edges = first_bins(_BAND_EDGES_HZ, size)
    of_size, size_power = _statistics(grid.vm_g, firsts, size, edges)
    of_vertical, vertical_power = _statistics(vertical_g.reshape(-1), np.arange(count) * size, size, edges)
    total_power = sum(low_power(grid.xyz_g[axis], firsts, gravity_g[:, axis], size, edges[-1]) for axis in range(3))
    horizontal_power = np.maximum(total_power - vertical_power, 0)

    columns = {
        "gravity_size": gravity_size_g,
        **prefixed("size", of_size | _bands(size_power, edges)),
        **prefixed("vertical", of_vertical | _bands(vertical_power, edges)),
        **prefixed("horizontal", _bands(horizontal_power, edges)),
        **_directions(covariance, down),
        **_second_by_second(pose_g, burst_g),
    }
    return np.ascontiguousarray(np.array([columns[name] for name in NAMES], np.float32).T)


def _statistics(signal_g: Floats, firsts: Ints, size: int, edges: Ints) -> tuple[Columns, Floats]:
    """The `_STATISTICS` of each epoch of one signal, and its periodogram up to the last edge."""
    moments = np.empty((6, len(firsts)), np.float32)
    _moments(signal_g, firsts, np.empty(size, np.float32), moments)
    mean_g, sd_g, skew, kurt, jerk_g, jerk_skew = moments
    columns = {"sd": sd_g, "skew": skew, "kurt": kurt, "jerk": jerk_g, "jerk_skew": jerk_skew}

    ranks = np.array([percent * size // 100 for percent in _PERCENTILES.values()])
    percentiles_g = order_statistics(signal_g, firsts, size, mean_g, sd_g, ranks)
    columns.update(zip(_PERCENTILES, percentiles_g.T, strict=True))

    # The centre of the peak and its two neighbours gives the cadence more finely than one bin.
    power = low_power(signal_g, firsts, mean_g, size, edges[-1])
    strongest_bin = edges[0] + power[:, edges[0] : -1].argmax(axis=1)
    peak_bins = strongest_bin[:, None] + np.arange(-1, 2)
    peak_power = np.take_along_axis(power, peak_bins, axis=1)
    centre_bin = (peak_power * peak_bins).sum(axis=1) / (peak_power.sum(axis=1) + _TINY**2)
    columns["cadence"] = centre_bin * GRID_RATE_HZ / size
    columns["peak_share"] = peak_power.sum(axis=1) / (power.sum(axis=1) + _TINY**2)
    return columns, power


def _bands(power: Floats, edges: Ints) -> Columns:
    """The RMS amplitude in each band, in g. A band that is narrower than a bin is empty."""
    band_power = np.add.reduceat(power, edges[:-1], axis=1)
    band_power[:, np.diff(edges) == 0] = 0
    return dict(zip(_BANDS, np.sqrt(band_power).T, strict=True))


def _directions(covariance: Floats, down: Floats) -> Columns:
    """How the movement lies to the axes and to gravity, from each epoch's covariance matrix and its direction down."""
    spread_g = np.sqrt(np.einsum("eaa->ea", covariance))
    covariance_with_vertical = np.einsum("eab,eb->ea", covariance, down)
    vertical_variance = np.maximum(np.einsum("ea,ea->e", covariance_with_vertical, down), 0)
    with_vertical = np.abs(covariance_with_vertical) / (spread_g * np.sqrt(vertical_variance)[:, None] + _TINY)
    columns = {"horizontal_sd": np.sqrt(np.maximum((spread_g**2).sum(axis=1) - vertical_variance, 0))}
    for index, axis in enumerate("xyz"):
        columns[f"{axis}_tilt"] = np.abs(down[:, index])
        columns[f"{axis}_spread"] = spread_g[:, index]
        columns[f"{axis}_with_vertical"] = with_vertical[:, index]

    rising_variances, principal_axes = np.linalg.eigh(covariance)
    third_g, second_g, first_g = np.sqrt(np.maximum(rising_variances, 0)).T
    first_axis_tilt = np.abs(np.einsum("ea,ea->e", principal_axes[..., -1], down))
    columns |= {"principal1": first_g, "principal2": second_g, "principal3": third_g}
    columns["principal_tilt"] = np.where(first_g > _CONSTANT_SD_G, first_axis_tilt, 0)
    return columns


def _second_by_second(pose_g: Floats, burst_g: Floats) -> Columns:
    """How the device turns from each second to the next, and how its movement is spread over the seconds.

    The first second counts as a turn of 0.
    """
    turn_g = np.linalg.norm(np.diff(pose_g, axis=2, prepend=pose_g[..., :1]), axis=1)
    return {
        "turn_mean": turn_g.mean(axis=1),
        "turn_median": np.median(turn_g, axis=1),
        "turn_max": turn_g.max(axis=1),
        "turn_net": np.linalg.norm(pose_g[..., -1] - pose_g[..., 0], axis=1),
        "burst_min": burst_g.min(axis=1),
        "burst_median": np.median(burst_g, axis=1),
        "burst_max": burst_g.max(axis=1),
        "moving_share": (burst_g > _MOVING_G).mean(axis=1),
    }


@subkernel
def _mean(values: Floats) -> Real:
    """The mean. It is summed about the first value, which keeps a constant exact."""
    total: Real = _ZERO
    for point in range(len(values)):
        total += np.float64(values[point] - values[0])
    return np.float32(values[0] + total / len(values))


@subkernel
def _shape(values: Floats, centre: Real) -> tuple[Real, Real, Real]:
    """The SD, skewness and kurtosis (not in excess of 3) about a centre. The last two are 0 for a constant."""
    squares = cubes = fourth_powers = _ZERO
    for point in range(len(values)):
        deviation = values[point] - centre
        square = deviation * deviation
        squares += square
        cubes += square * deviation
        fourth_powers += square * square
    sd = np.sqrt(squares / len(values))
    if sd <= _CONSTANT_SD_G:
        return sd, 0.0, 0.0
    return sd, cubes / (squares * sd), fourth_powers / (squares * sd * sd)


@vector_kernel
def _moments(signal: Floats, firsts: Ints, scratch: Floats, moments: Floats) -> None:
    """Fill the six rows of `moments`, with a value for each epoch. `scratch` is room for one epoch."""
    means, sds, skews, kurts = moments[0], moments[1], moments[2], moments[3]
    jerk_sds, jerk_skews = moments[4], moments[5]
    for epoch in range(len(firsts)):
        values = signal[firsts[epoch] : firsts[epoch] + len(scratch)]
        means[epoch] = _mean(values)
        sds[epoch], skews[epoch], kurts[epoch] = _shape(values, means[epoch])
        later = values[_JERK_POINTS:]
        jerk = scratch[_JERK_POINTS:]
        for point in range(len(jerk)):
            jerk[point] = later[point] - values[point]
        jerk_sds[epoch], jerk_skews[epoch], _ = _shape(jerk, _ZERO)


@vector_kernel
def _measure_seconds(
    grid_x: Floats, grid_y: Floats, grid_z: Floats, firsts: Ints, pose_g: Floats, burst_g: Floats
) -> None:
    """Fill `pose_g` with each axis's mean in each second of each epoch, and `burst_g` with the RMS distance from it."""
    for epoch in range(len(firsts)):
        for second in range(burst_g.shape[1]):
            first = firsts[epoch] + second * GRID_RATE_HZ
            x = grid_x[first : first + GRID_RATE_HZ]
            y = grid_y[first : first + GRID_RATE_HZ]
            z = grid_z[first : first + GRID_RATE_HZ]
            mean_x, mean_y, mean_z = _mean(x), _mean(y), _mean(z)
            squares = _ZERO
            for point in range(GRID_RATE_HZ):
                dx, dy, dz = x[point] - mean_x, y[point] - mean_y, z[point] - mean_z
                squares += dx * dx + dy * dy + dz * dz
            pose_g[epoch, 0, second], pose_g[epoch, 1, second], pose_g[epoch, 2, second] = mean_x, mean_y, mean_z
            burst_g[epoch, second] = np.sqrt(squares / GRID_RATE_HZ)


@vector_kernel
def _project(
    grid_x: Floats,
    grid_y: Floats,
    grid_z: Floats,
    firsts: Ints,
    means_g: Floats,
    down: Floats,
    vertical_g: Floats,
    covariance: Floats,
) -> None:
    """Fill `vertical_g` with each epoch's signal along its `down`, and `covariance` with the matrix of its axes."""
    for epoch in range(len(firsts)):
        x, y, z = grid_x[firsts[epoch] :], grid_y[firsts[epoch] :], grid_z[firsts[epoch] :]
        along = vertical_g[epoch]
        matrix = covariance[epoch]
        mean_x, mean_y, mean_z = means_g[epoch, 0], means_g[epoch, 1], means_g[epoch, 2]
        down_x, down_y, down_z = down[epoch, 0], down[epoch, 1], down[epoch, 2]
        xx = yy = zz = xy = xz = yz = _ZERO
        for point in range(len(along)):
            dx, dy, dz = x[point] - mean_x, y[point] - mean_y, z[point] - mean_z
            xx, yy, zz = xx + dx * dx, yy + dy * dy, zz + dz * dz
            xy, xz, yz = xy + dx * dy, xz + dx * dz, yz + dy * dz
            along[point] = down_x * x[point] + down_y * y[point] + down_z * z[point]
        size = len(along)
        matrix[0, 0], matrix[1, 1], matrix[2, 2] = xx / size, yy / size, zz / size
        matrix[0, 1] = matrix[1, 0] = xy / size
        matrix[0, 2] = matrix[2, 0] = xz / size
        matrix[1, 2] = matrix[2, 1] = yz / size


def _only_changes_signs(axes: str) -> bool:
    """Whether a mapping leaves the axes in their order."""
    return axes.replace("-", "") == "x,y,z"


FEATURE_SET = FeatureSet(
    name="invariant",
    names=lambda _epoch_s: NAMES,
    compute=compute,
    phrase="features that do not depend on which wrist or which way up",
    ignores=_only_changes_signs,
)
