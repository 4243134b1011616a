"""126 features that cover every family named by Willetts et al. (2018), which gives no exact list.

Departures: the "FFT at k Hz" is the RMS amplitude within half a hertz of k, so that it does not hang on a cadence
hitting one bin; and angles are averaged on the circle, so that they do not jump at 180 degrees.
"""

from functools import cache

import numpy as np

from wristlab.data_schemas.arrays import GRID_RATE_HZ, Array, Floats, Ints, Real
from wristlab.preprocessing.runtime.compiled import larger, smaller, subkernel, vector_kernel
from wristlab.preprocessing.signal.resampling import Grid

from .contract import FeatureSet
from .ranks import order_statistics
from .spectrum import LEAST_VARIANCE, first_bins, low_power

_PERCENTILES = {"vm_p5": 5, "vm_p25": 25, "vm_median": 50, "vm_p75": 75, "vm_p95": 95}
_SHARE_EDGES_HZ = [0.3, 1, 3, 5, 8, 15.5]
_FIELDS = (
    *("enmo_trunc", "enmo_abs", "vm_mean", "vm_sd", "vm_cv", "vm_mad", "vm_mpd", "vm_skew", "vm_kurt", "vm_autocorr"),
    *(f"{axis}_{statistic}" for axis in "xyz" for statistic in ("mean", "sd", "min", "max", "range")),
    *(f"{pair}_{statistic}" for pair in ("xy", "xz", "yz") for statistic in ("cov", "corr")),
    *(f"{angle}_{statistic}" for angle in ("roll", "pitch", "yaw") for statistic in ("mean", "sd")),
    *("vm_min", *_PERCENTILES, "vm_max", "x_fft", "y_fft", "z_fft", "vm_fft"),
    *(f"{axis}_{statistic}" for axis in "xyz" for statistic in ("f1", "p1", "slow")),
    *("vm_f1", "vm_p1", "vm_f2", "vm_p2", "vm_f625", "vm_p625", "vm_power", "vm_entropy", "vm_share"),
)
# These fields are several columns, numbered from 1.
_BANDS = {"x_fft": 15, "y_fft": 15, "z_fft": 15, "vm_fft": 15, "vm_share": 5}
_ROW = np.dtype([(name, np.float32, _BANDS.get(name, ())) for name in _FIELDS], align=True)
NAMES = tuple(
    f"{name}{band + 1}" if name in _BANDS else name for name in _FIELDS for band in range(_BANDS.get(name, 1))
)
_ZERO, _ONE, _TINY = np.float32(0), np.float32(1), np.float32(1e-12)


def compute(grid: Grid, firsts: Ints, size: int) -> Floats:
    rows, (x, y, z) = np.zeros(len(firsts), _ROW), grid.xyz_g
    _time_features(x, y, z, grid.vm_g, firsts, np.empty((4, size), np.float32), rows)

    ranks, shares = _percentile_places(size)
    ordered = order_statistics(grid.vm_g, firsts, size, rows["vm_mean"], rows["vm_sd"], ranks)
    below, above = ordered[:, ::2], ordered[:, 1::2]
    for name, values in zip(_PERCENTILES, (below + (above - below) * shares).T, strict=True):
        rows[name] = values

    hertz_bins, share_bins, walking_bins = _bins(size)
    x, y, z, vm = (
        low_power(values, firsts, rows[f"{name}_mean"], size, hertz_bins[-1])
        for name, values in (("x", x), ("y", y), ("z", z), ("vm", grid.vm_g))
    )
    _spectral_features(x, y, z, vm, GRID_RATE_HZ / size, hertz_bins, share_bins, walking_bins, rows)
    shares = vm[:, share_bins[0] :] / np.maximum(rows["vm_power"], _TINY)[:, None] + _TINY
    entropy = -np.einsum("eb,eb->e", shares, np.log(shares)) / np.log(shares.shape[1])
    rows["vm_entropy"] = np.where(rows["vm_power"] > LEAST_VARIANCE, entropy, 0)
    return rows.view(np.float32).reshape(len(rows), -1)


@cache
def _percentile_places(size: int) -> tuple[Ints, Floats]:
    """The ranks below and above each percentile in turn, and how far between them it lies."""
    places = np.array(list(_PERCENTILES.values())) / 100 * (size - 1)
    return np.column_stack([np.floor(places), np.ceil(places)]).ravel().astype(int), (places % 1).astype(np.float32)


@cache
def _bins(size: int) -> tuple[Ints, ...]:
    return tuple(first_bins(hz, size) for hz in (np.arange(16) + 0.5, _SHARE_EDGES_HZ, [0.6, 2.5 + 1e-6]))


@vector_kernel
def _time_features(xs: Floats, ys: Floats, zs: Floats, vms: Floats, firsts: Ints, scratch: Floats, rows: Array) -> None:
    dx, dy, dz, dvm = scratch[0], scratch[1], scratch[2], scratch[3]
    for epoch in range(len(firsts)):
        span, out = slice(firsts[epoch], firsts[epoch] + len(dx)), rows[epoch]
        x, y, z, vm = xs[span], ys[span], zs[span], vms[span]
        out.x_mean, out.x_sd, out.x_min, out.x_max, out.x_range = _centre(x, dx)
        out.y_mean, out.y_sd, out.y_min, out.y_max, out.y_range = _centre(y, dy)
        out.z_mean, out.z_sd, out.z_min, out.z_max, out.z_range = _centre(z, dz)
        out.xy_cov, out.xy_corr = _covariance(dx, dy, out.x_sd, out.y_sd)
        out.xz_cov, out.xz_corr = _covariance(dx, dz, out.x_sd, out.z_sd)
        out.yz_cov, out.yz_corr = _covariance(dy, dz, out.y_sd, out.z_sd)
        across = dx
        for point in range(len(x)):
            across[point] = np.sqrt(y[point] * y[point] + z[point] * z[point])
        out.roll_mean, out.roll_sd = _angle(y, z)
        out.pitch_mean, out.pitch_sd = _angle(x, across)
        out.yaw_mean, out.yaw_sd = _angle(y, x)
        out.vm_mean, out.vm_sd, out.vm_min, out.vm_max, _ = _centre(vm, dvm)
        out.vm_cv = out.vm_sd / (out.vm_mean if out.vm_mean > 1e-6 else 1e-6)
        out.enmo_trunc, out.enmo_abs, out.vm_mad, out.vm_mpd, third, fourth = _magnitude_means(vm, dvm)
        _, out.vm_autocorr = _covariance(dvm[min(GRID_RATE_HZ, len(vm) // 2) :], dvm, out.vm_sd, out.vm_sd)
        variance = np.float64(out.vm_sd) * out.vm_sd
        if variance > LEAST_VARIANCE:
            out.vm_skew, out.vm_kurt = third / (variance * out.vm_sd), fourth / (variance * variance) - 3


@subkernel
def _centre(values: Floats, centred: Floats) -> tuple[Real, Real, Real, Real, Real]:
    """Subtract the mean, and return it with the SD, minimum, maximum and range."""
    first = low = high = values[0]
    total = squares = _ZERO
    for point in range(len(values)):
        value = values[point]
        total, low, high = total + (value - first), smaller(low, value), larger(high, value)
    mean = low if low == high else first + total / np.float32(len(values))
    for point in range(len(values)):
        deviation = values[point] - mean
        centred[point] = deviation
        squares += deviation * deviation
    return mean, np.sqrt(squares / np.float32(len(values))), low, high, high - low


@subkernel
def _covariance(a: Floats, b: Floats, sd_a: Real, sd_b: Real) -> tuple[Real, Real]:
    """The mean product of two centred signals, and their correlation."""
    total = _ZERO
    for point in range(len(a)):
        total += a[point] * b[point]
    varies = sd_a * sd_a > LEAST_VARIANCE and sd_b * sd_b > LEAST_VARIANCE
    return total / len(a), total / len(a) / (sd_a * sd_b) if varies else 0.0


@subkernel
def _angle(opposite: Floats, adjacent: Floats) -> tuple[float, float]:
    """The circular mean of atan2(opposite, adjacent), and the RMS spread of its unit vectors, in degrees."""
    scale = _ONE / np.sqrt(opposite[0] * opposite[0] + adjacent[0] * adjacent[0] + _TINY)
    first_sin, first_cos = opposite[0] * scale, adjacent[0] * scale
    sines = cosines = squares = _ZERO
    for point in range(len(opposite)):
        scale = _ONE / np.sqrt(opposite[point] * opposite[point] + adjacent[point] * adjacent[point] + _TINY)
        sine, cosine = opposite[point] * scale - first_sin, adjacent[point] * scale - first_cos
        sines, cosines, squares = sines + sine, cosines + cosine, squares + sine * sine + cosine * cosine
    mean_sin, mean_cos = sines / len(opposite), cosines / len(opposite)
    variance = squares / len(opposite) - mean_sin * mean_sin - mean_cos * mean_cos
    spread = np.sqrt(variance) if variance > 0 else 0.0
    return np.arctan2(first_sin + mean_sin, first_cos + mean_cos) * (180 / np.pi), spread * (180 / np.pi)


@subkernel
def _magnitude_means(vm: Floats, centred: Floats) -> tuple[Real, ...]:
    """Of max(v - 1, 0) and |v - 1|; then, where d is v less its mean, of |d|, |d|^1.5, d^3 and d^4."""
    truncated = absolute = spread = powered = third = fourth = _ZERO
    for point in range(len(vm)):
        above, deviation = vm[point] - _ONE, centred[point]
        distance, square = abs(deviation), deviation * deviation
        truncated += above if above > 0 else _ZERO
        absolute += abs(above)
        spread, powered = spread + distance, powered + distance * np.sqrt(distance)
        third, fourth = third + square * deviation, fourth + square * square
    size = len(vm)
    return truncated / size, absolute / size, spread / size, powered / size, third / size, fourth / size


@vector_kernel
def _spectral_features(
    xs: Floats,
    ys: Floats,
    zs: Floats,
    vms: Floats,
    bin_hz: float,
    hertz: Ints,
    shares: Ints,
    walking: Ints,
    rows: Array,
) -> None:
    """From each epoch's power. `hertz`, `shares` and `walking` are the bins at the edges of bands."""
    first, stop = shares[0], shares[-1]
    for epoch in range(len(rows)):
        out, x, y, z, vm = rows[epoch], xs[epoch], ys[epoch], zs[epoch], vms[epoch]
        for band in range(len(hertz) - 1):
            low, high = hertz[band], hertz[band + 1]
            out.x_fft[band], out.y_fft[band] = np.sqrt(_total(x[low:high])), np.sqrt(_total(y[low:high]))
            out.z_fft[band], out.vm_fft[band] = np.sqrt(_total(z[low:high])), np.sqrt(_total(vm[low:high]))
        slow = slice(1, hertz[0])
        out.x_slow, out.y_slow, out.z_slow = (
            np.sqrt(_total(x[slow])),
            np.sqrt(_total(y[slow])),
            np.sqrt(_total(z[slow])),
        )
        out.x_f1, out.x_p1, _ = _peak(x, first, stop, bin_hz)
        out.y_f1, out.y_p1, _ = _peak(y, first, stop, bin_hz)
        out.z_f1, out.z_p1, _ = _peak(z, first, stop, bin_hz)
        out.vm_f1, out.vm_p1, strongest = _peak(vm, first, stop, bin_hz)
        out.vm_f625, out.vm_p625, _ = _peak(vm, walking[0], walking[1], bin_hz)
        # A Hann window spreads a tone over two bins each side, so the second peak is sought beyond those.
        lower, higher = _peak(vm, first, strongest - 2, bin_hz), _peak(vm, strongest + 3, stop, bin_hz)
        out.vm_f2, out.vm_p2, _ = lower if lower[1] >= higher[1] else higher
        out.vm_power = _total(vm[first:])
        if out.vm_power > LEAST_VARIANCE:
            for band in range(len(shares) - 1):
                out.vm_share[band] = _total(vm[shares[band] : shares[band + 1]]) / out.vm_power


@subkernel
def _total(power: Floats) -> Real:
    total = _ZERO
    for index in range(len(power)):
        total += power[index]
    return total


@subkernel
def _peak(power: Floats, first: int, stop: int, bin_hz: float) -> tuple[float, Real, int]:
    """The frequency, power and bin of the strongest of a range; zeros if there is none above rounding error."""
    best, most, span = 0, np.float32(LEAST_VARIANCE), power[first:]
    for index in range(stop - first):
        if span[index] > most:
            best, most = first + index, span[index]
    return best * bin_hz, most if best else _ZERO, best


FEATURE_SET = FeatureSet(
    "willetts",
    lambda _: NAMES,
    compute,
    "the 126 time- and frequency-domain features modelled on Willetts et al. (2018)",
)
