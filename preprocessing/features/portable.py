"""Features that carry over to other hardware: no rotation or reflection changes them, and 20 Hz is rate enough.

Most are ratios, which a sensor's gain cannot change. None reads the level of gravity or of a sensor's noise.

`docs/features.md` has each formula and unit. All come from the slow signal. Its `motion` is what is left without
gravity, `sway` is the motion across gravity, and `bounce` is its vector magnitude less the mean of that. In the
subscripts of `einsum`, e is the epoch, a and b are axes, t is the point, s is the second and f is the frequency.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from wristlab.data_schemas.arrays import Floats, Ints
from wristlab.preprocessing.signal.resampling import Grid
from wristlab.preprocessing.signal.slow_signal import SLOW_CUTOFF_HZ, SLOW_RATE_HZ, slow_epochs

from .contract import Columns, FeatureSet, prefixed
from .forearm import forearm_down
from .spectrum import fourier, taper

# Amplitudes under this are a sensor's noise. The shape of a signal fades in between two and four times as much.
_FLOOR_G = 0.01
# A second counts as moving if its SD is over about this.
_MOVING_G = 0.03
_BAND_EDGES_HZ = np.array([0.3, 0.7, 1.1, 1.5, 1.8, 2.1, 2.5, 3.2, 4.2, 6])
# The cadence is the centre of the strongest band that reaches 0.1 Hz to each side, within the pace of steps.
_CADENCE_HZ = (1.1, 3.5)
_PEAK_REACH_HZ = 0.1
# Lags of the autocorrelation, in points of 50 ms.
_STEP_LAGS = slice(6, 16)
_STRIDE_LAGS = slice(14, 36)
_TROUGH_LAGS = slice(2, 20)
_PERCENTILES = (5, 25, 50, 75, 95)

_SHARES = tuple(f"share{band}" for band in range(1, len(_BAND_EDGES_HZ)))
_SPECTRAL = (*_SHARES, "entropy", "centroid", "step", "stride", "trough")
# These are in g, and are raised to the floor.
_AMPLITUDES = (
    *("bounce_sd", "sway_sd", "motion_sd", "bounce_jerk", "pose_sd", "pose_net"),
    *("pose_second_min", "pose_second_median", "pose_second_max"),
    *("motion_second_min", "motion_second_median", "motion_second_max"),
    *("bounce_second_min", "bounce_second_median", "bounce_second_max"),
)
# These say nothing of size, and fade to 0 as the movement nears the floor.
_SHAPES = (
    *(f"bounce_p{percent}" for percent in _PERCENTILES),
    *("bounce_skew", "bounce_kurt", "bounce_jerk_skew", "bounce_jerk_kurt", "bounce_rising", "bounce_mobility"),
    *("bounce_second_cv", "motion_second_cv", "sway_share", "sway_with_bounce", "sway_roundness"),
    *("motion_roundness", "motion_thickness", "motion_tilt", "bounce_cadence", "bounce_peak_share"),
    *(f"bounce_{name}" for name in _SPECTRAL),
    *(f"sway_{name}" for name in _SPECTRAL),
)
NAMES = (*_AMPLITUDES, *_SHAPES, "motion_seconds", "gait", "forearm_down", "forearm_raised")
# The last three columns need the whole recording. Until `finish` fills them, they hold the direction of gravity.
_FINISHED_LATER = slice(-3, None)


def compute(grid: Grid, firsts: Ints, size: int) -> Floats:
    """The unfinished features of the epochs of `size` points that begin at `firsts`, of shape (epochs, 68)."""
    xyz_g, gravity_g = slow_epochs(grid, firsts, size)
    mean_down = _unit(xyz_g.mean(axis=2))
    down = _unit(gravity_g)
    motion_g = xyz_g - gravity_g
    vertical_g = np.einsum("eat,eat->et", motion_g, down)
    sway_g = motion_g - vertical_g[:, None] * down
    bounce_g = _length(xyz_g)
    bounce_g -= bounce_g.mean(axis=1, keepdims=True)

    spectra = fourier(np.concatenate([bounce_g[:, None], sway_g], axis=1) * taper(xyz_g.shape[2]))
    power = spectra.real**2 + spectra.imag**2
    bounce_power = power[:, 0]
    sway_power = power[:, 1:].sum(axis=1)

    columns = prefixed("bounce", _bounce(bounce_g) | _spectral(bounce_power) | _cadence(bounce_power))
    columns |= prefixed("sway", _spectral(sway_power))
    columns |= _second_by_second(xyz_g, bounce_g)
    columns |= _directions(motion_g, sway_g, vertical_g, mean_down, columns["bounce_sd"])

    amplitudes_g = np.maximum([columns[name] for name in _AMPLITUDES], _FLOOR_G)
    joint_sd_g = np.hypot(columns["bounce_sd"], columns["sway_sd"])
    clarity = _ramp(joint_sd_g, zero_at=2 * _FLOOR_G, one_at=4 * _FLOOR_G)
    shapes = np.array([columns[name] for name in _SHAPES]) * clarity
    return np.vstack([amplitudes_g, shapes, columns["motion_seconds"], mean_down.T], dtype=np.float32).T


def finish(values: Floats, start_ns: Ints) -> Floats:
    """A whole recording's rows, with `gait`, `forearm_down` and `forearm_raised` written into them."""
    gait = _gait(dict(zip(NAMES, values.T, strict=True)))
    cosine = forearm_down(values[:, _FINISHED_LATER], gait, start_ns)
    values[:, _FINISHED_LATER] = np.column_stack([gait, cosine, np.maximum(-cosine, 0)])
    return values


def _gait(columns: Columns) -> Floats:
    """How much each epoch is like walking, from 0 to 1: the product of five soft conditions."""
    bounces = _ramp(columns["bounce_sd"], zero_at=0.04, one_at=0.1)
    gentler_than_running = _ramp(columns["bounce_sd"], zero_at=0.55, one_at=0.4)
    regular = _ramp(columns["bounce_step"], zero_at=0.15, one_at=0.5)
    in_one_pose = _ramp(columns["pose_sd"], zero_at=0.35, one_at=0.2)
    share_at_step_pace = np.sum([columns[f"bounce_share{band}"] for band in range(2, 7)], axis=0)  # 0.7 to 2.5 Hz
    at_step_pace = _ramp(share_at_step_pace, zero_at=0.2, one_at=0.5)
    return (bounces * gentler_than_running) * (regular * in_one_pose) * at_step_pace


def _ramp(values: Floats, zero_at: float, one_at: float) -> Floats:
    """A soft threshold: 0 up to one value, 1 from another, and a straight line between. It may rise or fall."""
    return np.clip((values - zero_at) / (one_at - zero_at), 0, 1)


def _length(vectors: Floats) -> Floats:
    """The lengths of vectors of shape (epochs, 3, ...)."""
    return np.asarray(np.sqrt(np.einsum("ea...,ea...->e...", vectors, vectors)))


def _unit(vectors_g: Floats) -> Floats:
    """The directions of vectors of shape (epochs, 3, ...). One that is shorter than 1 mg stays short."""
    return vectors_g / np.maximum(_length(vectors_g), 1e-3)[:, None]


def _mean_product(one: Floats, other: Floats) -> Floats:
    """`(one * other).mean(axis=-1)`, with no array made for the product."""
    return np.asarray(np.einsum("...t,...t->...", one, other) / one.shape[-1])


def _moments(centred_g: Floats) -> tuple[Floats, Floats, Floats]:
    """Each epoch's SD, skewness and kurtosis. The last two shrink to 0 as the SD nears the floor."""
    squares = centred_g * centred_g
    sd_g = np.sqrt(squares.mean(axis=1))
    scale_g = sd_g + _FLOOR_G
    return sd_g, _mean_product(squares, centred_g) / scale_g**3, _mean_product(squares, squares) / scale_g**4


def _bounce(bounce_g: Floats) -> Columns:
    """The size and shape of the bounce, and of its jerk: the change from each point to the next."""
    jerk_g = np.diff(bounce_g, axis=1)
    sd_g, skew, kurt = _moments(bounce_g)
    jerk_sd_g, jerk_skew, jerk_kurt = _moments(jerk_g)
    columns = {
        "sd": sd_g,
        "skew": skew,
        "kurt": kurt,
        "jerk": jerk_sd_g,
        "jerk_skew": jerk_skew,
        "jerk_kurt": jerk_kurt,
        "rising": np.clip(jerk_g / _FLOOR_G, -1, 1).mean(axis=1),
        "mobility": jerk_sd_g / (sd_g + _FLOOR_G),
    }
    ordered_g = np.sort(bounce_g, axis=1)
    for percent in _PERCENTILES:
        rank = percent * bounce_g.shape[1] // 100
        columns[f"p{percent}"] = ordered_g[:, rank] / (sd_g + _FLOOR_G)
    return columns


def _second_by_second(xyz_g: Floats, bounce_g: Floats) -> Columns:
    """How the pose, which is each second's mean, changes, and how the SD within a second varies over the seconds."""
    # The shape is (epochs, 4, seconds, points): the three axes, and then the bounce.
    signals_g = np.concatenate([xyz_g, bounce_g[:, None]], axis=1).reshape(len(xyz_g), 4, -1, SLOW_RATE_HZ)
    means_g = np.einsum("east->eas", signals_g) / SLOW_RATE_HZ
    signals_g -= means_g[..., None]
    variances = _mean_product(signals_g, signals_g)
    motion_sd_g = np.sqrt(variances[:, :3].sum(axis=1))
    bounce_sd_g = np.sqrt(variances[:, 3])

    pose_g = means_g[:, :3]
    pose_sd_g = np.sqrt(pose_g.var(axis=2).sum(axis=1))
    has_several_seconds = pose_g.shape[2] > 1
    turns_g = _length(np.diff(pose_g, axis=2)) if has_several_seconds else np.zeros_like(motion_sd_g)
    moving = _ramp(motion_sd_g, zero_at=_MOVING_G - _FLOOR_G / 2, one_at=_MOVING_G + _FLOOR_G / 2)
    return {
        "pose_sd": pose_sd_g,
        "pose_net": _length(pose_g[..., -1] - pose_g[..., 0]),
        "motion_sd": np.sqrt(_mean_product(motion_sd_g, motion_sd_g) + pose_sd_g**2),
        "motion_seconds": moving.mean(axis=1),
        **prefixed("pose_second", _over_seconds(turns_g)),
        **prefixed("motion_second", _over_seconds(motion_sd_g)),
        **prefixed("bounce_second", _over_seconds(bounce_sd_g)),
    }


def _over_seconds(values_g: Floats) -> Columns:
    """The least, middle and greatest of values of shape (epochs, seconds), and their coefficient of variation."""
    ordered_g = np.sort(values_g, axis=1)
    return {
        "min": ordered_g[:, 0],
        "median": ordered_g[:, values_g.shape[1] // 2],
        "max": ordered_g[:, -1],
        "cv": values_g.std(axis=1) / (values_g.mean(axis=1) + _FLOOR_G),
    }


def _directions(motion_g: Floats, sway_g: Floats, vertical_g: Floats, down: Floats, bounce_sd_g: Floats) -> Columns:
    """How the movement is spread in space, and how that lies to gravity."""
    motion_covariance = _covariance(motion_g)
    motion_third_g, motion_second_g, motion_first_g = np.sqrt(_principal_variances(motion_covariance)).T
    motion_along_gravity_g = np.sqrt(np.abs(np.einsum("ea,eab,eb->e", down, motion_covariance, down)))
    sway_variances = _principal_variances(_covariance(sway_g))
    _, sway_second_g, sway_first_g = np.sqrt(sway_variances).T
    sway_sd_g = np.sqrt(sway_variances.sum(axis=1))
    sway_times_vertical = np.einsum("eat,et->ea", sway_g, vertical_g) / sway_g.shape[2]
    return {
        "sway_sd": sway_sd_g,
        "sway_share": sway_sd_g / (np.hypot(sway_sd_g, bounce_sd_g) + _FLOOR_G),
        "sway_with_bounce": _length(sway_times_vertical) / (bounce_sd_g * sway_sd_g + _FLOOR_G**2),
        "sway_roundness": sway_second_g / (sway_first_g + _FLOOR_G),
        "motion_roundness": motion_second_g / (motion_first_g + _FLOOR_G),
        "motion_thickness": motion_third_g / (motion_first_g + _FLOOR_G),
        "motion_tilt": motion_along_gravity_g / (motion_first_g + _FLOOR_G),
    }


def _covariance(signal_g: Floats) -> Floats:
    """The mean products of the axes of a signal that has no gravity in it, of shape (epochs, 3, 3)."""
    return (signal_g @ signal_g.transpose(0, 2, 1)).astype(np.float64) / signal_g.shape[2]


def _principal_variances(covariance: Floats) -> Floats:
    """The variance along each principal axis, from the least to the greatest, of shape (epochs, 3)."""
    return np.maximum(np.linalg.eigvalsh(covariance), 0)


class _Bins(NamedTuple):
    """What is known of the bins of a spectrum. Each field has a row for each bin.

    Attributes:
        frequency_hz: Its frequency.
        in_band: For each band, 1 if it is in that band and else 0.
        cosines: For each lag, its part in the autocorrelation, which is the cosine transform of the power.
    """

    frequency_hz: Floats
    in_band: Floats
    cosines: Floats


@cache
def _bins(count: int) -> _Bins:
    """The facts of a spectrum of the slow signal that has `count` bins."""
    frequency_hz = np.linspace(0, SLOW_RATE_HZ / 2, count)
    band = np.searchsorted(_BAND_EDGES_HZ, frequency_hz + 1e-6)  # a bin on an edge belongs to the band above
    in_band = band[:, None] == np.arange(1, len(_BAND_EDGES_HZ))
    lags_s = np.arange(_STRIDE_LAGS.stop) / SLOW_RATE_HZ
    cosines = np.cos(2 * np.pi * np.outer(frequency_hz, lags_s))
    return _Bins(frequency_hz.astype(np.float32), in_band.astype(np.float32), cosines.astype(np.float32))


def _spectral(power: Floats) -> Columns:
    """The `_SPECTRAL` features, from periodograms of shape (epochs, bins)."""
    bins = _bins(power.shape[1])
    in_any_band = bins.in_band.sum(axis=1)
    shares = power * in_any_band
    shares /= shares.sum(axis=1, keepdims=True) + _FLOOR_G**2
    autocorrelation = power @ bins.cosines / (power.sum(axis=1, keepdims=True) + _FLOOR_G**2)
    return {
        **dict(zip(_SHARES, (shares @ bins.in_band).T, strict=True)),
        "entropy": -np.einsum("ef,ef->e", shares, np.log(shares + 1e-9)),
        "centroid": shares @ bins.frequency_hz,
        "step": autocorrelation[:, _STEP_LAGS].max(axis=1),
        "stride": autocorrelation[:, _STRIDE_LAGS].max(axis=1),
        "trough": autocorrelation[:, _TROUGH_LAGS].min(axis=1),
    }


def _cadence(power: Floats) -> Columns:
    """The centre, in Hz, of the strongest narrow band at a step's pace, and that band's share of the power."""
    frequency_hz = _bins(power.shape[1]).frequency_hz
    bin_hz = frequency_hz[1]
    reach = max(1, round(_PEAK_REACH_HZ / bin_hz))
    centres = np.arange(*np.searchsorted(frequency_hz, _CADENCE_HZ))
    running_power = np.cumsum(power, axis=1, dtype=np.float64)
    band_power = running_power[:, centres + reach] - running_power[:, centres - reach - 1]
    peak_bins = centres[band_power.argmax(axis=1)][:, None] + np.arange(-reach, reach + 1)
    peak_power = np.take_along_axis(power, peak_bins, axis=1)
    return {
        "cadence": (peak_power * frequency_hz[peak_bins]).sum(axis=1) / (peak_power.sum(axis=1) + _FLOOR_G**2 / 100),
        "peak_share": peak_power.sum(axis=1) / (running_power[:, -1] + _FLOOR_G**2),
    }


FEATURE_SET = FeatureSet(
    name="portable",
    names=lambda _epoch_s: NAMES,
    compute=compute,
    phrase=(
        f"features of the signal below {SLOW_CUTOFF_HZ:g} Hz that no rotation or reflection of the device's axes "
        "changes, with the forearm's posture taken relative to that of the wearer's own walking"
    ),
    ignores=lambda _axes: True,
    highest_hz=SLOW_CUTOFF_HZ,
    finish=finish,
    needs_walking=True,
)
