"""The first pass, against pandas."""

from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

from wristlab.preprocessing.readers.recording import Chunk, Recording
from wristlab.preprocessing.signal.survey import survey


def recording_of(chunk, rate_hz=25, size=333):
    return Recording("r", "frame", rate_hz, lambda _: (chunk[at : at + size] for at in range(0, len(chunk), size)))


@pytest.fixture
def chunk():
    rng, steps_ns = np.random.default_rng(0), np.full(3000, 40_000_000)
    steps_ns[[333, 1500, 2000]] = 3 * 10**9, 25 * 10**9, 10**9
    light_lux = rng.uniform(0, 5000, 3000).astype(np.float32)
    light_lux[700:1300] = np.nan
    xyz_g, heat_c = rng.normal(size=(3000, 3)).astype(np.float32), rng.uniform(20, 30, 3000).astype(np.float32)
    return Chunk(np.cumsum(steps_ns), xyz_g, heat_c, light_lux=light_lux)


@pytest.mark.parametrize("threads", [1, 2])
def test_windows_equal_a_group_by(chunk, threads):
    steps_ns = np.diff(chunk.time_ns, prepend=chunk.time_ns[0])
    table = pd.DataFrame(chunk.xyz_g.astype(float)).assign(
        time=chunk.time_ns, heat=chunk.temperature_c, light=chunk.light_lux, gap=steps_ns * (steps_ns > 10**9)
    )
    groups, windows = table.groupby(chunk.time_ns // 10**10), survey(recording_of(chunk), threads=threads).windows
    expected = {
        "start_ns": groups.size().index * 10**10, "first_ns": groups["time"].min(), "last_ns": groups["time"].max(),
        "count": groups.size(), "mean_g": groups[[0, 1, 2]].mean(), "sd_g": groups[[0, 1, 2]].std(ddof=0),
        "temperature_c": groups["heat"].mean(), "light_lux": groups["light"].mean(), "filled": 0,
        "gaps": groups["gap"].agg(np.count_nonzero), "gap_ns": groups["gap"].sum(),
    }  # fmt: skip
    assert np.isnan(windows.light_lux).any() and windows.gaps.sum() == 2
    for field in fields(windows):
        np.testing.assert_allclose(getattr(windows, field.name), expected[field.name], 1e-5, 1e-7, err_msg=field.name)


def test_a_device_without_light_or_temperature_has_none(chunk):
    windows = survey(recording_of(Chunk(chunk.time_ns, chunk.xyz_g))).windows
    assert windows.light_lux is None and windows.temperature_c is None


@pytest.mark.parametrize(("rate_hz", "warned"), [(12.5, True), (19, True), (19.9, False), (20, False)])
def test_a_rate_under_20_hz_gets_a_warning(chunk, rate_hz, warned):
    assert any("under 20 Hz" in text for text in survey(recording_of(chunk, rate_hz)).warnings.texts()) == warned
