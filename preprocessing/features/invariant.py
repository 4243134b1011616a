"""Features that are the same on either wrist and either way up: no axis's sign changes any of them."""

import numpy as np

from wristlab.data_schemas.arrays import GRID_RATE_HZ, Floats, Ints, Real
from wristlab.preprocessing.runtime.compiled import subkernel, vector_kernel
from wristlab.preprocessing.signal.resampling import Grid

from .contract import FeatureSet
from .ranks import order_statistics
from .spectrum import first_bins, low_power

_BAND_EDGES_HZ = [0.3, 0.7, 1.1, 1.5, 1.8, 2.1, 2.5, 3.2, 4.2, 6, 10, 15]
_SIGNALS = ("size", "vertical")
_STATISTICS = ("sd", "skew", "kurt", "p5", "p25", "median", "p75", "p95", "jerk", "jerk_skew", "cadence", "peak_share")
NAMES = (
    *(f"{signal}_{statistic}" for signal in _SIGNALS for statistic in _STATISTICS),
    *(f"{signal}_band{band}" for signal in (*_SIGNALS, "horizontal") for band in range(1, len(_BAND_EDGES_HZ))),
    *(f"{axis}_{statistic}" for statistic in ("tilt", "spread", "with_vertical") for axis in "xyz"),
    *("gravity_size", "horizontal_sd", "principal1", "principal2", "principal3", "principal_tilt"),
    *("turn_mean", "turn_median", "turn_max", "turn_net", "burst_min", "burst_median", "burst_max", "moving_share"),
)
_ZERO, _TINY = np.float32(0), np.float32(1e-6)
_MOVING_G = 0.03
_JERK_POINTS = 5


def compute(grid: Grid, firsts: Ints, size: int) -> Floats:
    count, seconds, edges = len(firsts), size // GRID_RATE_HZ, first_bins(_BAND_EDGES_HZ, size)
    pose_g, burst_g = np.empty((count, 3, seconds), np.float32), np.empty((count, seconds), np.float32)
    x, y, z = grid.xyz_g
    _measure_seconds(x, y, z, firsts, pose_g, burst_g)
    gravity_g = pose_g.mean(axis=2, dtype=np.float64).astype(np.float32)
    gravity_size_g = np.linalg.norm(gravity_g, axis=1)
    down = gravity_g / (gravity_size_g[:, None] + _TINY)
    vertical_g, covariance = np.empty((count, size), np.float32), np.empty((count, 3, 3))
    _project(x, y, z, firsts, gravity_g, down, vertical_g, covariance)

    of_size, size_power = _statistics(grid.vm_g, firsts, size, edges)
    of_vertical, vertical_power = _statistics(vertical_g.reshape(-1), np.arange(count) * size, size, edges)
    power = sum(low_power(grid.xyz_g[axis], firsts, gravity_g[:, axis], size, edges[-1]) for axis in range(3))
    powers = (size_power, vertical_power, np.maximum(power - vertical_power, 0))
    # Bands that are narrower than a bin are empty.
    bands = [np.sqrt(np.add.reduceat(one, edges[:-1], axis=1) * (np.diff(edges) > 0)) for one in powers]

    spread_g = np.sqrt(np.einsum("eaa->ea", covariance))
    towards_down = np.einsum("eab,eb->ea", covariance, down)
    vertical_variance = np.maximum(np.einsum("ea,ea->e", towards_down, down), 0)
    with_vertical = np.abs(towards_down) / (spread_g * np.sqrt(vertical_variance)[:, None] + _TINY)
    variances, directions = np.linalg.eigh(covariance)
    principal_g = np.sqrt(np.maximum(variances[:, ::-1], 0))
    columns = [
        of_size,
        of_vertical,
        *bands,
        np.abs(down),
        spread_g,
        with_vertical,
        gravity_size_g,
        np.sqrt(np.maximum((spread_g**2).sum(axis=1) - vertical_variance, 0)),
        principal_g,
        np.abs(np.einsum("ea,ea->e", directions[..., -1], down)) * (principal_g[:, 0] > 10 * _TINY),
        _second_by_second(pose_g, burst_g),
    ]
    return np.column_stack(columns).astype(np.float32)


def _statistics(signal: Floats, firsts: Ints, size: int, edges: Ints) -> tuple[Floats, Floats]:
    """The `_STATISTICS` of each epoch, and its power."""
    moments = np.empty((6, len(firsts)), np.float32)
    _shapes(signal, firsts, np.empty(size, np.float32), moments)
    mean, sd, skew, kurt, jerk_sd, jerk_skew = moments
    ranks = np.array([size // 20, size // 4, size // 2, 3 * size // 4, 19 * size // 20])
    percentiles = order_statistics(signal, firsts, size, mean, sd, ranks)
    power = low_power(signal, firsts, mean, size, edges[-1])
    # The centre of the peak and its neighbours gives the cadence more finely than one bin.
    peak = power[:, edges[0] : -1].argmax(axis=1)[:, None] + edges[0] + np.arange(-1, 2)
    around = np.take_along_axis(power, peak, axis=1)
    cadence_hz = (around * peak).sum(axis=1) / (around.sum(axis=1) + _TINY**2) * GRID_RATE_HZ / size
    peak_share = around.sum(axis=1) / (power.sum(axis=1) + _TINY**2)
    return np.column_stack([sd, skew, kurt, percentiles, jerk_sd, jerk_skew, cadence_hz, peak_share]), power


def _second_by_second(pose_g: Floats, burst_g: Floats) -> Floats:
    """How the device turns from each second to the next, and how its movement is spread over the seconds."""
    turn_g = np.linalg.norm(np.diff(pose_g, axis=2, prepend=pose_g[..., :1]), axis=1)
    net_g = np.linalg.norm(pose_g[..., -1] - pose_g[..., 0], axis=1)
    turns = (turn_g.mean(axis=1), np.median(turn_g, axis=1), turn_g.max(axis=1), net_g)
    bursts = (burst_g.min(axis=1), np.median(burst_g, axis=1), burst_g.max(axis=1), (burst_g > _MOVING_G).mean(axis=1))
    return np.column_stack([*turns, *bursts])


@subkernel
def _mean(values: Floats) -> Real:
    """Summed about the first value, which keeps a constant exact."""
    total: Real = _ZERO
    for point in range(len(values)):
        total += np.float64(values[point] - values[0])
    return np.float32(values[0] + total / len(values))


@subkernel
def _shape(values: Floats, centre: Real) -> tuple[Real, Real, Real]:
    """SD, skewness and kurtosis about a centre."""
    second = third = fourth = _ZERO
    for point in range(len(values)):
        deviation = values[point] - centre
        square = deviation * deviation
        second, third, fourth = second + square, third + square * deviation, fourth + square * square
    sd = np.sqrt(second / len(values))
    if sd <= 10 * _TINY:
        return sd, 0.0, 0.0
    return sd, third / (second * sd), fourth / (second * sd * sd)


@vector_kernel
def _shapes(signal: Floats, firsts: Ints, scratch: Floats, moments: Floats) -> None:
    means, sds, skews, kurts, jerk_sds, jerk_skews = (
        moments[0],
        moments[1],
        moments[2],
        moments[3],
        moments[4],
        moments[5],
    )
    for epoch in range(len(firsts)):
        values = signal[firsts[epoch] : firsts[epoch] + len(scratch)]
        means[epoch] = _mean(values)
        sds[epoch], skews[epoch], kurts[epoch] = _shape(values, means[epoch])
        later, jerk = values[_JERK_POINTS:], scratch[_JERK_POINTS:]
        for point in range(len(jerk)):
            jerk[point] = later[point] - values[point]
        jerk_sds[epoch], jerk_skews[epoch], _ = _shape(jerk, _ZERO)


@vector_kernel
def _measure_seconds(xs: Floats, ys: Floats, zs: Floats, firsts: Ints, pose_g: Floats, burst_g: Floats) -> None:
    """The mean of each second, and the RMS distance from it."""
    for epoch in range(len(firsts)):
        for second in range(burst_g.shape[1]):
            first = firsts[epoch] + second * GRID_RATE_HZ
            x, y, z = (
                xs[first : first + GRID_RATE_HZ],
                ys[first : first + GRID_RATE_HZ],
                zs[first : first + GRID_RATE_HZ],
            )
            mean_x, mean_y, mean_z, squares = _mean(x), _mean(y), _mean(z), _ZERO
            for point in range(GRID_RATE_HZ):
                a, b, c = x[point] - mean_x, y[point] - mean_y, z[point] - mean_z
                squares += a * a + b * b + c * c
            pose_g[epoch, 0, second], pose_g[epoch, 1, second], pose_g[epoch, 2, second] = mean_x, mean_y, mean_z
            burst_g[epoch, second] = np.sqrt(squares / GRID_RATE_HZ)


@vector_kernel
def _project(
    xs: Floats, ys: Floats, zs: Floats, firsts: Ints, means: Floats, down: Floats, vertical: Floats, covariance: Floats
) -> None:
    """The signal along each epoch's `down`, and the covariance of its axes."""
    for epoch in range(len(firsts)):
        x, y, z, along, out = (
            xs[firsts[epoch] :],
            ys[firsts[epoch] :],
            zs[firsts[epoch] :],
            vertical[epoch],
            covariance[epoch],
        )
        mean_x, mean_y, mean_z = means[epoch, 0], means[epoch, 1], means[epoch, 2]
        down_x, down_y, down_z = down[epoch, 0], down[epoch, 1], down[epoch, 2]
        xx = yy = zz = xy = xz = yz = _ZERO
        for point in range(len(along)):
            a, b, c = x[point] - mean_x, y[point] - mean_y, z[point] - mean_z
            xx, yy, zz, xy, xz, yz = xx + a * a, yy + b * b, zz + c * c, xy + a * b, xz + a * c, yz + b * c
            along[point] = down_x * x[point] + down_y * y[point] + down_z * z[point]
        size = len(along)
        out[0, 0], out[1, 1], out[2, 2] = xx / size, yy / size, zz / size
        out[0, 1] = out[1, 0] = xy / size
        out[0, 2] = out[2, 0] = xz / size
        out[1, 2] = out[2, 1] = yz / size


FEATURE_SET = FeatureSet(
    "invariant",
    lambda _: NAMES,
    compute,
    "features that do not depend on which wrist or which way up",
    ignores=lambda axes: axes.replace("-", "") == "x,y,z",
)
