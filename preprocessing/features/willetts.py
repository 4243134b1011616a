"""126 features that cover every family named by Willetts et al. (2018), which gives no exact list.

`docs/features.md` has each formula and unit. `vm` is the low-passed vector magnitude, and SDs divide by n.

Departures: the "FFT at k Hz" is the RMS amplitude within half a hertz of k, so that it does not hang on a cadence
hitting one bin; and angles are averaged on the circle, so that they do not jump at 180 degrees.

Stored models depend on these values, and the order of a kernel's sums decides their last bits.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from wristlab.data_schemas.arrays import GRID_RATE_HZ, Array, Floats, Ints, Real
from wristlab.preprocessing.runtime.compiled import larger, smaller, subkernel, vector_kernel
from wristlab.preprocessing.signal.resampling import Grid

from .contract import FeatureSet
from .ranks import order_statistics
from .spectrum import LEAST_VARIANCE, WALKING_BAND_HZ, first_bins, low_power

_PERCENTILES = {"vm_p5": 5, "vm_p25": 25, "vm_median": 50, "vm_p75": 75, "vm_p95": 95}
# The bands around 1, 2, ... 15 Hz.
_WHOLE_HERTZ_EDGES_HZ = np.arange(16) + 0.5
# The bands of `vm_share`. Peaks, power and entropy are taken from the first edge to the last.
_SHARE_EDGES_HZ = [0.3, 1, 3, 5, 8, 15.5]
# The lag of `vm_autocorr`: one second, or half of an epoch that is too short for that.
_LAG_POINTS = GRID_RATE_HZ
# A Hann window spreads a tone over this many bins each side, so the second peak is sought beyond those.
_PEAK_REACH_BINS = 2
_LEAST_MEAN_G = 1e-6

# The features, in the order of their columns.
_FIELDS = (
    *("enmo_trunc", "enmo_abs", "vm_mean", "vm_sd", "vm_cv", "vm_mad", "vm_mpd", "vm_skew", "vm_kurt", "vm_autocorr"),
    *("x_mean", "x_sd", "x_min", "x_max", "x_range"),
    *("y_mean", "y_sd", "y_min", "y_max", "y_range"),
    *("z_mean", "z_sd", "z_min", "z_max", "z_range"),
    *("xy_cov", "xy_corr", "xz_cov", "xz_corr", "yz_cov", "yz_corr"),
    *("roll_mean", "roll_sd", "pitch_mean", "pitch_sd", "yaw_mean", "yaw_sd"),
    *("vm_min", "vm_p5", "vm_p25", "vm_median", "vm_p75", "vm_p95", "vm_max"),
    *("x_fft", "y_fft", "z_fft", "vm_fft"),
    *("x_f1", "x_p1", "x_slow", "y_f1", "y_p1", "y_slow", "z_f1", "z_p1", "z_slow"),
    *("vm_f1", "vm_p1", "vm_f2", "vm_p2", "vm_f625", "vm_p625", "vm_power", "vm_entropy", "vm_share"),
)
# These fields have a column for each band, numbered from 1.
_BAND_COUNTS = {"x_fft": 15, "y_fft": 15, "z_fft": 15, "vm_fft": 15, "vm_share": 5}
# One epoch's features as a record, so that a kernel can set each by its name.
_ROW = np.dtype([(field, np.float32, _BAND_COUNTS.get(field, ())) for field in _FIELDS], align=True)

# Constants in single precision keep a kernel's arithmetic in it.
_ZERO = np.float32(0)
_ONE = np.float32(1)
_TINY = np.float32(1e-12)


def _column_names() -> tuple[str, ...]:
    """The 126 names, with each field of bands spelled out."""
    names: list[str] = []
    for field in _FIELDS:
        if field in _BAND_COUNTS:
            names.extend(f"{field}{band}" for band in range(1, _BAND_COUNTS[field] + 1))
        else:
            names.append(field)
    return tuple(names)


NAMES = _column_names()


class _BandEdges(NamedTuple):
    """The first bin of each band in a spectrum, and then the bin after the last band."""

    whole_hertz: Ints
    shares: Ints
    walking: Ints


def compute(grid: Grid, firsts: Ints, size: int) -> Floats:
    """The features of the epochs of `size` points that begin at `firsts`, of shape (epochs, 126)."""
    rows = np.zeros(len(firsts), _ROW)
    x, y, z = grid.xyz_g
    _time_features(x, y, z, grid.vm_g, firsts, np.empty((4, size), np.float32), rows)
    _percentile_features(grid.vm_g, firsts, size, rows)
    _frequency_features(grid, firsts, size, rows)
    return rows.view(np.float32).reshape(len(rows), -1)


def _percentile_features(vm_g: Floats, firsts: Ints, size: int, rows: Array) -> None:
    """Fill in the percentiles of the vector magnitude, interpolated between ranks as by `np.percentile`."""
    places = np.array(list(_PERCENTILES.values())) / 100 * (size - 1)
    ranks_below_and_above = np.column_stack([np.floor(places), np.ceil(places)]).ravel().astype(int)
    values_g = order_statistics(vm_g, firsts, size, rows["vm_mean"], rows["vm_sd"], ranks_below_and_above)
    below_g, above_g = values_g[:, ::2], values_g[:, 1::2]
    percentiles_g = below_g + (above_g - below_g) * (places % 1).astype(np.float32)
    for column, name in enumerate(_PERCENTILES):
        rows[name] = percentiles_g[:, column]


def _frequency_features(grid: Grid, firsts: Ints, size: int, rows: Array) -> None:
    """Fill in all that comes from the periodograms. The means must be there already."""
    edges = _band_edges(size)
    bins = edges.whole_hertz[-1]
    x_power = low_power(grid.xyz_g[0], firsts, rows["x_mean"], size, bins)
    y_power = low_power(grid.xyz_g[1], firsts, rows["y_mean"], size, bins)
    z_power = low_power(grid.xyz_g[2], firsts, rows["z_mean"], size, bins)
    vm_power = low_power(grid.vm_g, firsts, rows["vm_mean"], size, bins)
    bin_hz = GRID_RATE_HZ / size
    _bands_and_peaks(x_power, y_power, z_power, vm_power, bin_hz, edges.whole_hertz, edges.shares, edges.walking, rows)

    shares = vm_power[:, edges.shares[0] :] / np.maximum(rows["vm_power"], _TINY)[:, None] + _TINY
    greatest_entropy = np.log(shares.shape[1])
    entropy = -np.einsum("eb,eb->e", shares, np.log(shares)) / greatest_entropy
    rows["vm_entropy"] = np.where(rows["vm_power"] > LEAST_VARIANCE, entropy, 0)


@cache
def _band_edges(size: int) -> _BandEdges:
    """The bins at the edges of the bands, for epochs of `size` points."""
    return _BandEdges(
        whole_hertz=first_bins(_WHOLE_HERTZ_EDGES_HZ, size),
        shares=first_bins(_SHARE_EDGES_HZ, size),
        walking=first_bins(WALKING_BAND_HZ, size),
    )


@vector_kernel
def _time_features(
    grid_x: Floats, grid_y: Floats, grid_z: Floats, grid_vm: Floats, firsts: Ints, scratch: Floats, rows: Array
) -> None:
    """Fill in the moments, extremes, correlations and angles. `scratch` is room for four signals of one epoch."""
    centred_x, centred_y, centred_z, centred_vm = scratch[0], scratch[1], scratch[2], scratch[3]
    for epoch in range(len(firsts)):
        span = slice(firsts[epoch], firsts[epoch] + len(centred_x))
        row = rows[epoch]
        x, y, z, vm = grid_x[span], grid_y[span], grid_z[span], grid_vm[span]

        row.x_mean, row.x_sd, row.x_min, row.x_max, row.x_range = _centre(x, centred_x)
        row.y_mean, row.y_sd, row.y_min, row.y_max, row.y_range = _centre(y, centred_y)
        row.z_mean, row.z_sd, row.z_min, row.z_max, row.z_range = _centre(z, centred_z)
        row.xy_cov, row.xy_corr = _covariance(centred_x, centred_y, row.x_sd, row.y_sd)
        row.xz_cov, row.xz_corr = _covariance(centred_x, centred_z, row.x_sd, row.z_sd)
        row.yz_cov, row.yz_corr = _covariance(centred_y, centred_z, row.y_sd, row.z_sd)

        across_x = centred_x  # its room is free again
        for point in range(len(x)):
            across_x[point] = np.sqrt(y[point] * y[point] + z[point] * z[point])
        row.roll_mean, row.roll_sd = _angle(y, z)
        row.pitch_mean, row.pitch_sd = _angle(x, across_x)
        row.yaw_mean, row.yaw_sd = _angle(y, x)

        row.vm_mean, row.vm_sd, row.vm_min, row.vm_max, _ = _centre(vm, centred_vm)
        row.vm_cv = row.vm_sd / (row.vm_mean if row.vm_mean > _LEAST_MEAN_G else _LEAST_MEAN_G)
        row.enmo_trunc, row.enmo_abs, row.vm_mad, row.vm_mpd, third, fourth = _magnitude_means(vm, centred_vm)
        lag = min(_LAG_POINTS, len(vm) // 2)
        _, row.vm_autocorr = _covariance(centred_vm[lag:], centred_vm, row.vm_sd, row.vm_sd)
        variance = np.float64(row.vm_sd) * row.vm_sd
        if variance > LEAST_VARIANCE:
            row.vm_skew = third / (variance * row.vm_sd)
            row.vm_kurt = fourth / (variance * variance) - 3


@subkernel
def _centre(values: Floats, centred: Floats) -> tuple[Real, Real, Real, Real, Real]:
    """The mean, SD, minimum, maximum and range. `centred` is filled with the values less their mean.

    The sum is taken about the first value, which keeps single precision enough.
    """
    first = low = high = values[0]
    total = squares = _ZERO
    for point in range(len(values)):
        value = values[point]
        total += value - first
        low = smaller(low, value)
        high = larger(high, value)
    mean = low if low == high else first + total / np.float32(len(values))
    for point in range(len(values)):
        deviation = values[point] - mean
        centred[point] = deviation
        squares += deviation * deviation
    return mean, np.sqrt(squares / np.float32(len(values))), low, high, high - low


@subkernel
def _covariance(one: Floats, other: Floats, one_sd: Real, other_sd: Real) -> tuple[Real, Real]:
    """The mean product of two centred signals over the first's length, and their correlation: 0 if one is constant."""
    total = _ZERO
    for point in range(len(one)):
        total += one[point] * other[point]
    both_vary = one_sd * one_sd > LEAST_VARIANCE and other_sd * other_sd > LEAST_VARIANCE
    covariance = total / len(one)
    correlation = total / len(one) / (one_sd * other_sd) if both_vary else 0.0
    return covariance, correlation


@subkernel
def _angle(opposite: Floats, adjacent: Floats) -> tuple[float, float]:
    """The circular mean of atan2(opposite, adjacent), and the RMS spread of its unit vectors, in degrees.

    The spread is sqrt(1 - R^2), where R is the mean resultant length. Sums are taken about the first unit vector.
    """
    scale = _ONE / np.sqrt(opposite[0] * opposite[0] + adjacent[0] * adjacent[0] + _TINY)
    first_sine = opposite[0] * scale
    first_cosine = adjacent[0] * scale
    sines = cosines = squares = _ZERO
    for point in range(len(opposite)):
        scale = _ONE / np.sqrt(opposite[point] * opposite[point] + adjacent[point] * adjacent[point] + _TINY)
        sine = opposite[point] * scale - first_sine
        cosine = adjacent[point] * scale - first_cosine
        sines += sine
        cosines += cosine
        squares = squares + sine * sine + cosine * cosine
    mean_sine = sines / len(opposite)
    mean_cosine = cosines / len(opposite)
    variance = squares / len(opposite) - mean_sine * mean_sine - mean_cosine * mean_cosine
    spread = np.sqrt(variance) if variance > 0 else 0.0
    mean_angle = np.arctan2(first_sine + mean_sine, first_cosine + mean_cosine)
    return mean_angle * (180 / np.pi), spread * (180 / np.pi)


@subkernel
def _magnitude_means(vm: Floats, centred: Floats) -> tuple[Real, ...]:
    """The means of max(v - 1, 0), |v - 1|, |d|, |d|^1.5, d^3 and d^4, where d is the magnitude v less its mean."""
    truncated = absolute = distances = powered = third = fourth = _ZERO
    for point in range(len(vm)):
        above_gravity = vm[point] - _ONE
        deviation = centred[point]
        distance = abs(deviation)
        square = deviation * deviation
        truncated += above_gravity if above_gravity > 0 else _ZERO
        absolute += abs(above_gravity)
        distances += distance
        powered += distance * np.sqrt(distance)
        third += square * deviation
        fourth += square * square
    size = len(vm)
    return truncated / size, absolute / size, distances / size, powered / size, third / size, fourth / size


@vector_kernel
def _bands_and_peaks(
    x_power: Floats,
    y_power: Floats,
    z_power: Floats,
    vm_power: Floats,
    bin_hz: float,
    hertz_edges: Ints,
    share_edges: Ints,
    walking_edges: Ints,
    rows: Array,
) -> None:
    """Fill in the bands and peaks, from periodograms of shape (epochs, bins) and the bins of `_BandEdges`."""
    first, stop = share_edges[0], share_edges[-1]
    for epoch in range(len(rows)):
        row = rows[epoch]
        x, y, z, vm = x_power[epoch], y_power[epoch], z_power[epoch], vm_power[epoch]
        for band in range(len(hertz_edges) - 1):
            low, high = hertz_edges[band], hertz_edges[band + 1]
            row.x_fft[band] = np.sqrt(_total(x[low:high]))
            row.y_fft[band] = np.sqrt(_total(y[low:high]))
            row.z_fft[band] = np.sqrt(_total(z[low:high]))
            row.vm_fft[band] = np.sqrt(_total(vm[low:high]))
        slow = slice(1, hertz_edges[0])
        row.x_slow = np.sqrt(_total(x[slow]))
        row.y_slow = np.sqrt(_total(y[slow]))
        row.z_slow = np.sqrt(_total(z[slow]))

        row.x_f1, row.x_p1, _ = _peak(x, first, stop, bin_hz)
        row.y_f1, row.y_p1, _ = _peak(y, first, stop, bin_hz)
        row.z_f1, row.z_p1, _ = _peak(z, first, stop, bin_hz)
        row.vm_f1, row.vm_p1, strongest = _peak(vm, first, stop, bin_hz)
        row.vm_f625, row.vm_p625, _ = _peak(vm, walking_edges[0], walking_edges[1], bin_hz)
        lower_hz, lower_power, _ = _peak(vm, first, strongest - _PEAK_REACH_BINS, bin_hz)
        higher_hz, higher_power, _ = _peak(vm, strongest + _PEAK_REACH_BINS + 1, stop, bin_hz)
        if lower_power >= higher_power:
            row.vm_f2, row.vm_p2 = lower_hz, lower_power
        else:
            row.vm_f2, row.vm_p2 = higher_hz, higher_power

        row.vm_power = _total(vm[first:])
        if row.vm_power > LEAST_VARIANCE:
            for band in range(len(share_edges) - 1):
                row.vm_share[band] = _total(vm[share_edges[band] : share_edges[band + 1]]) / row.vm_power


@subkernel
def _total(power: Floats) -> Real:
    """`power.sum()`, in a loop that can use SIMD."""
    total = _ZERO
    for index in range(len(power)):
        total += power[index]
    return total


@subkernel
def _peak(power: Floats, first: int, stop: int, bin_hz: float) -> tuple[float, Real, int]:
    """The frequency, power and number of the strongest bin in a range; zeros if none is above rounding error."""
    best_bin = 0
    best_power = np.float32(LEAST_VARIANCE)
    searched = power[first:]
    for index in range(stop - first):
        if searched[index] > best_power:
            best_bin = first + index
            best_power = searched[index]
    if best_bin == 0:
        best_power = _ZERO
    return best_bin * bin_hz, best_power, best_bin


FEATURE_SET = FeatureSet(
    name="willetts",
    names=lambda _epoch_s: NAMES,
    compute=compute,
    phrase="the 126 time- and frequency-domain features modelled on Willetts et al. (2018)",
)
