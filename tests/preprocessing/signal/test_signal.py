"""Each kernel against a plain NumPy or SciPy statement of its formula."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

import wristlab
from support import extracted, frame_of, moving, postures
from wristlab.preprocessing.features import FEATURE_SETS, context, willetts, wrist7
from wristlab.preprocessing.readers import open_recording
from wristlab.preprocessing.readers.recording import Chunk
from wristlab.preprocessing.signal.calibration import apply_calibration, calibrate
from wristlab.preprocessing.signal.filters import butterworth
from wristlab.preprocessing.signal.resampling import Grid, resample
from wristlab.preprocessing.signal.survey import survey

GAIN, OFFSET_G = np.array([1.03, 0.97, 1.01]), np.array([0.04, -0.03, 0.02])


def grid_of(xyz_g):
    return Grid(np.ascontiguousarray(xyz_g.T), np.linalg.norm(xyz_g, axis=1), np.ones(len(xyz_g), bool))


@pytest.mark.parametrize(("cutoff_hz", "kind"), [(20, "lowpass"), (5, "lowpass"), (0.2, "highpass")])
def test_filter_equals_scipy_and_restarts_after_a_gap(cutoff_hz, kind):
    values, present = moving(30)[:, 2].copy(), np.arange(3000) // 500 != 2
    sections, ours = (
        signal.butter(4, cutoff_hz, kind, fs=100, output="sos"),
        butterworth(values, present, cutoff_hz, kind == "highpass"),
    )
    for run in (slice(0, 1000), slice(1500, 3000)):
        expected, _ = signal.sosfilt(sections, values[run], zi=signal.sosfilt_zi(sections) * values[run][0])
        np.testing.assert_allclose(ours[run], expected, atol=1e-6)


@given(st.integers(0, 10**6), st.floats(20, 200), st.floats(0.2, 3))
def test_resampling_is_linear_and_leaves_long_gaps(seed, rate_hz, gap_s):
    rng = np.random.default_rng(seed)
    steps_s = rng.uniform(0.5, 1.5, 300) / rate_hz
    steps_s[100] = gap_s
    time_ns, xyz_g = (np.cumsum(steps_s) * 1e9).astype(int), rng.normal(size=(300, 3)).astype(np.float32)
    grid, grid_ns = resample(Chunk(time_ns, xyz_g), 0, 2000, 10**9, wristlab.Calibration()), np.arange(2000) * 10**7
    in_gap = (grid_ns > time_ns[99]) & (grid_ns < time_ns[100]) & (time_ns[100] - time_ns[99] > 10**9)
    np.testing.assert_array_equal(grid.present, (grid_ns >= time_ns[0]) & (grid_ns <= time_ns[-1]) & ~in_gap)
    for axis in range(3):
        np.testing.assert_allclose(
            grid.xyz_g[axis, grid.present], np.interp(grid_ns, time_ns, xyz_g[:, axis])[grid.present], atol=1e-5
        )


def test_the_grid_is_calibrated_at_the_temperature_of_each_second():
    rng, time_ns = np.random.default_rng(0), np.arange(130, 900) * 10**7
    xyz_g, heat_c = rng.normal(size=(770, 3)).astype(np.float32), rng.uniform(10, 35, 770).astype(np.float32)
    known = wristlab.Calibration(
        offset_g=tuple(OFFSET_G), slope=tuple(GAIN), slope_temp_g_per_c=(0.002, -0.001, 0.003), reference_temp_c=24
    )
    grid = resample(Chunk(time_ns, xyz_g, heat_c), 0, 1000, 10**9, known)
    held_c = heat_c[np.searchsorted(time_ns, time_ns // 10**9 * 10**9)]
    np.testing.assert_allclose(grid.xyz_g.T[130:900], apply_calibration(known, xyz_g, held_c), atol=1e-6)


@pytest.mark.parametrize("seconds", [5, 30])
def test_all_126_features_equal_their_formulas(seconds):
    xyz_g = moving(seconds, noise_g=0.2) @ np.float32([[1, 0.5, 0], [0, 1, 0.2], [0.3, -0.4, 0.8]])
    grid = grid_of(xyz_g)
    axes, vm = dict(zip("xyz", xyz_g.T.astype(float), strict=True)), grid.vm_g.astype(float)
    x, y, z = axes.values()
    centred = vm - vm.mean()
    expected = {
        "enmo_trunc": np.maximum(vm - 1, 0).mean(), "enmo_abs": np.abs(vm - 1).mean(), "vm_cv": stats.variation(vm),
        "vm_mad": np.abs(centred).mean(), "vm_mpd": (np.abs(centred) ** 1.5).mean(), "vm_skew": stats.skew(vm),
        "vm_kurt": stats.kurtosis(vm), "vm_autocorr": (centred[100:] * centred[:-100]).mean() / vm.var(),
        "vm_median": np.median(vm),
    }  # fmt: skip
    expected |= {f"vm_p{q}": np.percentile(vm, q) for q in (5, 25, 75, 95)}
    for name, angle in (
        ("roll", np.arctan2(y, z)),
        ("pitch", np.arctan2(x, np.hypot(y, z))),
        ("yaw", np.arctan2(y, x)),
    ):
        mean = np.exp(1j * angle).mean()
        expected |= {f"{name}_mean": np.angle(mean, True), f"{name}_sd": np.degrees(np.sqrt(1 - abs(mean) ** 2))}
    for a, b in ("xy", "xz", "yz"):
        expected |= {
            f"{a}{b}_cov": np.cov(axes[a], axes[b], ddof=0)[0, 1],
            f"{a}{b}_corr": stats.pearsonr(axes[a], axes[b])[0],
        }
    for name, values in (axes | {"vm": vm}).items():
        hz, power = signal.periodogram(values, 100, "hann")
        hz, power = hz.round(9), power / seconds

        def band(low, high, hz=hz, power=power):
            return power * ((hz >= low) & (hz < high))

        every = band(0.3, 15.5)
        expected |= {
            f"{name}_{key}": getattr(np, key.replace("sd", "std"))(values) for key in ("mean", "sd", "min", "max")
        }
        expected |= {f"{name}_fft{k}": np.sqrt(band(k - 0.5, k + 0.5).sum()) for k in range(1, 16)}
        expected |= {f"{name}_f1": hz[every.argmax()], f"{name}_p1": every.max()}
        if name != "vm":
            expected |= {f"{name}_range": np.ptp(values), f"{name}_slow": np.sqrt(band(1e-9, 0.5).sum())}
    second, walking = every * (np.abs(np.arange(len(hz)) - every.argmax()) > 2), band(0.6, 2.5001)
    expected |= {
        "vm_f2": hz[second.argmax()],
        "vm_p2": second.max(),
        "vm_f625": hz[walking.argmax()],
        "vm_p625": walking.max(),
    }
    expected |= {"vm_power": every.sum(), "vm_entropy": stats.entropy(every, base=np.count_nonzero(every))}
    edges = [0.3, 1, 3, 5, 8, 15.5]
    expected |= {f"vm_share{n}": band(edges[n - 1], edges[n]).sum() / every.sum() for n in range(1, 6)}
    ours = dict(zip(willetts.NAMES, willetts.compute(grid, np.array([0]), 100 * seconds)[0], strict=True))
    assert len(ours) == 126 and ours == pytest.approx(expected, rel=2e-4, abs=2e-6)


def test_the_seven_variables_of_a_tilted_tone():
    xyz_g = np.outer(moving(15, noise_g=0)[:, 2], [0.5, 0, 0.75**0.5]).astype(np.float32)
    assert wrist7.compute(grid_of(xyz_g), np.array([0]), 1500)[0] == pytest.approx(
        [1, 0.3 / 2**0.5, 2, 1, 1, 30, 0], abs=1e-3
    )


@pytest.mark.parametrize("epoch_s", [1, 30])
@pytest.mark.parametrize("constant", [(0, 0, 1), (0, 0, 0), (0.6, -0.3, 0.7)])
def test_features_are_finite_on_a_constant_signal(constant, epoch_s):
    features = (
        extracted(frame_of(np.tile(np.float32(constant), (6000, 1))), list(FEATURE_SETS), epoch_s)
        .epochs[epoch_s]
        .features
    )
    assert all(len(values) == 60 // epoch_s and np.isfinite(values).all() for values in features.values())
    assert not features["willetts"][:, [willetts.NAMES.index(name) for name in ("vm_skew", "xy_corr", "vm_f1")]].any()


@pytest.mark.parametrize("rate_hz", [20, 30, 85.7, 200])
def test_any_rate_gives_the_tone(rate_hz):
    row = pd.Series(
        extracted(frame_of(moving(90, rate_hz, noise_g=0), rate_hz)).epochs[30].features["willetts"][1], willetts.NAMES
    )
    assert row["vm_f1"] == 2 and row["enmo_trunc"] == pytest.approx(0.3 / np.pi, rel=0.05)


@pytest.mark.parametrize(
    ("metric", "mg"), [("enmo", 300 / np.pi), ("enmo-abs", 600 / np.pi), ("highpass", 600 / np.pi), ("vm", 1000)]
)
def test_each_metric_has_its_closed_form(metric, mg):
    assert wristlab.score(frame_of(moving(300, noise_g=0)), metric=metric).summary["acc-overall-avg"] == pytest.approx(
        mg, rel=0.005
    )


@pytest.mark.parametrize(("lost", "complete"), [(140, 2), (160, 1)])
def test_an_epoch_needs_95_per_cent_of_its_samples(lost, complete):
    epochs = extracted(frame_of(moving(60)).drop(range(1000, 1000 + lost))).epochs[30]
    assert (len(epochs.start_ns), len(epochs.incomplete_ns)) == (complete, 2 - complete)


def test_context_starts_afresh_after_an_endless_step():
    features, steps = (
        extracted(frame_of(moving(200)), ("willetts", "invariant"), 10).epochs[10].features,
        np.where(np.arange(20) % 10 == 0, np.inf, 1),
    )
    changed = {name: values * np.where(np.arange(20) >= 12, 0, 1)[:, None] for name, values in features.items()}
    one, other = (np.hstack(context.by_scale(values, steps, 10, [30, 300])) for values in (features, changed))
    assert one.shape[1] == len(context.names([30, 300]))
    assert (one != other).any(axis=1).tolist() == [False] * 10 + [True] * 10


def windows_of(xyz_g):
    return survey(open_recording(frame_of(xyz_g, 10))).windows


def test_calibration_recovers_offset_gain_and_temperature():
    windows = windows_of(postures(300, 10))
    heat_c = 25 + 6 * np.sin(np.arange(len(windows.count)) / 20)
    raw_g = (windows.mean_g - OFFSET_G - np.outer(heat_c - heat_c.mean(), [0.002, -0.001, 0])) / GAIN
    found = calibrate(replace(windows, mean_g=raw_g, temperature_c=heat_c), 10)
    assert found.source == "own" and found.error_before_mg > 20 > 1 > found.error_after_mg
    np.testing.assert_allclose([found.coefficients.offset_g, found.coefficients.slope], [OFFSET_G, GAIN], atol=3e-4)
    np.testing.assert_allclose(found.coefficients.slope_temp_g_per_c, [0.002, -0.001, 0], atol=5e-5)


def test_six_faces_are_enough_to_calibrate():
    faces = np.repeat(np.vstack([np.eye(3), -np.eye(3)]), 600, axis=0)
    np.testing.assert_allclose(calibrate(windows_of((faces - OFFSET_G) / GAIN), 10).coefficients.slope, GAIN, atol=1e-5)


@pytest.mark.parametrize(
    ("xyz_g", "reason"),
    [
        (moving(900, 10), "still windows"),
        (np.abs(postures(30, 10)), "300 mg on x and y and z"),
        (postures(60, 10) * np.repeat(np.random.default_rng(0).normal(1, 0.05, (60, 1)), 300, axis=0), "over 10 mg"),
        (np.repeat([[0.58] * 3, [-0.58] * 3], 3000, axis=0), "do not fix"),
    ],
)
def test_a_fit_that_fails_is_not_applied(xyz_g, reason):
    found = calibrate(windows_of(xyz_g), 10)
    assert found.coefficients == wristlab.Calibration() and reason in found.reason


def test_clips_are_counted_by_range_before_and_after_calibration():
    xyz_g = moving(60)
    xyz_g[10:13, 0], xyz_g[50, 1], xyz_g[90:95, 2] = 4, -4, 3.9
    summary = wristlab.score(frame_of(xyz_g), range_g=4, calibration={"slope": (1, 1, 1.05)}).summary
    assert (summary["clipsBeforeCalibration"], summary["clipsAfterCalibration"], summary["quality-fewClips"]) == (
        4,
        9,
        0,
    )
